//! What the first site's rate-limit headers have said.

use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use sotion_client::Head;

/// The contract allows a year. A reset that lies further off is a server's mistake.
const FURTHEST_RESET: Duration = Duration::from_hours(367 * 24);
/// With fewer items than this, a limiter that counts them looks like a second user of the key.
const ENOUGH_ITEMS: u64 = 10;

#[derive(Clone, Copy, Debug)]
pub struct Allowance {
    pub limit: u64,
    pub remaining: u64,
    /// The longest time to a reset that has been seen, so at most the window's length.
    pub window: Duration,
    /// Whether a reset has passed, after which `window` is about the whole length.
    pub has_renewed: bool,
    reset: u64,
    ends: Instant,
    /// By how much more `remaining` has fallen than the replies explain.
    overspent: i64,
    /// The items of accepted batches, but for the first of each.
    items: u64,
}

impl Allowance {
    pub fn after(old: Option<Self>, head: &Head) -> Option<Self> {
        match (old, Self::announced(head)) {
            (Some(old), Some(new)) => Some(old.followed_by(new)),
            // An error may lack the headers and count all the same.
            (Some(old), None) => Some(Self { overspent: old.overspent.saturating_sub(1), ..old }),
            (None, new) => new,
        }
    }

    fn announced(head: &Head) -> Option<Self> {
        let now = head
            .date()
            .unwrap_or_else(SystemTime::now)
            .duration_since(UNIX_EPOCH)
            .unwrap_or_default();
        let said = head.rate_limit()?;
        let left = Duration::from_secs(said.reset).saturating_sub(now);
        Some(Self {
            limit: said.limit,
            remaining: said.remaining,
            window: left,
            has_renewed: false,
            reset: said.reset,
            ends: Instant::now() + Some(left).filter(|left| *left < FURTHEST_RESET)?,
            overspent: 0,
            items: 0,
        })
    }

    fn followed_by(self, new: Self) -> Self {
        // Replies overtake each other, so the fall can be negative. It adds up all the same.
        let fall = self.remaining.checked_signed_diff(new.remaining);
        let overspent = fall.filter(|_| new.reset == self.reset).map(|fall| fall.saturating_sub(1));
        Self {
            window: self.window.max(new.window),
            has_renewed: self.has_renewed || new.reset > self.reset,
            overspent: self.overspent.saturating_add(overspent.unwrap_or(0)),
            items: self.items,
            ..new
        }
    }

    pub fn note_batch(&mut self, items: u64) {
        self.items += items.saturating_sub(1);
    }

    /// Whether a batch has been seen to cost its items, which the reference leaves open.
    pub fn counts_items(&self) -> bool {
        self.items >= ENOUGH_ITEMS
            && u64::try_from(self.overspent).is_ok_and(|overspent| overspent > self.items / 2)
    }

    pub fn time_to_reset(&self) -> Duration {
        self.ends.saturating_duration_since(Instant::now())
    }

    /// The time until the last of so many more requests may go out.
    pub fn wait_for(&self, requests: u64) -> Duration {
        let windows = requests.saturating_sub(self.remaining).div_ceil(self.limit.max(1));
        windows.checked_sub(1).map_or(Duration::ZERO, |whole| {
            times(self.window, whole).saturating_add(self.time_to_reset())
        })
    }
}

pub fn times(duration: Duration, count: u64) -> Duration {
    duration.saturating_mul(count.try_into().unwrap_or(u32::MAX))
}
