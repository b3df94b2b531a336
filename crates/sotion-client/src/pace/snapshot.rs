//! What is known of the server's pace at one moment, and the times that follow from it.

use std::time::Duration;

use super::allowance::Allowance;
use crate::types::MAX_BATCH_SIZE;

/// A request counts as hung only after so many times its usual time.
const SLACK: u32 = 4;
/// Stands in until a creation has been timed. Real servers have taken 30 to 400 ms.
const SLOW_NEW_MEMBER: Duration = Duration::from_millis(500);

/// What a [`Pacer`](crate::raw::Pacer) has learnt. A time is `None` until it has been measured.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Pace {
    /// The rate limit, if the server announces one.
    pub allowance: Option<Allowance>,
    /// What is left of a wait that the server has named, by `Retry-After` or a spent allowance.
    pub pause: Option<Duration>,
    /// The time between requests that a limiter with no headers has been found to ask for, or zero.
    pub gap: Duration,
    /// The same between large batches, which a limiter that counts members holds back for longer.
    pub batch_gap: Duration,
    /// The usual time of a request that is no batch.
    pub request_time: Option<Duration>,
    /// The time for each item of the recent batches. Batches that ran side by side share their time.
    pub item_time: Option<Duration>,
    /// The time that one batch takes for each member that it creates.
    pub new_member_time: Option<Duration>,
    /// The time for each item that creates nobody, such as a conflict.
    pub existing_member_time: Option<Duration>,
    /// The members of the batches that are in flight.
    pub members_in_flight: usize,
    /// The time since any request was [answered](crate::raw::Ending::Answered).
    pub since_answer: Option<Duration>,
}

impl Pace {
    /// About how long so many more requests take, which carry so many items in all. It includes
    /// waits for the rate limit, and leaves out whatever has not been measured.
    pub fn time_for(&self, requests: u64, items: u64, concurrency: usize) -> Duration {
        let rounds = requests.div_ceil(concurrency.max(1) as u64);
        let working = times(self.request_time.unwrap_or_default(), rounds)
            .saturating_add(times(self.item_time.unwrap_or_default(), items));
        working.max(self.wait_for(requests, items))
    }

    /// The part of [`time_for`](Self::time_for) that the rate limit alone asks for.
    pub fn wait_for(&self, requests: u64, items: u64) -> Duration {
        let waiting = self.allowance.map_or(Duration::ZERO, |allowance| {
            let cost = if allowance.counts_members { requests.max(items) } else { requests };
            let windows = cost.saturating_sub(allowance.remaining).div_ceil(allowance.limit.max(1));
            windows.checked_sub(1).map_or(Duration::ZERO, |whole| {
                times(allowance.window, whole).saturating_add(allowance.time_to_reset)
            })
        });
        let between_batches = times(self.batch_gap, items / MAX_BATCH_SIZE as u64);
        waiting.max(times(self.gap, requests)).max(between_batches)
    }

    /// About how long the server works on so many new and existing members, for a caller who can
    /// tell them apart. An existing one is taken to cost no more than a new one. It is zero until a
    /// creation has been timed.
    pub fn time_for_members(&self, new: u64, existing: u64) -> Duration {
        let for_new = self.new_member_time.unwrap_or_default();
        let for_existing = self.existing_member_time.map_or(for_new, |time| time.min(for_new));
        times(for_new, new).saturating_add(times(for_existing, existing))
    }

    /// The longest that a slow but working server should take for a request with so many members:
    /// four times the usual time. Until a creation has been timed, it allows 500 ms for each member.
    /// On a fast server it is tiny, so a time-out needs a minimum on top.
    pub fn longest_time(&self, members: usize) -> Duration {
        let on_members = match self.new_member_time {
            Some(each) => times(each.saturating_mul(SLACK), members as u64),
            None => times(SLOW_NEW_MEMBER, members as u64),
        };
        on_members.saturating_add(self.request_time.unwrap_or_default().saturating_mul(SLACK))
    }

    /// What creating so many members could add to [`time_for`](Self::time_for) on a slow server.
    pub(crate) fn unmeasured_time(&self, new_members: u64) -> Duration {
        match self.new_member_time {
            Some(_) => Duration::ZERO,
            None => times(SLOW_NEW_MEMBER, new_members),
        }
    }
}

fn times(duration: Duration, count: u64) -> Duration {
    duration.saturating_mul(count.try_into().unwrap_or(u32::MAX))
}
