//! Holds requests back so that they stay inside the server's rate limit.

use std::pin::pin;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, UNIX_EPOCH};

use reqwest::StatusCode;
use tokio::sync::Notify;
use tokio::time::{Instant, timeout_at};

use crate::{Error, ErrorKind, Head};

const SECOND: Duration = Duration::from_secs(1);
/// A reset that lies further off is a server's mistake, such as milliseconds for seconds.
const FURTHEST_RESET: Duration = Duration::from_hours(366 * 24);
/// After this many 429s in a row that name no wait, the window counts as spent by someone else.
const UNEXPLAINED_REFUSALS: u32 = 3;

/// Paces concurrent requests by `X-RateLimit-*` and `Retry-After`, against the server's clock.
///
/// A [`Client`](crate::Client) has one built in. This is for callers who turn
/// [`pacing`](crate::ClientBuilder::pacing) off because they must see or cancel the waits.
#[derive(Debug, Default)]
pub struct Pacer {
    state: Mutex<State>,
    changed: Notify,
}

/// Leave to send one request. Hold it until the reply comes.
#[derive(Debug)]
#[must_use]
pub struct Permit<'a> {
    pacer: &'a Pacer,
    /// Sent alone, to find out how things stand.
    probe: bool,
}

#[derive(Debug, Default)]
struct State {
    in_flight: u64,
    /// False at first and after a 429: requests then go one at a time.
    welcome: bool,
    window: Option<Window>,
    blocked_until: Option<Instant>,
    refusals: u32,
    /// Added to every window once the server is seen to round its reset down.
    margin: Duration,
}

#[derive(Debug)]
struct Window {
    reset: u64,
    ends: Instant,
    remaining: u64,
}

impl Pacer {
    /// Waits until a request may be sent.
    ///
    /// # Errors
    /// [`ErrorKind::RateLimited`], at once, if that would take longer than `max_wait`.
    pub async fn acquire(&self, max_wait: Duration) -> Result<Permit<'_>, Error> {
        loop {
            let mut changed = pin!(self.changed.notified());
            changed.as_mut().enable();
            let until = {
                let mut state = self.state();
                let (until, probe) = (state.paused_until(), state.needs_probe());
                if until.is_none() && (!probe || state.in_flight == 0) {
                    state.in_flight += 1;
                    return Ok(Permit { pacer: self, probe });
                }
                until
            };
            match until.map(|until| (until, until - Instant::now())) {
                None => changed.await,
                Some((_, wait)) if wait > max_wait => {
                    let message = format!(
                        "the rate limit is spent for another {:.0} s, and the longest wait allowed \
                         is {:.0} s",
                        wait.as_secs_f64(),
                        max_wait.as_secs_f64()
                    );
                    return Err(Error::new(ErrorKind::RateLimited, message));
                }
                Some((until, wait)) => {
                    tracing::debug!(?wait, "waiting for the rate limit");
                    let _woken_or_due = timeout_at(until, changed).await;
                }
            }
        }
    }

    /// How long the next request has to wait for the rate limit, if at all.
    pub fn pause(&self) -> Option<Duration> {
        self.state().paused_until().map(|until| until - Instant::now())
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Permit<'_> {
    /// Learns from the reply, and gives the permit back.
    pub fn observe(self, head: &Head) {
        self.pacer.state().observe(head, self.probe);
    }
}

impl Drop for Permit<'_> {
    fn drop(&mut self) {
        self.pacer.state().in_flight -= 1;
        self.pacer.changed.notify_waiters();
    }
}

impl State {
    fn paused_until(&self) -> Option<Instant> {
        let spent = self.window.as_ref().filter(|window| window.remaining == 0);
        let until = spent.map(|window| window.ends + self.margin).max(self.blocked_until);
        until.filter(|until| *until > Instant::now())
    }

    /// Requests in flight may not have been counted yet, so they come off what remains.
    fn needs_probe(&self) -> bool {
        !self.welcome || self.window.as_ref().is_some_and(|w| w.remaining <= self.in_flight)
    }

    fn observe(&mut self, head: &Head, probe: bool) {
        let now = Instant::now();
        let expected_renewal =
            self.window.as_ref().is_some_and(|w| w.remaining == 0 && w.ends <= now);
        self.update_window(head, now);
        self.welcome = head.status != StatusCode::TOO_MANY_REQUESTS;
        if self.welcome {
            self.refusals = 0;
            return;
        }
        if expected_renewal {
            self.margin = SECOND;
        }
        self.refusals += u32::from(probe);
        if let Some(wait) = head.retry_after() {
            self.blocked_until = self.blocked_until.max(Some(now + wait.min(FURTHEST_RESET)));
            self.window = None;
        } else if let Some(window) = &mut self.window
            && self.refusals >= UNEXPLAINED_REFUSALS
        {
            window.remaining = 0;
        }
    }

