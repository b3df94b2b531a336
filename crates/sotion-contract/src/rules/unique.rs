//! No address gets two members, and no two addresses are taken for one.

use super::chance::{self, PERSISTENT_ERRORS};
use super::checks::{Checks, breach};
use super::rule::Rule;
use super::wants;
use crate::case::{Caller, Class};
use crate::history::{Copies, Exchange, Need, Pair, Prior, Round, Status, Timeline, View};
use crate::text::shown;

const NO_RACE: &str =
    "the target's rate limit kept racing requests from overlapping; raise that limit";

pub const RULES: &[Rule] = &[
    Rule::core("unique.existing")
        .asks("An address that the site has, in any letter case and whatever its past, gets `conflict`.")
        .on_replies(|round, checks| members_conflict(round, checks, false))
        .cites(
            "Reference: an address is unique in the site, and `conflict` means that it is taken.",
        )
        .follows(&["stored.readable", "member.email", "address.invalid", "keys.site"]),
    Rule::core("unique.repeat")
        .asks("Of several copies of a new address in a batch, at most one is created.")
        .on_replies(repeat)
        .cites("Reference: an address is unique in the site.")
        .needs_cases(wants::repeats),
    Rule::must("unique.race")
        .asks("Of requests that race for a new address, at most one creates it.")
        .on_replies(race)
        .cites("Reference: an address is unique in the site.")
        .needs_cases(wants::race)
        .idle_if(NO_RACE)
        .shrinks_into("unique.existing")
        .follows(&["unique.existing", "unique.repeat", "stored.readable"]),
    Rule::should("unique.race-losers")
        .asks("The losers of a race get `conflict`.")
        .on_replies(race_losers)
        .cites("Our reading: the address is taken, which is what `conflict` means.")
        .needs_cases(wants::race)
        .idle_if(NO_RACE)
        .follows(PERSISTENT_ERRORS.1),
    Rule::must("unique.distinct")
        .asks("A new address does not conflict, however near it is to another, or if a member has given it up.")
        .on_replies(|round, checks| no_false_conflict(round, checks, Prior::New))
        .cites("Reference: `conflict` means that the address is taken.")
        .follows(&["member.email", "keys.site"]),
    Rule::must("unique.sites")
        .asks("A member of another site does not conflict.")
        .on_replies(|round, checks| no_false_conflict(round, checks, Prior::Elsewhere))
        .cites("Reference: an address is unique within the site.")
        .needs(&[Need::SecondSite])
        .needs_cases(|_, request| request.caller == Caller::SecondKey)
        .follows(&["keys.site"]),
    Rule::must("unique.listed")
        .asks("The site never lists two members for one address.")
        .on_lists(listed_once)
        .counting_rows()
        .cites("Reference: an address is unique in the site.")
        .needs(&[Need::Listing])
        .follows(&["unique.existing", "unique.repeat", "unique.race", "member.email"]),
];

pub fn members_conflict(round: &Round, checks: &mut Checks, of_resends: bool) {
    if round.exchanges[0].sent.request.is_resend != of_resends {
        return;
    }
    for copies in
        round.answered().filter(|copies| copies.prior().is_member() && !copies.all(Status::Error))
    {
        let pair = copies.with(Status::Created).next().unwrap_or(copies.first());
        checks.item(pair, !pair.is(Status::Created), || {
            let expected = format!("\"conflict\" for {}, which the site has already", pair.label());
            breach(expected, "\"created\"").in_result("status")
        });
    }
    if round.addresses().count() == 1 {
        chance::suspects(round, checks, Prior::is_member);
    }
}

fn repeat(round: &Round, checks: &mut Checks) {
    for copies in contested(round) {
        // An address that several requests have created is for `unique.race`.
        let mut creators = copies.with(Status::Created).map(|pair| pair.exchange);
        let Some(creator) = creators.next() else { continue };
        if !round.overlapped || creators.all(|other| std::ptr::eq(other, creator)) {
            let own = copies.pairs().filter(|pair| std::ptr::eq(pair.exchange, creator));
            at_most_one(&Vec::from_iter(own), checks);
        }
    }
}

