//! Faults in the member that a result carries.

use chrono::{DateTime, TimeDelta, Utc};
use serde_json::{Value, json};
use uuid::Uuid;

use crate::api::is_valid_address;
use crate::quirks::call::{Call, Outcome};
use crate::quirks::reply::{Reply, remove};
use crate::quirks::{Quirk, on_batches};
use crate::store::Window;

pub const FAULTS: &[Quirk] = &[
    on_batches("case-kept", "Addresses are stored as they were sent.", |call| {
        store_as(&call, str::to_owned)
    }),
    on_batches("plus-tag-stripped", "A plus tag is cut from the address.", |call| {
        store_as(&call, |email| match (email.find('+'), email.find('@')) {
            (Some(plus), Some(at)) if plus < at => {
                [&email[..plus], &email[at..]].concat().to_lowercase()
            }
            _ => email.to_lowercase(),
        })
    }),
    on_batches("address-cut-at-90", "Addresses are cut at 90 characters.", |call| {
        store_as(&call, |email| email.to_lowercase().chars().take(90).collect())
    }),
    on_batches(
        "ids-shift-after-conflict",
        "After a conflict, a member has the id of the one before it.",
        |call| {
            let (mut skipped, mut previous) = (false, Value::Null);
            call.forward().with_results(|_, result| match result.pointer_mut("/member/id") {
                None => skipped = true,
                Some(id) if skipped && !previous.is_null() => std::mem::swap(id, &mut previous),
                Some(id) => previous = id.clone(),
            })
        },
    ),
    on_batches(
        "members-swapped",
        "The first two created results carry each other's member.",
        |call| {
            let mut reply = call.forward();
            let mut members =
                reply.results().iter_mut().filter_map(|result| result.get_mut("member"));
            if let (Some(first), Some(second)) = (members.next(), members.next()) {
                std::mem::swap(first, second);
            }
            reply
        },
    ),
    on_batches("invented-ids", "The reported id is not the stored one.", |call| {
        call.forward().with_members(|member| member["id"] = json!(Uuid::new_v4()))
    }),
    on_batches(
        "strangers-id",
        "The first member has the id of the site's oldest member.",
        |call| {
            let mut oldest = call.members(Window::ALL).pop();
            call.forward().with_members(|member| {
                oldest.take().into_iter().for_each(|oldest| member["id"] = json!(oldest.id))
            })
        },
    ),
    on_batches("name-stops-at-emoji", "A name is cut at its first emoji.", |call| {
        call.with_names(|name| json!(name.split(|c| c > '\u{ffff}').next()))
    }),
    on_batches("name-in-latin-1", "Letters beyond Latin-1 become question marks.", |call| {
        call.with_names(|name| json!(name.replace(|c| c > '\u{ff}', "?")))
    }),
    on_batches("name-html-escaped", "Names are HTML-escaped.", |call| {
        call.with_names(|name| json!(name.replace('&', "&amp;").replace('<', "&lt;")))
    }),
    on_batches("name-cut-at-64", "Names are cut at 64 characters.", |call| cut_names(call, 64)),
    on_batches("name-cut-at-255", "Names are cut at 255 characters.", |call| cut_names(call, 255)),
    on_batches("absent-name-empty", "An absent name becomes an empty one.", |call| {
        default_to(call, "displayName", &json!(""))
    }),
    on_batches("null-name-as-text", "A null name becomes the text \"null\".", |call| {
        call.with_items(|item| {
            item.get_mut("displayName")
                .filter(|name| name.is_null())
                .into_iter()
                .for_each(|name| *name = json!("null"))
        })
    }),
    on_batches("name-left-out", "The member has no `displayName`.", |call| {
        call.forward().with_members(|member| remove(member, "displayName"))
    }),
    on_batches("name-leaks", "An absent name is taken from the item before.", |call| {
        inherit(call, "displayName")
    }),
    on_batches("paid-leaks", "An absent `paid` is taken from the item before.", |call| {
        inherit(call, "paid")
    }),
    on_batches("paid-by-default", "An absent `paid` counts as true.", |call| {
        default_to(call, "paid", &json!(true))
    }),
    on_batches("false-stored-as-true", "`paid: false` is stored as true.", |call| {
        call.with_items(|item| {
            item.get_mut("paid")
                .filter(|paid| **paid == false)
                .into_iter()
                .for_each(|paid| *paid = json!(true))
        })
    }),
    on_batches("paid-lost-after-400", "`paid` is dropped beyond the 400th item.", |call| {
        call.with_list("members", |items| {
            items.iter_mut().skip(400).for_each(|item| remove(item, "paid"))
        })
    }),
    on_batches("born-verified", "New members are reported as verified.", |call| {
        call.forward().with_members(|member| member["verified"] = json!(true))
    }),
    on_batches("born-blocked", "New members are reported as blocked.", |call| {
        call.forward().with_members(|member| member["status"] = json!("blocked"))
    }),
    on_batches("updated-before-created", "`updatedAt` is a minute before `createdAt`.", |call| {
        call.forward().with_members(|member| {
            let created =
                member["createdAt"].as_str().and_then(|it| it.parse::<DateTime<Utc>>().ok());
            member["updatedAt"] =
                json!(created.map(|time| (time - TimeDelta::minutes(1)).to_rfc3339()));
        })
    }),
];

fn store_as(call: &Call<'_>, mangle: impl Fn(&str) -> String) -> Reply {
    call.with_outcomes(|_, email| {
        Some(mangle(email))
            .filter(|stored| is_valid_address(email) && *stored != email.to_lowercase())
            .map(Outcome::StoredAs)
    })
}

fn cut_names(call: Call<'_>, length: usize) -> Reply {
    call.with_names(|name| json!(name.chars().take(length).collect::<String>()))
}

fn default_to(call: Call<'_>, field: &str, value: &Value) -> Reply {
    call.with_items(|item| {
        if item.get(field).is_none() {
            item[field] = value.clone();
        }
    })
}

fn inherit(call: Call<'_>, field: &str) -> Reply {
    let mut last = None;
    call.with_items(|item| match (item.get(field), &last) {
        (Some(own), _) => last = Some(own.clone()),
        (None, Some(last)) => item[field] = last.clone(),
        (None, None) => {}
    })
}
