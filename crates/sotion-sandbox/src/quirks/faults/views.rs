//! Faults in timestamps, and in what one way of reading shows of a member or a group.

use std::collections::HashSet;

use chrono::{SecondsFormat, TimeDelta, Utc};
use serde_json::{Value, json};

use crate::quirks::call::Call;
use crate::quirks::reply::{Reply, id_of, marked_as_duplicate, unmarked};
use crate::quirks::{Quirk, on_all, on_batches};
use crate::store::Window;

pub const FAULTS: &[Quirk] = &[
    on_all(
        "start-up-time-as-created-at",
        "`createdAt` is the server's start, an hour ago.",
        |call| {
            let start = (call.stack.started - TimeDelta::hours(1))
                .to_rfc3339_opts(SecondsFormat::Millis, true);
            call.forward()
                .with_members_anywhere(|member| replace(member, "createdAt", json!(start)))
        },
    ),
    on_all("times-read-hours-off", "Timestamps read back five hours late.", |call| {
        let reply = call.forward();
        if call.is_read() { reply.with_times_shifted(TimeDelta::hours(5)) } else { reply }
    }),
    on_all("times-read-without-zone", "Timestamps read back with no time zone.", |call| {
        let reply = call.forward();
        if call.is_read() { reply.with_timestamps(|time| time.replace('Z', "")) } else { reply }
    }),
    on_all("created-at-not-stored", "`createdAt` is in the reply, and reads back null.", |call| {
        show_if(&call, call.is_read(), "createdAt", &Value::Null)
    }),
    on_all(
        "conflict-changes-updated-at",
        "A conflict changes the member's `updatedAt`.",
        touch_on_conflict,
    ),
    on_all("by-id-hides-groups", "A member read by id has no groups.", |call| {
        call.forward().with_members_anywhere(|member| replace(member, "accessGroups", json!([])))
    }),
    on_all("by-id-drops-name", "A member read by id has no name.", |call| {
        show_if(&call, call.member_id().is_some(), "displayName", &Value::Null)
    }),
    on_all("by-email-drops-paid", "A member found by `email` is never paid.", |call| {
        show_if(&call, call.param("email").is_some(), "paid", &json!(false))
    }),
    on_all("by-email-misses-plus", "`email` does not find an address with a plus sign.", |call| {
        find_nobody_if(&call, "email", |email| email.contains('+'))
    }),
    on_all("by-email-refuses-plus", "`email` with a plus sign gets 400.", |call| {
        fail_if(&call, call.param("email").is_some_and(|email| email.contains('+')), 400)
    }),
    on_all("by-id-fails", "A member read by id gets 500.", |call| {
        fail_if(&call, call.is_read() && call.member_id().is_some(), 500)
    }),
    on_all("search-fails-on-marks", "`q` with an apostrophe gets 500.", |call| {
        fail_if(&call, call.param("q").is_some_and(|text| text.contains('\'')), 500)
    }),
    on_all("group-list-as-object", "A group's list of three is a JSON object.", |call| {
        let mut reply = call.forward();
        if is_group_list(&call) && reply.results().len() == 3 {
            let rows =
                reply.results().iter().zip(0..).map(|(row, n)| (format!("{n}"), row.clone()));
            reply.body["data"] = Value::Object(rows.collect());
        }
        reply
    }),
    on_all("search-finds-nobody", "`q` finds nobody.", |call| find_nobody_if(&call, "q", |_| true)),
    on_all("search-case-sensitive", "`q` with a capital finds nobody.", |call| {
        find_nobody_if(&call, "q", |text| text.contains(char::is_uppercase))
    }),
    on_all("search-folds-only-ascii", "`q` with a capital beyond ASCII finds nobody.", |call| {
        find_nobody_if(&call, "q", |text| text.to_ascii_lowercase() != text.to_lowercase())
    }),
    on_all("search-read-as-pattern", "`q` with brackets in it finds nobody.", |call| {
        find_nobody_if(&call, "q", |text| text.contains(['(', '[']))
    }),
    on_all("search-drops-name", "A member found by `q` has no name.", |call| {
        show_if(&call, call.param("q").is_some(), "displayName", &Value::Null)
    }),
    on_all("group-list-drops-paid", "In a group's list nobody is paid.", |call| {
        show_if(&call, is_group_list(&call), "paid", &json!(false))
    }),
    on_all("group-list-ends-early", "A group's list has no second page.", |call| {
        let mut reply = call.forward();
        if is_group_list(&call) {
            replace(&mut reply.body, "pagination", json!({ "hasMore": false, "nextCursor": null }));
        }
        reply
    }),
    on_all("member-count-stays-zero", "`memberCount` stays at 0.", |call| {
        call.forward().with_results(|_, group| replace(group, "memberCount", json!(0)))
    }),
    on_all("member-count-adds-conflicts", "`memberCount` also counts the conflicts.", |call| {
        overcount(&call, |reply, _| reply.count("conflict"))
    }),
    on_all(
        "repeated-group-counted-twice",
        "`memberCount` counts a member once for each time that its batch lists the group.",
        |call| {
            overcount(
                &call,
                |reply, is_repeated| if is_repeated { reply.count("created") } else { 0 },
            )
        },
    ),
    on_all(
        "pages-by-created-at",
        "The next page skips the members as old as the cursor.",
        page_by_time,
    ),
    on_all(
        "pages-repeat-row",
        "A page of members starts with the last of the page before.",
        |call| {
            let mut reply = call.forward();
            if is_member_list(&call)
                && reply.body["pagination"]["hasMore"] == true
                && let [.., last_but_one, _] = reply.results()
            {
                let cursor = last_but_one["id"].clone();
                reply.body["pagination"]["nextCursor"] = cursor;
            }
            reply
        },
    ),
    on_all(
        "conflict-stores-second-row",
        "A conflict is reported, and a second row is stored.",
        store_second_row,
    ),
    on_batches(
        "unreported-row",
        "A batch also stores its first new address with `copy.` before it.",
        |call| {
            let mut reply = call.forward();
            if let Some(first) = reply.results().iter().find_map(|result| call.stored(result)) {
                call.insert(format!("copy.{}", first.email), &call.group_ids());
            }
            reply
        },
    ),
];

