//! The summary. A count that is missing or no number is left to `shape.schema`.

use super::checks::{Checks, breach, too_high_if};
use super::rule::Rule;
use crate::history::{Exchange, Round, Status};

pub const RULES: &[Rule] = &[
    Rule::core("summary.total")
        .asks("`summary.total` equals the items submitted.")
        .on_replies(total)
        .cites("Reference: `total` is the number of items submitted.")
        .follows(&["results.one-each"]),
    Rule::core("summary.sum")
        .asks("`created` plus `failed` equals `total`.")
        .on_replies(sum)
        .cites("Reference: an item is created, or it fails by conflict or error.")
        .follows(&["results.one-each", "summary.total", "summary.tally"]),
    Rule::core("summary.tally")
        .asks("`created` and `failed` each equal the tally of the results.")
        .on_replies(tally)
        .cites("Reference: `created` counts the items created, and `failed` the others.")
        .follows(&["results.one-each", "summary.total"]),
];

fn total(round: &Round, checks: &mut Checks) {
    for exchange in round.owing_results() {
        let Some(total) = count(exchange, "total") else { continue };
        let items = exchange.sent.items.len();
        checks.reply(exchange, total == items as i128, || {
            breach(format!("total {items}"), format!("total {total}"))
                .in_body("/summary/total")
                .manner(too_high_if(total > items as i128))
        });
    }
}

fn sum(round: &Round, checks: &mut Checks) {
    for exchange in round.owing_results() {
        let [Some(total), Some(created), Some(failed)] =
            ["total", "created", "failed"].map(|name| count(exchange, name))
        else {
            continue;
        };
        checks.reply(exchange, created + failed == total, || {
            breach(
                format!("created + failed = {total}"),
                format!("{created} + {failed} = {}", created + failed),
            )
            .in_body("/summary")
            .manner(too_high_if(created + failed > total))
        });
    }
}

fn tally(round: &Round, checks: &mut Checks) {
    for exchange in round.owing_results() {
        let (Some(results), Some(created), Some(failed)) =
            (exchange.results(), count(exchange, "created"), count(exchange, "failed"))
        else {
            continue;
        };
        let tally = exchange.count(Status::Created);
        let rest = results.len() - tally;
        checks.reply(exchange, (created, failed) == (tally as i128, rest as i128), || {
            breach(
                format!("created {tally}, failed {rest}"),
                format!("created {created}, failed {failed}"),
            )
            .in_body("/summary")
            .manner(match created == tally as i128 {
                true => format!("failed {}", too_high_if(failed > rest as i128)),
                false => format!("created {}", too_high_if(created > tally as i128)),
            })
        });
    }
}

fn count(exchange: &Exchange, name: &str) -> Option<i128> {
    exchange.reply.json["summary"][name].as_number()?.as_i128()
}
