//! The status of a valid batch, and of one whose size is wrong.

use super::chance::{self, PERSISTENT_ERRORS};
use super::checks::{Checks, breach};
use super::rule::Rule;
use super::wants;
use crate::case::LARGE_BATCH;
use crate::history::{Exchange, Round, Sent, Status};
use crate::text::counted;

/// The family of all findings on a status, which can turn into one another as a case shrinks.
pub const STATUS: &str = "status.207";

pub const RULES: &[Rule] = &[
    Rule::core("status.207")
        .asks("A valid batch gets 207, whether all, some or none of its items are created.")
        .on_replies(multi_status)
        .cites("Reference: the reply is 207, with a result for each item."),
    Rule::must("status.no-5xx")
        .asks("Any other request that is valid by the spec may be refused, but gets no 5xx.")
        .on_replies(|round, checks| no_5xx(round, checks, |sent| sent.is_odd_but_allowed))
        .cites("HTTP: a 5xx blames the server, and a 4xx the request.")
        .needs_cases(wants::odd)
        .shrinks_into(STATUS),
    Rule::must("status.content-type")
        .asks("A 207 is labelled application/json.")
        .on_replies(content_type)
        .cites("Reference: bodies are application/json.")
        .needs_cases(wants::small),
    Rule::must("status.independent")
        .asks("An item's position, or another item, does not make it fail.")
        .on_replies(independent)
        .cites("Reference: the call is not atomic, and some items succeed while others fail.")
        .shrinks_into(PERSISTENT_ERRORS.0),
    Rule::core("limits.accepted")
        .asks("A valid batch is not refused for its size, up to the spec's limit and with every field filled.")
        .on_replies(accepted)
        .cites("Reference: `members` has 1 to `maxItems` items.")
        .needs_cases(wants::large)
        .shrinks_into(STATUS),
    Rule::core("limits.empty")
        .asks("A batch of no items gets a 4xx.")
        .on_replies(|round, checks| refused_if(round, checks, |sent| sent.items.is_empty()))
        .cites("Reference: `members` has at least one item.")
        .needs_cases(|_, request| request.items.is_empty()),
    Rule::core("limits.oversize")
        .asks("A batch over the spec's limit gets a 4xx, with or without repeats.")
        .on_replies(|round, checks| refused_if(round, checks, |sent| sent.items.len() > sent.spec.limit()))
        .cites("Reference: `members` has at most `maxItems` items.")
        .needs_cases(|_, request| request.is_oversize()),
];

fn multi_status(round: &Round, checks: &mut Checks) {
    for exchange in round.exchanges.iter().filter(|exchange| exchange.sent.is_valid()) {
        if exchange.sent.items.len() <= LARGE_BATCH || exchange.reply.is_success() {
            expect_207(exchange, checks, exchange.reply.status == Some(207));
        }
    }
}

pub fn no_5xx(round: &Round, checks: &mut Checks, applies: fn(&Sent) -> bool) {
    for exchange in round.exchanges.iter().filter(|exchange| applies(&exchange.sent)) {
        checks.reply(exchange, !exchange.reply.is_server_error(), || {
            breach("a 207 or a 4xx", exchange.reply.summary()).about(exchange.reply.status_text())
        });
    }
}

fn accepted(round: &Round, checks: &mut Checks) {
    for exchange in round
        .exchanges
        .iter()
        .filter(|exchange| exchange.sent.is_valid() && exchange.sent.items.len() > LARGE_BATCH)
    {
        // A smaller batch can break the rule, but only a full one can show that it holds.
        let is_accepted = exchange.reply.is_success();
        if !is_accepted || exchange.sent.items.len() == exchange.sent.spec.limit() {
            expect_207(exchange, checks, is_accepted);
        }
    }
}

fn expect_207(exchange: &Exchange, checks: &mut Checks, holds: bool) {
    let reply = &exchange.reply;
    checks.reply(exchange, holds, || {
        let actual = if reply.is_success() { reply.status_text() } else { reply.summary() };
        let size = counted(exchange.sent.body.len(), "byte");
        let items = counted(exchange.sent.items.len(), "item");
        breach(format!("HTTP 207 for {items} in {size}"), actual)
            .about(reply.status_text())
            .refusal_if(reply.is_refusal())
    });
}

fn content_type(round: &Round, checks: &mut Checks) {
    for exchange in round.accepted() {
        let header = exchange.reply.header("content-type");
        let media_type = header.as_deref().and_then(|header| header.split(';').next());
        checks.reply(
            exchange,
            media_type.is_some_and(|name| name.trim().eq_ignore_ascii_case("application/json")),
            || {
                breach(
                    "Content-Type: application/json",
                    header.clone().unwrap_or("no Content-Type".into()),
                )
                .in_header("Content-Type")
                .manner(if header.is_some() { "another type" } else { "missing" })
            },
        );
    }
}

fn independent(round: &Round, checks: &mut Checks) {
    for exchange in round.accepted().filter(|exchange| exchange.sent.is_valid()) {
        let mut after_a_conflict = exchange.pairs().skip_while(|pair| !pair.is(Status::Conflict));
        checks.passed_if(after_a_conflict.any(|pair| pair.is(Status::Created)));
    }
    if round.addresses().count() > 1 {
        chance::suspects(round, checks, |_| true);
    }
}

fn refused_if(round: &Round, checks: &mut Checks, is_wrong_size: fn(&Sent) -> bool) {
    for exchange in &round.exchanges {
        if is_wrong_size(&exchange.sent) && exchange.sent.is_valid_but_for_size() {
            checks.reply(exchange, exchange.reply.is_client_error(), || {
                breach("a 4xx", exchange.reply.status_text())
                    .refusal_if(exchange.reply.is_refusal())
            });
        }
    }
}
