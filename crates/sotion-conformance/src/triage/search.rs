//! Plays candidates against a budget, and keeps the last that fails in the same way.

use super::confirm::{Confirmed, Noise, Trial, confirm};
use super::lab::{COSTLY, Lab};
use super::passes::{self, Removal};
use super::reduce::{Oracle, reduce};
use crate::case::{Case, State, stored};
use crate::error::Stop;
use crate::features::Input;
use crate::history::Status;
use crate::rules::Finding;

pub struct Search<'a> {
    pub lab: &'a Lab<'a>,
    pub best: Finding,
    /// What the next candidates are made from.
    pub case: Case,
    /// The other findings of the try that gave `best`.
    pub companions: Vec<Finding>,
    pub has_recurred: bool,
    pub is_cut_short: bool,
    /// Whether a case that fails has also been seen to pass, so that one pass proves little.
    has_missed: bool,
    /// Whether the finding is an `error` that may yet prove to be chance.
    pub is_unproven: bool,
    last_request: u64,
    tried: Vec<Case>,
}

struct Candidates<'s, 'a, F>(&'s mut Search<'a>, F);

impl<T: Sync, F: Fn(&[T]) -> Option<Case> + Send> Oracle<T> for Candidates<'_, '_, F> {
    async fn fails(&mut self, parts: &[T]) -> Result<bool, Stop> {
        match self.1(parts) {
            Some(case) => self.0.fails(case).await,
            None => Ok(false),
        }
    }
}

impl<'a> Search<'a> {
    pub async fn new(lab: &'a Lab<'a>, best: Finding) -> Self {
        Self {
            lab,
            case: passes::self_contained(&best, &lab.driver.fillers.all().await),
            is_unproven: best.is_suspect(),
            best,
            companions: Vec::new(),
            has_recurred: false,
            is_cut_short: false,
            has_missed: false,
            last_request: lab.requests().saturating_add(lab.per_failure),
            tried: Vec::new(),
        }
    }

    /// Each try of a case from the history has the requests of several.
    pub fn allow_for_a_history(&mut self) {
        self.last_request =
            self.last_request.saturating_add(self.lab.per_failure.saturating_mul(2));
    }

    pub fn changed(&self, change: impl FnOnce(&mut Case)) -> Case {
        let mut case = self.case.clone();
        change(&mut case);
        case
    }

    /// `build` makes a case of some of the parts, if it can.
    pub async fn reduce<T: Clone + Send + Sync>(
        &mut self,
        parts: Vec<T>,
        build: impl Fn(&[T]) -> Option<Case> + Send,
    ) -> Result<(), Stop> {
        reduce(parts, &mut Candidates(self, build)).await.map(drop)
    }

    /// Makes as many of the removals as it can, in their order.
    pub async fn remove(&mut self, mut removals: Vec<Removal>) -> Result<(), Stop> {
        let base = self.case.clone();
        removals.retain(|removal| self.changed(&**removal) != base);
        let build = |spared: &[usize]| {
            let mut case = base.clone();
            for (_, removal) in removals.iter().enumerate().filter(|it| !spared.contains(&it.0)) {
                removal(&mut case);
            }
            Some(case)
        };
        self.reduce((0..removals.len()).collect(), build).await
    }

    /// Whether a new candidate fails. It then becomes the best.
    pub async fn fails(&mut self, case: Case) -> Result<bool, Stop> {
        let key = passes::renumbered(&case);
        if key == passes::renumbered(&self.case) {
            return Ok(self.has_recurred);
        } else if case.requests().next().is_none()
            || !case.items().all(stored::is_safe)
            || (self.best.is_suspect() && case.witness().is_none())
            || self.tried.contains(&key)
        {
            return Ok(false);
        }
        let misses = if self.has_missed { case.tries() - 1 } else { 0 };
        let fails = self.confirm(&case, Noise { hits: 1, misses }).await? == Confirmed::Steady;
        self.tried.extend((!fails).then_some(key));
        Ok(fails)
    }

    /// If `case` fails at all, it becomes the best.
    pub async fn confirm(&mut self, case: &Case, noise: Noise) -> Result<Confirmed, Stop> {
        let (lab, sought, mut case) = (self.lab, &self.best, case.clone());
        passes::fold_fillers(&mut case, lab.driver.effort.fillers_for_a_try);
        // A finding that is put down to a spelling may turn out to be one of an unselected rule.
        let is_sought = |finding: &Finding| {
            finding.signature == sought.signature
                && (sought.is_refiled() || lab.selection.may_include(finding))
                && !finding.breach.needs_another_group
        };
        let is_affordable = || {
            (lab.requests() < self.last_request || self.is_unproven) && lab.allows(&case, sought)
        };
        let needs_a_clean_start = !sought.exchange().reply.is_client_error()
            || !self.has_recurred
            || Input::whole(sought).traits.contains(State::AfterARefusal.name());
        let trial = Trial {
            case: &case,
            reads: sought.reads(),
            is_sought: &is_sought,
            is_affordable: &is_affordable,
            needs_a_clean_start,
        };
        let outcome = confirm(lab.driver, trial, noise).await;
        self.is_cut_short |= !outcome.as_ref().is_ok_and(|it| it.end != Confirmed::OutOfBudget);
        let outcome = outcome?;
        if let Some(found) = outcome.found {
            if outcome.misses > 0 && !std::mem::replace(&mut self.has_missed, true) {
                self.tried.clear();
            }
            self.case = Case { name: self.case.name.clone(), ..found.case() };
            (self.best, self.has_recurred) = (found, true);
            self.companions = outcome.last.checked.findings;
        }
        Ok(outcome.end)
    }

    /// Whether it has tried all that could make the case smaller.
    pub fn was_thorough(&self) -> bool {
        let size = self.best.exchange().sent.items.len();
        let is_folded = Input::at_fault(&self.best).is_large()
            && self.lab.driver.effort.fillers_for_a_try < size;
        !self.is_cut_short && !is_folded
    }

    pub fn is_costly(&self) -> bool {
        self.case.fresh().len() > COSTLY
    }

    pub fn failure_creates_many_members(&self) -> bool {
        self.best.exchanges().map(|it| it.count(Status::Created)).sum::<usize>() > COSTLY
    }
}
