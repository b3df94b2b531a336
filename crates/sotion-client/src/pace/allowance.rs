//! Follows the rate limit that the server announces in its headers.

use std::time::{Duration, UNIX_EPOCH};

use reqwest::StatusCode;
use tokio::time::Instant;

use super::cost::Cost;
use crate::reply::{Head, RateLimit};

/// A reset that lies further off, in either direction, is a server's mistake. It may be in
/// milliseconds, or be the seconds that are left.
pub const FURTHEST_RESET: Duration = Duration::from_hours(366 * 24);

/// The rate limit that the server announces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Allowance {
    /// What one window allows.
    pub limit: u64,
    /// What is left of it.
    pub remaining: u64,
    /// The time until this window ends.
    pub time_to_reset: Duration,
    /// The longest time to a reset that has been seen, so at most the window's length.
    pub window: Duration,
    /// Whether a reset has passed, after which `window` is about the whole length.
    pub has_renewed: bool,
    /// Whether the server says when the window ends. If not, `window` is how long it took for the
    /// allowance to be renewed, or has taken so far, and `time_to_reset` is a guess of as long again.
    pub has_reset: bool,
    /// Whether a batch has been seen to cost one for each member. If not, a request costs one.
    pub counts_members: bool,
}

#[derive(Debug, Default)]
pub struct Announced {
    /// `None` while it is unknown what is left.
    window: Option<Window>,
    /// Added to every window once the server is seen to round its reset down.
    margin: Duration,
    /// With the least that was said to be left of its window.
    last_said: Option<RateLimit>,
    longest_window: Duration,
    has_renewed: bool,
    pub cost: Cost,
}

#[derive(Debug)]
struct Window {
    reset: u64,
    ends: Instant,
    remaining: u64,
}

impl Announced {
    pub fn allowance(&self, now: Instant) -> Option<Allowance> {
        let limit = self.last_said?.limit;
        let running = self.window.as_ref().filter(|window| window.ends + self.margin > now);
        Some(Allowance {
            limit,
            remaining: running.map_or(limit, |window| window.remaining),
            time_to_reset: running.map_or(self.longest_window, |window| window.ends - now),
            window: self.longest_window,
            has_renewed: self.has_renewed,
            has_reset: true,
            counts_members: self.cost.counts_members(),
        })
    }

    /// What the last replies said was left. A window that has ended since is not renewed here.
    pub fn remaining(&self) -> Option<u64> {
        Some(self.window.as_ref()?.remaining)
    }

    pub fn ends(&self) -> Option<Instant> {
        Some(self.window.as_ref()?.ends)
    }

    pub fn spent_until(&self) -> Option<Instant> {
        let spent = self.window.as_ref().filter(|window| window.remaining == 0)?;
        Some(spent.ends + self.margin)
    }

    /// For a pause that the server names, which says more than the window does.
    pub fn forget_window(&mut self) {
        self.window = None;
    }

    /// `members` is 0 for a request that is no batch. `is_alone` is false if other
    /// requests are in flight, whose replies this one may have let pass.
    pub fn observe(&mut self, head: &Head, members: usize, is_alone: bool, now: Instant) {
        let is_refusal = head.status == StatusCode::TOO_MANY_REQUESTS;
        let expected_renewal =
            self.window.as_ref().is_some_and(|old| old.remaining == 0 && old.ends <= now);
        if expected_renewal && (is_refusal || head.pause().is_some()) {
            self.margin = Duration::from_secs(1);
        }
        let Some((said, left)) = announcement(head) else {
            // An error may lack the headers and count all the same.
            self.window.take_if(|old| old.ends <= now);
            if let Some(old) = &mut self.window {
                old.remaining = old.remaining.saturating_sub(1);
            }
            return;
        };
        let new = Window { reset: said.reset, ends: now + left, remaining: said.remaining };
        match &mut self.window {
            // Replies overtake each other, so within a window the lowest count is the newest.
            Some(old) if new.reset == old.reset => {
                old.remaining = if old.ends + self.margin > now {
                    old.remaining.min(new.remaining)
                } else {
                    new.remaining
                };
                old.ends = old.ends.min(new.ends);
            }
            Some(old) if new.reset < old.reset && !is_alone => return,
            window => *window = Some(new),
        }
        let earlier = self.last_said.filter(|old| old.reset == said.reset);
        let before = earlier.map_or(said.limit, |old| old.remaining);
        self.cost.observe(
            head.status.is_success().then_some(members),
            before.saturating_sub(said.remaining),
        );
        self.longest_window = self.longest_window.max(left);
        self.has_renewed |= self.last_said.is_some_and(|old| said.reset > old.reset);
        self.last_said = Some(RateLimit { remaining: said.remaining.min(before), ..said });
    }
}

/// The headers, and the time that they leave of the window.
fn announcement(head: &Head) -> Option<(RateLimit, Duration)> {
    let said = head.rate_limit()?;
    let reset = UNIX_EPOCH.checked_add(Duration::from_secs(said.reset))?;
    let is_long_past = head.time_until(reset.checked_add(FURTHEST_RESET)?).is_zero();
    let left = head.time_until(reset);
    (left <= FURTHEST_RESET && !is_long_past).then_some((said, left))
}
