//! Applies a [`RetryPolicy`] to the failures of one request.

use std::time::Duration;

use tokio::time::Instant;

use crate::driver::Wait;
use crate::error::Error;
use crate::pace::{Pacer, is_limiter};
use crate::reply::Head;
use crate::retry::RetryPolicy;

/// The delays have long reached their cap by then.
const LAST_DOUBLING: usize = 32;
/// A wait is at least this part of the time refused so far, however short the policy's delays.
const LEAST_SHARE: u32 = 20;

pub struct Backoff<'a> {
    policy: RetryPolicy,
    pacer: &'a Pacer,
    failures: usize,
    throttled_since: Option<Instant>,
    throttled: usize,
}

impl<'a> Backoff<'a> {
    pub fn new(policy: RetryPolicy, pacer: &'a Pacer) -> Self {
        Self { policy, pacer, failures: 0, throttled_since: None, throttled: 0 }
    }

    /// The wait before the next attempt, or `None` if the policy allows no more. `head` belongs to
    /// the failure, if a reply came.
    pub fn after(&mut self, head: Option<&Head>) -> Option<Wait> {
        if self.policy.outlasts_limiters && head.is_some_and(is_limiter) {
            return self.after_throttling().map(Wait::RateLimit);
        }
        self.failures += 1;
        self.policy.delays().nth(self.failures - 1).map(Wait::Retry)
    }

    /// Like [`after`](Self::after), and no shorter than what is left of a `Retry-After` that came
    /// so long `ago`.
    pub fn after_as_asked(&mut self, head: Option<&Head>, ago: Duration) -> Option<Wait> {
        let asked = head.and_then(Head::retry_after).unwrap_or_default().saturating_sub(ago);
        if asked > self.policy.max_wait.saturating_sub(self.waited()) {
            return None;
        }
        Some(match self.after(head)? {
            Wait::RateLimit(delay) => Wait::RateLimit(delay.max(asked)),
            other => Wait::Retry(other.duration().max(asked)),
        })
    }

    /// Starts the delays for a limiter from the first again. The time that is left stays.
    pub fn hurry(&mut self) {
        self.throttled = 0;
    }

    /// How long a limiter has let neither this request nor any other through.
    fn waited(&self) -> Duration {
        let throttled_for = self.throttled_since.map_or(Duration::ZERO, |since| since.elapsed());
        throttled_for.min(self.pacer.pace().since_answer.unwrap_or(Duration::MAX))
    }

    fn after_throttling(&mut self) -> Option<Duration> {
        self.throttled_since.get_or_insert_with(Instant::now);
        let waited = self.waited();
        let left = self.policy.max_wait.saturating_sub(waited);
        if self.policy.max_retries == 0 || left.is_zero() {
            return None;
        }
        self.throttled += 1;
        let delay = self.policy.max_retries(LAST_DOUBLING).delays().take(self.throttled).last()?;
        let least = if self.throttled > 1 { waited / LEAST_SHARE } else { Duration::ZERO };
        Some(delay.max(least).min(left).max(Duration::from_millis(1)))
    }
}

/// Ends at once if the wait is one for the rate limit that `policy` finds too long, or else never.
pub async fn refusal_of(wait: Wait, policy: RetryPolicy) -> Error {
    match wait {
        Wait::RateLimit(time) if time > policy.max_wait => {
            Error::wait_too_long(time, policy.max_wait)
        }
        _ => std::future::pending().await,
    }
}
