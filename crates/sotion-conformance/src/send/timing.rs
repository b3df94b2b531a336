//! How long a request is waited for, and how long one that got no answer may still be under way.
//! All of it follows from the pace that the target has shown.

use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use sotion_client::raw::Pace;

use crate::model::{RawReply, Sent};

/// The least time that an unanswered write is given to take effect. Also how long no new member has
/// to appear before a site counts as quiet.
pub const LATE_WRITES: Duration = Duration::from_secs(10);
/// If a reply was lost after at least this long, the server was probably working on the request, at
/// an unknown speed.
pub const LONG_WAIT: Duration = Duration::from_secs(1);
/// A server under load is taken to need up to so many times as long as it has been seen to.
const MARGIN: u64 = 3;
/// Times that real servers have needed for one item. Small batches can hide that cost, so these are
/// allowed whatever the run has measured.
const QUICK_ITEM: Duration = Duration::from_millis(50);
const SLOW_ITEM: Duration = Duration::from_millis(250);
const SLOWEST_ITEM: Duration = Duration::from_millis(500);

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
        let (seconds, for_each_item) = match self {
            Self::First => (20, SLOW_ITEM),
            Self::Repeat => (40, SLOW_ITEM),
            Self::AfterAHang => (3, QUICK_ITEM),
        };
        let least = Duration::from_secs(seconds) + times(for_each_item, items as u64);
        let learnt = paces.map(|pace| pace.longest_time(pace.members_in_flight));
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

/// The time after which the target should be done with this request, even under load, given that
/// it has already created so many of the new members.
pub fn longest_time(sent: &Sent, created: usize, pace: Pace) -> Duration {
    let new = sent.new_addresses().len();
    let (to_create, existing) = (new - created, sent.items.len() - new);
    let usual = pace.time_for_members(to_create as u64, existing as u64);
    pace.longest_time(to_create).max(times(usual, MARGIN))
}

/// The Unix time by which a write with this reply will have taken effect, if it ever does. `None`
/// if the reply shows that the server has finished with it. `expected` is the time that was
/// foreseen when it was sent, or 0.
pub fn lands_by(reply: &RawReply, items: u64, expected: u64) -> Option<u64> {
    if !reply.may_land_late() {
        return None;
    }
    // An error in JSON is most likely the API's own, after which little work goes on.
    if !reply.is_transient() && !reply.json.is_null() {
        return Some(unix_time_in(LATE_WRITES));
    }
    let waited = reply.waited();
    let work = if waited >= LONG_WAIT { times(SLOWEST_ITEM, items) } else { Duration::ZERO };
    Some(unix_time_in(LATE_WRITES + times(waited, MARGIN) + work).max(expected))
}

/// The Unix time after this wait. Like every other time in a run, it follows tokio's clock, which a
/// test can pause and advance.
pub fn unix_time_in(wait: Duration) -> u64 {
    let (tokio_now, real_now) = (tokio::time::Instant::now().into_std(), Instant::now());
    let now = SystemTime::now() + (tokio_now - real_now) - (real_now - tokio_now);
    now.duration_since(UNIX_EPOCH).unwrap_or_default().saturating_add(wait).as_secs()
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
            pace.new_member_time = Some(Duration::from_millis(milliseconds));
            attempt.timeout(items, [pace].into_iter()).as_secs()
        };
        assert_eq!(seconds(Try::First, 1, 1, 0), 20);
        assert_eq!(seconds(Try::First, 500, 500, 0), 145);
        assert_eq!(seconds(Try::First, 500, 500, 250), 645);
        assert_eq!(seconds(Try::First, 0, 500, 250), 520);
        assert_eq!(seconds(Try::AfterAHang, 1, 1, 0), 3);
    }
}
