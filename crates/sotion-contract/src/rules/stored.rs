//! What was reported happened, and nothing else did.

use std::collections::HashSet;

use super::checks::{Breach, Checks, UNREAD, breach};
use super::compare::{Disagreement, disagreements, is_as_sent};
use super::groups;
use super::past;
use super::rule::Rule;
use super::unique::members_conflict;
use super::wants;
use crate::case::{Caller, Filter};
use crate::history::{
    Copies, Exchange, Field, Need, Pair, Prior, Record, Round, Row, Status, Timeline, View, id_of,
};
use crate::text::{contrasted, shown};

/// The aspect of a member that is on the site and should not be.
pub const STORED: &str = "stored";
const UNRELIABLE_LIST: &str = "the member list is behind or lacks members that were created, so \
    it cannot show that something was not stored";

pub const RULES: &[Rule] = &[
    Rule::must("stored.readable")
        .asks(
            "A created member can be read back, after a short lag, with the same id, \
         address, name and `paid`.",
        )
        .on_lists(readable)
        .cites("Reference: `created` means that the member exists.")
        .needs(&[Need::Reading])
        .follows(&["member.email", "member.id", "shape.schema", "keys.site"]),
    Rule::must("stored.conflicts")
        .asks("A created member conflicts when it is sent again.")
        .on_replies(|round, checks| members_conflict(round, checks, true))
        .cites("Reference: `conflict` means that the address is taken.")
        .shrinks_into("unique.existing")
        .follows(&["stored.readable", "member.email"]),
    Rule::should("stored.fields")
        .asks("A created member's other fields are stored as they were reported.")
        .on_lists(other_fields)
        .cites("Our reading: the reply shows the member that was stored.")
        .needs(&[Need::Reading])
        .follows(&["member.", "shape.schema", "stored.readable"]),
    Rule::should("stored.refused")
        .asks("A refused request stores nothing.")
        .on_replies(|round, checks| refused_before(round, checks, Caller::has_key))
        .on_lists(|timeline, checks| refused(timeline, checks, Caller::has_key))
        .cites("HTTP: a 4xx says that the request was not carried out.")
        .needs_cases(wants::odd)
        .follows(&["status.207", "limits."]),
    Rule::should("stored.failed-item")
        .asks("An item that is reported as failed stores nothing.")
        .on_replies(failed_before)
        .on_lists(failed)
        .cites("Our reading: `conflict` and `error` say that the item was not created.")
        .needs(&[Need::Listing])
        .follows(&[
            "unique.distinct",
            "status.independent",
            "address.ordinary",
            "results.",
            "member.email",
        ]),
    Rule::should("stored.unchanged")
        .asks("A conflict leaves the existing member, its status and its groups as they were.")
        .on_lists(unchanged)
        .cites("Our reading: the call creates members, and a conflict is a failure.")
        .needs(&[Need::Reading])
        .follows(&["stored.readable", "member.", "unique.", "groups.joined"]),
    Rule::should("stored.unreported")
        .asks("The site has no member that no reply reported.")
        .on_lists(unreported)
        .cites("Our reading: the reply has a result for all that the call did.")
        .needs(&[Need::Listing])
        .follows(&["member.email", "results.", "stored.readable", "unique.", "shape.schema"]),
];

fn readable(timeline: &Timeline<'_>, checks: &mut Checks) {
    for pair in timeline.records.iter().filter_map(|record| timeline.lost_filler(record)) {
        checks.item(pair, false, || {
            let actual = "it cannot be found, and a later batch created it again";
            breach(format!("{} to be on the site", pair.label()), actual).about("missing")
        });
    }
    for (record, pair) in timeline.members() {
        // If the reply gave a wrong id, the read by id finds another member, which does not count.
        if record.rows().all(|(view, row)| {
            view == View::ById
                && !is_as_sent(Field::Email, pair.item(), &row.json)
                && record.missed_by().count() > 0
        }) {
            match record.missed_by().next() {
                None if !record.is_confirmed => checks.doubt(record, pair, UNREAD),
                None => {}
                Some(view) => checks.confirmed(record, pair, "missing", false, || {
                    breach(format!("{} to be on the site", pair.label()), "it cannot be found")
                        .about("missing")
                        .in_view(view, None, "")
                }),
            }
            continue;
        }
        let mut wrong =
            disagreements(record, pair, &Field::CORE).filter(|found| !found.is_contradicted);
        match wrong.find(|found| overwriter(record, found).is_none()) {
            Some(found) => checks.confirmed(record, pair, found.field.name(), false, || {
                misstored(pair, &found).about(found.field.name())
            }),
            None => checks.passed(),
        }
    }
}

