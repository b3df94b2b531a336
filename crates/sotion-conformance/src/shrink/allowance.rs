//! What shrinking may spend.

use super::known::Known;
use crate::case::{Case, Group};
use crate::judge::Finding;
use crate::level::Level;
use crate::play::{Occurrence, Player};

/// The requests of a quick run that passes.
const QUICK_PASS: u64 = 100;
/// What it takes to see the members of a small case, with a second opinion.
const AUDIT: usize = 6;
/// The start of a proof, in case an `error` comes again by chance.
const PROOF: usize = 6;

#[derive(Clone, Copy)]
pub struct Allowance<'a> {
    /// For one failure: requests, but for deletions.
    pub requests: u64,
    /// The run's whole cost at which it has to stop.
    pub last_cost: u64,
    pub quick: Option<Quick<'a>>,
}

/// A quick run spends only its spare requests on findings that would not fail it. It makes no
/// fillers, which would cost hundreds.
#[derive(Clone, Copy)]
pub struct Quick<'a> {
    pub known: &'a Known<'a>,
    pub strict: bool,
}

impl Quick<'_> {
    pub fn is_harmless(self, found: &Occurrence) -> bool {
        let is_a_warning = found.finding.rule.level() != Level::Must && !self.strict;
        is_a_warning || self.known.resembling(found).is_some()
    }
}

/// Whether a quick run can play `case`, which makes so many members, in search of `sought`.
pub fn fits_a_quick_pass(
    player: &Player<'_>,
    case: &Case,
    members: usize,
    sought: &Finding,
) -> bool {
    let groups = case.groups().iter().filter(|group| matches!(group, Group::Own(_))).count();
    let audit = if sought.is_about_state { AUDIT + groups } else { 0 };
    let proof = if sought.coincidences.is_some() { PROOF } else { 0 };
    let steps = case.steps.iter().map(|step| step.requests().len().max(1)).sum::<usize>();
    let price = steps + members + 2 * groups + audit + proof;
    player.requests_with_cleanup() + price as u64 <= QUICK_PASS
}
