//! Plays candidates against a budget, and keeps the smallest that fails in the same way.

use super::passes;
use super::spending::{COSTLY, Spending};
use crate::case::{Case, State};
use crate::drive::{Occurrence, Player};
use crate::error::Stop;

/// Racing requests do not collide every time, so a proof allows this many tries that pass.
const MISSES_IN_A_RACE: usize = 3;

pub struct Trials<'a> {
    pub player: &'a Player<'a>,
    pub best: Occurrence,
    /// What the next candidates are made from.
    pub case: Case,
    pub has_reproduced: bool,
    /// Whether some case has failed so often in a row that chance is ruled out.
    has_persisted: bool,
    pub was_cut_short: bool,
    last_request: u64,
    spending: Spending,
    tried: Vec<Case>,
}

impl<'a> Trials<'a> {
    /// The case gets members and groups of its own where other cases could change what it shows.
    pub async fn new(player: &'a Player<'a>, best: Occurrence, spending: Spending) -> Self {
        let mut case = best.case.clone();
        passes::own_members(&mut case, &player.fillers().await, |item| item.is_witness);
        if best.finding.is_about_state {
            passes::own_groups(&mut case, best.finding.needs_another_group);
        }
        Self {
            player,
            case,
            best,
            has_reproduced: false,
            has_persisted: false,
            was_cut_short: false,
            last_request: player.requests().saturating_add(spending.for_each),
            spending,
            tried: Vec::new(),
        }
    }

    pub fn changed(&self, change: impl FnOnce(&mut Case)) -> Case {
        let mut case = self.case.clone();
        change(&mut case);
        case
    }

    pub async fn try_change(&mut self, change: impl FnOnce(&mut Case)) -> Result<bool, Stop> {
        self.try_case(self.changed(change)).await
    }

    pub async fn try_case(&mut self, case: Case) -> Result<bool, Stop> {
        let mut key = case.clone();
        passes::renumber(&mut key);
        let has_lost_its_witness = self.case.witness().is_some() && case.witness().is_none();
        if case == self.case
            || case.requests().count() == 0
            || has_lost_its_witness
            || self.tried.contains(&key)
        {
            return Ok(false);
        }
        self.tried.push(key);
        self.fails(&case).await
    }

    /// Plays `case` if the budget allows. It becomes the best if it fails in the same way.
    pub async fn fails(&mut self, case: &Case) -> Result<bool, Stop> {
        let found = self.play(case).await?;
        Ok(self.adopt(found, case))
    }

    /// The findings of this breach in `case`, or none if the budget does not allow it.
    pub async fn play(&mut self, case: &Case) -> Result<Vec<Occurrence>, Stop> {
        let sought = &self.best.finding;
        // The budget for one failure does not hold for an `error` that may yet prove to be none.
        let is_unproven = sought.coincidences.is_some() && !self.has_persisted;
        if (self.player.requests() < self.last_request || is_unproven)
            && self.spending.allows(self.player, case, sought)
        {
            return self.play_at_any_cost(case).await;
        }
        self.was_cut_short = true;
        Ok(Vec::new())
    }

    async fn play_at_any_cost(&mut self, case: &Case) -> Result<Vec<Occurrence>, Stop> {
        let (mut case, sought) = (case.clone(), &self.best.finding);
        passes::fold_fillers(&mut case, self.player.effort.fillers_for_a_try);
        let mut outcome = self.player.replay(&case, sought.reads()).await;
        self.was_cut_short |= outcome.stop.is_some();
        if let Some(stop) = outcome.stop.filter(Stop::ends_the_run) {
            return Err(stop);
        }
        // If a refusal breaks the next request, a control request absorbs that, so that the next
        // try starts clean.
        let may_be_spoilt = sought.trigger.all().contains(State::AfterARefusal.name())
            || self.best.exchange().reply.is_server_error();
        if outcome.ends_in_a_refusal && may_be_spoilt {
            self.player.check_that_it_takes_members().await?;
        }
        outcome.occurrences.retain(|found| {
            found.finding.signature == sought.signature
                && self.player.may_judge(&found.finding)
                && !found.finding.needs_another_group
        });
        Ok(outcome.occurrences)
    }

    fn adopt(&mut self, found: Vec<Occurrence>, case: &Case) -> bool {
        let Some(found) = closest(found.into_iter(), case) else { return false };
        (self.case, self.best, self.has_reproduced) = (found.case.clone(), found, true);
        true
    }

    /// Whether `case` fails so many times in a row that chance is ruled out. Once it has failed,
    /// the proof is not held to the budget: to give up would be to pass a fault as chance.
    pub async fn persists(&mut self, case: &Case) -> Result<bool, Stop> {
        let tallies = self.player.chance().errors;
        let is_member =
            self.best.finding.position.is_some_and(|position| {
                self.best.exchange().sent.items[position].prior.is_member()
            });
        let mut needed = tallies[usize::from(is_member)].repeats_needed();
        // A race has several losers, each of which may get a sporadic error.
        if case.has_race() && tallies.iter().any(|tally| tally.hits > 0) {
            needed *= 2;
        }
        let (mut evidence, mut misses, mut controls) = (0, 0, [1, 2].into_iter().cycle());
        while evidence < needed {
            let found = match evidence {
                0 => self.play(case).await?,
                _ => self.play_at_any_cost(case).await?,
            };
            if self.adopt(found, case) {
                evidence += repeats_worth(self.best.finding.coincidences.unwrap_or(1));
                // A plain control request must succeed between the repeats. That also puts a server
                // that fails every nth item out of step.
                let count = if evidence < needed { controls.next().unwrap_or(1) } else { 0 };
                for _ in 0..count {
                    self.player.check_that_it_takes_members().await?;
                }
            } else if case.has_race() && misses < MISSES_IN_A_RACE && !self.was_cut_short {
                (misses, needed) = (misses + 1, needed + 1);
            } else {
                return Ok(false);
            }
        }
        self.has_persisted = true;
        Ok(true)
    }

    /// Whether it has tried all that could make the case smaller.
    pub fn was_thorough(&self) -> bool {
        let is_folded = self.best.finding.trigger.is_large()
            && self.player.effort.fillers_for_a_try < self.best.finding.trigger.batch_size();
        self.has_reproduced && !self.was_cut_short && !is_folded
    }

    pub fn is_costly(&self) -> bool {
        self.case.fresh().len() > COSTLY
    }

    pub fn failure_creates_many_members(&self) -> bool {
        self.best.members_made() > COSTLY
    }

    /// Whether the request at fault got no 2xx and stored nothing, so that repeating it is cheap.
    pub fn was_rejected(&self) -> bool {
        !self.best.finding.is_about_state && !self.best.exchange().reply.is_success()
    }
}

/// Prefers a finding about the same item as in `case`, so that shrinking does not drift from one
/// fault to another.
pub fn closest(found: impl Iterator<Item = Occurrence>, case: &Case) -> Option<Occurrence> {
    let who = |case: &Case| case.witness().map(|item| item.who.clone());
    found.min_by_key(|found| who(&found.case) != who(case))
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
