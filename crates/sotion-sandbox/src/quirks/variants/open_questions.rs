//! The other lawful answer to each question that the reference leaves open.

use std::sync::PoisonError;

use axum::http::Method;
use serde_json::{Value, json};
use unicode_normalization::UnicodeNormalization;

use crate::api::is_valid_address;
use crate::quirks::call::{Call, Outcome};
use crate::quirks::reply::{Reply, failure};
use crate::quirks::{Quirk, on_all, on_batches};

pub const VARIANTS: &[Quirk] = &[
    on_batches("reversed-results", "Results come in reverse order.", |call| {
        call.forward().with_list(|results| results.reverse())
    }),
    on_batches("sorted-results", "Results come sorted by status.", |call| {
        call.forward()
            .with_list(|results| results.sort_by_key(|result| result["status"].to_string()))
    }),
    on_batches("normalised-echo", "A result's address is trimmed and in lower case.", |call| {
        call.forward().with_results(|_, result| {
            result["email"] =
                json!(result["email"].as_str().map(|email| email.trim().to_lowercase()))
        })
    }),
    on_all("text-errors", "An error body is {\"error\": \"text\"}.", |call| {
        let mut reply = call.forward();
        if let Some(message) = reply.body["error"].get("message") {
            reply.body = json!({ "error": message });
        }
        reply
    }),
    on_batches("other-codes", "A conflict has the code DUPLICATE.", |call| {
        call.forward().with_each("conflict", |result| result["error"]["code"] = json!("DUPLICATE"))
    }),
    on_all("status-422", "Invalid input gets 422.", |call| call.forward().with_status(400, 422)),
    on_all("keys-403", "A missing or wrong key gets 403.", |call| {
        call.forward().with_status(401, 403)
    }),
    on_batches("charset", "The content type has a parameter and capitals.", |call| {
        call.forward().with_header("content-type", "Application/JSON; charset=utf-8")
    }),
    on_batches("extra-fields", "Replies have fields that the reference does not list.", |call| {
        let reply = call.forward().with_members(|member| member["avatar"] = Value::Null);
        reply
            .with_results(|index, result| result["row"] = json!(index))
            .with_body(|body| body["took"] = json!(1.5))
    }),
    on_batches("unknown-verified", "`verified` is null.", |call| {
        call.forward().with_members(|member| member["verified"] = Value::Null)
    }),
    on_batches("offset-timestamps", "Timestamps end in +00:00, not Z.", |call| {
        call.forward().with_members(|member| {
            for field in ["registeredAt", "createdAt", "updatedAt"] {
                member[field] =
                    json!(member[field].as_str().map(|time| time.replace('Z', "+00:00")));
            }
        })
    }),
    on_batches("last-copy-wins", "Of several copies of an address, the last is created.", |call| {
        call.with_list("members", |items| items.reverse()).with_list(|results| results.reverse())
    }),
    on_batches("repeats-as-errors", "The losing copies of an address get `error`.", |call| {
        let copies = call.earlier_copies();
        call.forward().with_results(|index, result| {
            if copies.get(index).is_some_and(Option::is_some) && result["status"] == "conflict" {
                *result = failure(result["email"].as_str().unwrap_or_default(), "error");
            }
        })
    }),
    on_batches("sporadic-errors", "One good item in a hundred gets `error`.", |call| {
        call.with_outcomes(|_, email| {
            (is_valid_address(email) && call.once_in(100)).then_some(Outcome::Fails("error"))
        })
    }),
    on_all(
        "deleted-addresses-reserved",
        "The address of a deleted member conflicts for ever.",
        reserve_deleted,
    ),
    on_batches(
        "lenient-addresses",
        "Anything with text on both sides of an @ is trimmed and created.",
        |call| {
            call.with_outcomes(|_, email| {
                let has_two_sides = email
                    .trim()
                    .rsplit_once('@')
                    .is_some_and(|(local, domain)| !local.is_empty() && !domain.is_empty());
                (has_two_sides && !is_valid_address(email))
                    .then(|| Outcome::StoredAs(email.trim().to_lowercase()))
            })
        },
    ),
    on_batches(
        "strict-addresses",
        "Rare punctuation and addresses over 100 characters get `error`.",
        |call| {
            call.with_outcomes(|_, email| {
                let is_rare = email.len() > 100
                    || email.find('@') > Some(64)
                    || email.contains(|c| "!#$%&*/=?^`{|}~".contains(c));
                is_rare.then_some(Outcome::Fails("error"))
            })
        },
    ),
    on_batches("item-errors", "A bad address fails only its item.", |call| {
        call.with_outcomes(|_, email| (!is_valid_address(email)).then_some(Outcome::Fails("error")))
    }),
    on_batches("long-names-refused", "A name over 100 characters refuses the request.", |call| {
        let is_long = |item: &Value| {
            item["displayName"].as_str().is_some_and(|name| name.chars().count() > 100)
        };
        call.refuse_if(call.items().iter().any(is_long), 400, "displayName is too long.")
    }),
    on_batches("blank-names-null", "A blank name becomes null.", |call| {
        call.with_names(|name| json!(Some(name).filter(|name| !name.trim().is_empty())))
    }),
    on_batches("trimmed-names", "Names are trimmed.", |call| {
        call.with_names(|name| json!(name.trim()))
    }),
    on_batches("clean-names", "Control characters are taken out of names.", |call| {
        call.with_names(|name| json!(name.replace(char::is_control, "")))
    }),
    on_batches("normalised-names", "Names are stored in Unicode form NFKC.", |call| {
        call.with_names(|name| json!(name.nfkc().collect::<String>()))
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

fn reserve_deleted(call: Call<'_>) -> Reply {
    let reserved = || call.stack.deleted_addresses.lock().unwrap_or_else(PoisonError::into_inner);
    if call.is_bulk() {
        return call.with_outcomes(|_, email| {
            reserved().contains(&email.to_lowercase()).then_some(Outcome::Fails("conflict"))
        });
    }
    let id = call.path().strip_prefix("/members/").filter(|_| call.parts.method == Method::DELETE);
    reserved().extend(call.stored(&json!({ "member": { "id": id } })).map(|member| member.email));
    call.forward()
}
