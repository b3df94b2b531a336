//! Follows the rate limit that the server announces in its headers.

use std::time::{Duration, UNIX_EPOCH};

use reqwest::StatusCode;
use tokio::time::Instant;

use crate::reply::{Head, RateLimit};

/// A reset that lies further off, in either direction, is a server's mistake. It may be in
/// milliseconds, or be the seconds that are left.
pub const FURTHEST_RESET: Duration = Duration::from_hours(366 * 24);
/// What a smaller batch seems to cost may as well be replies that overtook each other.
const TELLING_BATCH: u64 = 10;
/// Another caller can spend just as much as a small batch holds by chance, but hardly this much.
const ENOUGH_MEMBERS: u64 = 32;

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
    last_said: Option<RateLimit>,
    longest_window: Duration,
    has_renewed: bool,
    /// The members of the batches that cost one for each, since the last that clearly did not.
    charged_members: u64,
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
            counts_members: self.counts_members(),
        })
    }

    pub fn counts_members(&self) -> bool {
        self.charged_members >= ENOUGH_MEMBERS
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

    /// `served` is the members of a batch that was served, or 0. `is_alone` is false if other
    /// requests are in flight, whose replies this one may have let pass.
    pub fn observe(&mut self, head: &Head, served: usize, is_alone: bool, now: Instant) {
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
        let before = match &self.window {
            Some(old) if old.reset == said.reset => old.remaining,
            _ => said.limit,
        };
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
        self.note_cost(served as u64, before.saturating_sub(said.remaining));
        self.longest_window = self.longest_window.max(left);
        self.has_renewed |= self.last_said.is_some_and(|old| said.reset > old.reset);
        self.last_said = Some(said);
    }

    /// Others who share the limit can only add to a fall. So one that is larger than the batch
    /// proves nothing, and one that is much smaller proves that members are not counted. A limit
    /// that refills all the time makes the fall a little smaller.
    fn note_cost(&mut self, members: u64, fall: u64) {
        if members < TELLING_BATCH {
            return;
        }
        if (members - members / 10..=members).contains(&fall) {
            self.charged_members = self.charged_members.saturating_add(members);
        } else if (1..members / 2).contains(&fall) {
            self.charged_members = 0;
        }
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
