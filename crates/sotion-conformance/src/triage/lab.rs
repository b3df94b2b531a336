//! The target as the triage reaches it, and what may be spent on it.

use super::confirm::Noise;
use super::reduce::FEW;
use crate::case::{Case, Group, Reads, Step};
use crate::chance::ItemErrors;
use crate::drive::Driver;
use crate::rules::{Finding, Selection};
use crate::settings::Settings;
use crate::tag::Tag;

/// The triage stops in time for a run to end within 2,200 requests, its clean-up included.
const LAST_COST: u64 = 2100;
const LAST_COST_WITH_KNOWN: u64 = 3100;
/// What it may always spend, even if the run has already cost more than that.
const LEAST_SPENDING: u64 = 250;
/// A case with more new addresses than this is costly to play.
pub const COSTLY: usize = 50;
/// The requests that an audit of a small case takes, including reads of single members.
const AUDIT: usize = 6;
/// Requests that are reserved for the first repeats, in case an `error` recurs by chance.
const PROOF: usize = 6;
/// For a small known case that is no race. A fault on one of two replicas fails this often in 49 runs
/// of 50, and another fault that strikes one request in twelve seldom passes for it.
const STILL_FAILS: Noise = Noise { hits: 3, misses: 9 };

pub struct Lab<'a> {
    pub driver: &'a Driver<'a>,
    pub selection: &'a Selection,
    pub errors: ItemErrors,
    /// The run's tag, if its members may be deleted before the clean-up.
    pub deletable: Option<&'a Tag>,
    /// The requests for one failure, deletions aside.
    pub(super) per_failure: u64,
    last_cost: u64,
}

impl<'a> Lab<'a> {
    pub fn new(
        driver: &'a Driver<'a>,
        selection: &'a Selection,
        settings: &Settings,
        errors: ItemErrors,
        deletable: Option<&'a Tag>,
    ) -> Self {
        let per_failure = settings.shrink_requests;
        Self { driver, selection, errors, deletable, per_failure, last_cost: LAST_COST }
    }

    /// It may spend more where the baseline has failures that are still there. A finding that is
    /// left unshrunk cannot be told from those, and would fail the run. What the baseline's own cases
    /// have cost is not taken from the new findings.
    pub(super) fn open_the_budget(&mut self, has_known: bool, spent_on_known: u64) {
        if has_known {
            (self.per_failure, self.last_cost) =
                (self.per_failure.saturating_mul(2), LAST_COST_WITH_KNOWN);
        }
        self.last_cost =
            self.last_cost.max(LAST_COST + spent_on_known).max(self.cost() + LEAST_SPENDING);
    }

    /// What the run would cost in all if it cleaned up now.
    pub(super) fn cost(&self) -> u64 {
        self.driver.link.budget().cost()
    }

    /// The requests so far, but for deletions.
    pub(super) fn requests(&self) -> u64 {
        let budget = self.driver.link.budget();
        budget.requests - budget.deletions
    }

    /// Whether the budget allows playing `case` to look for `sought`. A suspect may go over the
    /// run's limit for a small try, or a fault could be dismissed as chance.
    pub(super) fn allows(&self, case: &Case, sought: &Finding) -> bool {
        let members = self.members_made_by(case);
        let groups = case.groups().iter().filter(|group| matches!(group, Group::Own(_))).count();
        let audit = if sought.reads() == Reads::Nothing { 0 } else { AUDIT + groups };
        let proof = if sought.is_suspect() { PROOF } else { 0 };
        let cost = self.cost()
            + case.steps.iter().map(Step::cost).sum::<u64>()
            + (members + 2 * groups + audit + proof) as u64;
        members <= self.driver.effort.members_for_a_try
            && (cost <= self.last_cost || (sought.is_suspect() && members <= COSTLY))
    }

    /// About how many members `case` would make.
    pub(super) fn members_made_by(&self, case: &Case) -> usize {
        let duplicates = self.driver.sender.writer.duplicates().count();
        case.fresh().len().max(duplicates.min(case.items().count()))
    }

    /// For a case that is expected to fail. A race may miss, and so may any case on a target that
    /// fails items by chance.
    pub(super) fn noise(&self, case: &Case, hits: usize) -> Noise {
        let has_sporadic_errors = self.errors.passed_later != [0; 2];
        Noise { hits, misses: case.tries() - 1 + usize::from(has_sporadic_errors) }
    }

    /// What it takes to show that the case of a known failure still fails.
    pub(super) fn noise_for_known(&self, case: &Case, is_intermittent: bool) -> Noise {
        if case.items().count() <= FEW && !case.has_race() && !is_intermittent {
            return STILL_FAILS;
        }
        // To call it fixed by chance would fail the run, so it gets twice the usual tries.
        Noise { hits: 1, misses: 2 * self.noise(case, 1).misses }
    }

    /// What it takes to show that the `error` of `suspect` is not chance.
    pub(super) fn proof(&self, case: &Case, suspect: &Finding) -> Noise {
        let is_member = suspect.item().is_some_and(|item| item.prior.is_member());
        let (needed, misses) =
            (self.errors.all[usize::from(is_member)].repeats_needed(), case.tries() - 1);
        // A race has several losers, each of which may get a sporadic error.
        let losers = if case.has_race() { 2 } else { 1 };
        Noise { hits: losers * needed + misses, misses }
    }
}
