//! What a server has to take, and what it has to turn down.

use serde_json::Value;

use super::chance::{self, PERSISTENT_ERRORS};
use super::checks::{Breach, Checks, breach};
use super::rule::Rule;
use super::status::{STATUS, no_5xx};
use super::stored;
use super::wants;
use crate::case::defects::{Meaning, read_only_fields};
use crate::case::{Caller, Class, Defect};
use crate::history::{Exchange, Need, Pair, Round, Sent, Site, Status, Timeline, View, seconds_of};
use crate::spec::Spec;
use crate::text::{counted, shown};

/// Every rule applies to a respelt request, and what it finds is put down to the spelling.
pub const SPELLING: Rule = Rule::should("input.spelling")
    .asks("Requests that mean the same get the same answer, however they are spelt.")
    .on_replies(|round, checks| {
        let respelt =
            round.exchanges.iter().filter(|exchange| !exchange.sent.request.spellings.is_empty());
        respelt.for_each(|exchange| checks.reply(exchange, true, Breach::default));
    })
    .cites("HTTP, JSON and UUIDs: parameters, escapes, order and letter case mean nothing.")
    .needs_cases(|_, request| !request.spellings.is_empty());

/// A refusal is filed under this rule once shrinking has shown that only a name causes it.
pub const NAME_ACCEPTED: Rule = Rule::should("name.accepted")
    .asks("A name of up to 100 UTF-16 units is not refused.")
    .on_replies(|round, checks| {
        round.created().for_each(|(pair, _)| checks.passed_if(pair.item().name.text().is_some()))
    })
    .cites("Our reading: the reference sets no rule for names, though a site may have its own.")
    .shrinks_into(PERSISTENT_ERRORS.0);

pub const RULES: &[Rule] = &[
    Rule::must("address.ordinary")
        .asks("A new, ordinary address is created. An `error` counts only if it persists.")
        .on_replies(ordinary)
        .cites("Reference: `email` has the format email. Our reading: what is ordinary.")
        .shrinks_into(PERSISTENT_ERRORS.0),
    NAME_ACCEPTED,
    Rule::must("address.invalid")
        .asks(
            "Text with no @, nothing on one side of it, or a control character that is \
             kept, is never created.",
        )
        .on_replies(invalid)
        .cites("Reference: `email` has the format email.")
        .needs_cases(wants::odd_address),
    Rule::core("keys.missing")
        .asks("A request with no key gets 401 or 403, and creates nobody.")
        .on_replies(|round, checks| turned_away(round, checks, Caller::NoKey))
        .on_lists(|timeline, checks| {
            stored::refused(timeline, checks, |caller| caller == Caller::NoKey)
        })
        .cites("Reference: every call needs a key. Our reading: the status.")
        .needs_cases(|_, request| request.caller == Caller::NoKey),
    Rule::core("keys.wrong")
        .asks("A request with a well-formed but wrong key gets 401 or 403, and creates nobody.")
        .on_replies(|round, checks| turned_away(round, checks, Caller::WrongKey))
        .on_lists(|timeline, checks| {
            stored::refused(timeline, checks, |caller| caller == Caller::WrongKey)
        })
        .cites("Reference: a key belongs to one site. Our reading: the status.")
        .needs_cases(|_, request| request.caller == Caller::WrongKey)
        .follows(&["keys.missing"]),
    Rule::must("keys.site")
        .asks("A key writes only to its own site, also while another key's request is under way.")
        .on_lists(own_site)
        .cites("Reference: a key belongs to exactly one site.")
        .needs(&[Need::SecondSite, Need::Listing])
        .needs_cases(|_, request| request.caller == Caller::SecondKey),
    Rule::should("input.no-5xx")
        .asks("No input, however bad, gets a 5xx.")
        .on_replies(|round, checks| no_5xx(round, checks, is_invalid))
        .cites("HTTP: a 5xx blames the server, and a 4xx the request.")
        .needs_cases(wants::odd)
        .shrinks_into(STATUS),
    Rule::should("input.types")
        .asks("A value of the wrong type is refused, or read as what it plainly says.")
        .on_replies(types)
        .cites("Reference: the types of the fields. Our reading: a faithful reading does no harm.")
        .needs_cases(|_, request| request.is_malformed()),
    Rule::should("input.read-only")
        .asks("A field that only replies have, such as `verified`, cannot be set by a request.")
        .on_replies(read_only_in_replies)
        .on_lists(read_only_in_views)
        .cites("Reference: an item has none of those fields.")
        .needs_cases(|_, request| request.is_malformed())
        .follows(&["member.initial-state"]),
    SPELLING,
    Rule::should("input.consistent")
        .asks("An open question is answered the same way whatever else the request holds.")
        .on_replies(consistent)
        .cites("Our reading: a client can rely only on behaviour that does not vary.")
        .idle_if("no open question was asked twice")
        .follows(&["status.", "limits.", "address.", "member.name", "unique.existing"]),
];

