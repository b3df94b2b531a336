//! Finds the largest batch that gets through, by starting small and growing.
//!
//! A size is too large if it runs into a time-out, or if a limiter refuses it for longer than a
//! window lasts. The ceiling then falls back, and rises again only slowly.

use std::time::Duration;

use tokio::time::Instant;

use crate::types::MAX_BATCH_SIZE;

/// Even a server that takes 400 ms for each member answers this in good time.
pub const FIRST_SIZE: usize = 20;
/// What a size is multiplied by while nothing has gone wrong.
pub const GROWTH: usize = 5;
/// What a size is divided by when no smaller one is known to work.
const SHRINKING: usize = 4;
/// After a setback, so many batches are served before a larger one is tried.
const FEWEST_BEFORE_A_TRIAL: u32 = 4;
/// A setback lasts so many times what it cost, so that further trials waste little of the time.
const SETBACK_LENGTH: u32 = 10;

#[derive(Debug)]
pub struct Size {
    ceiling: usize,
    largest_served: usize,
    setback: Option<Setback>,
    refused_since: Option<Instant>,
    /// The longest that a limiter has refused batches before it served one.
    window: Duration,
}

#[derive(Debug)]
struct Setback {
    until: Instant,
    /// The batches that have been served since the ceiling last moved.
    served: u32,
    to_serve: u32,
}

impl Default for Size {
    fn default() -> Self {
        Self {
            ceiling: FIRST_SIZE,
            largest_served: 0,
            setback: None,
            refused_since: None,
            window: Duration::ZERO,
        }
    }
}

impl Size {
    /// The largest size to try next.
    pub fn ceiling(&self) -> usize {
        self.ceiling
    }

    /// The ceiling, if a larger batch has failed and it is not only caution.
    pub fn proven_ceiling(&self) -> Option<usize> {
        self.setback.as_ref().map(|_| self.ceiling)
    }

    /// Whether batches of this size are known well enough to send several at once.
    pub fn is_safe(&self, size: usize, now: Instant) -> bool {
        size <= self.largest_served * 2
            && self.setback.as_ref().is_none_or(|setback| setback.is_over(now))
    }

    pub fn served(&mut self, size: usize, now: Instant) {
        let waited = self.refused_since.take().map_or(Duration::ZERO, |since| now - since);
        if waited > self.window * 2 {
            // The window is longer than was thought, so larger sizes had no fair trial.
            self.setback = None;
        }
        self.window = self.window.max(waited);
        let is_record = size > self.largest_served;
        self.largest_served = self.largest_served.max(size);
        let Some(setback) = &mut self.setback else {
            self.ceiling = self.ceiling.max(size * GROWTH).min(MAX_BATCH_SIZE);
            return;
        };
        setback.served = setback.served.saturating_add(1);
        if is_record {
            setback.to_serve = FEWEST_BEFORE_A_TRIAL;
        }
        if setback.is_over(now) && (self.ceiling..MAX_BATCH_SIZE).contains(&size) {
            (self.ceiling, setback.served) = ((size * 2).min(MAX_BATCH_SIZE), 0);
        }
    }

    /// For a batch that a limiter refused. `is_explained` if the announced allowance had no room
    /// for it, and `patience` is how long the caller goes on trying.
    pub fn throttled(&mut self, size: usize, is_explained: bool, patience: Duration, now: Instant) {
        let Some(since) = self.refused_since else {
            // One refusal may be chance.
            self.refused_since = Some(now);
            return;
        };
        if is_explained || self.proven_ceiling().is_some_and(|ceiling| size > ceiling) {
            return;
        }
        let waited = now - since;
        if waited > patience / 2 {
            // The allowance may have shrunk, or someone else may use a part of it.
            self.largest_served = 0;
        }
        if self.largest_served == 0 {
            self.too_large(size, Duration::ZERO, now);
        } else if size > self.largest_served && waited > (self.window * 3 / 2).min(patience / 3) {
            self.too_large(size, waited, now);
            self.refused_since = Some(now);
        }
    }

    /// `cost` is the time that the failure has wasted.
    pub fn too_large(&mut self, size: usize, cost: Duration, now: Instant) {
        let was_trial = (1..size).contains(&self.largest_served);
        let smaller = if was_trial { self.largest_served } else { (size / SHRINKING).max(1) };
        self.ceiling = self.proven_ceiling().map_or(smaller, |old| old.min(smaller));
        self.largest_served = self.largest_served.min(self.ceiling);
        let before = self.setback.as_ref().map_or(FEWEST_BEFORE_A_TRIAL, |old| old.to_serve);
        self.setback = Some(Setback {
            until: now.checked_add(cost.saturating_mul(SETBACK_LENGTH)).unwrap_or(now),
            served: 0,
            to_serve: if was_trial { before.saturating_mul(4) } else { before },
        });
    }

    /// For failures that turn out to be one member's fault, and not the size's.
    pub fn start_afresh(&mut self) {
        (self.ceiling, self.setback) = (self.ceiling.max(FIRST_SIZE), None);
    }
}

impl Setback {
    fn is_over(&self, now: Instant) -> bool {
        self.served >= self.to_serve && self.until <= now
    }
}
