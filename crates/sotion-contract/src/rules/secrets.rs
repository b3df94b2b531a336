//! Fields that a reply should not have.

use serde_json::Value;

use super::checks::{Breach, Checks, breach};
use super::rule::Rule;
use crate::history::{Round, Timeline};
use crate::scrub::is_named_like_a_secret;
use crate::spec::Spec;

pub const RULES: &[Rule] = &[Rule::should("shape.no-secrets")
    .asks("No reply has an undocumented field that is named like a password, a token or a secret.")
    .on_replies(in_replies)
    .on_views(in_views)
    .cites("Our reading: such a field comes from a record that was sent out whole.")];

fn in_replies(round: &Round, checks: &mut Checks) {
    for exchange in round.exchanges.iter().filter(|it| it.reply.json.is_object()) {
        let pointer = secret_in(&exchange.reply.json, &exchange.sent.spec);
        let index = pointer.as_ref().and_then(|it| it.strip_prefix("/data/")?.split('/').next());
        let position = index.and_then(|index| exchange.position_of(index.parse().ok()?));
        checks.check(exchange, position, pointer.is_none(), || {
            let pointer = pointer.unwrap_or_default();
            shown_at(&pointer).in_body(pointer)
        });
    }
}

fn in_views(timeline: &Timeline<'_>, checks: &mut Checks) {
    for (record, pair) in timeline.members() {
        let secret_in = |json| secret_in(json, &pair.exchange.sent.spec);
        let seen = record.rows().find_map(|(view, row)| Some((view, row, secret_in(&row.json)?)));
        if let Some((view, row, pointer)) = seen
            && pair.member().and_then(secret_in).is_none()
        {
            let field = pointer.split('/').nth(1).unwrap_or_default();
            checks.item(pair, false, || shown_at(&pointer).in_view(view, Some(row), field));
        }
    }
}

fn shown_at(pointer: &str) -> Breach {
    let name = pointer.rsplit('/').next().unwrap_or_default();
    breach("no field that is named like a secret", format!("the field {name:?}")).about(name)
}

/// The JSON pointer of the first one. A flag or a count holds no secret, whatever its name.
fn secret_in(json: &Value, spec: &Spec) -> Option<String> {
    let inside =
        |key: &dyn std::fmt::Display, value| Some(format!("/{key}{}", secret_in(value, spec)?));
    match json {
        Value::Array(values) => {
            values.iter().enumerate().find_map(|(index, it)| inside(&index, it))
        }
        Value::Object(fields) => fields.iter().find_map(|(name, value)| {
            let may_be_one = (value.is_string() || value.is_null()) && !spec.documents(name);
            if may_be_one && is_named_like_a_secret(name) {
                Some(format!("/{name}"))
            } else {
                inside(name, value)
            }
        }),
        _ => None,
    }
}
