//! Plays the cases of a baseline again. Only a known failure whose case still fails explains anything.

use super::confirm::{Confirmed, Trial, confirm};
use super::failure::{Failure, Nature};
use super::lab::Lab;
use super::passes;
use crate::case::{Case, LARGE, Step};
use crate::drive::Played;
use crate::error::Stop;
use crate::features::Input;
use crate::report::{KnownFailure, Replay, ReplayOutcome, SmallestCase};
use crate::rules::{ERROR_RATES, Finding, Rule, Selection};

pub struct Known<'a>(Vec<KnownCase<'a>>);

struct KnownCase<'a> {
    failure: &'a KnownFailure,
    smallest: &'a SmallestCase,
    rule: &'static Rule,
    outcome: ReplayOutcome,
    /// Whether it is too costly to play unless a finding calls for it.
    is_put_off: bool,
    /// Whether only a cheap form of it has failed.
    is_less_exact: bool,
}

impl<'a> Known<'a> {
    pub fn new(failures: &'a [KnownFailure], selection: &Selection) -> Self {
        let cases = failures.iter().filter_map(|failure| {
            let (smallest, rule) =
                (failure.smallest_case.as_ref()?, selection.named(&failure.rule)?);
            let outcome = ReplayOutcome::NotPlayed;
            Some(KnownCase {
                failure,
                smallest,
                rule,
                outcome,
                is_put_off: false,
                is_less_exact: false,
            })
        });
        Self(cases.collect())
    }

    /// Plays each case that concerns a selected rule, but puts off those that take more members
    /// than the depth allows.
    pub async fn play_all(
        &mut self,
        lab: &Lab<'_>,
        failures: &mut Vec<Failure>,
    ) -> Result<(), Stop> {
        for known in &mut self.0 {
            if !known.failure.rules().any(|rule| lab.selection.contains(rule)) {
                continue;
            }
            let case = known.smallest.case();
            if lab.members_made_by(&case) + case.fillers_needed()
                <= lab.driver.effort.members_for_a_try
            {
                known.play(case, lab, failures).await?;
            } else {
                // The case of an intermittent failure proves too little to be worth that cost.
                known.is_put_off = !known.failure.intermittent;
            }
        }
        Ok(())
    }

    /// Plays the cases that were put off and could explain this finding, whatever they cost. One that
    /// does not fit is played with copies of a few members in place of its many addresses. That can
    /// show that it still fails, but not that it is fixed.
    pub async fn play_for(
        &mut self,
        finding: &Finding,
        lab: &Lab<'_>,
        failures: &mut Vec<Failure>,
    ) -> Result<(), Stop> {
        for known in self.0.iter_mut().filter(|known| known.is_put_off && known.may_be(finding)) {
            known.is_put_off = false;
            let mut case = known.smallest.case();
            if known.play(case.clone(), lab, failures).await? == Confirmed::OutOfBudget {
                passes::fillers_for_bystanders(&mut case);
                passes::fold_fillers(&mut case, lab.driver.effort.fillers_for_a_try);
                known.is_less_exact = known.play(case, lab, failures).await? == Confirmed::Steady;
                if !known.is_less_exact {
                    known.outcome = ReplayOutcome::NotPlayed;
                }
            }
        }
        Ok(())
    }

    /// A notice for each known failure that only the cheap form of its case has confirmed.
    pub fn notices(&self) -> impl Iterator<Item = String> {
        self.0.iter().filter(|known| known.is_less_exact).map(|known| {
            format!(
                "the case of the known failure {} did not fit into the run's caps or rate limit, so \
                 it was sent with copies of a few members; a new fault with repeats could pass for it",
                known.failure.title()
            )
        })
    }

    /// The intermittent known failure that this finding may be. To play its case proves nothing,
    /// since that often passes.
    pub fn intermittent(&self, finding: &Finding) -> Option<KnownFailure> {
        let known = self.0.iter().find(|known| known.failure.intermittent && known.may_be(finding));
        known.map(|known| known.failure.clone())
    }

