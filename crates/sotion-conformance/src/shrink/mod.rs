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
        for (_, occurrence) in breaches.occurrences {
            if searches == FAILURES_PER_SIGNATURE
                || causes.iter().any(|cause| cause.accounts_for(&occurrence))
            {
                continue;
            }
            searches += 1;
            let mut shrinker =
                Shrinker::new(session, occurrence, members_left.min(MEMBERS_PER_FAILURE));
            let outcome = shrinker.run().await;
            members_left = members_left.saturating_sub(shrinker.members_made());
            let (rules, times_seen) = (breaches.rules.clone(), breaches.count);
            let shrunk = Shrunk {
                is_intermittent: matches!(outcome, Ok(false)),
                is_minimal: shrinker.is_minimal(),
                occurrence: shrinker.best,
                rules,
                times_seen,
            };
            if let Err(stop @ Stop::Refusing(_)) = outcome {
                findings.stopped(stop);
                if shrunk.occurrence.finding.is_refusal {
                    continue;
                }
            }
            // A second trigger is worth its place only if it is certain, and really another.
            if causes.is_empty()
                || (!shrunk.is_intermittent
                    && !causes.iter().any(|cause| cause.accounts_for(&shrunk.occurrence)))
            {
                causes.retain(|cause| {
                    !shrunk.occurrence.finding.trigger.explains(&cause.occurrence.finding.trigger)
                });
                causes.push(shrunk);
            }
        }
        failures.extend(causes);
    }
    failures
}

impl Shrunk {
    /// Without a sure, minimal trigger there is no telling another cause from this one.
    fn accounts_for(&self, other: &Occurrence) -> bool {
        self.is_intermittent
            || !self.is_minimal
            || self.occurrence.finding.trigger.explains(&other.finding.trigger)
    }
}
