//! The rate-limit headers and the request id.

use std::time::{SystemTime, UNIX_EPOCH};

use uuid::fmt::Hyphenated;

use super::checks::{Checks, breach, too_high_if};
use super::rule::Rule;
use super::wants;
use crate::history::{Exchange, Round};

const LIMIT: &str = "X-RateLimit-Limit";
const REMAINING: &str = "X-RateLimit-Remaining";
const RESET: &str = "X-RateLimit-Reset";
const REQUEST_ID: &str = "X-Request-Id";

const NO_LIMIT: &str = "no reply had usable rate-limit headers; have the target send them";

const DAY: i128 = 86_400;
/// The window may end while a slow request is served, and a gateway's clock may differ.
const A_LITTLE: i128 = 300;

pub const RULES: &[Rule] = &[
    Rule::must("headers.integers")
        .asks("The three rate-limit headers, where they are sent, are integers.")
        .on_replies(integers)
        .cites("Reference: all three are integers.")
        .idle_if(NO_LIMIT)
        .needs_cases(wants::small),
    Rule::must("headers.reset")
        .asks(
            "`X-RateLimit-Reset` is in Unix seconds, from a little before the reply's date \
             to a year after.",
        )
        .on_replies(reset)
        .cites("Reference: the end of the window, in Unix seconds. Our reading: the bounds.")
        .idle_if(NO_LIMIT)
        .needs_cases(wants::small),
    Rule::must("headers.request-id")
        .asks("`X-Request-Id`, where it is sent, is a UUID that differs for each request.")
        .on_replies(request_id)
        .cites("Reference: a UUID that is unique to the request.")
        .idle_if("no reply had an X-Request-Id; have the target, or its gateway, send one")
        .needs_cases(wants::small),
    Rule::should("headers.present")
        .asks("A 207 has the three rate-limit headers and `X-Request-Id`.")
        .on_replies(present)
        .cites("Reference: successful replies carry them, though none is marked as required.")
        .needs_cases(wants::small),
    Rule::should("headers.remaining")
        .asks("`X-RateLimit-Remaining` lies between 0 and the limit.")
        .on_replies(remaining)
        .cites("Our reading: it counts what is left of the allowance.")
        .idle_if(NO_LIMIT)
        .needs_cases(wants::small),
];

fn integers(round: &Round, checks: &mut Checks) {
    for exchange in &round.exchanges {
        for name in [LIMIT, REMAINING, RESET] {
            if let Some(value) = exchange.reply.header(name) {
                checks.reply(exchange, number(exchange, name).is_some(), || {
                    breach(format!("an integer in {name}"), format!("{value:?}"))
                        .about(name)
                        .in_header(name)
                });
            }
        }
    }
}

fn reset(round: &Round, checks: &mut Checks) {
    for exchange in &round.exchanges {
        let Some(reset) = number(exchange, RESET) else { continue };
        let seconds = |time: SystemTime| {
            i128::from(time.duration_since(UNIX_EPOCH).unwrap_or_default().as_secs())
        };
        // With no `Date`, our own clock has to stand in, and may be far off.
        let (now, slack) = exchange
            .reply
            .date
            .map_or((seconds(exchange.reply.received), 30 * DAY), |date| (seconds(date), A_LITTLE));
        checks.reply(exchange, (now - slack..=now + 366 * DAY + slack).contains(&reset), || {
            breach(
                format!("a time in seconds, from about {now} to a year later"),
                reset.to_string(),
            )
            .in_header(RESET)
            .manner(too_high_if(reset > now))
        });
    }
}

fn request_id(round: &Round, checks: &mut Checks) {
    for exchange in &round.exchanges {
        let Some(id) = exchange.reply.header(REQUEST_ID) else { continue };
        let is_uuid = id.parse::<Hyphenated>().is_ok();
        checks.reply(exchange, is_uuid && !exchange.request_id_is_reused, || match is_uuid {
            true => breach("an id that no earlier reply had", format!("{id}, again"))
                .about("reused")
                .in_header(REQUEST_ID),
            false => breach("a UUID", format!("{id:?}")).about("format").in_header(REQUEST_ID),
        });
    }
}

fn present(round: &Round, checks: &mut Checks) {
    for exchange in round.accepted() {
        let missing: Vec<_> = [LIMIT, REMAINING, RESET, REQUEST_ID]
            .into_iter()
            .filter(|name| exchange.reply.header(name).is_none())
            .collect();
        checks.reply(exchange, missing.is_empty(), || {
            breach("all four headers", format!("no {}", missing.join(", ")))
                .in_header(missing[0])
                .manner(missing.join(" and "))
        });
    }
}

fn remaining(round: &Round, checks: &mut Checks) {
    for exchange in round.accepted() {
        if let (Some(limit), Some(remaining)) =
            (number(exchange, LIMIT), number(exchange, REMAINING))
        {
            checks.reply(exchange, (0..=limit).contains(&remaining), || {
                breach(format!("0 to {limit}"), remaining.to_string())
                    .in_header(REMAINING)
                    .manner(too_high_if(remaining > limit))
            });
        }
    }
}

fn number(exchange: &Exchange, name: &str) -> Option<i128> {
    exchange.reply.header(name)?.parse().ok()
}
