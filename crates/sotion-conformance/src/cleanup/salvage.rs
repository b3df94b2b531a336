//! Reads what can be read of a reply that is not valid JSON, since its members have to go too.

use std::fmt;

use serde::de::{DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::{Value, json};

use crate::history::RawReply;

/// Fills in `reply.json` with everything up to the first error. Text outside ASCII may be changed.
pub fn salvage(reply: &mut RawReply) {
    if reply.json.is_null() {
        reply.json = start_of(&reply.body);
    }
}

fn start_of(body: &[u8]) -> Value {
    // A lone surrogate escape would not parse, so surrogates become private-use characters.
    let text = String::from_utf8_lossy(body).replace("\\ud", "\\ue").replace("\\uD", "\\ue");
    let text = text.trim_start_matches('\u{feff}').replace(|c: char| c < ' ', " ");
    let mut value = Value::Null;
    let read = Fill(&mut value).deserialize(&mut serde_json::Deserializer::from_str(&text));
    // Anything else is no reply of the API's, such as the number in "404 page not found".
    let Some(fields) = value.as_object_mut() else { return Value::Null };
    if read.is_err() {
        // Rows are lost, so this is not the end of the list, whatever it says.
        fields.remove("pagination");
        let last = fields.get_mut("data").and_then(|data| match data {
            Value::Array(rows) => rows.last_mut(),
            row => Some(row),
        });
        // A row that is cut off before its address may be someone else's. Its name is dropped, so
        // that it cannot be taken for one of ours that has no address.
        if let Some(row) =
            last.filter(|row| !row["email"].is_string()).and_then(Value::as_object_mut)
        {
            row.remove("displayName");
        }
    }
    value
}

/// Builds a value in place, so that an error leaves what came before it.
struct Fill<'a>(&'a mut Value);

impl Fill<'_> {
    fn with<E>(self, value: impl Into<Value>) -> Result<(), E> {
        *self.0 = value.into();
        Ok(())
    }
}

impl<'de> DeserializeSeed<'de> for Fill<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<(), D::Error> {
        json.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Fill<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("JSON")
    }

    fn visit_unit<E>(self) -> Result<(), E> {
        Ok(())
    }

    fn visit_bool<E>(self, value: bool) -> Result<(), E> {
        self.with(value)
    }

    fn visit_i64<E>(self, value: i64) -> Result<(), E> {
        self.with(value)
    }

    fn visit_u64<E>(self, value: u64) -> Result<(), E> {
        self.with(value)
    }

    fn visit_f64<E>(self, value: f64) -> Result<(), E> {
        self.with(value)
    }

    fn visit_str<E>(self, value: &str) -> Result<(), E> {
        self.with(value)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut source: A) -> Result<(), A::Error> {
        let mut items = Vec::new();
        loop {
            let mut item = Value::Null;
            let read = source.next_element_seed(Fill(&mut item));
            items.extend(Some(item).filter(|item| !item.is_null()));
            if !matches!(read, Ok(Some(()))) {
                *self.0 = items.into();
                return read.map(drop);
            }
        }
    }

    fn visit_map<A: MapAccess<'de>>(self, mut source: A) -> Result<(), A::Error> {
        *self.0 = json!({});
        while let Some(key) = source.next_key::<String>()? {
            source.next_value_seed(Fill(&mut self.0[key]))?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_came_before_the_damage_is_kept_and_no_cut_text_is() {
        for (body, expected) in [
            (&br#"{"a":"\ud83d","b":false}"#[..], json!({ "a": "\u{e83d}", "b": false })),
            (b"\xef\xbb\xbf{\"a\":\"\xff\n\",\"b\":1}", json!({ "a": "\u{fffd} ", "b": 1 })),
            (
                br#"{"d":[{"a":1},{"a":2,"b":"cu"#,
                json!({ "d": [{ "a": 1 }, { "a": 2, "b": null }] }),
            ),
            (br#"{"pagination":{},"data":[{"displayName":"a","em"#, json!({ "data": [{}] })),
            (b"<html>", Value::Null),
            (b"404 page not found", Value::Null),
        ] {
            assert_eq!(start_of(body), expected);
        }
    }
}
