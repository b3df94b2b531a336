//! Finds how many members a limiter lets through in one request.
//!
//! It may count requests or members, and its allowance may be less than a batch. Its headers tell,
//! if it sends any. If not, a size is too large when it is refused for longer than a window lasts.

use std::time::Duration;

use tokio::time::Instant;

use crate::{MAX_BATCH_SIZE, RateLimit};

/// What a size is divided or multiplied by, until it is known from both sides.
const STEP: usize = 4;

#[derive(Debug, Default)]
pub struct Sizing {
    /// The size that is being tried. `None` is a full batch.
    trying: Option<usize>,
    largest_served: usize,
    too_large: Option<usize>,
    refused_since: Option<Instant>,
    /// The longest that a size was refused before it was served.
    window: Duration,
    announced: Option<RateLimit>,
    counts_requests: bool,
    was_refused: bool,
}

impl Sizing {
    /// Whether the announced allowance is taken to be one of members. An allowance of one never is,
    /// since batches of one could not prove that wrong.
    pub fn counts_members(&self) -> bool {
        self.was_refused && !self.counts_requests && self.announced.is_some_and(|now| now.limit > 1)
    }

    pub fn room(&self) -> usize {
        let announced = self.announced.filter(|_| self.counts_members()).map(|now| {
            // With nothing left, the request waits for the next window.
            let left = if now.remaining == 0 { now.limit } else { now.remaining };
            usize::try_from(left).unwrap_or(usize::MAX)
        });
        self.trying.into_iter().chain(announced).fold(MAX_BATCH_SIZE, usize::min).max(1)
    }

    pub fn served(&mut self, size: usize, announced: Option<RateLimit>, now: Instant) {
        if let Some(new) = announced {
            let before = self.announced.filter(|old| old.reset == new.reset && old.remaining > 0);
            let charged = before.map_or(new.limit, |old| old.remaining).abs_diff(new.remaining);
            self.counts_requests |= size > 1 && charged <= size as u64 / 2;
        }
        self.announced = announced;
        let waited = self.refused_since.take().map_or(Duration::ZERO, |since| now - since);
        if waited > self.window * 2 {
            // The window is longer than was thought, so larger sizes had no fair trial.
            self.too_large = None;
        }
        self.window = self.window.max(waited);
        self.largest_served = self.largest_served.max(size);
        if self.trying.is_some_and(|trying| size >= trying) {
            let served = self.largest_served;
            self.trying = match self.too_large {
                None => Some(served * STEP).filter(|size| *size < MAX_BATCH_SIZE),
                Some(bound) if bound > served + served / STEP => Some(served.midpoint(bound)),
                Some(_) => Some(served),
            };
        }
    }

    /// Returns whether it has gone back to a size that has been served.
    pub fn refused(
        &mut self,
        size: usize,
        announced: Option<RateLimit>,
        now: Instant,
        max_wait: Duration,
    ) -> bool {
        self.was_refused = true;
        self.announced = announced.or(self.announced);
        // One refusal may be chance, and the headers may explain more.
        let waited = self.refused_since.map(|since| now - since);
        self.refused_since.get_or_insert(now);
        let Some(waited) = waited.filter(|_| self.room() >= size) else { return false };
        if waited > max_wait / 2 {
            // The allowance may have shrunk, or someone else may use a part of it.
            self.largest_served = 0;
        }
        if self.largest_served == 0 {
            self.trying = Some((size / STEP).max(1));
        } else if size > self.largest_served && waited > (self.window * 3 / 2).min(max_wait / 3) {
            (self.trying, self.too_large) = (Some(self.largest_served), Some(size));
            self.refused_since = Some(now);
            return true;
        }
        false
    }
}
