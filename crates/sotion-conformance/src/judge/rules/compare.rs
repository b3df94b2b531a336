//! Compares the member in a reply with the same member as the views show it.

use serde_json::{Value, json};

use super::member::LEEWAY;
use crate::model::{
    Pair, Record, Row, SentItem, View, is_lawful_email, is_lawful_name, is_lawful_paid, seconds_of,
};

/// The fields that a member has to be read back with.
pub const CORE: [&str; 4] = ["id", "email", "displayName", "paid"];
pub const OTHERS: [&str; 6] =
    ["status", "verified", "createdAt", "updatedAt", "registeredAt", "lastLoginAt"];
const NOT_IN_A_GROUP_LIST: [&str; 2] = ["createdAt", "updatedAt"];

/// A field that some view shows wrongly.
pub struct Disagreement<'a> {
    pub field: &'static str,
    pub expected: Value,
    pub wrong: Vec<(View, &'a Row)>,
    /// Whether another view shows it rightly, so that the fault is in the view and not in the
    /// store.
    pub is_contradicted: bool,
}

pub fn disagreements<'a>(
    record: &'a Record<'_>,
    pair: Pair<'a>,
    fields: &'a [&'static str],
) -> impl Iterator<Item = Disagreement<'a>> {
    let reported = record.reported().unwrap_or(&Value::Null);
    // If the reported id is not the stored one, what it leads to is someone else.
    let has_other_id = record.rows().any(|(view, row)| view != View::ById && row.id != record.id());
    fields.iter().filter_map(move |field| {
        let rows = || record.rows().filter(|(view, _)| *view != View::ById || !has_other_id);
        let verdict = |(view, row): &(View, &Row)| {
            let is_left_out =
                matches!(view, View::GroupList(_)) && NOT_IN_A_GROUP_LIST.contains(field);
            let is_compared = !(is_left_out && row.json[field].is_null());
            agrees(field, pair.item(), reported, &row.json).filter(|_| is_compared)
        };
        let wrong: Vec<_> = rows().filter(|seen| verdict(seen) == Some(false)).collect();
        (!wrong.is_empty()).then(|| Disagreement {
            field,
            expected: reported.get(field).cloned().unwrap_or_else(|| sent(field, pair.item())),
            wrong,
            is_contradicted: rows().any(|seen| verdict(&seen) == Some(true)),
        })
    })
}

/// `None` if there is nothing to compare. Where only the reply is wrong, `member.*` has it.
fn agrees(field: &str, item: &SentItem, reported: &Value, row: &Value) -> Option<bool> {
    let (said, shown) = (&reported[field], &row[field]);
    match field {
        "id" => Some(said.as_str()?.eq_ignore_ascii_case(shown.as_str().unwrap_or_default())),
        "email" | "displayName" | "paid" => {
            Some((said == shown && reported.get(field).is_some()) || is_as_sent(field, item, row))
        }
        _ if reported.get(field).is_none() || row.get(field).is_none() => None,
        // Null is "not known", which false does not contradict.
        "verified" => Some(said == shown || [said, shown].into_iter().all(is_null_or_false)),
        "status" => Some(said == shown),
        _ => {
            let said = seconds_of(said)?;
            Some(seconds_of(shown).is_some_and(|shown| shown.abs_diff(said) <= LEEWAY))
        }
    }
}

fn is_null_or_false(value: &Value) -> bool {
    matches!(value, Value::Null | Value::Bool(false))
}

/// A view may give null for a `paid` that is false.
pub fn is_as_sent(field: &str, item: &SentItem, row: &Value) -> bool {
    match field {
        "email" => is_lawful_email(item, row["email"].as_str().unwrap_or_default()),
        "displayName" => is_lawful_name(&item.name, row.get(field)),
        "paid" => is_lawful_paid(
            item.paid,
            Some(if row[field].is_null() { &Value::Bool(false) } else { &row[field] }),
        ),
        _ => false,
    }
}

fn sent(field: &str, item: &SentItem) -> Value {
    match field {
        "displayName" => json!(item.name.text()),
        "paid" => json!(item.paid.unwrap_or(false)),
        _ => json!(item.address),
    }
}
