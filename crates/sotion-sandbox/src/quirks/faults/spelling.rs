//! Faults that depend on how a request is spelt, and not on what it means.

use std::collections::{HashMap, HashSet};
use std::fmt;

use axum::http::header::{ACCEPT, AUTHORIZATION, CONTENT_TYPE, TRANSFER_ENCODING};
use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::Value;

use crate::quirks::call::Call;
use crate::quirks::reply::{Reply, remove};
use crate::quirks::{Quirk, on_batches};

pub const FAULTS: &[Quirk] = &[
    on_batches("charset-refused", "A content type with a parameter gets 415.", |call| {
        call.refuse_if(call.header(CONTENT_TYPE).contains(';'), 415, "Unsupported media type.")
    }),
    on_batches("first-accepted-type-only", "Only the first type in `Accept` is read.", |call| {
        call.refuse_if(call.header(ACCEPT).starts_with("text/"), 406, "Only JSON is served.")
    }),
    on_batches("media-type-case-sensitive", "A media type with capitals gets 415.", |call| {
        let media_type = call.header(CONTENT_TYPE).split(';').next().unwrap_or_default();
        call.refuse_if(media_type.contains(char::is_uppercase), 415, "Unsupported media type.")
    }),
    on_batches("scheme-case-sensitive", "`bearer` in lower case gets 401.", |call| {
        call.refuse_if(call.header(AUTHORIZATION).starts_with("bearer"), 401, "Missing API key.")
    }),
    on_batches("chunked-body-ignored", "A chunked body is taken to be empty.", |call| {
        call.refuse_if(call.header(TRANSFER_ENCODING) == "chunked", 400, "The body is empty.")
    }),
    on_batches("group-id-case-sensitive", "A group's id in capitals is not found.", |call| {
        let ids = call.json["accessGroupIds"].as_array().into_iter().flatten();
        let found = ids.filter_map(Value::as_str).any(|id| id.contains(char::is_uppercase));
        call.refuse_if(found, 404, "No such group.")
    }),
    on_batches(
        "leading-white-space-refused",
        "A body that starts with white space gets 400.",
        |call| call.refuse_if(!call.raw.starts_with(b"{"), 400, "The body is not JSON."),
    ),
    on_batches("line-breaks-refused", "A body of several lines gets 400.", |call| {
        call.refuse_if(call.raw.trim_ascii().contains(&b'\n'), 400, "The body is not JSON.")
    }),
    on_batches(
        "chunks-split-characters",
        "Each 64 KiB of the body is decoded by itself.",
        |call| {
            let text: String = call.raw.chunks(64 << 10).map(String::from_utf8_lossy).collect();
            with_names_from(call, &text)
        },
    ),
    on_batches(
        "packets-split-characters",
        "Each read from the socket is decoded by itself.",
        |call| {
            let text: String = call.packets.iter().map(|it| String::from_utf8_lossy(it)).collect();
            with_names_from(call, &text)
        },
    ),
    on_batches(
        "unicode-escapes-kept",
        "An escape such as \\u00e9 in a name stays as it is.",
        |call| {
            let text = with_escapes_kept(&call, is_optional_unicode_escape);
            with_names_from(call, &text)
        },
    ),
    on_batches("slash-escapes-kept", "The escape \\/ in a name stays as it is.", |call| {
        let text = with_escapes_kept(&call, |escape| escape.starts_with('/'));
        with_names_from(call, &text)
    }),
    on_batches(
        "escaped-address-refused",
        "An address with an escape such as \\u0040 gets `error`.",
        |call| {
            let text = with_escapes_kept(&call, is_optional_unicode_escape);
            let escaped: HashSet<_> = misread(&call, &text, "email").into_keys().collect();
            call.fail_if(|email| escaped.contains(email))
        },
    ),
    on_batches(
        "groups-before-members-ignored",
        "`accessGroupIds` counts only after `members`.",
        |mut call| {
            let body = serde_json::from_slice::<Fields>(&call.raw);
            if body.is_ok_and(|body| body.has_in_order("accessGroupIds", "members")) {
                remove(&mut call.json, "accessGroupIds");
            }
            call.forward()
        },
    ),
    on_batches("other-key-order-500", "Items whose keys differ in order get 500.", |call| {
        let items = serde_json::from_slice::<Batch>(&call.raw).map(|batch| batch.members);
        let has = |first, second| items.iter().flatten().any(|it| it.has_in_order(first, second));
        call.refuse_if(has("paid", "email") && has("email", "paid"), 500, "Columns do not match.")
    }),
    on_batches("paid-before-email-ignored", "`paid` counts only after `email`.", |call| {
        let items = serde_json::from_slice::<Batch>(&call.raw)
            .map(|batch| batch.members)
            .unwrap_or_default();
        let early = items.iter().filter(|item| item.has_in_order("paid", "email"));
        let emails: HashSet<_> = early.filter_map(|item| item.get("email")?.as_str()).collect();
        call.with_items(|item| {
            if item["email"].as_str().is_some_and(|email| emails.contains(email)) {
                remove(item, "paid");
            }
        })
    }),
];

/// JSON has no other way to spell most control characters.
fn is_optional_unicode_escape(escape: &str) -> bool {
    escape.starts_with('u') && !escape.starts_with("u000") && !escape.starts_with("u001")
}

/// The body, with each chosen escape turned into plain text. `is_kept` sees what follows the
/// backslash.
fn with_escapes_kept(call: &Call<'_>, is_kept: impl Fn(&str) -> bool) -> String {
    let body = String::from_utf8_lossy(&call.raw);
    let (mut text, mut is_escaped) = (String::new(), false);
    for (index, c) in body.char_indices() {
        if is_escaped && is_kept(&body[index..]) {
            text.push('\\');
        }
        text.push(c);
        is_escaped = c == '\\' && !is_escaped;
    }
    text
}

/// What `text` makes of `field`, where that differs from the body. It goes by address, since a
/// layer further out may have moved the items.
fn misread(call: &Call<'_>, text: &str, field: &str) -> HashMap<String, Value> {
    let items = |body: &[u8]| {
        serde_json::from_slice::<Batch>(body).map(|batch| batch.members).unwrap_or_default()
    };
    let (right, wrong) = (items(&call.raw), items(text.as_bytes()));
    let differing =
        right.iter().zip(&wrong).filter(|(right, wrong)| right.get(field) != wrong.get(field));
    differing
        .filter_map(|(right, wrong)| {
            Some((right.get("email")?.as_str()?.into(), wrong.get(field)?.clone()))
        })
        .collect()
}

fn with_names_from(call: Call<'_>, text: &str) -> Reply {
    let names = misread(&call, text, "displayName");
    call.with_items(|item| {
        if let Some(name) = item["email"].as_str().and_then(|email| names.get(email)) {
            item["displayName"] = name.clone();
        }
    })
}

#[derive(Deserialize)]
struct Batch {
    members: Vec<Fields>,
}

/// An object's fields in the order in which they were sent, which `Value` forgets.
struct Fields(Vec<(String, Value)>);

impl Fields {
    fn position(&self, name: &str) -> Option<usize> {
        self.0.iter().position(|(key, _)| key == name)
    }

    fn get(&self, name: &str) -> Option<&Value> {
        Some(&self.0[self.position(name)?].1)
    }

    fn has_in_order(&self, first: &str, second: &str) -> bool {
        self.position(first)
            .zip(self.position(second))
            .is_some_and(|(first, second)| first < second)
    }
}

impl<'de> Deserialize<'de> for Fields {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Fields {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(field) = map.next_entry()? {
            self.0.push(field);
        }
        Ok(self)
    }
}