fn ordinary(round: &Round, checks: &mut Checks) {
    for copies in round.answered().filter(|copies| copies.prior().is_free()) {
        checks.passed_if(copies.item().class == Class::Ordinary && copies.any(Status::Created));
    }
    if round.addresses().count() == 1 {
        chance::suspects(round, checks, |prior| prior.is_free());
    }
}

fn invalid(round: &Round, checks: &mut Checks) {
    for pair in round.exchanges.iter().flat_map(Exchange::pairs) {
        let is_answered = pair.status().is_some() || pair.exchange.reply.is_client_error();
        let item = pair.item();
        if is_answered && item.class == Class::NonAddress && !item.prior.is_member() {
            checks.item(pair, !pair.is(Status::Created), || {
                breach(format!("{} to be refused", pair.label()), "\"created\"").in_result("status")
            });
        } else if is_answered && item.email.contains(char::is_control) {
            let stored = pair.member().and_then(|member| member["email"].as_str());
            checks.item(
                pair,
                !stored.is_some_and(|email| email.contains(char::is_control)),
                || {
                    let expected =
                        format!("{} to be refused, or to lose its control character", pair.label());
                    breach(expected, "it is created with it").in_result("member/email")
                },
            );
        }
    }
}

fn turned_away(round: &Round, checks: &mut Checks, caller: Caller) {
    for exchange in round.exchanges.iter().filter(|exchange| exchange.sent.request.caller == caller)
    {
        let reply = &exchange.reply;
        checks.reply(exchange, matches!(reply.status, Some(401 | 403)), || {
            breach("HTTP 401 or 403", reply.status_text())
                .about("status")
                .refusal_if(reply.is_refusal())
        });
    }
    stored::refused_before(round, checks, |refused| refused == caller);
}

/// A 5xx for any other request breaks a MUST, and is reported there.
fn is_invalid(sent: &Sent) -> bool {
    sent.request.caller.has_key() && !sent.is_valid_but_for_size() && !sent.is_odd_but_allowed
}

fn types(round: &Round, checks: &mut Checks) {
    for exchange in round.exchanges.iter().filter(|exchange| exchange.sent.is_malformed()) {
        // A result for an item with no address cannot be paired with it, but it can be counted.
        let created = exchange.count(Status::Created);
        let unpaired = created - exchange.pairs().filter(|pair| pair.is(Status::Created)).count();
        let refusal =
            |defect: &Defect| format!("{} to be refused", defect.to_string().replace('-', " "));
        let (spec, of_body) = (&exchange.sent.spec, exchange.sent.request.defect.as_ref());
        if let Some(defect) = of_body.filter(|it| it.meaning(spec) == Meaning::Nothing) {
            checks.reply(exchange, created == 0, || {
                let actual = format!("{} created", counted(created, "member"));
                breach(refusal(defect), actual).about(defect.field()).in_body("/data/0")
            });
        }
        for pair in exchange.pairs() {
            for defect in &pair.item().defects {
                let (holds, expected, actual) = match defect.meaning(spec) {
                    Meaning::Any => continue,
                    Meaning::Nothing => {
                        let may_be_created = unpaired > 0 && pair.result().is_none();
                        let is_created = pair.is(Status::Created) || may_be_created;
                        (!is_created, refusal(defect), "the item is created".into())
                    }
                    Meaning::Field(field, meant) => {
                        let read = pair.member().and_then(|member| member.get(&field));
                        let expected = format!("{}, or read as {field} {meant}", refusal(defect));
                        (
                            read.is_none_or(|value| *value == meant),
                            expected,
                            format!("{field} is {}", shown(read)),
                        )
                    }
                };
                // The aspect is the field alone, since one lax field takes several wrong types.
                checks.item(pair, holds, || breach(expected, actual).about(defect.field()));
            }
        }
    }
}