/// Views that lack the field are left without it.
fn replace(object: &mut Value, field: &str, value: Value) {
    if let Some(old) = object.get_mut(field) {
        *old = value;
    }
}

fn show_if(call: &Call<'_>, is_the_view: bool, field: &str, value: &Value) -> Reply {
    let reply = call.forward();
    if !is_the_view {
        return reply;
    }
    reply.with_members_anywhere(|member| replace(member, field, value.clone()))
}

fn find_nobody_if(call: &Call<'_>, filter: &str, condition: impl Fn(&str) -> bool) -> Reply {
    let is_missed =
        call.path() == "/members" && call.param(filter).is_some_and(|text| condition(&text));
    if is_missed { call.forward().emptied() } else { call.forward() }
}

fn fail_if(call: &Call<'_>, condition: bool, status: u16) -> Reply {
    if condition { call.forward().refusing(status, "The query failed.") } else { call.forward() }
}

fn is_member_list(call: &Call<'_>) -> bool {
    call.path().ends_with("/members")
}

fn is_group_list(call: &Call<'_>) -> bool {
    is_member_list(call) && call.path().starts_with("/access-groups/")
}

fn touch_on_conflict(call: Call<'_>) -> Reply {
    let (reply, now) = (call.forward(), Utc::now().to_rfc3339_opts(SecondsFormat::Millis, true));
    if call.is_bulk() {
        return reply.with_each("conflict", |result| {
            if let Some(member) = result["email"].as_str().and_then(|email| call.existing(email)) {
                call.memory().conflict_times.insert(member.id, now.clone());
            }
        });
    }
    let memory = call.memory();
    reply.with_members_anywhere(|member| {
        if let Some(time) = id_of(member).and_then(|id| memory.conflict_times.get(&id)) {
            replace(member, "updatedAt", json!(time));
        }
    })
}

/// `excess` is how much too often a batch counts for one mention of a group, given whether that is a
/// repeated one.
fn overcount(call: &Call<'_>, excess: impl Fn(&Reply, bool) -> usize) -> Reply {
    let (reply, groups) = (call.forward(), call.group_ids());
    let extra = &mut call.memory().overcounts;
    for (place, group) in groups.iter().enumerate() {
        *extra.entry(*group).or_default() += excess(&reply, groups[..place].contains(group));
    }
    reply.with_results(|_, group| {
        let excess = id_of(group).and_then(|id| extra.get(&id));
        if let Some((count, excess)) = group["memberCount"].as_u64().zip(excess) {
            group["memberCount"] = json!(count + *excess as u64);
        }
    })
}

/// Moves the cursor on to the last member that has its `createdAt`.
fn page_by_time(call: Call<'_>) -> Reply {
    let last_as_old = || {
        let id = call.param("after").filter(|_| is_member_list(&call))?.parse().ok()?;
        let cursor = call.store().member(call.site()?, id).ok()??;
        let older = call.members(Window { after: Some(id), ..Window::ALL });
        older.into_iter().rfind(|member| member.created_at == cursor.created_at)
    };
    let Some(last) = last_as_old() else { return call.forward() };
    call.with_query(|name, value| {
        Some(if name == "after" { format!("after={}", last.id) } else { format!("{name}={value}") })
    })
}

fn store_second_row(call: Call<'_>) -> Reply {
    if let Some(email) = call.param("email").filter(|_| call.path() == "/members") {
        // The exact filter would miss the second row, which is stored with a mark.
        let reply = call.with_query(|name, value| match name {
            "q" => None,
            "email" => Some(format!("q={value}")),
            _ => Some(format!("{name}={value}")),
        });
        let email = email.to_lowercase();
        return reply.with_list(|rows| {
            rows.retain(|row| row["email"].as_str().map(unmarked) == Some(&email))
        });
    }
    // One for each address, or a batch of repeats would flood the site.
    let mut done = HashSet::new();
    call.forward().with_each("conflict", |result| {
        if let Some(email) =
            result["email"].as_str().filter(|email| done.insert(email.to_lowercase()))
        {
            call.insert(marked_as_duplicate(email), &[]);
        }
    })
}
