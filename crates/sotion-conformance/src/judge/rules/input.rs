//! What a server has to take, and what it has to turn down.

use super::chance::{self, PERSISTENT_ERRORS};
use super::{STATUS, stored};
use crate::case::defects::Reading;
use crate::case::{Caller, Class};
use crate::judge::checks::{Breach, Checks, breach};
use crate::judge::rule::Rule;
use crate::judge::wants;
use crate::model::{Exchange, Round, Status};
use crate::text::{counted, shown};

/// Every rule applies to a respelt request, and what it finds is put down to the spelling.
pub const SPELLING: Rule = Rule::should("input.spelling")
    .asks("Requests that mean the same get the same answer, however they are spelt.")
    .on_replies(|round, checks| {
        let respelt = round.exchanges.iter().filter(|exchange| !exchange.sent.spellings.is_empty());
        respelt.for_each(|exchange| checks.reply(exchange, true, Breach::default));
    })
    .cites("HTTP, JSON and UUIDs: parameters, escapes, order and letter case mean nothing.")
    .needs_cases(|_, request| !request.spellings.is_empty());

/// A refusal is filed under this rule once shrinking has shown that it takes a name.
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
        .on_lists(|audit, checks| stored::refused(audit, checks, |caller| caller == Caller::NoKey))
        .cites("Reference: every call needs a key. Our reading: the status.")
        .needs_cases(|_, request| request.caller == Caller::NoKey),
    Rule::core("keys.wrong")
        .asks("A request with a well-formed but wrong key gets 401 or 403, and creates nobody.")
        .on_replies(|round, checks| turned_away(round, checks, Caller::WrongKey))
        .on_lists(|audit, checks| {
            stored::refused(audit, checks, |caller| caller == Caller::WrongKey)
        })
        .cites("Reference: a key belongs to one site. Our reading: the status.")
        .needs_cases(|_, request| request.caller == Caller::WrongKey)
        .follows(&["keys.missing"]),
    Rule::should("input.no-5xx")
        .asks("No input, however bad, gets a 5xx.")
        .on_replies(no_5xx)
        .cites("HTTP: a 5xx blames the server, and a 4xx the request.")
        .needs_cases(wants::odd)
        .shrinks_into(STATUS),
    Rule::should("input.types")
        .asks("A value of the wrong type is refused, or read as what it plainly says.")
        .on_replies(types)
        .cites("Reference: the types of the fields. Our reading: a faithful reading does no harm.")
        .needs_cases(|_, request| request.defect.is_some()),
    SPELLING,
    Rule::should("input.consistent")
        .asks("An open question is answered the same way whatever else the request holds.")
        .on_replies(consistent)
        .cites("Our reading: a client can rely only on behaviour that does not vary.")
        .idle_if("no open question was asked twice; a default run without --case asks them")
        .follows(&["status.", "limits.", "address.", "member.name", "unique.existing"]),
];

fn ordinary(round: &Round, checks: &mut Checks<'_>) {
    for copies in round.answered().filter(|copies| copies.prior().is_free()) {
        checks.passed_if(copies.item().class == Class::Ordinary && copies.any(Status::Created));
    }
    if round.addresses().count() == 1 {
        chance::suspects(round, checks, |prior| prior.is_free());
    }
}

fn invalid(round: &Round, checks: &mut Checks<'_>) {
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

fn turned_away(round: &Round, checks: &mut Checks<'_>, caller: Caller) {
    for exchange in round.exchanges.iter().filter(|exchange| exchange.sent.caller == caller) {
        let reply = &exchange.reply;
        checks.reply(exchange, matches!(reply.status, Some(401 | 403)), || {
            breach("HTTP 401 or 403", reply.status_text())
                .about("status")
                .refusal_if(reply.is_refusal())
        });
    }
    stored::refused_before(round, checks, |refused| refused == caller);
}

/// A 5xx for a valid batch, a wrong size or a bad key breaks a MUST, and is reported there.
fn no_5xx(round: &Round, checks: &mut Checks<'_>) {
    for exchange in round
        .exchanges
        .iter()
        .filter(|exchange| exchange.sent.caller.has_key() && !exchange.sent.is_valid_but_for_size())
    {
        checks.reply(exchange, exchange.reply.status.is_some_and(|status| status < 500), || {
            breach("a 207 or a 4xx", exchange.reply.summary()).about(exchange.reply.status_text())
        });
    }
}

fn types(round: &Round, checks: &mut Checks<'_>) {
    for exchange in &round.exchanges {
        let Some(defect) = exchange.sent.defect else { continue };
        let (created, last) = (exchange.count(Status::Created), exchange.pairs().last());
        let has_last = created
            > exchange
                .pairs()
                .filter(|pair| {
                    pair.is(Status::Created) && pair.position + 1 < exchange.sent.items.len()
                })
                .count();
        let read = |field| last.and_then(|pair| pair.member()?.get(field));
        let (holds, actual) = match defect.reading {
            Reading::Any => continue,
            Reading::None => (created == 0, format!("{} created", counted(created, "member"))),
            Reading::AllButLast => (!has_last, "the item is created".to_owned()),
            Reading::Last(field, meant) => (
                read(field).is_none_or(|value| {
                    meant.parse::<serde_json::Value>().is_ok_and(|meant| meant == *value)
                }),
                format!("{field} is {}", shown(read(field))),
            ),
        };
        checks.check(exchange, None, holds, || {
            let or = if let Reading::Last(field, meant) = defect.reading {
                format!(", or {field} {meant}")
            } else {
                String::new()
            };
            // The field alone: one lax field takes several wrong types.
            breach(format!("a refusal of the {}{or}", defect.name.replace('-', " ")), actual)
                .about(defect.field())
                .in_body(format!(
                    "/data/{}",
                    last.and_then(|pair| exchange.result_of[pair.position]).unwrap_or(0)
                ))
        });
    }
}

fn consistent(round: &Round, checks: &mut Checks<'_>) {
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
