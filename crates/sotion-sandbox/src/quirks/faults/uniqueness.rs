//! Faults in telling one address from another.

use std::collections::{HashMap, HashSet};

use serde_json::json;

use crate::api::limits::MAX_BATCH;
use crate::quirks::call::{Call, Outcome};
use crate::quirks::reply::Reply;
use crate::quirks::{Quirk, on_batches};
use crate::store::Window;

pub const FAULTS: &[Quirk] = &[
    on_batches("repeat-fails-batch", "A repeat in one batch gets 500.", |call| {
        call.refuse_if(
            call.items().len() <= MAX_BATCH && call.earlier_copies().iter().any(Option::is_some),
            500,
            "Duplicate key.",
        )
    }),
    on_batches("repeats-created", "Every copy of a new address is created.", |call| {
        duplicate_copies_if(&call, |_, _| true)
    }),
    on_batches(
        "case-repeats-created",
        "Copies in different letter case are both created.",
        |call| {
            duplicate_copies_if(&call, |earlier, later| {
                call.items()[earlier]["email"] != call.items()[later]["email"]
            })
        },
    ),
    on_batches("distant-repeats-created", "Only a copy right after its twin is noticed.", |call| {
        duplicate_copies_if(&call, |earlier, later| later - earlier > 1)
    }),
    on_batches("repeats-across-chunks", "Repeats are noticed only within chunks of 100.", |call| {
        duplicate_copies_if(&call, |earlier, later| earlier / 100 != later / 100)
    }),
    on_batches("all-copies-conflict", "No copy of a repeated address is created.", |call| {
        let addresses = call.addresses();
        let repeated: Vec<_> =
            call.earlier_copies().into_iter().flatten().map(|index| &addresses[index]).collect();
        call.with_outcomes(|index, _| {
            repeated.contains(&&addresses[index]).then_some(Outcome::Fails("conflict"))
        })
    }),
    on_batches("existing-created-again", "An existing address is created again.", |call| {
        overrule_existing(&call, |_, _| Some(Outcome::Duplicate))
    }),
    on_batches(
        "case-sensitive-check",
        "An existing address in capitals is created again.",
        |call| {
            overrule_existing(&call, |_, email| {
                (email != email.to_lowercase()).then_some(Outcome::Duplicate)
            })
        },
    ),
    on_batches(
        "check-stops-at-300",
        "Items beyond the 300th are not checked against the site.",
        |call| overrule_existing(&call, |index, _| (index >= 300).then_some(Outcome::Duplicate)),
    ),
    on_batches(
        "check-reads-first-1000",
        "Only the site's oldest 1,000 members conflict.",
        |call| {
            let members = call.members(Window::ALL).into_iter().rev();
            let unread: HashSet<_> = members.skip(1000).map(|member| member.email).collect();
            call.with_outcomes(|_, email| {
                unread.contains(&email.to_lowercase()).then_some(Outcome::Duplicate)
            })
        },
    ),
    on_batches("existing-as-error", "An existing address gets `error`.", |call| {
        call.forward().with_each("conflict", |result| result["status"] = json!("error"))
    }),
    on_batches("dots-ignored", "Addresses in a batch that differ by a dot conflict.", |call| {
        conflate(&call, |email| email.replace('.', ""))
    }),
    on_batches("domain-ignored", "Addresses in a batch with one local part conflict.", |call| {
        conflate(&call, |email| email.split('@').next().unwrap_or_default().into())
    }),
    on_batches(
        "long-addresses-conflated",
        "Addresses in a batch are compared by their first 50 characters.",
        |call| conflate(&call, |email| email.chars().take(50).collect()),
    ),
    on_batches(
        "plus-tag-conflicts",
        "An address conflicts with an existing one that lacks its plus tag.",
        |call| {
            call.with_outcomes(|_, email| {
                let untagged =
                    format!("{}@{}", email.rsplit_once('+')?.0, email.rsplit_once('@')?.1);
                call.existing(&untagged).map(|_| Outcome::Fails("conflict"))
            })
        },
    ),
    on_batches(
        "underscore-wildcard",
        "An underscore matches a hyphen or an x, as in SQL's LIKE.",
        |call| {
            call.with_outcomes(|_, email| {
                let matches = |with| {
                    email.contains('_') && call.existing(&email.replace('_', with)).is_some()
                };
                (matches("x") || matches("-")).then_some(Outcome::Fails("conflict"))
            })
        },
    ),
    on_batches(
        "only-local-parts-compared",
        "A member's local part conflicts at any domain.",
        |call| {
            let local = |email: &str| email.split('@').next().unwrap_or_default().to_lowercase();
            let taken: HashSet<_> =
                call.members(Window::ALL).iter().map(|it| local(&it.email)).collect();
            call.with_outcomes(|_, email| {
                (email.contains('@') && taken.contains(&local(email)))
                    .then_some(Outcome::Fails("conflict"))
            })
        },
    ),
    on_batches("existing-replaced", "An existing member is deleted, and created again.", |call| {
        for member in call.addresses().iter().filter_map(|email| call.existing(email)) {
            call.delete(&member);
        }
        call.forward()
    }),
    on_batches("sites-share-addresses", "Another site's member conflicts.", |call| {
        let others: Vec<_> =
            call.stack.app.sites.iter().filter(|site| Some(site.seq) != call.site()).collect();
        call.with_outcomes(|_, email| {
            others
                .iter()
                .find_map(|site| call.existing_in(site.seq, email))
                .map(|_| Outcome::Fails("conflict"))
        })
    }),
    on_batches(
        "one-replica-creates-case-repeats",
        "In half of all requests, copies in different letter case are both created.",
        |call| {
            let is_faulty = call.once_in(2);
            duplicate_copies_if(&call, |earlier, later| {
                is_faulty && call.items()[earlier]["email"] != call.items()[later]["email"]
            })
        },
    ),
];

fn duplicate_copies_if(call: &Call<'_>, is_missed: impl Fn(usize, usize) -> bool) -> Reply {
    let copies = call.earlier_copies();
    call.with_outcomes(|index, email| {
        (is_missed(copies[index]?, index) && call.existing(email).is_none())
            .then_some(Outcome::Duplicate)
    })
}

fn overrule_existing(call: &Call<'_>, outcome: impl Fn(usize, &str) -> Option<Outcome>) -> Reply {
    call.with_outcomes(|index, email| {
        outcome(index, email).filter(|_| call.existing(email).is_some())
    })
}

/// Treats different addresses in a batch as one if they have the same `key`.
fn conflate(call: &Call<'_>, key: impl Fn(&str) -> String) -> Reply {
    let addresses = call.addresses();
    let first: HashMap<_, _> = addresses.iter().rev().map(|email| (key(email), email)).collect();
    call.with_outcomes(|index, _| {
        (*first[&key(&addresses[index])] != addresses[index]).then_some(Outcome::Fails("conflict"))
    })
}
