//! Shrink: turns many findings into a few failures, each with a small case.

mod passes;
mod shrinker;

use std::collections::BTreeSet;

use self::shrinker::Shrinker;
use crate::error::Stop;
use crate::run::{Findings, Occurrence, Session};

/// How many different triggers of one breach are reported.
const FAILURES_PER_SIGNATURE: usize = 3;
/// Each member costs a request to delete. These bound that for one failure, and for all.
const MEMBERS_PER_FAILURE: u64 = 1500;
const MEMBERS_IN_ALL: u64 = 2500;

#[derive(Debug)]
pub struct Shrunk {
    pub occurrence: Occurrence,
    pub is_intermittent: bool,
    /// Whether the search ended by itself, and not for want of budget.
    pub is_minimal: bool,
    /// Every rule that was broken in the same way.
    pub rules: BTreeSet<&'static str>,
    pub times_seen: u64,
}

pub async fn all(session: &Session<'_>, findings: &mut Findings) -> Vec<Shrunk> {
    let breaches = std::mem::take(&mut findings.breaches);
    let (total, mut members_left) = (breaches.len(), MEMBERS_IN_ALL);
    let mut failures = Vec::new();
    for (done, breaches) in breaches.into_values().enumerate() {
        session.link.listener.stage("Shrinking failures", done, total);
        let mut causes: Vec<Shrunk> = Vec::new();
        let mut searches = 0;
        for (_, occurrence) in &breaches.occurrences {
            if searches == FAILURES_PER_SIGNATURE
                || causes.iter().any(|cause| cause.accounts_for(occurrence))
            {
                continue;
            }
            searches += 1;
            let mut shrinker =
                Shrinker::new(session, occurrence.clone(), members_left.min(MEMBERS_PER_FAILURE));
            let outcome = shrinker.run().await;
            members_left = members_left.saturating_sub(shrinker.members_made());
            let (is_intermittent, is_minimal) =
                (matches!(outcome, Ok(false)), shrinker.is_minimal());
            if let Err(stop @ Stop::Refusing(_)) = outcome {
                findings.stopped(stop);
                if occurrence.finding.is_refusal {
                    continue;
                }
            }
            let (rules, times_seen) = (BTreeSet::new(), breaches.count);
            add_cause(
                &mut causes,
                Shrunk {
                    occurrence: shrinker.best,
                    is_intermittent,
                    is_minimal,
                    rules,
                    times_seen,
                },
            );
        }
        // No rule that was broken may show as passed.
        for (_, occurrence) in &breaches.occurrences {
            let rule = occurrence.finding.rule.name();
            let by_trigger = causes.iter().position(|cause| cause.accounts_for(occurrence));
            let index =
                by_trigger.or(causes.iter().position(|cause| cause.rule() == rule)).unwrap_or(0);
            causes.get_mut(index).map(|cause| cause.rules.insert(rule));
        }
        failures.extend(causes);
    }
    failures
}

/// A second failure of one rule is worth its place only if it is certain, and really another.
fn add_cause(causes: &mut Vec<Shrunk>, new: Shrunk) {
    let is_unsure = (new.is_intermittent || !new.is_minimal)
        && causes.iter().any(|cause| cause.rule() == new.rule());
    if !is_unsure && !causes.iter().any(|cause| cause.accounts_for(&new.occurrence)) {
        causes.retain(|cause| cause.rule() != new.rule() || !new.accounts_for(&cause.occurrence));
        causes.push(new);
    }
}

impl Shrunk {
    fn rule(&self) -> &'static str {
        self.occurrence.finding.rule.name()
    }

    /// Without a sure, minimal trigger there is no telling another cause from this one.
    fn accounts_for(&self, other: &Occurrence) -> bool {
        let is_vague =
            self.is_intermittent || (!self.is_minimal && self.rule() == other.finding.rule.name());
        is_vague || self.occurrence.finding.trigger.explains(&other.finding.trigger)
    }
}
