//! Tells sporadic errors from faults. An error persists once it has recurred so often in a row that
//! chance is too unlikely, at the error rate that this run has seen. docs/method.md gives the
//! rate of false alarms.

use std::collections::HashMap;
use std::sync::Arc;

use crate::history::{Op, Purpose, Round, Status};

/// The highest accepted odds that a sporadic error is taken for a fault, for each suspect.
const FALSE_PROOF: f64 = 1e-5;
/// The odds that a rate at its limit is taken to be above it.
const FALSE_EXCESS: f64 = 1e-4;
/// The cap on the assumed rate of sporadic errors. A higher rate breaks a MUST rule anyway.
const HIGHEST_LAWFUL_RATE: f64 = 0.25;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    pub trials: u64,
    pub hits: u64,
}

/// How often good items have got `error`: those with a new address, and those with an existing one.
#[derive(Clone, Copy, Debug, Default)]
pub struct ItemErrors {
    pub all: [Tally; 2],
    /// Of those errors, the ones that were gone when their request was repeated.
    pub passed_later: [u64; 2],
}

impl Tally {
    pub fn is_above_the_cap(self) -> bool {
        self.hits as f64 > HIGHEST_LAWFUL_RATE * self.trials as f64
    }

    /// How many more hits in a row rule chance out. Each has the odds of Laplace's rule of
    /// succession.
    pub fn repeats_needed(self) -> usize {
        let mut odds = 1.0;
        let is_enough = |repeats: &u64| {
            let next = (self.hits + repeats) as f64 / (self.trials + repeats + 1) as f64;
            odds *= next.min(HIGHEST_LAWFUL_RATE);
            odds <= FALSE_PROOF
        };
        (1..).find(is_enough).map_or(0, |repeats| repeats.max(2) as usize)
    }

    /// The same hits, counted for requests of so many items. Any item can be the one that is hit.
    pub fn per_request_of(self, items: usize) -> Self {
        Self { trials: self.trials / items.max(1) as u64, ..self }
    }

    /// Whether the true rate is above `limit`, by the exact binomial test.
    pub fn exceeds(self, limit: f64) -> bool {
        let (trials, hits) = (self.trials as f64, self.hits as f64);
        if hits <= trials * limit {
            return false;
        }
        let ln_choices: f64 =
            (0..self.hits).map(|i| ((trials - i as f64) / (i + 1) as f64).ln()).sum();
        let exactly = (ln_choices + hits * limit.ln() + (trials - hits) * (1.0 - limit).ln()).exp();
        let or_more = (self.hits..=self.trials).scan(exactly, |term, count| {
            let ratio = (trials - count as f64) / (count + 1) as f64 * limit / (1.0 - limit);
            Some(std::mem::replace(term, *term * ratio))
        });
        or_more.sum::<f64>() <= FALSE_EXCESS
    }
}

impl ItemErrors {
    /// Counts the operations of one attempt.
    pub fn count(&mut self, ops: &[Arc<Op>]) {
        let mut failed = HashMap::new();
        for (op, round) in ops.iter().filter_map(|op| Some((op, op.round()?))) {
            match op.purpose {
                Purpose::Step => {
                    self.count_a_step(round);
                    let errors = round.undue_errors();
                    failed =
                        errors.map(|it| (&it.item().address, it.prior().is_member())).collect();
                }
                Purpose::Repeat => {
                    for copies in round.answered().filter(|copies| !copies.all(Status::Error)) {
                        if let Some(is_member) = failed.remove(&copies.item().address) {
                            self.passed_later[usize::from(is_member)] += 1;
                        }
                    }
                }
                Purpose::Piece | Purpose::Aside => {}
            }
        }
    }

    /// A request in which every item failed counts as one error, and not as one for each item.
    fn count_a_step(&mut self, round: &Round) {
        let mut pairs = round.exchanges.iter().flat_map(|exchange| exchange.pairs());
        let is_outage = pairs.all(|pair| pair.is(Status::Error));
        let due = round.answered().filter(|copies| {
            copies.item().is_good && (copies.prior().is_member() || copies.prior().is_free())
        });
        for copies in due.take(if is_outage { 1 } else { usize::MAX }) {
            let tally = &mut self.all[usize::from(copies.prior().is_member())];
            tally.trials += 1;
            tally.hits += u64::from(copies.got_undue_error());
        }
    }

    pub fn total(&self) -> u64 {
        self.all.iter().map(|tally| tally.hits).sum()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::strategy::ValueTree;
    use proptest::test_runner::TestRunner;

    use super::*;

    #[test]
    fn a_noisier_target_needs_more_repeats_up_to_a_bound() {
        let needed = [(700, 0), (700, 7), (700, 35), (700, 400), (0, 0)]
            .map(|(trials, hits)| Tally { trials, hits }.repeats_needed());
        assert_eq!(needed, [2, 3, 4, 9, 9]);
    }

    #[test]
    fn a_request_with_more_items_needs_more_repeats() {
        let tally = Tally { trials: 700, hits: 35 };
        assert_eq!([1, 2, 9].map(|items| tally.per_request_of(items).repeats_needed()), [4, 6, 9]);
    }

    #[test]
    fn the_rate_is_judged_by_the_binomial_tail() {
        // For 700 trials at 5%, 58 or more come with odds of 0.00016, and 59 or more with 0.00009.
        let exceeds = |trials, hits, limit| Tally { trials, hits }.exceeds(limit);
        assert!(!exceeds(700, 58, 0.05) && exceeds(700, 59, 0.05));
        assert!(!exceeds(3, 3, 0.25) && exceeds(7, 7, 0.25) && exceeds(100_000, 50_000, 0.25));
    }

    #[test]
    fn a_lawful_rate_seldom_passes_for_a_cause() {
        let mut runner = TestRunner::deterministic();
        let errors = prop::collection::vec(prop::bool::weighted(0.05), 700);
        let mut odds = 0.0;
        for _ in 0..200 {
            let hits =
                errors.new_tree(&mut runner).unwrap().current().into_iter().filter(|error| *error);
            let tally = Tally { trials: 700, hits: hits.count() as u64 };
            assert!(!tally.exceeds(0.05));
            odds += 0.05_f64.powi(tally.repeats_needed() as i32) / 200.0;
        }
        assert!(odds <= 2.0 * FALSE_PROOF, "{odds}");
    }
}
