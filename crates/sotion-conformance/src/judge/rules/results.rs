//! The list of results.

use crate::judge::rule::{Checks, Rule, breach};
use crate::model::{Round, Status};
use crate::text::{counted, shown};

pub const RULES: &[Rule] = &[
    Rule::must("results.one-each", one_each)
        .asks("Each submitted item, repeats included, has one result with its address."),
    Rule::must("results.member", |round, checks| {
        present_when(round, checks, "member", |status| status == Status::Created)
    })
    .asks("`member` is present exactly when the status is `created`; null counts as present."),
    Rule::must("results.error", |round, checks| {
        present_when(round, checks, "error", |status| status != Status::Created)
    })
    .asks("`error` is present exactly when the status is not `created`; null counts as present."),
];

fn one_each(round: &Round, checks: &mut Checks<'_>) {
    for exchange in round.accepted() {
        let Some(results) = exchange.results() else { continue };
        let items = exchange.sent.items.len();
        let unanswered = exchange.pairs().find(|pair| pair.result().is_none());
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
            },
        );
    }
}

fn present_when(round: &Round, checks: &mut Checks<'_>, field: &str, is_due: fn(Status) -> bool) {
    for exchange in round.accepted() {
        for (index, result) in exchange.results().into_iter().flatten().enumerate() {
            let Some(is_due) = Status::of(result).map(is_due) else { continue };
            let holds = result.get(field).is_some() == is_due;
            let position = if holds { None } else { exchange.position_of(index) };
            checks.check(exchange, position, holds, || {
                let (article, aspect) = if is_due { ("a", "missing") } else { ("no", "unwanted") };
                let expected = format!(
                    "{article} field `{field}` in a result with status {}",
                    result["status"]
                );
                breach(expected, format!("`{field}`: {}", shown(result.get(field)))).about(aspect)
            });
        }
    }
}
