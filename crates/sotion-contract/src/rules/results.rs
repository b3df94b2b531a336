//! The list of results.

use super::checks::{Checks, breach};
use super::rule::Rule;
use crate::history::{Round, Status};
use crate::text::{counted, shown};

pub const RULES: &[Rule] = &[
    Rule::core("results.one-each")
        .asks("Each submitted item, repeats included, has one result with its address.")
        .on_replies(one_each)
        .cites("Reference: the reply has a result for each item, with an echo of its address."),
    Rule::core("results.member")
        .asks("`member` is present exactly when the status is `created`; null counts as present.")
        .on_replies(|round, checks| present_when(round, checks, "member", true))
        .cites("Reference: only with `created`. Our reading: always then."),
    Rule::core("results.error")
        .asks(
            "`error` is present exactly when the status is not `created`; null counts as present.",
        )
        .on_replies(|round, checks| present_when(round, checks, "error", false))
        .cites("Reference: only with `conflict` or `error`. Our reading: always then."),
];

fn one_each(round: &Round, checks: &mut Checks) {
    for exchange in round.owing_results() {
        let Some(results) = exchange.results() else { continue };
        let items = exchange.sent.items.len();
        // The result of a malformed item may have no address, and can then only be counted.
        let unanswered =
            exchange.pairs().find(|pair| pair.result().is_none() && pair.item().defects.is_empty());
        checks.check(
            exchange,
            unanswered.map(|pair| pair.position),
            unanswered.is_none() && results.len() == items,
            || {
                let mut actual = counted(results.len(), "result");
                if let Some(pair) = unanswered {
                    actual += &format!(", none for {}", pair.label());
                }
                if let Some(stray) =
                    (0..results.len()).find(|index| exchange.position_of(*index).is_none())
                {
                    actual +=
                        &format!(", and one too many for {}", shown(results[stray].get("email")));
                }
                breach(format!("{}, one for each item", counted(items, "result")), actual)
                    .in_body("/data")
                    .manner(if results.len() > items { "too many" } else { "" })
            },
        );
    }
}

fn present_when(round: &Round, checks: &mut Checks, field: &str, if_created: bool) {
    for exchange in round.owing_results() {
        for (index, result) in exchange.results().into_iter().flatten().enumerate() {
            let Some(status) = Status::of(result) else { continue };
            let is_due = (status == Status::Created) == if_created;
            let holds = result.get(field).is_some() == is_due;
            let position = if holds { None } else { exchange.position_of(index) };
            checks.check(exchange, position, holds, || {
                let (article, aspect) = if is_due { ("a", "missing") } else { ("no", "unwanted") };
                let expected = format!(
                    "{article} field `{field}` in a result with status {}",
                    result["status"]
                );
                breach(expected, format!("`{field}`: {}", shown(result.get(field))))
                    .about(aspect)
                    .in_body(format!("/data/{index}/{field}"))
            });
        }
    }
}