    fn update_window(&mut self, head: &Head, now: Instant) {
        let announced = head.rate_limit().and_then(|limit| {
            let left = head.time_until(UNIX_EPOCH.checked_add(Duration::from_secs(limit.reset))?);
            let ends = now + Some(left).filter(|left| *left <= FURTHEST_RESET)?;
            Some(Window { reset: limit.reset, ends, remaining: limit.remaining })
        });
        match (announced, &mut self.window) {
            // Replies overtake each other, so within a window the lowest count is the newest.
            (Some(new), Some(old)) if new.reset == old.reset => {
                old.remaining = if old.ends + self.margin > now {
                    old.remaining.min(new.remaining)
                } else {
                    new.remaining
                };
                old.ends = old.ends.min(new.ends);
            }
            (Some(new), Some(old)) if new.reset < old.reset && self.in_flight > 1 => {}
            (Some(new), window) => *window = Some(new),
            // Errors may lack the headers and count all the same.
            (None, Some(old)) if old.ends > now => old.remaining = old.remaining.saturating_sub(1),
            (None, window) => *window = None,
        }
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    const PATIENT: Duration = Duration::from_hours(1);
    /// The server's clock, which is decades off ours.
    const SERVER_NOW: u64 = 978_307_200;

    fn head(remaining: &str, reset: u64) -> Head {
        Head::of(
            200,
            &[
                ("date", "Mon, 01 Jan 2001 00:00:00 GMT"),
                ("x-ratelimit-limit", "10"),
                ("x-ratelimit-remaining", remaining),
                ("x-ratelimit-reset", &reset.to_string()),
            ],
        )
    }

    async fn after(heads: &[Head]) -> Pacer {
        let pacer = Pacer::default();
        for head in heads {
            pacer.acquire(PATIENT).await.unwrap().observe(head);
        }
        pacer
    }

    fn admitted_at_once(pacer: &Pacer) -> usize {
        let permits: Vec<_> =
            (0..20).map_while(|_| pacer.acquire(PATIENT).now_or_never()).collect();
        permits.len()
    }

    #[tokio::test(start_paused = true)]
    async fn no_more_go_at_once_than_are_known_to_remain() {
        assert_eq!(admitted_at_once(&after(&[]).await), 1);
        assert_eq!(admitted_at_once(&after(&[head("3", SERVER_NOW + 30)]).await), 3);
        assert_eq!(
            admitted_at_once(&after(&[head("3", SERVER_NOW + 30), Head::of(400, &[])]).await),
            2
        );
        assert_eq!(admitted_at_once(&after(&[Head::of(200, &[])]).await), 20);
    }

    #[tokio::test(start_paused = true)]
    async fn a_spent_window_is_waited_out_by_the_servers_clock() {
        let pacer = after(&[head("0", SERVER_NOW + 30)]).await;
        assert_eq!(pacer.pause(), Some(30 * SECOND));
        assert_eq!(pacer.acquire(29 * SECOND).await.unwrap_err().kind(), ErrorKind::RateLimited);
        let start = Instant::now();
        drop(pacer.acquire(PATIENT).await.unwrap());
        assert_eq!(start.elapsed(), 30 * SECOND);
    }

    #[tokio::test(start_paused = true)]
    async fn absurd_headers_hold_nothing_up() {
        for head in [
            head("0", SERVER_NOW * 1000),
            head("0", u64::MAX),
            head("0", 60),
            head("-1", SERVER_NOW + 9),
        ] {
            assert_eq!(after(&[head]).await.pause(), None);
        }
    }

    #[tokio::test(start_paused = true)]
    async fn a_429_waits_as_told_or_in_the_end_for_the_window() {
        let told = after(&[Head::of(429, &[("retry-after", "7")])]).await;
        assert_eq!(told.pause(), Some(7 * SECOND));

        let mut heads = vec![head("9", SERVER_NOW + 30), Head::of(429, &[])];
        assert_eq!(after(&heads).await.pause(), None);
        heads.extend(vec![Head::of(429, &[]); 3]);
        assert_eq!(after(&heads).await.pause(), Some(30 * SECOND));
    }
}
