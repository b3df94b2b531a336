//! Members that another call has made or changed. A batch that meets one has to leave it as the
//! model has it.

use serde_json::{Value, json};

use super::checks::{Breach, Checks, UNREAD, breach};
use super::groups::{is_in, with_evidence};
use crate::case::Member;
use crate::history::{Field, Pair, Record, Timeline, is_lawful_name};
use crate::text::contrasted;

/// For `stored.unchanged`.
pub fn unchanged(timeline: &Timeline<'_>, checks: &mut Checks) {
    for (record, pair) in timeline.members_with_a_past() {
        if record.sightings.is_empty() {
            checks.doubt(record, pair, UNREAD);
            continue;
        }
        let found = first_change(timeline, record, pair);
        checks.confirmed(record, pair, "changed", found.is_none(), || found.unwrap_or_default());
    }
}

/// Only what every view agrees on, since a view that is stale after an edit is not the batch's fault.
fn first_change(timeline: &Timeline<'_>, record: &Record<'_>, pair: Pair<'_>) -> Option<Breach> {
    let (member, label) = (record.modelled()?, pair.label());
    let Some((view, row)) = record.rows().next() else {
        let found = breach(format!("{label} to stay on the site"), "it cannot be found");
        return Some(found.about("missing").in_view(record.missed_by().next()?, None, ""));
    };
    for field in Field::CORE.into_iter().chain(Field::OTHERS) {
        let Some(expected) = value_of(member, field) else { continue };
        let is_wrong = |shown: &Value| match field {
            Field::Name => !is_lawful_name(&member.name, Some(shown)),
            _ => *shown != expected && !(shown.is_null() && expected == false),
        };
        if record.rows().all(|(_, row)| row.json.get(field.name()).is_some_and(is_wrong)) {
            let [expected, actual] = contrasted(&expected, row.json.get(field.name()));
            let found = breach(format!("{label} to keep its {} {expected}", field.name()), actual);
            let aspect = if field == Field::Status { "status" } else { "fields" };
            // The same breach as for a member with no past, so that shrinking can drop the past.
            let found = found.about(aspect).signed("stored field", field.name());
            return Some(found.in_view(view, Some(row), field.name()));
        }
    }
    let (group, is_due) = record
        .modelled_groups()
        .find(|(id, is_due)| is_in(timeline, record, *id) == Some(!is_due))?;
    let actual = if is_due { "it has left one" } else { "it has joined one" };
    let found = breach(format!("the groups of {label} to stay as they were"), actual);
    Some(with_evidence(found.about("groups"), record, group))
}

/// `None` for a field that the site sets by itself, or whose value is in doubt.
fn value_of(member: &Member, field: Field) -> Option<Value> {
    match field {
        _ if member.has_doubtful_fields => None,
        Field::Name => Some(json!(member.name.text())),
        Field::Paid => Some(json!(member.paid)),
        Field::Status => Some(json!(if member.is_blocked { "blocked" } else { "active" })),
        Field::Id | Field::Email | Field::Verified => None,
        Field::CreatedAt | Field::UpdatedAt | Field::RegisteredAt | Field::LastLoginAt => None,
    }
}