fn has_read_only_fields(pair: &Pair<'_>) -> bool {
    pair.item().defects.iter().any(Defect::sets_read_only_fields)
}

/// A field of the member that has the value which the request tried to set, with that value.
fn taken_over(member: &Value, spec: &Spec) -> Option<(&'static str, Value)> {
    read_only_fields(spec).find(|(field, sent)| {
        let time = seconds_of(sent);
        member[field] == *sent || (time.is_some() && seconds_of(&member[field]) == time)
    })
}

fn ignoring((field, value): (&str, Value)) -> Breach {
    breach(format!("the request's {field} to be refused or ignored"), format!("{field} is {value}"))
}

fn read_only_in_replies(round: &Round, checks: &mut Checks) {
    for pair in round.exchanges.iter().flat_map(Exchange::pairs).filter(has_read_only_fields) {
        let taken = pair.member().and_then(|member| taken_over(member, &pair.exchange.sent.spec));
        checks.item(pair, taken.is_none(), || {
            let taken = taken.unwrap_or_default();
            let path = format!("member/{}", taken.0);
            ignoring(taken).in_result(&path)
        });
    }
}

fn read_only_in_views(timeline: &Timeline<'_>, checks: &mut Checks) {
    for record in &timeline.records {
        let Some(pair) = record.creations().find(has_read_only_fields) else { continue };
        let seen = record.rows().find_map(|(view, row)| {
            Some((view, row, taken_over(&row.json, &pair.exchange.sent.spec)?))
        });
        if let Some((view, row, taken)) = seen {
            let field = taken.0;
            checks.item(pair, false, || ignoring(taken).in_view(view, Some(row), field));
        }
    }
}

/// A member that is missing from its own site and listed on the other.
fn own_site(timeline: &Timeline<'_>, checks: &mut Checks) {
    let has_written = |site| timeline.members().any(|(record, _)| record.site == site);
    let have_both_written = Site::BOTH.into_iter().all(has_written);
    for (record, pair) in timeline.members() {
        let other = record.site.other();
        let Some(listing) = timeline.list(other, View::Search) else { continue };
        // Where both keys have sent the address, the id tells whose member it is, unless the
        // other key may have been given that id too.
        let shares_its_id = || {
            let mut there = timeline.records.iter().filter(|it| it.site == other);
            there.any(|it| {
                it.address() == record.address()
                    && it.creations().next().is_some()
                    && it.id().is_none_or(|id| Some(id) == record.id())
            })
        };
        let stray = listing.with_address(record.address()).find(|row| {
            !timeline.knows(other, row)
                || (row.id.is_some() && row.id == record.id() && !shares_its_id())
        });
        // Either key could be the one whose members go astray, so a pass takes both.
        if stray.is_none() && !have_both_written {
            continue;
        }
        checks.item(pair, stray.is_none(), || {
            breach(
                format!("{} to be on its key's site only", pair.label()),
                "the other site lists it",
            )
            .in_view(View::Search, stray, "email")
        });
    }
}

fn consistent(round: &Round, checks: &mut Checks) {
    for exchange in &round.exchanges {
        for comparison in &exchange.comparisons {
            checks.reply(exchange, comparison.now == comparison.earlier, || {
                breach(
                    format!("as in the case {}: {}", comparison.case, comparison.earlier),
                    &comparison.now,
                )
                .about(comparison.question)
                .compared_with(comparison.case)
            });
        }
    }
}
