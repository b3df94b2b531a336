//! An excerpt of the reply at fault, with the part at fault set apart.

use std::ops::Range;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::history::RawReply;
use crate::rules::{Evidence, Finding};
use crate::scrub::{Anonymous, strangers_in, without_strangers};
use crate::text::{excerpt, is_token_char, printable, shown};

pub const BULK: &str = "POST /members/bulk";
/// Values next to the path to the part at fault are shown if they have at most this length.
const SHORT: usize = 70;

/// A reply at fault. `before`, `marked` and `after` in a row are an excerpt of it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct FailedReply {
    /// The operation that it answered: the bulk call, or a read that came later.
    pub operation: String,
    /// What comes before the part at fault.
    pub before: String,
    /// The part at fault.
    pub marked: String,
    /// What comes after it.
    pub after: String,
    /// The place of that part in the body, as a JSON pointer, if it is there.
    pub pointer: Option<String>,
}

/// `json` is the reply's body as it may be shown.
pub fn reply(finding: &Finding, json: &Value) -> FailedReply {
    let reply = &finding.exchange().reply;
    let status = reply.status_text();
    let (operation, [before, marked, after], pointer) =
        match finding.breach.evidence.as_ref().unwrap_or(&Evidence::Status) {
            Evidence::Status => {
                (BULK, [String::new(), status, format!(" {}", body(reply, json))], None)
            }
            Evidence::Header(name) => {
                let header = format!(
                    "{name}: {}",
                    reply.header(name).map_or("(missing)".into(), |value| excerpt(&value))
                );
                (BULK, [format!("{status} "), header, String::new()], None)
            }
            Evidence::Body(_) if let Some([before, marked, after]) = around_syntax_error(reply) => {
                (BULK, [format!("{status} {before}"), marked, after], Some(String::new()))
            }
            Evidence::Body(pointer) if reply.json.is_null() || pointer.is_empty() => (
                BULK,
                [format!("{status} "), body(reply, json), String::new()],
                Some(String::new()),
            ),
            Evidence::Body(pointer) => {
                let [before, marked, after] =
                    around(json, &Vec::from_iter(pointer.split('/').skip(1)));
                (BULK, [format!("{status} {before}"), marked, after], Some(pointer.clone()))
            }
            Evidence::FailedRead { view, reply } => {
                (view.call(), [String::new(), reply.clone(), String::new()], None)
            }
            Evidence::Read { view, row: None, .. } => {
                (view.call(), [String::new(), "no such member".into(), String::new()], None)
            }
            Evidence::Read { view, row: Some(row), field } => {
                (view.call(), around(&Anonymous::of(&row.json).json, &[field]), None)
            }
        };
    FailedReply { operation: operation.into(), before, marked, after, pointer }
}

/// JSON is serialised again, so that no escape can hide an echoed secret from masking.
fn body(reply: &RawReply, json: &Value) -> String {
    match json {
        Value::Null => excerpt(without_strangers(&String::from_utf8_lossy(&reply.body))),
        json => shown(Some(json)),
    }
}

/// Splits a body that is not valid JSON into three parts, of which the second is the word with the
/// syntax error. It cuts only between words, so that no part of a secret escapes masking.
fn around_syntax_error(reply: &RawReply) -> Option<[String; 3]> {
    let error = serde_json::from_slice::<Value>(&reply.body).err()?;
    if strangers_in(&String::from_utf8_lossy(&reply.body)).next().is_some() {
        return None;
    }
    let lines = reply.body.split_inclusive(|byte| *byte == b'\n');
    let earlier: usize = lines.take(error.line().saturating_sub(1)).map(<[u8]>::len).sum();
    let at = (earlier + error.column().saturating_sub(1)).min(reply.body.len().checked_sub(1)?);
    let is_word = |byte: &&u8| !byte.is_ascii() || is_token_char(char::from(**byte));
    let back = |at: usize| at - reply.body[..at].iter().rev().take(200).take_while(is_word).count();
    let on = |at: usize| at + reply.body[at..].iter().take(200).take_while(is_word).count();
    let (from, to) = (back(at), on(at).max(at + 1));
    let (start, end) = (back(from.saturating_sub(SHORT)), on((to + SHORT).min(reply.body.len())));
    let text = |range: Range<usize>| printable(&String::from_utf8_lossy(&reply.body[range]));
    let dots = |is_cut| if is_cut { "…" } else { "" };
    Some([
        format!("{}{}", dots(start > 0), text(start..from)),
        text(from..to),
        format!("{}{}", text(to..end), dots(end < reply.body.len())),
    ])
}

/// `value` as text in three parts, of which the second is what `path` leads to. On the way there,
/// long values are left out, and of a list everything but the one item.
fn around(value: &Value, path: &[&str]) -> [String; 3] {
    let Some((step, rest)) = path.split_first() else {
        return [String::new(), shown(Some(value)), String::new()];
    };
    match value {
        Value::Array(items)
            if let Some(index) = step.parse().ok().filter(|index| *index < items.len()) =>
        {
            let [before, marked, after] = around(&items[index], rest);
            let others = |count: usize| (count > 0).then(|| format!("…{count} more…"));
            let earlier = others(index).map_or(String::new(), |others| others + ",");
            let later = others(items.len() - index - 1)
                .map_or(String::new(), |others| format!(",{others}"));
            [format!("[{earlier}{before}"), marked, format!("{after}{later}]")]
        }
        Value::Object(fields) => {
            let brief = |(key, value): (&String, &Value)| {
                let text = shown(Some(value));
                format!(
                    "{}:{}",
                    shown(Some(&key.as_str().into())),
                    if text.chars().count() <= SHORT { &text } else { "…" }
                )
            };
            // Of a member, the id and the address say enough.
            let is_member = fields.contains_key("id");
            let others = fields.iter().filter(|(key, _)| {
                key != step && (!is_member || ["id", "email"].contains(&key.as_str()))
            });
            let (shown_count, others) = (
                others.clone().take(4).count(),
                String::from_iter(others.take(4).map(|field| brief(field) + ",")),
            );
            let more = if shown_count + usize::from(fields.contains_key(*step)) < fields.len() {
                ",…"
            } else {
                ""
            };
            let [before, marked, after] = match fields.get(*step) {
                Some(inner) => around(inner, rest),
                None => [String::new(), "(missing)".into(), String::new()],
            };
            [format!("{{{others}\"{step}\":{before}"), marked, format!("{after}{more}}}")]
        }
        _ => around(value, &[]),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_syntax_error_is_shown_in_its_place() {
        let mut reply = RawReply::of_json(207, &Value::Null);
        reply.body = format!("[\n{}undefined,2]", "1,".repeat(100)).into_bytes();
        let expected = [format!("…{}", "1,".repeat(35)), "undefined".into(), ",2]".into()];
        assert_eq!(around_syntax_error(&reply), Some(expected));
        reply.body.clear();
        assert_eq!(around_syntax_error(&reply), None);
    }

    #[test]
    fn the_part_at_fault_is_shown_in_its_place() {
        let body = json!({ "data": [1, { "member": { "id": 7, "paid": true, "status": "x" } }, 3, 4], "n": 4 });
        let marked = |pointer: &str| around(&body, &Vec::from_iter(pointer.split('/'))).join("|");
        assert_eq!(
            marked("data/1/member/paid"),
            r#"{"n":4,"data":[…1 more…,{"member":{"id":7,"paid":|true|,…}},…2 more…]}"#
        );
        assert!(marked("data/1/error").contains(r#""error":|(missing)|}"#));
        assert!(marked("n/9").ends_with(r#""n":|4|}"#));
    }
}
