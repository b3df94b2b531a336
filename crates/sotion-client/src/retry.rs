//! When, and how patiently, a request is repeated.

use std::time::Duration;

use backon::{BackoffBuilder, ExponentialBuilder};

/// How often a request is repeated, and how long the client waits for the rate limit.
///
/// A request is repeated only where nothing can have been written: after a 429, after a failed
/// connect, and, if it is a read, after a broken connection, a 500, or a gateway's 408, 502 to 504
/// or 520 to 530. Only an [import](crate::Client::import) also resends a batch whose reply was lost, once that batch can
/// no longer be running.
///
/// An import does not count its attempts against a limiter (408, 429 or 503). It goes on for
/// [`max_wait`](Self::max_wait), unless the policy allows no retry at all.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct RetryPolicy {
    pub(crate) max_retries: usize,
    first_delay: Duration,
    max_delay: Duration,
    pub(crate) max_wait: Duration,
    pub(crate) outlasts_limiters: bool,
    pub(crate) repeats_writes: bool,
}

/// Five retries, from 200 ms up to 10 s apart, and at most five minutes' wait for the rate limit.
impl Default for RetryPolicy {
    fn default() -> Self {
        Self {
            max_retries: 5,
            first_delay: Duration::from_millis(200),
            max_delay: Duration::from_secs(10),
            max_wait: Duration::from_mins(5),
            outlasts_limiters: false,
            repeats_writes: false,
        }
    }
}

impl RetryPolicy {
    /// Sends each request once.
    pub fn none() -> Self {
        Self::default().max_retries(0)
    }

    /// Sets how many attempts may follow the first.
    pub fn max_retries(self, max_retries: usize) -> Self {
        Self { max_retries, ..self }
    }

    /// Sets the delays: they double from `first` up to `max`, and jitter adds up to as much again.
    pub fn backoff(self, first: Duration, max: Duration) -> Self {
        Self { first_delay: first, max_delay: max, ..self }
    }

    /// Sets the longest wait for the rate limit. If the server names a longer one, the call fails
    /// at once with [`ErrorKind::RateLimited`](crate::ErrorKind::RateLimited). An import stops
    /// when a limiter has let nothing through for this long.
    pub fn max_wait(self, max_wait: Duration) -> Self {
        Self { max_wait, ..self }
    }

    /// Sets whether a single call is as patient with a limiter as an import: a 408, 429 or 503 that
    /// may be retried then counts against [`max_wait`](Self::max_wait), and not against the
    /// retries. Default: false.
    pub fn outlast_limiters(self, outlasts_limiters: bool) -> Self {
        Self { outlasts_limiters, ..self }
    }

    /// Sets whether a single write is repeated like a read, although it may have taken effect. This
    /// is for callers whose writes do no harm twice, and who expect the 404 or 409 that a repeat can
    /// meet. It never applies to a bulk call or a login link. Default: false.
    pub fn repeat_writes(self, repeats_writes: bool) -> Self {
        Self { repeats_writes, ..self }
    }

    /// The delay before each retry.
    pub(crate) fn delays(&self) -> impl Iterator<Item = Duration> + Send + use<> {
        ExponentialBuilder::new()
            .with_jitter()
            .with_min_delay(self.first_delay)
            .with_max_delay(self.max_delay)
            .with_max_times(self.max_retries)
            .build()
    }
}
