//! What a server has to take, and what it has to turn down.

use super::stored::nothing_stored;
use crate::case::{Caller, Class};
use crate::judge::rule::{Checks, Rule, breach};
use crate::model::{Exchange, Purpose, Round, Status};
use crate::text::{counted, shown};

pub const RULES: &[Rule] = &[
    Rule::must("address.ordinary", ordinary).asks("A new, ordinary address is created. An `error` counts only if it persists when the item goes alone."),
    Rule::must("address.invalid", invalid).asks("Text with no @, or nothing on one side of it, is never created."),
    Rule::must("keys.missing", |round, checks| turned_away(round, checks, Caller::NoKey)).asks("A request with no key gets 401 or 403, and creates nobody."),
    Rule::must("keys.wrong", |round, checks| turned_away(round, checks, Caller::WrongKey)).asks("A request with a well-formed but wrong key gets 401 or 403, and creates nobody."),
    Rule::should("input.no-5xx", no_5xx).asks("No input, however bad, gets a 5xx.")
        .shrinks_into("status.207"),
    Rule::should("input.types", types).asks("A value of the wrong type is refused, not coerced."),
];

fn ordinary(round: &Round, checks: &mut Checks<'_>) {
    for copies in round
        .answered()
        .filter(|copies| copies.prior().is_free() && copies.item().class() == Class::Ordinary)
    {
        let persists = round.purpose == Purpose::LastRetryAlone && copies.got_undue_error();
        if persists || copies.any(Status::Created) {
            let pair = copies.first();
            checks.item(pair, !persists, || {
                let error = pair.result().and_then(|result| result.get("error"));
                breach(
                    format!("\"created\" for {:?}", pair.item().email),
                    format!("on every try, the error {}", shown(error)),
                )
                .refusal_if(true)
            });
        }
    }
}

fn invalid(round: &Round, checks: &mut Checks<'_>) {
    let pairs = round.exchanges.iter().flat_map(Exchange::pairs);
    for pair in pairs
        .filter(|pair| pair.item().class() == Class::NonAddress && !pair.item().prior.is_member())
    {
        if pair.status().is_some() || pair.exchange.reply.is_client_error() {
            checks.item(pair, !pair.is(Status::Created), || {
                breach(format!("{} to be refused", pair.label()), "\"created\"")
            });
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
    nothing_stored(round, checks, |refused| refused == caller);
}

/// A 5xx for a valid batch, a wrong size or a bad key breaks a MUST, and is reported there.
fn no_5xx(round: &Round, checks: &mut Checks<'_>) {
    for exchange in round
        .exchanges
        .iter()
        .filter(|exchange| exchange.sent.has_key() && !exchange.sent.is_valid_but_for_size())
    {
        checks.reply(exchange, exchange.reply.status.is_some_and(|status| status < 500), || {
            breach("a 207 or a 4xx", exchange.reply.summary()).about(exchange.reply.status_text())
        });
    }
}

fn types(round: &Round, checks: &mut Checks<'_>) {
    for exchange in &round.exchanges {
        let (sent, created) = (&exchange.sent, exchange.count(Status::Created));
        let Some(defect) = sent.defect.filter(|_| sent.unspoilt_items() < sent.items.len()) else {
            continue;
        };
        let spoilt_is_created =
            exchange.pairs().skip(sent.unspoilt_items()).any(|pair| pair.is(Status::Created));
        checks.reply(exchange, created <= sent.unspoilt_items() && !spoilt_is_created, || {
            let actual = format!(
                "{}, with {} created",
                exchange.reply.status_text(),
                counted(created, "member")
            );
            // The field alone: one lax field takes several wrong types.
            breach(format!("a refusal of the {}", defect.name.replace('-', " ")), actual)
                .about(defect.name.rsplit('-').next().unwrap_or_default())
        });
    }
}
