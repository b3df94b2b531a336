//! Makes a copy of a call with nothing of a person in it. Values that were equal stay equal, and
//! others stay apart, so the copy mostly breaks the same rules, and can be shown in its place.

use std::collections::HashMap;

use chrono::DateTime;
use serde_json::{Value, json};
use sotion_contract::history::normalized;
use sotion_contract::tag::blank_stem;
use uuid::Uuid;

use super::file::Call;

const COUNTS: [&str; 3] = ["created", "failed", "total"];

#[derive(Default)]
struct Pseudonyms {
    addresses: HashMap<String, usize>,
    others: HashMap<String, usize>,
}

pub fn anonymous(call: &Call) -> Call {
    let mut pseudonyms = Pseudonyms::default();
    let request = pseudonyms.body(&call.request);
    let reply = call.reply.clone().map(|body| pseudonyms.body(&body));
    Call { started: call.started, request, reply }
}

impl Pseudonyms {
    fn body(&mut self, body: &[u8]) -> Vec<u8> {
        match serde_json::from_slice(body) {
            Ok(json) => self.value("", &json).to_string().into_bytes(),
            Err(_) => b"(masked)".into(),
        }
    }

    fn value(&mut self, field: &str, value: &Value) -> Value {
        match value {
            Value::Array(values) => values.iter().map(|it| self.value(field, it)).collect(),
            Value::Object(fields) => {
                let field = |(name, value): (&String, _)| {
                    let shown = if is_a_word(name) { name.clone() } else { self.text(name) };
                    (shown, self.value(name, value))
                };
                fields.iter().map(field).collect()
            }
            Value::String(text) if !is_harmless(field, text) => self.text(text).into(),
            Value::Number(number) if !COUNTS.contains(&field) => {
                json!(number_of(&mut self.others, number.to_string()))
            }
            _ => value.clone(),
        }
    }

    fn text(&mut self, text: &str) -> String {
        let sides = text.trim().split_once('@');
        if sides.is_none_or(|(a, b)| a.is_empty() || b.is_empty()) || text.trim().contains(' ') {
            return format!("(text {})", number_of(&mut self.others, text.into()));
        }
        let stem = blank_stem(number_of(&mut self.addresses, normalized(text)));
        let address = format!("{stem}@example.com");
        if text.contains(char::is_uppercase) { address.to_uppercase() } else { address }
    }
}

fn number_of(known: &mut HashMap<String, usize>, text: String) -> usize {
    let next = known.len() + 1;
    *known.entry(text).or_insert(next)
}

fn is_harmless(field: &str, text: &str) -> bool {
    match field {
        "id" | "accessGroupIds" => Uuid::try_parse(text).is_ok(),
        "status" | "code" => is_a_word(text),
        _ => {
            text.is_empty() || (field.ends_with("At") && DateTime::parse_from_rfc3339(text).is_ok())
        }
    }
}

fn is_a_word(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_alphabetic() || b"_-".contains(&byte))
}
