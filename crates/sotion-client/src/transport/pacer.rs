//! Holds requests back so that they stay inside the server's rate limit.

use std::panic::AssertUnwindSafe;
use std::pin::pin;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, UNIX_EPOCH};

use reqwest::StatusCode;
use tokio::sync::Notify;
use tokio::time::{Instant, timeout_at};

use super::pace::{Pace, Ticket};
use crate::error::{Error, ErrorKind};
use crate::reply::Head;

const SECOND: Duration = Duration::from_secs(1);
/// A reset that lies further off is a server's mistake, such as milliseconds for seconds.
const FURTHEST_RESET: Duration = Duration::from_hours(366 * 24);
/// After so long with nothing but 429s that name no wait, the window counts as spent by someone
/// else. A shorter spell is a gateway's own limit, which has nothing to do with the window.
const UNEXPLAINED_REFUSALS: Duration = Duration::from_secs(3);
/// That is a guess, so it is tested again after this long.
const LONGEST_GUESSED_WAIT: Duration = Duration::from_mins(1);

/// Paces concurrent requests by `X-RateLimit-*` and `Retry-After`, against the server's clock.
/// Where 429s or 503s come with no such headers, it slows down until they stop, and speeds up
/// again.
///
/// A [`Client`](crate::Client) has one built in. This is for callers who turn
/// [`pacing`](crate::ClientBuilder::pacing) off because they must see or cancel the waits.
#[derive(Debug, Default)]
pub struct Pacer {
    state: Mutex<State>,
    changed: Notify,
    /// It guards no data, so a panic cannot leave it broken.
    line: AssertUnwindSafe<tokio::sync::Mutex<()>>,
}

/// Leave to send one request. Hold it until the reply comes.
#[derive(Debug)]
#[must_use]
pub struct Permit<'a> {
    pacer: &'a Pacer,
    ticket: Ticket,
}

#[derive(Debug, Default)]
struct State {
    in_flight: u64,
    /// False at first and after a 429 or a named pause: requests then go one at a time.
    welcome: bool,
    window: Option<Window>,
    blocked_until: Option<Instant>,
    refused_since: Option<Instant>,
    /// Added to every window once the server is seen to round its reset down.
    margin: Duration,
    pace: Pace,
    saved_turns: u8,
}

#[derive(Debug)]
struct Window {
    reset: u64,
    ends: Instant,
    remaining: u64,
}

impl Pacer {
    /// Waits until a request may be sent. Requests get their turns in the order of asking.
    ///
    /// # Errors
    /// [`ErrorKind::RateLimited`], at once, if the server has named a wait above `max_wait`.
    pub async fn acquire(&self, max_wait: Duration) -> Result<Permit<'_>, Error> {
        let permit = |state: &mut State| {
            state.in_flight += 1;
            Permit { pacer: self, ticket: state.pace.sending(Instant::now()) }
        };
        {
            let mut state = self.state();
            if state.saved_turns > 0 && state.paused_until().is_none() && !state.is_window_full() {
                state.saved_turns -= 1;
                return Ok(permit(&mut state));
            }
            state.saved_turns = 0;
        }
        self.wait_for_room(1, max_wait, permit).await
    }

    /// Waits until there is room for so many requests at once. The next calls of
    /// [`acquire`](Self::acquire) then get those turns, however slow the pace.
    ///
    /// # Errors
    /// As for `acquire`.
    pub async fn save_turns(&self, requests: u8, max_wait: Duration) -> Result<(), Error> {
        // One to spare, since the pace may be a little above the limit.
        let room = u32::from(requests) + 1;
        self.wait_for_room(room, max_wait, |state| state.saved_turns = requests).await
    }

    /// What is left of a wait that the server has named, by `Retry-After` or a spent allowance.
    pub fn pause(&self) -> Option<Duration> {
        self.state().paused_until().map(|until| until - Instant::now())
    }

    /// The time between requests that a limiter with no headers has been found to ask for, or zero.
    pub fn gap(&self) -> Duration {
        self.state().pace.measured_gap()
    }

    async fn wait_for_room<T>(
        &self,
        requests: u32,
        max_wait: Duration,
        take: impl FnOnce(&mut State) -> T,
    ) -> Result<T, Error> {
        self.state().check_pause(max_wait)?;
        let _first_in_line = self.line.lock().await;
        loop {
            let mut changed = pin!(self.changed.notified());
            changed.as_mut().enable();
            let until = {
                let mut state = self.state();
                state.check_pause(max_wait)?;
                let due = state.pace.due(requests).filter(|due| *due > Instant::now());
                let until = state.paused_until().max(due);
                if until.is_none() && (!state.needs_probe() || state.in_flight == 0) {
                    return Ok(take(&mut state));
                }
                until
            };
            match until {
                None => changed.await,
                Some(until) => {
                    tracing::debug!(wait = ?until - Instant::now(), "waiting for the rate limit");
                    let _woken_or_due = timeout_at(until, changed).await;
                }
            }
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Permit<'_> {
    /// Learns from the reply, and gives the permit back.
    pub fn observe(self, head: &Head) {
        self.learn(head, false);
    }

    /// Like [`observe`](Self::observe), for a request that has failed before. One that gets a 503
    /// every time then does not slow the others down.
    pub fn observe_repeat(self, head: &Head) {
        self.learn(head, true);
    }

    fn learn(&self, head: &Head, is_repeat: bool) {
        let (mut state, now) = (self.pacer.state(), Instant::now());
        state.observe(head, now);
        let is_announced = head.rate_limit().is_some_and(|limit| limit.remaining == 0);
        match head.status {
            StatusCode::TOO_MANY_REQUESTS if is_announced => {}
            StatusCode::TOO_MANY_REQUESTS => state.pace.refused(self.ticket, false, now),
            StatusCode::SERVICE_UNAVAILABLE => state.pace.refused(self.ticket, is_repeat, now),
            _ => state.pace.served(self.ticket),
        }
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

    fn check_pause(&self, max_wait: Duration) -> Result<(), Error> {
        let wait = self.paused_until().map_or(Duration::ZERO, |until| until - Instant::now());
        if wait <= max_wait {
            return Ok(());
        }
        let message = format!(
            "the server asks for a wait of another {:.0} s, \
             and the longest wait allowed is {:.0} s",
            wait.as_secs_f64(),
            max_wait.as_secs_f64()
        );
        Err(Error::new(ErrorKind::RateLimited, message))
    }

    /// Requests in flight may not have been counted yet, so they come off what remains.
    fn is_window_full(&self) -> bool {
        self.window.as_ref().is_some_and(|window| window.remaining <= self.in_flight)
    }

    fn needs_probe(&self) -> bool {
        !self.welcome || self.is_window_full()
    }

    fn observe(&mut self, head: &Head, now: Instant) {
        let expected_renewal =
            self.window.as_ref().is_some_and(|w| w.remaining == 0 && w.ends <= now);
        self.update_window(head, now);
        self.welcome = head.status != StatusCode::TOO_MANY_REQUESTS && head.pause().is_none();
        if self.welcome {
            self.refused_since = None;
            return;
        }
        if expected_renewal {
            self.margin = SECOND;
        }
        let refused_for = now - *self.refused_since.get_or_insert(now);
        if let Some(wait) = head.pause() {
            self.blocked_until = self.blocked_until.max(Some(now + wait.min(FURTHEST_RESET)));
            self.window = None;
        } else if let Some(window) = &self.window
            && refused_for >= UNEXPLAINED_REFUSALS
        {
            let until = window.ends.min(now + LONGEST_GUESSED_WAIT);
            self.blocked_until = self.blocked_until.max(Some(until));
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
