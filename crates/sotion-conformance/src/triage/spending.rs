//! What shrinking may spend.

use crate::case::{Case, Group, Reads, Step};
use crate::drive::Player;
use crate::rules::Finding;
use crate::settings::Settings;

/// Shrinking stops in time for a run to end within 2,000 requests, its clean-up included.
const LAST_COST: u64 = 1900;
const LAST_COST_WITH_KNOWN: u64 = 2900;
/// What shrinking may always spend, even if the run has already cost more than that.
const LEAST_SPENDING: u64 = 250;
/// A case with more new addresses than this is costly to play.
pub const COSTLY: usize = 50;
/// The requests that an audit of a small case takes, including reads of single members.
const AUDIT: usize = 6;
/// Requests that are reserved for the first repeats, in case an `error` recurs by chance.
const PROOF: usize = 6;

#[derive(Clone, Copy)]
pub struct Spending {
    /// The requests for one failure, deletions aside.
    pub for_each: u64,
    last_cost: u64,
}

impl Spending {
    /// It may spend more where the baseline has failures that are still there. A finding that is
    /// left unshrunk cannot be told from those, and would fail the run.
    pub fn from_now(player: &Player<'_>, settings: &Settings, has_known: bool) -> Self {
        let last_cost = if has_known { LAST_COST_WITH_KNOWN } else { LAST_COST };
        Self {
            for_each: settings.shrink_requests.saturating_mul(if has_known { 2 } else { 1 }),
            last_cost: last_cost.max(player.cost() + LEAST_SPENDING),
        }
    }

    /// Whether the budget allows playing `case` to look for `sought`. A suspect may go over the
    /// run's limit for a small try, or a fault could be dismissed as chance.
    pub fn allows(self, player: &Player<'_>, case: &Case, sought: &Finding) -> bool {
        let (members, is_suspect) = (members_made_by(player, case), sought.coincidences.is_some());
        let groups = case.groups().iter().filter(|group| matches!(group, Group::Own(_))).count();
        let audit = if sought.reads() == Reads::Nothing { 0 } else { AUDIT + groups };
        let proof = if is_suspect { PROOF } else { 0 };
        let steps = case.steps.iter().map(Step::cost).sum::<u64>();
        let cost = player.cost() + steps + (members + 2 * groups + audit + proof) as u64;
        members <= player.effort.members_for_a_try
            && (cost <= self.last_cost || (is_suspect && members <= COSTLY))
    }
}

/// About how many members `case` would make.
pub fn members_made_by(player: &Player<'_>, case: &Case) -> usize {
    case.fresh().len().max(player.duplicates().min(case.items().count()))
}