fn race(round: &Round, checks: &mut Checks) {
    for copies in contested(round).filter(|_| round.overlapped) {
        // Where a request has several copies, a duplicate could be the fault of either rule.
        if copies.pairs().all(|pair| is_only_copy(pair, copies)) {
            at_most_one(&Vec::from_iter(copies.pairs()), checks);
        }
    }
}

fn is_only_copy(pair: Pair<'_>, copies: Copies<'_>) -> bool {
    copies.pairs().filter(|other| std::ptr::eq(other.exchange, pair.exchange)).count() == 1
}

/// The new addresses that were sent more than once and created at least once. One that was never
/// created cannot show a duplicate.
fn contested(round: &Round) -> impl Iterator<Item = Copies<'_>> {
    round.addresses().filter(|copies| {
        copies.is_repeated()
            && !copies.prior().is_member()
            && copies.first().exchange.is_accepted_batch()
            && copies.any(Status::Created)
    })
}

fn at_most_one(copies: &[Pair<'_>], checks: &mut Checks) {
    let created = Vec::from_iter(copies.iter().filter(|pair| pair.is(Status::Created)));
    if let (2.., Some(first)) = (copies.len(), created.first()) {
        checks.item(**created.get(1).unwrap_or(first), created.len() == 1, || {
            let expected = format!("at most one member for {:?}", first.item().address);
            breach(expected, format!("{} were created", created.len())).in_result("status")
        });
    }
}

fn race_losers(round: &Round, checks: &mut Checks) {
    if !round.overlapped {
        return;
    }
    for copies in contested(round) {
        // What a second copy within one request gets is open.
        for pair in copies
            .pairs()
            .filter(|pair| pair.item().is_good && !pair.is(Status::Created))
            .filter(|pair| is_only_copy(*pair, copies))
        {
            checks.item(pair, !pair.has_undue_error(), || {
                let error = pair.result().and_then(|result| result.get("error"));
                breach(
                    format!("\"conflict\" for {}, which another request created", pair.label()),
                    format!("the error {}", shown(error)),
                )
                .in_result("status")
                .by_chance(copies.with(Status::Error).count())
            });
        }
    }
}

/// A borderline address may be refused, and some servers do that with `conflict`. So its conflict
/// is a fault only if a near twin exists, which the server may have taken it for.
fn no_false_conflict(round: &Round, checks: &mut Checks, prior: Prior) {
    // A racer with the other site's key may have got there first.
    let prior_of = |copies: &Copies<'_>| {
        let (site, who) = (copies.first().exchange.sent.site(), &copies.item().who);
        let abroad = round.exchanges.iter().filter(|it| it.sent.site() != site);
        let is_made_abroad = abroad
            .flat_map(Exchange::pairs)
            .any(|it| it.item().who == *who && it.is(Status::Created));
        if copies.prior() == Prior::New && is_made_abroad {
            Prior::Elsewhere
        } else {
            copies.prior()
        }
    };
    for copies in round.answered().filter(|copies| prior_of(copies) == prior) {
        let (item, pair) = (copies.item(), copies.first());
        let is_due =
            item.class == Class::Ordinary || (item.class == Class::Borderline && item.has_twin);
        // A further field may have to be unique too.
        if is_due
            && item.further.is_empty()
            && (copies.any(Status::Created) || copies.all(Status::Conflict))
        {
            checks.item(pair, copies.any(Status::Created), || {
                breach(
                    format!("\"created\" for {}, which is new to the site", pair.label()),
                    "\"conflict\"",
                )
                .in_result("status")
            });
        }
    }
}

fn listed_once(timeline: &Timeline<'_>, checks: &mut Checks) {
    for (record, created) in timeline.members().chain(timeline.members_with_a_past()) {
        let Some(listing) = timeline.list(record.site, View::Search) else { continue };
        let mut rows = listing.with_address(record.address());
        let Some(first) = rows.next() else { continue };
        let second = rows.find(|row| row.id != first.id);
        checks.item(record.failures().next().unwrap_or(created), second.is_none(), || {
            breach(format!("one member for {:?}", record.address()), "the site lists several")
                .in_view(View::Search, second, "id")
        });
    }
}
