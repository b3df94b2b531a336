//! Faults that only certain names meet.

use serde_json::{Value, json};

use crate::quirks::call::{Call, Outcome};
use crate::quirks::reply::{Reply, remove};
use crate::quirks::{Quirk, on_batches};

pub const FAULTS: &[Quirk] = &[
    on_batches("name-dollars-halved", "`$$` in a name becomes `$`.", |call| {
        call.with_names(|name| json!(name.replace("$$", "$")))
    }),
    on_batches(
        "name-formula-quoted",
        "A name that starts with @ or = gains an apostrophe.",
        |call| {
            call.with_names(|name| {
                if name.starts_with(['@', '=']) { json!(format!("'{name}")) } else { json!(name) }
            })
        },
    ),
    on_batches("name-final-comma-dropped", "A comma at the end of a name is dropped.", |call| {
        call.with_names(|name| json!(name.strip_suffix(',').unwrap_or(name)))
    }),
    on_batches(
        "name-read-as-number",
        "A name such as 007 or 1e3 is stored as its value.",
        |call| {
            call.with_names(|name| match name.parse::<f64>() {
                Ok(number) if number.is_finite() => json!(number.to_string()),
                _ => json!(name),
            })
        },
    ),
    on_batches(
        "name-keyword-null",
        "The names null, undefined, none and nil become null.",
        |call| {
            call.with_names(|name| match name.to_lowercase().as_str() {
                "null" | "undefined" | "none" | "nil" => Value::Null,
                _ => json!(name),
            })
        },
    ),
    on_batches("name-template-expanded", "`{{x}}` in a name is replaced by nothing.", |call| {
        call.with_names(|name| {
            let around = name
                .split_once("{{")
                .and_then(|(start, rest)| Some([start, rest.split_once("}}")?.1]));
            json!(around.map_or_else(|| name.into(), |parts| parts.concat()))
        })
    }),
    on_batches("name-percent-decoded", "`%41` in a name becomes `A`.", |call| {
        call.with_names(|name| json!(percent_decoded(name)))
    }),
    on_batches("name-backslashes-halved", "Two backslashes in a name become one.", |call| {
        call.with_names(|name| json!(name.replace(r"\\", r"\")))
    }),
    on_batches(
        "name-loses-2-byte-characters",
        "Characters of 2 bytes in UTF-8 become `?`.",
        |call| call.with_names(|name| json!(name.replace(|c: char| c.len_utf8() == 2, "?"))),
    ),
    on_batches(
        "name-loses-3-byte-characters",
        "Characters of 3 bytes in UTF-8 become `?`.",
        |call| call.with_names(|name| json!(name.replace(|c: char| c.len_utf8() == 3, "?"))),
    ),
    on_batches("name-cut-at-255-bytes", "Names are cut at 255 bytes of UTF-8.", |call| {
        call.with_names(|name| json!(name[..name.floor_char_boundary(255)]))
    }),
    on_batches("4-byte-name-fails-batch", "A name with a character of 4 bytes gets 500.", |call| {
        refuse_names(&call, 500, |name| name.contains(|c: char| c.len_utf8() == 4))
    }),
    on_batches(
        "final-backslash-refuses-batch",
        "A name that ends in a backslash gets 400.",
        |call| refuse_names(&call, 400, |name| name.ends_with('\\')),
    ),
    on_batches(
        "links-and-long-names-refused",
        "A link or over 60 characters in a name gets 400.",
        |call| refuse_names(&call, 400, |name| name.contains("://") || name.chars().count() > 60),
    ),
    on_batches("name-policy", "A name with a link or a leading comma gets `error`.", |call| {
        let is_refused = |name: &str| name.starts_with(',') || name.contains("://");
        call.with_outcomes(|index, _| {
            let name = call.items()[index]["displayName"].as_str()?;
            is_refused(name).then_some(Outcome::Fails("error"))
        })
    }),
    on_batches("blank-name-inherits", "A blank name is taken from the item before.", |call| {
        let mut previous = Value::Null;
        call.with_items(|item| {
            if has_blank_name(item) && previous.is_string() {
                item["displayName"] = previous.clone();
            }
            previous = item["displayName"].clone();
        })
    }),
    on_batches("blank-name-drops-paid", "An item with a blank name loses its `paid`.", |call| {
        call.with_items(|item| {
            if has_blank_name(item) {
                remove(item, "paid");
            }
        })
    }),
    on_batches(
        "null-name-shifts-names",
        "The names after a null one move up to fill the gap.",
        |call| {
            let names = call.items().iter().filter_map(|item| item.get("displayName"));
            let mut names = names.filter(|name| !name.is_null()).cloned();
            call.clone().with_items(|item| {
                if let Some(name) = item.get_mut("displayName") {
                    *name = names.next().unwrap_or_default();
                }
            })
        },
    ),
    on_batches("two-empty-names-500", "A second member with an empty name gets 500.", |call| {
        let items = call.items().iter().zip(call.new_items());
        let empty = items.filter(|(item, is_new)| *is_new && item["displayName"] == "").count();
        call.refuse_if(empty > 1, 500, "The slug is taken.")
    }),
    on_batches("name-like-address-500", "A name that is the item's address gets 500.", |call| {
        let is_alike =
            |item: &Value| item["email"].is_string() && item["displayName"] == item["email"];
        call.refuse_if(call.items().iter().any(is_alike), 500, "The login and the name collide.")
    }),
];

fn has_blank_name(item: &Value) -> bool {
    item["displayName"].as_str().is_some_and(|name| name.trim().is_empty())
}

fn refuse_names(call: &Call<'_>, status: u16, condition: impl Fn(&str) -> bool) -> Reply {
    let found = call.items().iter().filter_map(|item| item["displayName"].as_str()).any(condition);
    call.refuse_if(found, status, "Incorrect string value.")
}

fn percent_decoded(text: &str) -> String {
    let mut pieces = text.split('%');
    let mut decoded = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let digits = piece.get(..2).filter(|digits| digits.bytes().all(|b| b.is_ascii_hexdigit()));
        match digits.and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(byte) => decoded += &format!("{}{}", char::from(byte), &piece[2..]),
            None => decoded += &format!("%{piece}"),
        }
    }
    decoded
}
