//! Shrink: turns many findings into a few failures, each with a small case.

mod findings;
mod passes;
mod shrinker;

use std::collections::BTreeSet;

use self::findings::Breaches;
pub use self::findings::Findings;
use self::shrinker::Shrinker;
use crate::error::Stop;
use crate::model::Trigger;
use crate::play::{Occurrence, Player};
use crate::progress::Listener;

/// How many findings of one breach are shrunk, that no earlier failure accounts for.
const SEARCHES: usize = 3;
/// How many large batches get a second look, although a small failure seems to account for them.
const SECOND_LOOKS: usize = 3;
/// Each member costs a request to delete. These bound that for all failures, and for a second look.
const MEMBERS_IN_ALL: u64 = 2500;
const MEMBERS_FOR_A_SECOND_LOOK: u64 = 60;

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

pub async fn all(
    player: &Player<'_>,
    findings: &mut Findings,
    requests: u64,
    listener: &Listener,
) -> Vec<Shrunk> {
    let all = std::mem::take(&mut findings.breaches);
    let (total, last_member) = (all.len(), player.spent().members + MEMBERS_IN_ALL);
    let mut failures = Vec::new();
    for (done, breaches) in all.into_values().enumerate() {
        listener.stage("Shrinking failures", done, total);
        failures.extend(causes_of(player, &breaches, requests, last_member, findings).await);
    }
    failures
}

async fn causes_of(
    player: &Player<'_>,
    breaches: &Breaches,
    requests: u64,
    last_member: u64,
    findings: &mut Findings,
) -> Vec<Shrunk> {
    let mut causes: Vec<Shrunk> = Vec::new();
    let (mut searches, mut second_looks) = (0..SEARCHES, 0..SECOND_LOOKS);
    for (_, occurrence) in &breaches.occurrences {
        let members_left = last_member.saturating_sub(player.spent().members);
        let mut shrinker = match causes.iter().find(|cause| cause.accounts_for(occurrence)) {
            None if searches.next().is_some() => {
                Shrinker::new(player, occurrence.clone(), requests, members_left)
            }
            // A large batch has a little of everything, so it may show a fault of its own as well.
            Some(cause)
                if occurrence.finding.trigger.is_large()
                    && !cause.is_intermittent
                    && !causes.iter().any(Shrunk::is_large)
                    && second_looks.next().is_some() =>
            {
                Shrinker::new(
                    player,
                    occurrence.clone(),
                    requests,
                    members_left.min(MEMBERS_FOR_A_SECOND_LOOK),
                )
                .only_while_large()
            }
            _ => continue,
        };
        let outcome = shrinker.run().await;
        let is_intermittent = matches!(outcome, Ok(false));
        // Only a refusal that persists is a failure, and only on a target that takes members at all.
        let was_chance =
            is_intermittent && occurrence.purpose.is_last_retry() && player.sporadic_errors() > 0;
        let was_quota = occurrence.finding.is_refusal && matches!(outcome, Err(Stop::Refusing(_)));
        if let Err(stop @ Stop::Refusing(_)) = outcome {
            findings.stopped(stop);
        }
        if !was_chance && !was_quota {
            let (is_minimal, rules, times_seen) =
                (shrinker.is_minimal(), BTreeSet::new(), breaches.count);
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
    }

    // No rule that was broken may show as passed.
    for (_, occurrence) in &breaches.occurrences {
        let rule = occurrence.finding.rule.name();
        let by_rule = causes.iter().position(|cause| cause.rule() == rule);
        let index = by_rule.or(causes.iter().position(|cause| cause.accounts_for(occurrence)));
        causes.get_mut(index.unwrap_or(0)).map(|cause| cause.rules.insert(rule));
    }
    causes
}

/// A further failure is worth its place only if it is really another.
fn add_cause(causes: &mut Vec<Shrunk>, new: Shrunk) {
    let is_sure = new.is_minimal && !new.is_intermittent;
    let is_same = |cause: &Shrunk| match is_sure {
        // One that is proven to need a large batch is not the one that a small batch shows.
        true => cause.accounts_for(&new.occurrence) && cause.is_large() == new.is_large(),
        false => cause.accounts_for(&new.occurrence) || cause.rule() == new.rule(),
    };
    let has_same_title = |cause: &Shrunk| {
        cause.rule() == new.rule() && cause.trigger().names().eq(new.trigger().names())
    };
    if !causes.iter().any(|cause| is_same(cause) || has_same_title(cause)) {
        causes.retain(|cause| {
            cause.rule() != new.rule()
                || cause.is_large() != new.is_large()
                || !new.accounts_for(&cause.occurrence)
        });
        causes.push(new);
    }
}

impl Shrunk {
    fn rule(&self) -> &'static str {
        self.occurrence.finding.rule.name()
    }

    fn trigger(&self) -> &Trigger {
        &self.occurrence.finding.trigger
    }

    fn is_large(&self) -> bool {
        self.trigger().is_large()
    }

    /// Without a sure, minimal trigger there is no telling another cause from this one.
    fn accounts_for(&self, other: &Occurrence) -> bool {
        let is_vague =
            self.is_intermittent || (!self.is_minimal && self.rule() == other.finding.rule.name());
        is_vague || self.trigger().explains(&other.finding.trigger)
    }
}
