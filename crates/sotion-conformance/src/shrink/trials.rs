//! Plays candidates against a budget, and keeps the smallest that fails in the same way.

use super::allowance::{Allowance, fits_a_quick_pass};
use super::passes;
use crate::case::Case;
use crate::error::Stop;
use crate::judge::Signature;
use crate::play::{Occurrence, Player};
use crate::report::KnownFailure;

/// A case with more new addresses than this is dear to play.
pub const COSTLY: usize = 50;
/// A race does not collide every time, so its proof may miss so often.
const MISSES_IN_A_RACE: usize = 3;

pub struct Trials<'a> {
    pub player: &'a Player<'a>,
    pub best: Occurrence,
    /// What the next candidates are made from.
    pub case: Case,
    pub has_reproduced: bool,
    pub was_cut_short: bool,
    /// Whether to give up as soon as the failure turns out not to need a large batch.
    pub only_while_large: bool,
    signature: Signature,
    last_request: u64,
    allowance: Allowance<'a>,
    tried: Vec<Case>,
}

impl<'a> Trials<'a> {
    pub fn new(player: &'a Player<'a>, best: Occurrence, allowance: Allowance<'a>) -> Self {
        Self {
            player,
            case: best.case.clone(),
            signature: best.finding.signature.clone(),
            best,
            has_reproduced: false,
            was_cut_short: false,
            only_while_large: false,
            last_request: player.requests().saturating_add(allowance.requests),
            allowance,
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
        Ok(self.is_within_budget() && self.fails(&case).await?)
    }

    pub fn is_within_budget(&mut self) -> bool {
        let has_lost_its_point =
            (self.only_while_large && !self.best.finding.trigger.is_large()) || self.is_known();
        let is_spent = self.player.requests() >= self.last_request
            || self.player.cost() >= self.allowance.last_cost;
        self.was_cut_short |= has_lost_its_point || is_spent;
        !has_lost_its_point && !is_spent
    }

    /// Plays `case`, which becomes the best if it fails in the same way.
    pub async fn fails(&mut self, case: &Case) -> Result<bool, Stop> {
        let (members, Allowance { last_cost, quick, .. }) = (self.members(case), self.allowance);
        let is_optional = quick
            .is_some_and(|quick| quick.is_harmless(&self.best) || self.is_unlikely_to_fail(case));
        if quick.is_some() && case.fillers_needed() > 0 {
            return Ok(false);
        } else if (members > COSTLY && self.player.cost() + members as u64 > last_cost)
            || (is_optional && !fits_a_quick_pass(self.player, case, members, &self.best.finding))
        {
            self.was_cut_short = true;
            return Ok(false);
        }
        self.fails_at_any_cost(case).await
    }

    /// About how many members `case` would make.
    fn members(&self, case: &Case) -> usize {
        case.fresh().len().max(self.player.duplicates().min(case.items().count()))
    }

    pub fn is_known(&self) -> bool {
        self.allowance.quick.is_some_and(|quick| quick.known.explaining(&self.best).is_some())
    }

    /// The known failure that a quick run takes it for, unless a smaller case shows otherwise.
    pub fn lookalike(&self) -> Option<&'a KnownFailure> {
        self.allowance.quick?.known.resembling(&self.best)
    }

    /// An `error` that has not come again is most likely chance if it was gone when its request was
    /// repeated. Where others were, only its item alone is worth any price.
    fn is_unlikely_to_fail(&self, case: &Case) -> bool {
        let is_among_noise = self.best.finding.coincidences == Some(1)
            && self.player.chance().passed_later != [0; 2];
        !self.has_reproduced
            && (self.best.is_weak() || (is_among_noise && case.items().count() > 1))
    }

    async fn fails_at_any_cost(&mut self, case: &Case) -> Result<bool, Stop> {
        let outcome = self.player.replay(case, Some(&self.best.finding)).await;
        match outcome.stop {
            Some(stop) if stop.ends_the_run() => return Err(stop),
            stop => self.was_cut_short |= stop.is_some(),
        }
        // Keeps to the same item where it can, so that one cause does not slide into another.
        let who = |case: &Case| case.witness().map(|item| item.who.clone());
        let same = outcome
            .occurrences
            .into_iter()
            .filter(|found| found.finding.signature == self.signature);
        let Some(found) = same.min_by_key(|found| who(&found.case) != who(case)) else {
            return Ok(false);
        };
        (self.case, self.best, self.has_reproduced) = (found.case.clone(), found, true);
        Ok(true)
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
            let has_failed = match evidence {
                0 => self.fails(case).await?,
                _ => self.fails_at_any_cost(case).await?,
            };
            if has_failed && self.lookalike().is_some() {
                return Ok(true);
            } else if has_failed {
                evidence += repeats_worth(self.best.finding.coincidences.unwrap_or(1));
                // Its like has to pass in between. That also puts a server that fails every nth
                // item out of step.
                for _ in 0..controls.next().filter(|_| evidence < needed).unwrap_or(0) {
                    self.player.check_that_it_takes_members().await?;
                }
            } else if case.has_race() && misses < MISSES_IN_A_RACE && !self.was_cut_short {
                (misses, needed) = (misses + 1, needed + 1);
            } else {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether it has tried all that could make the case smaller.
    pub fn was_thorough(&self) -> bool {
        !(self.was_cut_short
            || (self.allowance.quick.is_some() && self.best.finding.trigger.is_large()))
    }

    pub fn is_costly(&self) -> bool {
        self.case.fresh().len() > COSTLY
    }

    pub fn is_dear_to_fail(&self) -> bool {
        self.best.members_made() > COSTLY
    }

    /// Whether the request at fault got no 2xx and stored nothing, so that repeating it is cheap.
    pub fn was_rejected(&self) -> bool {
        !self.best.finding.is_about_state && !self.best.exchange().reply.is_success()
    }
}

/// How many repeats so many errors in a row stand for. One less, since chance has as many ways to
/// lay that run across the witness.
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
