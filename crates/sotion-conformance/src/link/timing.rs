//! How long the run waits: for a reply, and for a read to show a write. No wait proves anything.

use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use sotion_client::raw::Pace;

use crate::history::Sent;

/// The contract's "short lag".
pub const SHORT_LAG: Duration = Duration::from_secs(5);
/// The run stops watching for the members of an unanswered write once none has come for this long.
pub const QUIET: Duration = Duration::from_secs(10);
/// A server under load is taken to need up to so many times as long as it has been seen to.
const MARGIN: u64 = 3;
/// Times that real servers have needed for one item. Small batches can hide that cost, so the first
/// is allowed whatever the run has measured.
const QUICK_ITEM: Duration = Duration::from_millis(50);
const SLOW_ITEM: Duration = Duration::from_millis(250);

/// Which try at a request this is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Try {
    #[default]
    First,
    /// This request has failed before. It gets a longer time-out, and a 503 may be its own fault
    /// rather than a sign of overload.
    Repeat,
    /// The target is known to hang on requests like this one, so it gets a short time-out.
    AfterAHang,
}

impl Try {
    /// The time-out for a request of so many items, where the user has set none. A server may do
    /// one thing at a time, so the batches in flight on every site count.
    pub fn timeout(self, items: usize, paces: impl Iterator<Item = Pace>) -> Duration {
        let paces = Vec::from_iter(paces);
        // An item takes no longer than a whole request for one new member.
        let for_one = paces.iter().filter_map(|it| Some(it.request_time? + it.new_member_time?));
        let for_each = for_one.max().unwrap_or(SLOW_ITEM).clamp(QUICK_ITEM, SLOW_ITEM);
        let on_items = times(for_each, items as u64);
        let least = match self {
            Self::First => Duration::from_secs(20) + on_items,
            Self::Repeat => Duration::from_secs(20) + on_items.max(Duration::from_secs(20)),
            Self::AfterAHang => Duration::from_secs(2) + on_items / 5,
        };
        let learnt = paces.iter().map(|pace| pace.longest_time(pace.members_in_flight));
        learnt.fold(least, Duration::saturating_add)
    }
}

/// Whether a server that is only slow would have answered this request in this time.
pub fn shows_a_hang(waited: Duration, sent: &Sent, pace: Pace) -> bool {
    waited >= times(usual_time(sent, pace), MARGIN) + times(QUICK_ITEM, sent.items.len() as u64)
}

/// About how long the target works on the items of this request.
pub fn usual_time(sent: &Sent, pace: Pace) -> Duration {
    let new = sent.new_addresses().len();
    pace.time_for_members(new as u64, (sent.items.len() - new) as u64)
}

/// Pauses between reads, each twice as long as all before it, up to a limit for their sum.
pub struct Waits {
    first: Duration,
    limit: Duration,
    pub total: Duration,
}

impl Waits {
    pub fn new(first: Duration, limit: Duration) -> Self {
        Self { first, limit, total: Duration::ZERO }
    }
}

impl Iterator for Waits {
    type Item = Duration;

    fn next(&mut self) -> Option<Duration> {
        let pause = (2 * self.total).max(self.first).min(self.limit.saturating_sub(self.total));
        self.total += pause;
        (!pause.is_zero()).then_some(pause)
    }
}

/// Like every other time in a run, this follows tokio's clock, which a test can pause and advance.
pub fn unix_time() -> u64 {
    let (tokio_now, real_now) = (tokio::time::Instant::now().into_std(), Instant::now());
    let now = SystemTime::now() + (tokio_now - real_now) - (real_now - tokio_now);
    now.duration_since(UNIX_EPOCH).unwrap_or_default().as_secs()
}

pub fn time_since(unix_seconds: u64) -> Duration {
    Duration::from_secs(unix_time().saturating_sub(unix_seconds))
}

pub fn times(duration: Duration, count: u64) -> Duration {
    duration.saturating_mul(count.try_into().unwrap_or(u32::MAX))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_out_grows_with_the_batch_with_those_beside_it_and_with_the_time_for_a_member() {
        let seconds = |attempt: Try, items, in_flight, milliseconds| {
            let mut pace = Pace::default();
            pace.members_in_flight = in_flight;
            pace.request_time = Some(Duration::ZERO);
            pace.new_member_time = Some(Duration::from_millis(milliseconds));
            attempt.timeout(items, [pace].into_iter()).as_secs()
        };
        assert_eq!(seconds(Try::First, 1, 1, 0), 20);
        assert_eq!(seconds(Try::First, 500, 500, 0), 45);
        assert_eq!(seconds(Try::First, 500, 500, 250), 645);
        assert_eq!(seconds(Try::First, 0, 500, 250), 520);
        assert_eq!(seconds(Try::AfterAHang, 1, 1, 0), 2);
    }
}
