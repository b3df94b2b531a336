//! Plays a case until it is known whether it fails. Every try of the triage goes through here.

use crate::case::{Case, Reads};
use crate::drive::{Driver, Played};
use crate::error::Stop;
use crate::rules::Finding;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Confirmed {
    /// It failed as often as was asked.
    Steady,
    /// It failed, and also passed too often.
    Flaky,
    Gone,
    OutOfBudget,
}

/// A case, and what to look for in it.
pub struct Trial<'a> {
    pub case: &'a Case,
    pub reads: Reads,
    pub is_sought: &'a (dyn Fn(&Finding) -> bool + Sync),
    pub is_affordable: &'a (dyn Fn() -> bool + Sync),
    /// Whether a refusal that came just before could pass for the failure. A control request then
    /// goes first, and takes whatever that has left behind.
    pub needs_a_clean_start: bool,
}

/// How much chance has to be allowed for.
#[derive(Clone, Copy)]
pub struct Noise {
    /// How often the case has to fail.
    pub hits: usize,
    /// How often it may pass meanwhile.
    pub misses: usize,
}

pub struct Confirmation {
    pub end: Confirmed,
    /// From the last try that failed.
    pub found: Option<Finding>,
    pub misses: usize,
    /// The last try, with its other findings.
    pub last: Played,
}

pub async fn confirm(
    driver: &Driver<'_>,
    trial: Trial<'_>,
    noise: Noise,
) -> Result<Confirmation, Stop> {
    let (mut hits, mut misses, mut found) = (0, 0, None::<Finding>);
    let (mut last, mut controls) = (Played::default(), [1, 2].into_iter().cycle());
    let end = loop {
        if hits >= noise.hits {
            break Confirmed::Steady;
        } else if misses > noise.misses {
            break if hits > 0 { Confirmed::Flaky } else { Confirmed::Gone };
        }
        // Once an `error` has recurred, to give up would be to pass a fault as chance.
        let is_proving = found.as_ref().is_some_and(Finding::is_suspect);
        if !is_proving && !(trial.is_affordable)() {
            break Confirmed::OutOfBudget;
        }
        // A plain request must succeed between the repeats of an `error`. One and two in turn also
        // put a server that fails every nth item out of step.
        let is_spoilt = trial.needs_a_clean_start && driver.sender.has_just_refused();
        for _ in 0..if is_proving { controls.next().unwrap_or(1) } else { is_spoilt.into() } {
            driver.send_a_control().await?;
        }
        let case = trial.case.in_turn(misses);
        last = driver.replay(&case, trial.reads).await;
        match &last.stop {
            Some(stop) if stop.ends_the_run() => return Err(stop.clone()),
            Some(_) => break Confirmed::OutOfBudget,
            None => {}
        }
        match closest(&last.checked.findings, &case, trial.is_sought) {
            Some(finding) => {
                hits += repeats_worth(finding.breach.sporadic_errors.unwrap_or(1));
                found = Some(finding.clone());
            }
            None => misses += 1,
        }
    };
    Ok(Confirmation { end, found, misses, last })
}

/// Prefers a finding about the case's witness, so that a reduction does not drift from one fault to
/// another. An `error` counts only there, since chance may put one anywhere.
fn closest<'a>(
    findings: &'a [Finding],
    case: &Case,
    is_sought: impl Fn(&Finding) -> bool,
) -> Option<&'a Finding> {
    let witness = case.witness().map(|item| &item.who);
    let is_there = |finding: &Finding| finding.item().map(|item| &item.who) == witness;
    let is_on_trial = |finding: &Finding| {
        let mut items = finding.culprit.step.requests().iter().flat_map(|it| &it.items);
        is_there(finding) && items.any(|item| item.is_witness)
    };
    let sought =
        findings.iter().filter(|it| (!it.is_suspect() || is_on_trial(it)) && is_sought(it));
    sought.min_by_key(|finding| !is_there(finding))
}

/// How many repeats a run of consecutive errors counts for. It is one less than their number,
/// because a run of n can cover the witness in n ways, which makes it likelier by chance.
fn repeats_worth(errors: usize) -> usize {
    errors.saturating_sub(1).max(1)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The odds that independent errors give this much evidence.
    fn odds(rate: f64, needed: usize) -> f64 {
        let by_run = |errors: usize| {
            let exactly = errors as f64 * rate.powi(errors as i32) * (1.0 - rate).powi(2);
            exactly * odds(rate, needed.saturating_sub(repeats_worth(errors)))
        };
        if needed == 0 { 1.0 } else { (1..12).map(by_run).sum() }
    }

    #[test]
    fn runs_of_errors_only_double_the_odds_of_a_false_proof() {
        assert!(odds(0.05, 4) < 2.1 * 0.05_f64.powi(4), "{}", odds(0.05, 4));
    }
}