fn other_fields(timeline: &Timeline<'_>, checks: &mut Checks) {
    for (record, pair) in timeline.members().filter(|(record, _)| record.rows().count() > 0) {
        let mut wrong =
            disagreements(record, pair, &Field::OTHERS).filter(|found| !found.is_contradicted);
        // A long run may have sent it again much later, and `stored.unchanged` judges that.
        match wrong
            .find(|found| found.field != Field::UpdatedAt || record.failures().next().is_none())
        {
            Some(found) => checks.confirmed(record, pair, found.field.name(), false, || {
                misstored(pair, &found).about(found.field.name())
            }),
            None => checks.passed(),
        }
    }
}

fn misstored(
    pair: Pair<'_>,
    Disagreement { field, expected, wrong, .. }: &Disagreement<'_>,
) -> Breach {
    let ((view, row), field) = (wrong[0], field.name());
    let [expected, actual] = contrasted(expected, row.json.get(field));
    breach(format!("{} to be read back with {field} {expected}", pair.label()), actual)
        .in_view(view, Some(row), field)
        .signed("stored field", field)
}

/// The failed item whose value has overwritten the member's own, if there is one.
fn overwriter<'a>(record: &Record<'a>, found: &Disagreement<'_>) -> Option<Pair<'a>> {
    let is_source = |pair: &Pair<'_>| is_as_sent(found.field, pair.item(), &found.wrong[0].1.json);
    if found.field == Field::Email { None } else { record.failures().find(is_source) }
}

fn unchanged(timeline: &Timeline<'_>, checks: &mut Checks) {
    for (record, created) in timeline.members().filter(|(record, _)| record.rows().count() > 0) {
        let Some(conflict) = record.failures().last() else { continue };
        let wrong =
            disagreements(record, created, &Field::CORE).filter(|found| !found.is_contradicted);
        let overwritten =
            Vec::from_iter(wrong.filter_map(|found| Some((overwriter(record, &found)?, found))));
        for (pair, found) in &overwritten {
            checks.confirmed(record, *pair, "overwritten", false, || {
                misstored(created, found).about("fields")
            });
        }
        if !overwritten.is_empty() {
            continue;
        }
        // Both reads are by `email`, since different views may format a time differently.
        let before = record
            .look_ups
            .iter()
            .find_map(|(filter, row)| if *filter == Filter::Email { *row } else { None });
        let times = before
            .zip(record.seen_in(View::ByEmail))
            .filter(|(before, after)| before.id == after.id);
        let changed =
            times.filter(|(before, after)| before.json["updatedAt"] != after.json["updatedAt"]);
        checks.item(conflict, changed.is_none(), || {
            let [before, after] = [changed.map(|rows| rows.0), changed.map(|rows| rows.1)];
            let time = |row: Option<&Row>| shown(row.and_then(|row| row.json.get("updatedAt")));
            breach(format!("updatedAt to stay {}", time(before)), time(after))
                .about("updatedAt")
                .in_view(View::ByEmail, after, "updatedAt")
        });
    }
    groups::unchanged(timeline, checks);
    past::unchanged(timeline, checks);
}

/// Addresses that were in a request that was refused whole, for the callers that `applies` picks.
pub fn refused(timeline: &Timeline<'_>, checks: &mut Checks, applies: fn(Caller) -> bool) {
    absent(timeline, checks, |exchange| {
        exchange.reply.refuses_whole_request() && applies(exchange.sent.request.caller)
    });
}

fn failed(timeline: &Timeline<'_>, checks: &mut Checks) {
    absent(timeline, checks, |exchange| !exchange.reply.refuses_whole_request());
    // An item that fails for an address that is a member could only show as a second row, which
    // `unique.listed` reports.
    for (record, _) in
        timeline.members().filter(|(record, _)| record.seen_in(View::Search).is_some())
    {
        let listing = timeline.list(record.site, View::Search);
        let is_single =
            listing.is_some_and(|listing| listing.with_address(record.address()).count() == 1);
        checks.passed_if(is_single && record.failures().next().is_some());
    }
}

