//! Good items that get `error`. That is lawful now and then, so one reply proves nothing: a suspect
//! has to come again, and the rates are judged over the whole run.

use super::checks::{Checks, breach};
use super::rule::Rule;
use crate::history::{Prior, Round, Status};
use crate::text::shown;

/// The family of the findings on an `error` that persists, and the rules that they may end up
/// under.
pub const PERSISTENT_ERRORS: (&str, &[&str]) = (
    "persistent error",
    &["status.independent", "address.ordinary", "unique.existing", "stored.conflicts"],
);

/// Each rule with the rate that breaks it, the highest first.
pub const ERROR_RATES: [(&Rule, f64); 2] = [(&RULES[0], 0.25), (&RULES[1], 0.05)];

pub const RULES: &[Rule] = &[
    Rule::must("errors.minority")
        .asks("No more than 25% of good items get `error`.")
        .on_replies(counted)
        .cites("Our reading: the reference allows `error`, and a good item is meant to succeed.")
        .follows(PERSISTENT_ERRORS.1),
    Rule::should("errors.rare")
        .asks("No more than 5% of good items get `error`.")
        .on_replies(counted)
        .cites("Our reading: the reference allows `error`, and a good item is meant to succeed.")
        .shrinks_into("errors.minority")
        .follows(PERSISTENT_ERRORS.1),
];

fn counted(round: &Round, checks: &mut Checks) {
    round.answered().for_each(|copies| checks.passed_if(copies.item().is_good));
}

/// Records a finding for each good item that got `error`, if `applies` accepts the prior state of
/// its address.
pub fn suspects(round: &Round, checks: &mut Checks, applies: fn(Prior) -> bool) {
    for copies in round.undue_errors().filter(|copies| applies(copies.prior())) {
        let pair = copies.with(Status::Error).next().unwrap_or(copies.first());
        checks.item(pair, false, || {
            let due = if copies.prior().is_member() { "conflict" } else { "created" };
            let error = pair.result().and_then(|result| result.get("error"));
            breach(format!("\"{due}\" for {}", pair.label()), format!("the error {}", shown(error)))
                .in_result("status")
                .signed(PERSISTENT_ERRORS.0, "")
                .by_chance(copies.errors_in_a_row())
                .refusal_if(true)
        });
    }
}
