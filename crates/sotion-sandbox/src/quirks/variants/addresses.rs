//! Other lawful ways with repeated, deleted, borderline and bad addresses.

use std::collections::HashSet;

use serde_json::{Value, json};

use crate::api::is_valid_address;
use crate::quirks::call::{Call, Outcome};
use crate::quirks::reply::{Reply, failure, id_of};
use crate::quirks::{Quirk, on_all, on_batches};

pub const VARIANTS: &[Quirk] = &[
    on_batches(
        "role-names-refused",
        "Addresses such as `admin@` and `null@` get `error`.",
        |call| {
            let roles = ["admin", "info", "noreply", "null", "postmaster", "test", "undefined"];
            call.fail_if(|email| {
                roles.iter().any(|it| email.to_lowercase().starts_with(&format!("{it}@")))
            })
        },
    ),
    on_all(
        "deleted-ids-reused",
        "A deleted address gets its old id back, with the new fields.",
        reuse_ids,
    ),
    on_batches("last-copy-wins", "Of several copies of an address, the last is created.", |call| {
        call.with_list("members", |items| items.reverse()).with_list(|results| results.reverse())
    }),
    on_batches("repeats-as-errors", "The losing copies of a new address get `error`.", |call| {
        let address =
            |result: &Value| result["email"].as_str().map(|email| email.trim().to_lowercase());
        let mut created = HashSet::new();
        let reply = call.forward().with_each("created", |result| created.extend(address(result)));
        reply.with_each("conflict", |result| {
            if address(result).is_some_and(|address| created.contains(&address)) {
                *result = failure(result["email"].as_str().unwrap_or_default(), "error");
            }
        })
    }),
    on_all(
        "deleted-addresses-reserved",
        "The address of a deleted member conflicts for ever.",
        |call| {
            if !call.is_bulk() {
                return call.remembering_deletion();
            }
            call.with_outcomes(|_, email| call.deleted(email).map(|_| Outcome::Fails("conflict")))
        },
    ),
    on_batches(
        "lenient-addresses",
        "Visible text on both sides of an @ is trimmed and created.",
        accept_leniently,
    ),
    on_batches(
        "strict-addresses",
        "Rare punctuation and addresses over 100 characters get `error`.",
        |call| {
            call.fail_if(|email| {
                let is_rare = email.len() > 100
                    || email.find('@') > Some(64)
                    || email.contains(|c| "!#$%&*/=?^`{|}~".contains(c));
                is_rare && is_valid_address(email)
            })
        },
    ),
    on_batches("item-errors", "A bad address fails only its item.", |call| {
        call.fail_if(|email| !is_valid_address(email))
    }),
    on_batches(
        "domains-in-ascii",
        "The domain `bücher` is taken, and stored in its ASCII form.",
        |call| {
            call.with_outcomes(|_, email| {
                let ascii = email.to_lowercase().replace("@bücher.", "@xn--bcher-kva.");
                (ascii != email.to_lowercase()).then_some(Outcome::StoredAs(ascii))
            })
        },
    ),
];

/// The ids are translated both ways, so that the member keeps its true place in the lists.
fn reuse_ids(call: Call<'_>) -> Reply {
    let Some(site) = call.site() else { return call.forward() };
    let holder = |id: &str| {
        let owner = call.memory().first_owners.get(&id.parse().ok()?).cloned();
        call.existing(&owner.filter(|(of, _)| *of == site)?.1)
    };
    let true_id =
        |id: &str| holder(id).map_or_else(|| id.to_owned(), |member| member.id.to_string());
    let mut inner = call.clone();
    if let Some(id) = call.json["memberId"].as_str() {
        inner.json["memberId"] = json!(true_id(id));
    }
    let before = call.member_id().and_then(|id| holder(&id.to_string()));
    let path: Vec<_> = call.path().split('/').map(true_id).collect();
    let mut reply = match path.join("/") {
        path if path == call.path() => inner.forward(),
        path => inner.with_target(&path, ""),
    };

    let mut memory = call.memory();
    // A member whose address is changed takes its id along.
    if let Some((before, email)) = before.zip(reply.body["data"]["email"].as_str())
        && let Some(first) = memory.first_ids.remove(&(site, before.email))
        && let Some(lapsed) = memory.first_ids.insert((site, email.to_owned()), first)
    {
        memory.first_owners.remove(&lapsed);
    }
    if let Some(member) = reply.body.pointer_mut("/data/memberId") {
        *member = json!(call.path().split('/').nth(2));
    }
    reply.with_members_anywhere(|member| {
        if let Some((id, email)) = id_of(member).zip(member["email"].as_str()) {
            let address = (site, email.to_owned());
            let first = *memory.first_ids.entry(address.clone()).or_insert(id);
            memory.first_owners.insert(first, address);
            member["id"] = json!(first);
        }
    })
}

/// Trimming comes first, so that a padded address meets the same layers as a plain one.
fn accept_leniently(call: Call<'_>) -> Reply {
    let mut trimmed = call.clone();
    for item in trimmed.json["members"].as_array_mut().into_iter().flatten() {
        if let Some(email) = item["email"].as_str() {
            item["email"] = json!(email.trim());
        }
    }
    let reply = trimmed.with_outcomes(|_, email| {
        (is_tolerable(email) && !is_valid_address(email))
            .then(|| Outcome::StoredAs(email.to_lowercase()))
    });
    reply.with_results(|index, result| {
        if let Some(item) = call.items().get(index) {
            result["email"] = item["email"].clone();
        }
    })
}

/// Anything invisible would make a second member for what reads as one address.
fn is_tolerable(email: &str) -> bool {
    let Some((local, domain)) = email.rsplit_once('@') else { return false };
    let is_invisible = |c: char| {
        c.is_control() || c.is_whitespace() || matches!(c, '\u{200b}' | '\u{2060}' | '\u{feff}')
    };
    let is_quoted = local.len() > 2 && local.starts_with('"') && local.ends_with('"');
    !local.is_empty()
        && !domain.is_empty()
        && !local.contains(|c| is_invisible(c) && !(is_quoted && c == ' '))
        && !domain.contains(is_invisible)
}
