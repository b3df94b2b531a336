//! The status of a valid batch, and of one whose size is wrong.

use sotion_client::MAX_BATCH_SIZE;

use crate::case::LARGE_BATCH;
use crate::judge::rule::{Checks, Rule, breach};
use crate::model::{Exchange, Purpose, Round, Status};
use crate::text::shown;

pub const RULES: &[Rule] = &[
    Rule::must("status.207", multi_status)
        .asks("A valid batch gets 207, whether all, some or none of its items are created."),
    Rule::must("status.content-type", content_type).asks("A 207 is labelled application/json."),
    Rule::must("status.independent", independent)
        .asks("An item's position, or another item's conflict, does not make it fail."),
    Rule::must("limits.accepted", accepted)
        .asks("A valid batch is not refused for its size, up to 500 items with every field filled.")
        .shrinks_into("status.207"),
    Rule::must("limits.empty", |round, checks| refused_if(round, checks, |size| size == 0))
        .asks("A batch of no items gets a 4xx."),
    Rule::must("limits.oversize", |round, checks| {
        refused_if(round, checks, |size| size > MAX_BATCH_SIZE)
    })
    .asks("A batch of 501 items gets a 4xx, with or without repeats."),
];

fn multi_status(round: &Round, checks: &mut Checks<'_>) {
    for exchange in round.exchanges.iter().filter(|exchange| exchange.sent.is_valid()) {
        if exchange.sent.items.len() <= LARGE_BATCH || exchange.reply.is_success() {
            expect_207(exchange, checks, exchange.reply.status == Some(207));
        }
    }
}

fn accepted(round: &Round, checks: &mut Checks<'_>) {
    for exchange in round
        .exchanges
        .iter()
        .filter(|exchange| exchange.sent.is_valid() && exchange.sent.items.len() > LARGE_BATCH)
    {
        expect_207(exchange, checks, exchange.reply.is_success());
    }
}

fn expect_207(exchange: &Exchange, checks: &mut Checks<'_>, holds: bool) {
    let reply = &exchange.reply;
    checks.reply(exchange, holds, || {
        let actual = if reply.is_success() { reply.status_text() } else { reply.summary() };
        breach("HTTP 207", actual).about(reply.status_text()).refusal_if(reply.is_refusal())
    });
}

fn content_type(round: &Round, checks: &mut Checks<'_>) {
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
            },
        );
    }
}

fn independent(round: &Round, checks: &mut Checks<'_>) {
    for exchange in round.accepted().filter(|exchange| exchange.sent.is_valid()) {
        let retried =
            exchange.pairs().find(|pair| round.purpose == Purpose::LastRetryInPlace(pair.position));
        let mut after_a_conflict = exchange.pairs().skip_while(|pair| !pair.is(Status::Conflict));
        if let Some(pair) =
            retried.or_else(|| after_a_conflict.find(|pair| pair.is(Status::Created)))
        {
            checks.item(pair, !pair.is(Status::Error), || {
                let expected = format!("{} to fare as it does when it is sent alone", pair.label());
                breach(expected, format!("in this place, on every try: {}", shown(pair.result())))
                    .refusal_if(true)
            });
        }
    }
}

fn refused_if(round: &Round, checks: &mut Checks<'_>, is_wrong_size: fn(usize) -> bool) {
    for exchange in &round.exchanges {
        if is_wrong_size(exchange.sent.items.len()) && exchange.sent.is_valid_but_for_size() {
            checks.reply(exchange, exchange.reply.is_client_error(), || {
                breach("a 4xx", exchange.reply.status_text())
                    .refusal_if(exchange.reply.is_refusal())
            });
        }
    }
}
