//! Compares the member in a reply with the same member as the views show it.

use serde_json::{Value, json};

use super::member::LEEWAY;
use crate::history::{
    Field, Pair, Record, Row, SentItem, View, is_lawful_email, is_lawful_name, is_lawful_paid,
    seconds_of,
};

/// A field that some view shows wrongly.
pub struct Disagreement<'a> {
    pub field: Field,
    pub expected: Value,
    pub wrong: Vec<(View, &'a Row)>,
    /// Whether another view shows it rightly, so that the fault is in the view and not in the
    /// store.
    pub is_contradicted: bool,
}

pub fn disagreements<'a>(
    record: &'a Record<'_>,
    pair: Pair<'a>,
    fields: &'a [Field],
) -> impl Iterator<Item = Disagreement<'a>> {
    let reported = record.reported().unwrap_or(&Value::Null);
    // If the reported id is not the stored one, what it leads to is someone else.
    let has_other_id = record.rows().any(|(view, row)| view != View::ById && row.id != record.id());
    fields.iter().filter_map(move |&field| {
        let rows = || record.rows().filter(|(view, _)| *view != View::ById || !has_other_id);
        let verdict = |(view, row): &(View, &Row)| {
            // A group's list does not have these two.
            let is_left_out = matches!(view, View::GroupList(_))
                && matches!(field, Field::CreatedAt | Field::UpdatedAt)
                && row.json[field.name()].is_null();
            if is_left_out { None } else { agrees(field, pair.item(), reported, &row.json) }
        };
        let wrong: Vec<_> = rows().filter(|seen| verdict(seen) == Some(false)).collect();
        (!wrong.is_empty()).then(|| Disagreement {
            field,
            expected: reported
                .get(field.name())
                .cloned()
                .unwrap_or_else(|| sent(field, pair.item())),
            wrong,
            is_contradicted: rows().any(|seen| verdict(&seen) == Some(true)),
        })
    })
}

/// `None` if there is nothing to compare. A field that is wrong only in the reply is reported by
/// `member.*`.
fn agrees(field: Field, item: &SentItem, reported: &Value, row: &Value) -> Option<bool> {
    let both = reported.get(field.name()).zip(row.get(field.name()));
    let (said, shown) = (&reported[field.name()], &row[field.name()]);
    match field {
        Field::Id => Some(said.as_str()?.eq_ignore_ascii_case(shown.as_str().unwrap_or_default())),
        Field::Email | Field::Name | Field::Paid => {
            let is_as_reported = said == shown && reported.get(field.name()).is_some();
            Some(is_as_reported || is_as_sent(field, item, row))
        }
        Field::Status => both.map(|_| said == shown),
        // Null is "not known", which false does not contradict.
        Field::Verified => both.map(|_| (said == true) == (shown == true)),
        Field::LastLoginAt if said.is_null() => both.map(|_| shown.is_null()),
        Field::CreatedAt | Field::UpdatedAt | Field::RegisteredAt | Field::LastLoginAt => {
            let said = both.and(seconds_of(said))?;
            Some(seconds_of(shown).is_some_and(|shown| shown.abs_diff(said) <= LEEWAY))
        }
    }
}

/// A view may give null for a `paid` that is false.
pub fn is_as_sent(field: Field, item: &SentItem, row: &Value) -> bool {
    let shown = &row[field.name()];
    match field {
        Field::Email => is_lawful_email(item, shown.as_str().unwrap_or_default()),
        Field::Name => is_lawful_name(&item.name, Some(shown)),
        Field::Paid if shown.is_null() => item.paid != Some(true),
        Field::Paid => is_lawful_paid(item.paid, Some(shown)),
        _ => false,
    }
}

fn sent(field: Field, item: &SentItem) -> Value {
    match field {
        Field::Name => json!(item.name.text()),
        Field::Paid => json!(item.paid.unwrap_or(false)),
        _ => json!(item.address),
    }
}
