//! Faults that only requests beside each other meet.

use std::collections::{HashMap, HashSet};
use std::thread::sleep;
use std::time::Duration;

use uuid::Uuid;

use crate::quirks::call::{Call, Outcome};
use crate::quirks::memory::Address;
use crate::quirks::reply::{Reply, failure};
use crate::quirks::{Quirk, on_batches};

/// Long enough for two requests that are sent at once to meet.
const WINDOW: Duration = Duration::from_millis(80);
const LARGE: usize = 100;

pub const FAULTS: &[Quirk] = &[
    on_batches("race", "Addresses are checked 80 ms before they are stored.", |call| {
        let was_new = call.new_items();
        sleep(WINDOW);
        call.exclusively(|call| {
            call.with_outcomes(|index, email| {
                (was_new[index] && call.existing(email).is_some()).then_some(Outcome::Duplicate)
            })
        })
    }),
    on_batches(
        "race-loser-gets-error",
        "The loser of a race for an address gets `error`.",
        |call| {
            let was_new = call.new_items();
            sleep(WINDOW);
            call.forward().with_results(|index, result| {
                if was_new.get(index) == Some(&true) && result["status"] == "conflict" {
                    *result = failure(result["email"].as_str().unwrap_or_default(), "error");
                }
            })
        },
    ),
    on_batches(
        "large-race-deadlocks",
        "Large batches that race in opposite orders get a 500 once in ten.",
        deadlock,
    ),
    on_batches(
        "group-race-loses-members",
        "Of two batches at once for a group, one's members drop out.",
        lose_update,
    ),
    on_batches("race-for-site-409", "A batch gets 409 while any other is under way.", |call| {
        if std::mem::replace(&mut call.memory().is_busy, true) {
            return call.refuse_if(true, 409, "The document was changed by another request.");
        }
        sleep(WINDOW);
        let reply = call.forward();
        call.memory().is_busy = false;
        reply
    }),
    on_batches(
        "race-in-step-500",
        "Of two batches with the same new addresses in one order, the later gets 500.",
        |call| {
            let (ours, ticket) = (new_addresses(&call), Uuid::new_v4());
            let mut memory = call.memory();
            let collides =
                ours.len() > 1 && memory.batches_under_way.values().any(|theirs| *theirs == ours);
            memory.batches_under_way.insert(ticket, ours);
            drop(memory);
            sleep(WINDOW);
            let reply = call.refuse_if(collides, 500, "Unique constraint failed.");
            call.memory().batches_under_way.remove(&ticket);
            reply
        },
    ),
];

fn deadlock(call: Call<'_>) -> Reply {
    let ours = new_addresses(&call);
    if ours.len() < LARGE {
        return call.forward();
    }
    let (ticket, mut memory) = (Uuid::new_v4(), call.memory());
    let is_crossed = memory.batches_under_way.values().any(|theirs| cross(&ours, theirs));
    memory.batches_under_way.insert(ticket, ours);
    drop(memory);
    // Large bodies arrive further apart.
    sleep(2 * WINDOW);
    let reply = call.refuse_if(is_crossed && call.once_in(10), 500, "Deadlock detected.");
    call.memory().batches_under_way.remove(&ticket);
    reply
}

/// Whether two batches would lock some two rows in opposite orders.
fn cross(ours: &[Address], theirs: &[Address]) -> bool {
    let positions: HashMap<_, _> = theirs.iter().zip(0..).collect();
    !ours.iter().filter_map(|address| positions.get(address)).is_sorted()
}

/// Reads each group's list, and later writes it back with only its own members added.
fn lose_update(call: Call<'_>) -> Reply {
    let ids_in = |group| call.members_of(group).iter().map(|member| member.id).collect();
    let read: Vec<(_, HashSet<_>)> =
        call.group_ids().into_iter().map(|group| (group, ids_in(group))).collect();
    if read.is_empty() {
        return call.forward();
    }
    sleep(WINDOW);
    call.exclusively(|call| {
        for (group, known) in read {
            for member in call.members_of(group).iter().filter(|member| !known.contains(&member.id))
            {
                call.set_groups(member, &[group], false);
            }
        }
        call.forward()
    })
}

fn new_addresses(call: &Call<'_>) -> Vec<Address> {
    let items = call.addresses().into_iter().zip(call.new_items());
    items
        .filter(|(_, is_new)| *is_new)
        .filter_map(|(email, _)| Some((call.site()?, email)))
        .collect()
}
