//! Other lawful ways with names, types, unknown fields and lists of groups.

use axum::http::Method;
use serde_json::{Value, json};
use unicode_normalization::UnicodeNormalization;

use crate::quirks::reply::Reply;
use crate::quirks::{Quirk, on_all, on_batches};
use crate::store::Window;

pub const VARIANTS: &[Quirk] = &[
    on_batches(
        "group-for-everyone",
        "New members also join the site's oldest custom group.",
        |call| {
            let groups = call.site().and_then(|site| call.store().groups(site, Window::ALL).ok());
            let oldest =
                groups.into_iter().flatten().rfind(|it| !it.is_scope).map(|group| group.id);
            call.then_stored(|_, member| call.set_groups(&member, oldest.as_slice(), true))
        },
    ),
    on_all(
        "no-edits",
        "A member cannot be changed, and cannot join or leave a group singly.",
        |call| {
            let is_membership =
                call.path().starts_with("/access-groups/") && call.path().contains("/members");
            let is_edit = call.parts.method == Method::PATCH || (is_membership && !call.is_read());
            if is_edit { Reply::from_gateway(405) } else { call.forward() }
        },
    ),
    on_batches(
        "lenient-types",
        "\"false\" is read as false, 1 as true, and the name 7 as \"7\".",
        |call| {
            call.with_items(|item| {
                for (flag, text, number) in [(true, "true", 1), (false, "false", 0)] {
                    if item["paid"] == text || item["paid"] == number {
                        item["paid"] = json!(flag);
                    }
                }
                if let Value::Number(number) = &item["displayName"] {
                    item["displayName"] = json!(number.to_string());
                }
            })
        },
    ),
    on_batches("long-names-refused", "A name over 100 UTF-16 units refuses the request.", |call| {
        let is_long = |item: &Value| {
            item["displayName"].as_str().is_some_and(|name| name.encode_utf16().count() > 100)
        };
        call.refuse_if(call.items().iter().any(is_long), 400, "displayName is too long.")
    }),
    // Each of these five can leave work for a later one, and none for an earlier one.
    on_batches("clean-names", "Control characters are taken out of names.", |call| {
        call.with_names(|name| json!(name.replace(char::is_control, "")))
    }),
    on_batches("normalised-names", "Names are stored in Unicode form NFKC.", |call| {
        call.with_names(|name| json!(name.nfkc().collect::<String>()))
    }),
    on_batches("collapsed-names", "A run of white space in a name becomes one space.", |call| {
        call.with_names(|name| {
            let mut characters: Vec<_> =
                name.chars().map(|c| if c.is_whitespace() { ' ' } else { c }).collect();
            characters.dedup_by(|a, b| *a == ' ' && *b == ' ');
            json!(String::from_iter(characters))
        })
    }),
    on_batches("trimmed-names", "Names are trimmed.", |call| {
        call.with_names(|name| json!(name.trim()))
    }),
    on_batches("blank-names-null", "A blank name becomes null.", |call| {
        call.with_names(|name| json!(Some(name).filter(|name| !name.trim().is_empty())))
    }),
    on_batches("unknown-fields-refused", "An unknown field refuses the request.", |call| {
        let has_unknown = |object: &Value, known: &[&str]| {
            object
                .as_object()
                .is_some_and(|fields| fields.keys().any(|key| !known.contains(&key.as_str())))
        };
        let found = has_unknown(&call.json, &["members", "accessGroupIds"])
            || call.items().iter().any(|item| has_unknown(item, &["email", "displayName", "paid"]));
        call.refuse_if(found, 400, "The body has an unknown field.")
    }),
    on_batches("empty-groups-refused", "An empty list of groups refuses the request.", |call| {
        call.refuse_if(call.json["accessGroupIds"] == json!([]), 400, "accessGroupIds is empty.")
    }),
    on_batches("repeated-groups-refused", "A repeated group id refuses the request.", |call| {
        let ids = call.group_ids();
        let is_repeated = ids.iter().collect::<std::collections::HashSet<_>>().len() < ids.len();
        call.refuse_if(is_repeated, 400, "accessGroupIds has a repeat.")
    }),
    on_batches("unknown-groups-ignored", "An unknown group id is passed over.", |call| {
        let is_unknown = |id: &Value| {
            id.as_str().is_some_and(|id| id.len() == 36) && call.is_scope_group(id).is_none()
        };
        call.clone().with_list("accessGroupIds", |ids| ids.retain(|id| !is_unknown(id)))
    }),
    on_batches("scope-groups-ignored", "A scope group is passed over.", |call| {
        call.clone().with_list("accessGroupIds", |ids| {
            ids.retain(|id| call.is_scope_group(id) != Some(true))
        })
    }),
];
