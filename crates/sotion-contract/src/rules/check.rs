//! Applies every rule to a history.

use std::collections::{BTreeMap, HashMap};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use super::checks::{Answer, Checks, Doubt, Evidence, breach};
use super::finding::Finding;
use super::rule::Rule;
use super::table::rules;
use crate::history::{Op, Purpose, Round, Timeline};
use crate::text::excerpt;

/// What the rules made of a history.
#[derive(Debug, Default)]
pub struct Checked {
    pub exercised: BTreeMap<&'static str, u64>,
    /// The rules for which a reply or a read was no evidence, each with the reason.
    pub withheld: BTreeMap<&'static str, String>,
    pub answers: BTreeMap<&'static str, Answer>,
    pub findings: Vec<Finding>,
    /// The members that another read would settle something about.
    pub doubts: Vec<Doubt>,
}

/// Checks every rule, selected or not, so that a refused key is noticed whatever the selection.
pub fn check(timeline: &Timeline<'_>, own_rules: &[&'static Rule]) -> Checked {
    let (history, mut checked) = (timeline.history, Checked::default());
    let unchecked = history.ops.iter().filter(|_| !history.is_compacted);
    let rounds = unchecked.filter_map(|op| Some((op.purpose, op.round()?)));
    let rounds = Vec::from_iter(rounds.filter(|(_, round)| round.lost_results() == 0));
    for rule in rules() {
        let mut checks = Checks::default();
        for (purpose, round) in &rounds {
            rule.check_replies(round, *purpose == Purpose::Step, &mut checks);
        }
        checked.take(rule, checks, &history.ops, false);
        if let Some(check_views) = rule.view_check.filter(|_| !history.reads.is_empty()) {
            let mut checks = Checks::default();
            check_views(timeline, &mut checks);
            checked.take(rule, checks, &history.ops, true);
        }
    }
    for rule in own_rules {
        let mut checks = Checks::default();
        for (_, round) in &rounds {
            check_without_panicking(rule, round, &mut checks);
        }
        checked.take(rule, checks, &history.ops, false);
    }
    relate(&mut checked.findings);
    checked
}

/// A panic in a user's rule would skip the clean-up, so it counts as a failed assertion.
fn check_without_panicking(rule: &Rule, round: &Round, checks: &mut Checks) {
    let outcome = catch_unwind(AssertUnwindSafe(|| rule.check_replies(round, false, checks)));
    if let Err(panic) = outcome {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or_default();
        checks.reply(&round.exchanges[0], false, || {
            breach("the rule's check to run to its end", excerpt(text)).about("panic")
        });
    }
}

/// Tells each finding which others have the same item at fault, or the same reply as a whole.
fn relate(findings: &mut [Finding]) {
    let place = |finding: &Finding| (Arc::as_ptr(&finding.exchange().sent), finding.position);
    let value = |finding: &Finding| match &finding.breach.evidence {
        Some(Evidence::Body(pointer)) if pointer.contains("/member/") => Some(pointer.clone()),
        _ => None,
    };
    let mut all: HashMap<_, Vec<_>> = HashMap::new();
    for finding in &*findings {
        all.entry(place(finding)).or_default().push((finding.signature.clone(), value(finding)));
    }
    for finding in findings {
        let own = value(finding);
        let others = all[&place(finding)].iter().filter(|(other, _)| *other != finding.signature);
        finding.alongside =
            others.map(|(it, value)| (it.clone(), own.is_some() && *value == own)).collect();
    }
}

impl Checked {
    pub fn merge(&mut self, other: Self) {
        for (rule, count) in other.exercised {
            *self.exercised.entry(rule).or_default() += count;
        }
        for (rule, why) in other.withheld {
            self.withheld.entry(rule).or_insert(why);
        }
        self.answers.extend(other.answers);
        self.findings.extend(other.findings);
    }

    fn take(&mut self, rule: &'static Rule, checks: Checks, ops: &[Arc<Op>], is_about_state: bool) {
        if checks.exercised > 0 {
            *self.exercised.entry(rule.name()).or_default() += checks.exercised;
        }
        self.withheld.extend(checks.withheld.map(|why| (rule.name(), why)));
        self.answers.extend(checks.answer.map(|answer| (rule.name(), answer)));
        self.doubts.extend(checks.doubts);
        for (sent, position, breach) in checks.breaches {
            self.findings.extend(Finding::of(rule, breach, ops, &sent, position, is_about_state));
        }
    }
}
