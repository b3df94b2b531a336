//! Faults that leave the reply perfect and the site wrong.

use serde_json::json;

use crate::api::is_valid_address;
use crate::api::limits::MAX_BATCH;
use crate::quirks::call::Call;
use crate::quirks::reply::{Reply, failure};
use crate::quirks::{Quirk, on_batches};
use crate::store::Member;

pub const FAULTS: &[Quirk] = &[
    on_batches("26th-not-stored", "The 26th new member is reported and not stored.", |call| {
        let mut created = 0;
        call.then_stored(|_, member| {
            created += 1;
            if created == 26 {
                call.delete(&member);
            }
        })
    }),
    on_batches("nothing-stored", "Members are reported and not stored.", |call| {
        call.then_stored(|_, member| call.delete(&member))
    }),
    on_batches(
        "conflict-rolls-back",
        "One conflict rolls the batch back, and the reply says nothing of it.",
        |call| {
            let reply = call.forward();
            let conflicted = reply.count("conflict") > 0;
            reply.with_results(|_, result| {
                call.stored(result)
                    .iter()
                    .filter(|_| conflicted)
                    .for_each(|member| call.delete(member))
            })
        },
    ),
    on_batches("500th-not-stored", "The 500th member is reported and not stored.", |call| {
        call.then_stored(|index, member| {
            if index == 499 {
                call.delete(&member);
            }
        })
    }),
    on_batches("paid-not-stored", "`paid` is reported and not stored.", |call| {
        call.then_stored(|_, member| {
            call.overwrite(&Member { paid: false, ..member });
        })
    }),
    on_batches("name-stored-in-ascii", "The stored name loses what is not ASCII.", |call| {
        call.then_stored(|_, member| {
            let display_name =
                member.display_name.as_ref().map(|name| name.replace(|c: char| !c.is_ascii(), ""));
            call.overwrite(&Member { display_name, ..member });
        })
    }),
    on_batches("groups-ignored", "Nobody joins the groups.", |call| {
        leave_groups_if(&call, |_| true)
    }),
    on_batches("first-group-only", "Members join only the first group.", |call| {
        call.then_stored(|_, member| {
            call.set_groups(&member, call.group_ids().get(1..).unwrap_or_default(), false)
        })
    }),
    on_batches("groups-stop-at-100", "Only the first 100 items join the groups.", |call| {
        leave_groups_if(&call, |index| index >= 100)
    }),
    on_batches(
        "groups-stop-at-conflict",
        "Items after a conflict do not join the groups.",
        |call| {
            let first = call.addresses().iter().position(|email| call.existing(email).is_some());
            leave_groups_if(&call, |index| first.is_some_and(|first| index > first))
        },
    ),
    on_batches("scope-group-joined", "Members are put in a scope group.", |call| {
        let mut custom = call.clone();
        if let Some(ids) = custom.json.get_mut("accessGroupIds").and_then(|ids| ids.as_array_mut())
        {
            ids.retain(|id| call.is_scope_group(id) != Some(true));
        }
        custom.then_stored(|_, member| call.set_groups(&member, &call.group_ids(), true))
    }),
    on_batches(
        "refusal-stores-prefix",
        "Items before a bad address are stored, though the request is refused.",
        |call| {
            if let Some(bad) = call.addresses().iter().position(|email| !is_valid_address(email)) {
                call.clone().with_list("members", |items| items.truncate(bad));
            }
            call.forward()
        },
    ),
    on_batches(
        "oversize-stored",
        "Too large a batch is refused, and all that fits is stored.",
        |call| {
            if call.items().len() > MAX_BATCH {
                call.clone().with_list("members", |items| items.truncate(MAX_BATCH));
            }
            call.forward()
        },
    ),
    on_batches(
        "failed-item-stored",
        "An item with a long name is reported as `error`, and stored.",
        |call| {
            let is_long = |index: usize| {
                call.items()[index]["displayName"]
                    .as_str()
                    .is_some_and(|name| name.chars().count() > 100)
            };
            let reply = call.forward().with_results(|index, result| {
                if is_long(index) && result["status"] == "created" {
                    *result = failure(result["email"].as_str().unwrap_or_default(), "error");
                }
            });
            reply.recounted()
        },
    ),
    on_batches("conflict-overwrites", "A conflict overwrites the member's name.", |call| {
        on_conflict(&call, |item, member| {
            if let Some(name) = item["displayName"].as_str() {
                call.overwrite(&Member { display_name: Some(name.into()), ..member });
            }
        })
    }),
    on_batches(
        "conflict-sets-paid",
        "A conflict with `paid: true` flags the existing member.",
        |call| {
            on_conflict(&call, |item, member| {
                call.overwrite(&Member {
                    paid: member.paid || item["paid"] == json!(true),
                    ..member
                });
            })
        },
    ),
    on_batches(
        "conflict-joins-groups",
        "A conflict adds the existing member to the groups.",
        |call| on_conflict(&call, |_, member| call.set_groups(&member, &call.group_ids(), true)),
    ),
];

fn leave_groups_if(call: &Call<'_>, condition: impl Fn(usize) -> bool) -> Reply {
    let groups = call.group_ids();
    call.then_stored(|index, member| {
        if condition(index) {
            call.set_groups(&member, &groups, false);
        }
    })
}

/// Tampers with each member that was there before the request and met a conflict in it.
fn on_conflict(call: &Call<'_>, tamper: impl Fn(&serde_json::Value, Member)) -> Reply {
    let before: Vec<_> = call.addresses().iter().map(|email| call.existing(email)).collect();
    let reply = call.forward();
    if reply.status == 207 {
        call.items()
            .iter()
            .zip(before)
            .filter_map(|(item, member)| Some((item, member?)))
            .for_each(|(item, member)| tamper(item, member));
    }
    reply
}
