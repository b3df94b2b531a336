//! Faults in which an earlier request spoils a later one, or a later one undoes an earlier.

use serde_json::json;

use crate::quirks::call::Call;
use crate::quirks::reply::Reply;
use crate::quirks::{Quirk, on_all, on_batches};

pub const FAULTS: &[Quirk] = &[
    on_batches(
        "batch-replaces-group",
        "A batch's members replace those that its groups had.",
        |call| {
            let before: Vec<_> =
                call.group_ids().into_iter().map(|group| (group, call.members_of(group))).collect();
            let reply = call.forward();
            if reply.count("created") > 0 {
                for (group, members) in before {
                    members.iter().for_each(|member| call.set_groups(member, &[group], false));
                }
            }
            reply
        },
    ),
    on_batches(
        "groups-carry-over",
        "A batch with no groups joins those that were last listed.",
        |call| {
            let Some(site) = call.site() else { return call.forward() };
            if call.group_ids().is_empty() {
                let last = call.memory().last_groups.get(&site).cloned().unwrap_or_default();
                return call.then_stored(|_, member| call.set_groups(&member, &last, true));
            }
            let reply = call.forward();
            if reply.status == 207 {
                call.memory().last_groups.insert(site, call.group_ids());
            }
            reply
        },
    ),
    on_all(
        "email-miss-cached",
        "A look-up by `email` that found nobody never finds anybody.",
        |call| cache_misses(&call, "email"),
    ),
    on_all(
        "search-miss-cached",
        "A search by `q` that found nobody never finds anybody.",
        |call| cache_misses(&call, "q"),
    ),
    on_all(
        "deleted-fields-return",
        "A deleted address comes back with its old name and `paid`.",
        |call| {
            if !call.is_bulk() || call.items().is_empty() {
                return call.remembering_deletion();
            }
            call.clone().with_items(|item| {
                if let Some(old) = item["email"].as_str().and_then(|email| call.deleted(email)) {
                    item["displayName"] = json!(old.member.display_name);
                    item["paid"] = json!(old.member.paid);
                }
            })
        },
    ),
    on_all("deleted-groups-return", "A deleted address comes back in its old groups.", |call| {
        if !call.is_bulk() {
            return call.remembering_deletion();
        }
        call.then_stored(|_, member| {
            if let Some(old) = call.deleted(&member.email) {
                call.set_groups(&member, &old.groups, true);
            }
        })
    }),
];

fn cache_misses(call: &Call<'_>, filter: &'static str) -> Reply {
    let reply = call.forward();
    // An empty later page is no miss.
    let is_first_page = call.path() == "/members" && call.param("after").is_none();
    let Some((site, value)) = call.site().zip(call.param(filter)).filter(|_| is_first_page) else {
        return reply;
    };
    let (key, mut memory) = ((site, filter, value.to_lowercase()), call.memory());
    if memory.missed_lookups.contains(&key) {
        return reply.emptied();
    }
    if reply.body["data"] == json!([]) {
        memory.missed_lookups.insert(key);
    }
    reply
}
