//! The steps that give a batch its past.

use super::checks::{Checks, breach};
use super::rule::Rule;
use crate::case::{Change, Step};
use crate::history::{End, Need, Pair, Round, Site, Timeline};

pub const RULES: &[Rule] = &[Rule::should("member.usable")
    .asks("A member that a batch made can be edited, put in a group and deleted, with no lasting 5xx.")
    .on_lists(usable)
    .cites("Our reading: the call creates members like any other.")
    .needs(&[Need::Reading])
    .needs_cases(|case, _| case.steps.iter().any(is_judged))
    .idle_if("the target carried out no edit of a member")];

fn is_judged(step: &Step) -> bool {
    matches!(step, Step::Change(..) | Step::Delete(_))
        && !matches!(step, Step::Change(_, Change::Leave(_)))
}

fn usable(timeline: &Timeline<'_>, checks: &mut Checks) {
    for attempt in &timeline.attempts {
        for (place, op) in attempt.ops.iter().enumerate().filter(|(_, op)| is_judged(&op.step)) {
            // A member that got another address keeps its slot.
            let is_it = |pair: &Pair<'_>| {
                pair.item().who.is_kin_of(op.step.whos()[0])
                    && pair.exchange.sent.site() == Site::First
            };
            let rounds = attempt.ops[..place].iter().rev().filter_map(|op| op.round());
            let creation = rounds.flat_map(Round::created).map(|(pair, _)| pair).find(is_it);
            let Some((pair, wire)) = creation.zip(op.binding.wire(&op.step)) else { continue };
            match &op.end {
                End::Done => checks.passed(),
                End::Failed(reply) => checks.item(pair, false, || {
                    let with = wire.body.iter().filter(|_| wire.sets_fields());
                    let with = String::from_iter(with.map(|body| format!(" with {body}")));
                    let expected = format!("{}{with} to work for {}", wire.call, pair.label());
                    breach(expected, format!("{reply}, at every try")).about(wire.call)
                }),
                End::Answered(_) | End::Shown(_) | End::Unknown => {}
            }
        }
    }
}
