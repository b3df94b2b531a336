//! Faults that need two things in one request: a certain make-up, and a size or a kind of group.

use serde_json::Value;
use uuid::Uuid;

use crate::quirks::call::{Call, Outcome};
use crate::quirks::reply::{Reply, failure, id_of};
use crate::quirks::{Quirk, on_all, on_batches};
use crate::store::Window;

pub const FAULTS: &[Quirk] = &[
    on_batches("no-memberships-500", "A batch with groups that creates nobody gets 500.", |call| {
        let reply = call.forward();
        if reply.status == 207 && reply.count("created") == 0 && !call.group_ids().is_empty() {
            reply.refusing(500, "An insert needs at least one row.")
        } else {
            reply
        }
    }),
    on_batches(
        "late-conflict-as-error",
        "A conflict after 100 successes in a row gets `error`.",
        |call| {
            let mut reply = call.forward();
            let late = late_conflict(&mut reply);
            reply.with_results(|index, result| {
                if Some(index) == late {
                    *result = failure(result["email"].as_str().unwrap_or_default(), "error");
                }
            })
        },
    ),
    on_batches(
        "late-conflict-rolls-back",
        "A conflict after 100 successes in a row silently undoes them.",
        |call| {
            let mut reply = call.forward();
            if let Some(late) = late_conflict(&mut reply) {
                let undone = reply.results()[late - 100..late].iter();
                undone
                    .filter_map(|result| call.stored(result))
                    .for_each(|member| call.delete(&member));
            }
            reply
        },
    ),
    on_batches("many-memberships-500", "A batch with over 1,000 memberships gets 500.", |call| {
        let members = call.new_items().into_iter().filter(|is_new| *is_new).count();
        call.refuse_if(members * call.group_ids().len() > 1000, 500, "Too many rows in one insert.")
    }),
    on_batches("foreign-group-joined", "Members are put in another site's group.", |call| {
        join_foreign_groups(&call)
    }),
    on_all(
        "foreign-group-counted",
        "Members are put in another site's group, and only its `memberCount` shows it.",
        |call| {
            let mut reply =
                if call.is_bulk() { join_foreign_groups(&call) } else { call.forward() };
            if let Some(Value::Array(groups)) = reply.body.pointer_mut("/data/accessGroups") {
                groups.retain(|group| id_of(group).is_none_or(|id| !is_foreign(&call, id)));
            }
            if call.is_read() && call.path().starts_with("/access-groups/") {
                let is_own = |row: &Value| call.existing(row["email"].as_str().unwrap_or_default());
                reply = reply.with_list(|rows| {
                    rows.retain(|row| is_own(row).is_some_and(|own| Some(own.id) == id_of(row)))
                });
            }
            reply
        },
    ),
    on_batches(
        "unlisted-group-joined",
        "Members also join the site's newest custom group.",
        |call| {
            let groups = call.site().and_then(|site| call.store().groups(site, Window::ALL).ok());
            let newest =
                groups.into_iter().flatten().find(|group| !group.is_scope).map(|group| group.id);
            call.then_stored(|_, member| call.set_groups(&member, newest.as_slice(), true))
        },
    ),
    on_batches("26-groups-500", "A batch for over 25 groups gets 500.", |call| {
        call.refuse_if(call.group_ids().len() > 25, 500, "Too many statements in one transaction.")
    }),
    on_batches(
        "late-conflict-undoes-fifty",
        "A conflict after 50 successes in a hundred turns the first of those into a conflict.",
        |call| {
            let is_new = call.new_items();
            let is_lost = |index: usize| {
                let hundred = &is_new[index..is_new.len().min(index + 100)];
                index.is_multiple_of(100) && hundred.iter().position(|is_new| !is_new) >= Some(50)
            };
            call.with_outcomes(|index, _| is_lost(index).then_some(Outcome::Fails("conflict")))
        },
    ),
];

fn join_foreign_groups(call: &Call<'_>) -> Reply {
    let foreign: Vec<_> = call.group_ids().into_iter().filter(|id| is_foreign(call, *id)).collect();
    let mut own = call.clone();
    if let Some(ids) = own.json.get_mut("accessGroupIds").and_then(|ids| ids.as_array_mut()) {
        ids.retain(|id| {
            id.as_str().and_then(|id| id.parse().ok()).is_none_or(|id| !foreign.contains(&id))
        });
    }
    own.then_stored(|_, member| call.set_groups(&member, &foreign, true))
}

/// The position of the first conflict that comes right after 100 created items.
fn late_conflict(reply: &mut Reply) -> Option<usize> {
    let start = reply.results().windows(101).position(|run| {
        run[100]["status"] == "conflict"
            && run[..100].iter().all(|result| result["status"] == "created")
    });
    start.map(|start| start + 100)
}

fn is_foreign(call: &Call<'_>, group: Uuid) -> bool {
    let mut others = call.stack.app.sites.iter().filter(|site| Some(site.seq) != call.site());
    others.any(|site| matches!(call.store().is_scope_group(site.seq, group), Ok(Some(false))))
}
