//! How long a write that got no answer may still be under way.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use super::times;
use crate::model::RawReply;

/// For any write, and the time without a new member after which a site counts as quiet.
pub const LATE_WRITES: Duration = Duration::from_secs(10);
/// A server under load is taken to need up to so many times as long as it has been seen to.
const MARGIN: u64 = 3;
/// What the slowest real servers have needed for an item.
const SLOWEST_ITEM: Duration = Duration::from_millis(500);
/// A request that was given up after so long was being worked on, at a pace that nothing has shown.
const LONG_WAIT: Duration = Duration::from_secs(1);

/// The size and the time of the answered batch that has created the most members.
#[derive(Clone, Copy, Debug, Default)]
pub struct Landing {
    members: u64,
    took: Duration,
}

impl Landing {
    pub fn observe(&mut self, members: u64, reply: &RawReply) {
        if members >= self.members.max(1) {
            *self = Self { members, took: reply.waited() };
        }
    }

    /// The Unix time by which a batch that goes out now will have been carried out.
    pub fn of_new(self, items: u64) -> u64 {
        let expected = times(self.took, items.div_ceil(self.members.max(1)));
        unix_time_in(LATE_WRITES + times(expected, MARGIN))
    }

    /// The same for a write that has just ended with this reply, unless that settles it.
    pub fn after(reply: &RawReply, items: u64) -> Option<u64> {
        let work =
            if reply.waited() >= LONG_WAIT { times(SLOWEST_ITEM, items) } else { Duration::ZERO };
        reply
            .may_land_late()
            .then(|| unix_time_in(LATE_WRITES + times(reply.waited(), MARGIN) + work))
    }
}

pub fn unix_time_in(wait: Duration) -> u64 {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().saturating_add(wait).as_secs()
}
