//! Waits out a limiter, for as long as `max_wait` allows.
//!
//! The transport's pacer spaces requests by what the server announces. This adds what an import
//! needs beyond that: after a refusal its requests go one at a time, behind one shared back-off.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::time::{Instant, sleep_until};
use tokio_util::sync::CancellationToken;

use super::sizing::Sizing;
use crate::{Error, Head, RetryPolicy};

/// After a refusal, so many requests must be served before several go at once again.
const CAUTION: u32 = 4;
/// The back-off has long reached its cap by then.
const LAST_DOUBLING: usize = 32;
/// A wait is at least this part of the time refused so far, however short the policy's delays.
const LEAST_SHARE: u32 = 20;

/// Whether the error means "not now", and no more.
pub fn is_limiter(error: &Error) -> bool {
    error.status().is_some_and(|status| matches!(status.as_u16(), 408 | 429 | 503))
}

pub struct Limiter {
    policy: RetryPolicy,
    halt: CancellationToken,
    state: Mutex<State>,
    line: tokio::sync::Mutex<()>,
}

#[derive(Default)]
struct State {
    sizing: Sizing,
    caution: u32,
    refusals: usize,
    not_before: Option<Instant>,
    last_served: Option<Instant>,
}

/// Leave to send. Hold it until the limiter has been told of the reply.
pub struct Turn<'a> {
    _alone: Option<tokio::sync::MutexGuard<'a, ()>>,
}

impl Limiter {
    pub fn new(policy: RetryPolicy, halt: CancellationToken) -> Self {
        Self { policy, halt, state: Mutex::default(), line: tokio::sync::Mutex::default() }
    }

    pub async fn turn(&self) -> Result<Turn<'_>, Error> {
        let wait = async {
            let first_in_line = self.line.lock().await;
            while let Some(until) = self.not_before() {
                sleep_until(until).await;
            }
            let state = self.state();
            let is_alone = state.caution > 0 || state.sizing.counts_members();
            Turn { _alone: is_alone.then_some(first_in_line) }
        };
        self.halt.run_until_cancelled(wait).await.ok_or_else(Error::stopped)
    }

    /// The most members that the next request should carry.
    pub fn room(&self) -> usize {
        self.state().sizing.room()
    }

    /// `batch` is the size and the reply of a bulk call.
    pub fn served(&self, batch: Option<(usize, &Head)>) {
        let (mut state, now) = (self.state(), Instant::now());
        (state.caution, state.refusals) = (state.caution.saturating_sub(1), 0);
        state.last_served = Some(now);
        if let Some((size, head)) = batch {
            state.sizing.served(size, head.rate_limit(), now);
        }
    }

    /// Delays the next turn, or hands the error back if the time is up. `since` belongs to the
    /// request, and `size` is its number of members if it is a bulk call.
    pub fn refused(
        &self,
        error: Error,
        size: Option<usize>,
        since: &mut Option<Instant>,
    ) -> Result<(), Error> {
        let (mut state, now) = (self.state(), Instant::now());
        let since = *since.get_or_insert(now);
        let mut waited = now - state.last_served.map_or(since, |served| served.max(since));
        let left = self.policy.max_wait.saturating_sub(waited);
        let asked = error.head().and_then(Head::retry_after).unwrap_or_default();
        if self.policy.max_retries == 0 || left.is_zero() || asked > left {
            return Err(error);
        }
        state.caution = CAUTION;
        // Requests that were in flight together were refused for one reason.
        if state.not_before.is_none_or(|until| until <= now) {
            state.refusals += 1;
            if let Some(size) = size {
                let announced = error.head().and_then(Head::rate_limit);
                if state.sizing.refused(size, announced, now, self.policy.max_wait) {
                    // A long back-off before that size would be taken for the window's length.
                    (state.refusals, waited) = (1, Duration::ZERO);
                }
            }
        }
        let backoff = self.policy.max_retries(LAST_DOUBLING).delays().take(state.refusals).last();
        let delay = backoff.unwrap_or_default().max(waited / LEAST_SHARE).max(asked).min(left);
        let Some(until) = now.checked_add(delay.max(Duration::from_millis(1))) else {
            return Err(error);
        };
        tracing::debug!(?delay, "waiting for a limiter");
        state.not_before = state.not_before.max(Some(until));
        Ok(())
    }

    fn not_before(&self) -> Option<Instant> {
        self.state().not_before.filter(|until| *until > Instant::now())
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