    /// Whether this wrong result is known to come and go, be that as a rate of errors.
    pub fn comes_and_goes(&self, finding: &Finding) -> bool {
        let is_a_rate = |known: &KnownCase<'_>| known.rule.name() == ERROR_RATES[0].0.name();
        self.intermittent(finding).is_some()
            || (finding.is_suspect() && self.0.iter().any(is_a_rate))
    }

    pub fn replays(&self) -> Vec<Replay> {
        self.0.iter().map(|it| Replay { case: it.smallest.clone(), outcome: it.outcome }).collect()
    }
}

impl KnownCase<'_> {
    /// Whether a finding of its own case is this failure again. A signature can cover several
    /// aspects, since those change as a case shrinks, but the same case has to show the same one.
    /// A step that fails before the whole trigger has been sent shows some other fault, and so does
    /// one that takes a group of another case.
    fn recurs_as(&self, finding: &Finding) -> bool {
        let was_sent = |name: &String| {
            let whole = Input::whole(finding);
            whole.traits.contains(name.as_str()) || (name == LARGE && whole.is_large())
        };
        self.smallest.has_signature(&finding.wrong_result())
            && (finding.rule.name() != self.failure.rule || finding.aspect() == self.failure.aspect)
            && self.failure.trigger.iter().all(was_sent)
            && (self.failure.intermittent || !finding.breach.needs_another_group)
    }

    fn may_be(&self, finding: &Finding) -> bool {
        let is_listed = self.failure.rules().skip(1).any(|rule| rule == finding.broken.name());
        (is_listed || self.smallest.has_signature(&finding.wrong_result()))
            && self.rule.level() <= finding.rule.level()
    }

    async fn play(
        &mut self,
        case: Case,
        lab: &Lab<'_>,
        failures: &mut Vec<Failure>,
    ) -> Result<Confirmed, Stop> {
        let larger = passes::with_a_margin(&case, lab.driver.spec.limit());
        for case in [case].into_iter().chain(larger) {
            let trial = Trial {
                case: &case,
                reads: self.smallest.reads,
                is_sought: &|finding| self.recurs_as(finding),
                is_affordable: &|| true,
                needs_a_clean_start: true,
            };
            let noise = lab.noise_for_known(&case, self.failure.intermittent);
            let outcome = confirm(lab.driver, trial, noise).await?;
            if matches!(outcome.end, Confirmed::Steady | Confirmed::OutOfBudget) {
                if let Some(found) = outcome.found {
                    failures.push(self.as_failure(found));
                    self.outcome = ReplayOutcome::Fails;
                }
                return Ok(outcome.end);
            }
            if self.was_checked_by(&outcome.last, lab.selection)
                && lab.driver.survey.playable(&case) == Some(case)
            {
                self.outcome = ReplayOutcome::Passes;
            }
        }
        Ok(Confirmed::Gone)
    }

    fn was_checked_by(&self, played: &Played, selection: &Selection) -> bool {
        let mut rules = played.checked.exercised.keys().filter_map(|name| selection.named(name));
        rules.any(|rule| rule.is_of_one_family_with(self.rule))
            && played.checked.withheld.is_empty()
            && played.passed_over.is_empty()
    }

    fn as_failure(&self, finding: Finding) -> Failure {
        let nature = match self.failure {
            KnownFailure { intermittent: true, .. } => Nature::Intermittent,
            KnownFailure { lasting: true, .. } => Nature::Lasting,
            KnownFailure { unshrunk: true, .. } => Nature::Unshrunk,
            _ => Nature::Minimal,
        };
        let mut failure = Failure::new(finding, nature, 1);
        let sizes = self.smallest.steps.iter().flat_map(Step::requests).map(|it| it.items.len());
        failure.needs_at_most(sizes.max().unwrap_or(0));
        if self.smallest.wide {
            failure.widen();
        }
        failure.needs_other_traffic |= self.smallest.needs_other_traffic;
        failure.known = Some(self.failure.clone());
        failure
    }
}