fn absent(timeline: &Timeline<'_>, checks: &mut Checks, applies: impl Fn(&Exchange) -> bool) {
    let is_whole = timeline.lists_every_member();
    for record in timeline.records.iter().filter(|record| {
        record.is_turned_down()
            && !record.sightings.is_empty()
            && applies(record.mentions[0].exchange)
    }) {
        // A view that has it while another does not is a fault of that view.
        let seen = if record.missed_by().next().is_none() { record.rows().next() } else { None };
        let pair = record.mentions[0];
        if seen.is_none() && !is_whole {
            checks.withhold(UNRELIABLE_LIST);
        } else {
            checks.confirmed(record, pair, STORED, seen.is_none(), || {
                let told = match pair.result() {
                    Some(result) => format!("it got {}", shown(result.get("status"))),
                    None => format!("its request got {}", pair.exchange.reply.status_text()),
                };
                let expected = format!("{} not to be stored, since {told}", pair.label());
                let breach = breach(expected, "the site lists it").about(STORED);
                seen.into_iter()
                    .fold(breach, |breach, (view, row)| breach.in_view(view, Some(row), "email"))
            });
        }
    }
}

/// Checks that a refused request stored nothing, using only the bulk call: its addresses must not
/// conflict when they are sent again.
pub fn refused_before(round: &Round, checks: &mut Checks, applies: impl Fn(Caller) -> bool) {
    let was_refused = |copies: &Copies<'_>| matches!(copies.prior(), Prior::Refused { caller, .. } if applies(caller));
    round.addresses().filter(was_refused).for_each(|copies| absent_when_resent(copies, checks));
}

fn failed_before(round: &Round, checks: &mut Checks) {
    round
        .addresses()
        .filter(|copies| copies.prior() == Prior::Failed)
        .for_each(|copies| absent_when_resent(copies, checks));
}

fn absent_when_resent(copies: Copies<'_>, checks: &mut Checks) {
    if copies.any(Status::Created) || (copies.all(Status::Conflict) && copies.item().is_good) {
        checks.item(copies.first(), copies.any(Status::Created), || {
            let told = match copies.prior() {
                Prior::Refused { status, .. } => format!("its request got HTTP {status}"),
                _ => "it was reported as failed".into(),
            };
            let expected = format!("{:?} not to be stored, since {told}", copies.item().email);
            breach(expected, "it conflicts when it is sent again").about(STORED).in_result("status")
        });
    }
}

fn unreported(timeline: &Timeline<'_>, checks: &mut Checks) {
    let ids: HashSet<_> = timeline
        .records
        .iter()
        .flat_map(Record::creations)
        .filter_map(|pair| id_of(pair.member()?))
        .collect();
    let is_whole = timeline.lists_every_member();
    for attempt in &timeline.attempts {
        let exchanges = || attempt.ops.iter().flat_map(|op| op.exchanges());
        let Some(first) = exchanges().next() else { continue };
        let Some(listing) = timeline.list(first.sent.site(), View::Search) else { continue };
        // There is no telling what a server makes of a malformed item.
        if exchanges().any(|exchange| exchange.sent.is_malformed()) {
            continue;
        }
        let is_stray = |row: &&Row| {
            row.email.contains(&attempt.ops[0].binding.prefix)
                && !timeline.knows(first.sent.site(), row)
                && !row.id.is_some_and(|id| ids.contains(&id))
        };
        let stray = listing.rows.iter().find(is_stray);
        if stray.is_none() && !is_whole {
            checks.withhold(UNRELIABLE_LIST);
            continue;
        }
        let likeness = |pair: &Pair<'_>| {
            stray.map_or(0, |row| {
                row.email
                    .chars()
                    .zip(pair.item().address.chars())
                    .take_while(|(a, b)| a == b)
                    .count()
            })
        };
        let Some(pair) = exchanges()
            .flat_map(Exchange::pairs)
            .min_by_key(|pair| std::cmp::Reverse(likeness(pair)))
        else {
            continue;
        };
        checks.item(pair, stray.is_none(), || {
            let actual = format!(
                "the site also lists {}",
                shown(stray.and_then(|row| row.json.get("email")))
            );
            breach("only the members that were reported", actual).in_view(
                View::Search,
                stray,
                "email",
            )
        });
    }
}
