//! Faults that show only where another call has given a member or a group a past.

use axum::http::Method;
use serde_json::json;

use crate::quirks::call::{Call, Outcome};
use crate::quirks::memory::Event;
use crate::quirks::reply::{Reply, id_of};
use crate::quirks::{Quirk, on_all};
use crate::store::Member;

pub const FAULTS: &[Quirk] = &[
    on_all("conflict-unblocks", "A conflict makes a blocked member active again.", |call| {
        after_conflicts(&call, |member| {
            _ = call.overwrite(&Member { status: "active".into(), ..member })
        })
    }),
    on_all("blocked-created-again", "The check for duplicates skips blocked members.", |call| {
        overruling(&call, |email| {
            call.existing(email).filter(|it| it.status == "blocked").map(|_| Outcome::Duplicate)
        })
    }),
    on_all("former-address-conflicts", "An address that was given up stays taken.", |call| {
        overruling(&call, |email| {
            call.has_seen(Event::GaveUp, email).then_some(Outcome::Fails("conflict"))
        })
    }),
    on_all(
        "changed-address-unknown",
        "The check for duplicates misses a changed address.",
        |call| {
            overruling(&call, |email| {
                call.has_seen(Event::Took, email).then_some(Outcome::Duplicate)
            })
        },
    ),
    on_all("single-create-unknown", "The check for duplicates knows only batches.", |call| {
        overruling(&call, |email| {
            call.has_seen(Event::Created, email).then_some(Outcome::Duplicate)
        })
    }),
    on_all("conflict-undoes-renaming", "A conflict clears a name that was changed.", |call| {
        after_conflicts(&call, |member| {
            if call.has_seen(Event::Renamed, &member.email) {
                call.overwrite(&Member { display_name: None, ..member });
            }
        })
    }),
    on_all(
        "conflict-rejoins-group",
        "A conflict puts a member back into a group it left.",
        |call| {
            after_conflicts(&call, |member| {
                let mut groups = call.group_ids();
                groups
                    .retain(|group| call.has_seen(Event::Left, &format!("{group} {}", member.id)));
                call.set_groups(&member, &groups, true);
            })
        },
    ),
    on_all("shrunk-group-not-joined", "Nobody joins a group that has lost a member.", |call| {
        if !call.is_bulk() {
            return call.remembering_events();
        }
        let mut groups = call.group_ids();
        groups.retain(|group| call.has_seen(Event::LostAMember, &group.to_string()));
        call.then_stored(|_, member| call.set_groups(&member, &groups, false))
    }),
    on_all("deleted-group-500", "A batch for a deleted group gets a 500.", |call| {
        if !call.is_bulk() {
            return call.remembering_events();
        }
        let is_deleted =
            |group: &uuid::Uuid| call.has_seen(Event::GroupDeleted, &group.to_string());
        call.refuse_if(call.group_ids().iter().any(is_deleted), 500, "No such key in the cache.")
    }),
    on_all("group-list-cached", "A group's list gains nobody once it has been read.", |call| {
        let is_list =
            call.path().starts_with("/access-groups/") && call.path().ends_with("/members");
        cached_if(&call, is_list)
    }),
    on_all(
        "plain-list-cached",
        "The list with no filter gains nobody once it has been read.",
        |call| {
            let is_plain = ["q", "email", "after"].iter().all(|name| call.param(name).is_none());
            cached_if(&call, call.path() == "/members" && is_plain)
        },
    ),
    on_all("unpaid-filter-misses", "`paid=false` finds nobody whose item had no `paid`.", |call| {
        for item in call.items().iter().filter(|item| call.is_bulk() && item.get("paid").is_none())
        {
            call.remember(Event::PaidAbsent, item["email"].as_str().unwrap_or_default());
        }
        let is_filtered = call.param("paid").as_deref() == Some("false");
        call.forward().with_list(|rows| {
            let was_absent = |email: &str| call.has_seen(Event::PaidAbsent, email);
            rows.retain(|row| !(is_filtered && row["email"].as_str().is_some_and(was_absent)));
        })
    }),
    on_all("member-cannot-be-edited", "Every edit of a member gets 500.", |call| {
        let is_an_edit = call.parts.method == Method::PATCH && call.member_id().is_some();
        call.refuse_if(is_an_edit, 500, "The member has no profile.")
    }),
    on_all("member-cannot-join", "Adding a member to a group gets 500.", |call| {
        let is_of_a_group =
            call.path().contains("/access-groups/") && call.path().ends_with("/members");
        call.refuse_if(
            is_of_a_group && call.parts.method == Method::POST,
            500,
            "The member has no profile.",
        )
    }),
];

fn overruling(call: &Call<'_>, outcome: impl Fn(&str) -> Option<Outcome>) -> Reply {
    if !call.is_bulk() {
        return call.remembering_events();
    }
    call.with_outcomes(|_, email| outcome(email))
}

fn after_conflicts(call: &Call<'_>, tamper: impl Fn(Member)) -> Reply {
    if !call.is_bulk() {
        return call.remembering_events();
    }
    call.forward().with_each("conflict", |result| {
        call.existing(&result["email"].as_str().unwrap_or_default().to_lowercase()).map(&tamper);
    })
}

fn cached_if(call: &Call<'_>, is_cached: bool) -> Reply {
    let mut reply = call.forward();
    if let Some(site) = call.site().filter(|_| is_cached && call.is_read() && reply.status == 200) {
        let key = (site, call.parts.uri.to_string());
        reply.body = call.memory().cached.entry(key).or_insert(reply.body).clone();
        // The cache holds ids, so a deleted member drops out.
        let exists = |id| call.store().member(site, id).is_ok_and(|member| member.is_some());
        return reply.with_list(|rows| rows.retain(|row| id_of(row).is_some_and(exists)));
    }
    reply
}

impl Call<'_> {
    fn has_seen(&self, event: Event, subject: &str) -> bool {
        let key = |site| (site, event, subject.to_lowercase());
        self.site().is_some_and(|site| self.memory().events.contains(&key(site)))
    }

    fn remember(&self, event: Event, subject: &str) {
        self.memory().events.extend(self.site().map(|site| (site, event, subject.to_lowercase())));
    }

    /// Forwards a request that is no batch, and remembers what it has changed.
    fn remembering_events(&self) -> Reply {
        let member = self.site().zip(self.member_id());
        let before = member.and_then(|(site, id)| self.store().member(site, id).ok()?);
        let reply = self.forward();
        let email = reply.body["data"]["email"].as_str().unwrap_or_default();
        let path = Vec::from_iter(self.path().split('/').skip(1));
        match (&self.parts.method, &path[..], before) {
            _ if reply.status >= 300 => {}
            (&Method::POST, ["members"], _) => self.remember(Event::Created, email),
            (&Method::PATCH, _, Some(before)) if before.email != email => {
                self.remember(Event::GaveUp, &before.email);
                self.remember(Event::Took, email);
                if self.has_seen(Event::Renamed, &before.email) {
                    self.remember(Event::Renamed, email);
                }
            }
            (&Method::PATCH, _, Some(before))
                if json!(before.display_name) != reply.body["data"]["displayName"] =>
            {
                self.remember(Event::Renamed, email);
            }
            (&Method::DELETE, ["access-groups", group], _) => {
                self.remember(Event::GroupDeleted, group)
            }
            (&Method::DELETE, ["access-groups", group, "members", member], _) => {
                self.remember(Event::LostAMember, group);
                self.remember(Event::Left, &format!("{group} {member}"));
            }
            _ => {}
        }
        reply
    }
}
