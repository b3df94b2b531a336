//! The fields that the spec gives a request beyond those that the contract names.

use serde_json::Value;

use super::checks::{Breach, Checks, breach};
use super::rule::Rule;
use crate::history::{Pair, Round, Timeline, seconds_of};
use crate::text::contrasted;

pub const RULES: &[Rule] = &[Rule::must("member.further-fields")
    .asks("Any further field of the spec is as sent, wherever a member shows a field of that name.")
    .on_replies(in_replies)
    .on_lists(in_views)
    .cites("The spec: a request and a member have a field of one name.")
    .needs_cases(|_, request| request.further_fields().next().is_some())
    .only_for_further_fields()
    .idle_if("no created member showed a further field that was sent")
    .follows(&["member.email", "shape.schema"])];

/// What was sent for the item, and the spec's default for each field that was left out.
fn due<'a>(pair: Pair<'a>) -> impl Iterator<Item = (&'a str, &'a Value)> {
    let (sent, own) = (&pair.exchange.sent, &pair.item().further);
    let of_items = sent
        .spec
        .further_fields_of_an_item()
        .filter_map(|(name, schema)| Some((name, own.get(name).or(schema.keyword("default"))?)));
    let of_body = sent.request.further.iter().map(|(name, value)| (name.as_str(), value));
    // An item's own field may take precedence over the body's.
    of_items.chain(of_body.filter(|(name, _)| !sent.spec.item().field(name).exists()))
}

fn in_replies(round: &Round, checks: &mut Checks) {
    for (pair, member) in round.created().filter(|(pair, _)| !pair.item().prior.is_member()) {
        for (name, value) in due(pair) {
            let is_owed = pair.item().further.contains_key(name)
                && pair.exchange.sent.spec.member().readable_fields().any(|it| it.0 == name);
            if is_owed || member.get(name).is_some() {
                checks.item(pair, is_kept(value, &member[name]), || {
                    changed(name, value, member).in_result(&format!("member/{name}"))
                });
            }
        }
    }
}

fn in_views(timeline: &Timeline<'_>, checks: &mut Checks) {
    for (record, pair) in timeline.members() {
        for (name, value) in due(pair) {
            let is_wrong = |member: &Value| member.get(name).is_some_and(|it| !is_kept(value, it));
            if !record.reported().is_some_and(is_wrong)
                && let Some((view, row)) = record.rows().find(|(_, row)| is_wrong(&row.json))
            {
                checks.item(pair, false, || {
                    changed(name, value, &row.json).manner("when read").in_view(
                        view,
                        Some(row),
                        name,
                    )
                });
            }
        }
    }
}

fn changed(name: &str, due: &Value, member: &Value) -> Breach {
    let [expected, actual] = contrasted(due, member.get(name));
    breach(format!("{name} {expected}"), actual).about(name)
}

/// Whether `shown` says the same. A server may spell numbers and times its own way, reorder a list,
/// add to an object, and put its default in place of an empty value.
fn is_kept(sent: &Value, shown: &Value) -> bool {
    match (sent, shown) {
        (Value::Null, _) => true,
        (Value::String(text), _) if text.is_empty() => true,
        (Value::Array(values), Value::Null) => values.is_empty(),
        (Value::Array(sent), Value::Array(shown)) => {
            sent.iter().all(|value| shown.iter().any(|other| is_kept(value, other)))
                && shown.len() <= sent.len()
        }
        (Value::Object(fields), _) => fields.iter().all(|(name, it)| is_kept(it, &shown[name])),
        (Value::Number(sent), Value::Number(shown)) => sent.as_f64() == shown.as_f64(),
        _ => sent == shown || seconds_of(sent).is_some_and(|time| Some(time) == seconds_of(shown)),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_value_may_be_spelt_in_another_way_and_may_not_be_lost() {
        for (sent, same, other) in [
            (json!(0), json!(0.0), Value::Null),
            (json!(false), json!(false), Value::Null),
            (json!("2001-02-03T04:05:06Z"), json!("2001-02-03T05:05:06.000+01:00"), json!("2001")),
            (json!(["a", "b"]), json!(["b", "a"]), json!(["a", "a"])),
            (json!({ "a": 1 }), json!({ "a": 1, "b": null }), json!({})),
        ] {
            assert!(is_kept(&sent, &same) && !is_kept(&sent, &other), "{sent}");
        }
    }
}
