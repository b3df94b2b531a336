//! The caps on a run. Each keeps room for deleting what has been made.

use std::time::Duration;

use sotion_client::raw::{Allowance, Pace};
use tokio::time::Instant;

use super::timing::times;
use crate::error::Stop;
use crate::settings::Limits;

/// The clean-up's searches and markers, and a few deletions that have to be repeated.
const CLEANUP_OVERHEAD: u64 = 12;
/// The most extra pages that those searches read if the target ignores the `q` filter.
const MORE_PAGES: u64 = 48;
/// The clean-up's searches without any repeated deletions, for two sites.
const LAST_LISTINGS: u64 = 7;

#[derive(Debug, Default)]
pub struct Budget {
    pub limits: Limits,
    /// That of the first site.
    pub pace: Pace,
    deadline: Option<Instant>,
    pub requests: u64,
    /// The items of the batches that have been sent, but for those that got a 429.
    pub items: u64,
    /// The most requests that the cases need.
    pub planned: u64,
    /// Deletions that the target confirmed.
    pub deletions: u64,
    /// From the tally: the members that there have been.
    pub members: u64,
    /// From the tally: the members and groups that have to be deleted.
    pub owed: u64,
    /// From the tally: the members that open writes may add. The caps allow for them.
    pub in_doubt: u64,
    /// 2 where each member has to be read before it is deleted, and 0 where nothing will be.
    pub requests_to_delete_one: u64,
    /// Whether the clean-up has to page through other people's members.
    pub search_is_ignored: bool,
    max_wait: Duration,
}

impl Budget {
    pub fn new(limits: Limits, max_wait: Duration) -> Self {
        let deadline = limits.time.and_then(|time| Instant::now().checked_add(time));
        Self { limits, deadline, requests_to_delete_one: 1, max_wait, ..Self::default() }
    }

    /// Whether one more request fits, that may make so many members.
    pub fn fits(&self, members: u64) -> Result<(), Stop> {
        // The clean-up may need one member for its marker.
        let marker = u64::from(self.requests_to_delete_one > 0);
        if members > 0 && !self.has_room_for(members + marker) {
            Err(Stop::OverBudget("--max-members"))
        } else if self
            .limits
            .requests
            .is_some_and(|cap| self.requests + 1 + self.cleanup_requests(members) > cap)
        {
            Err(Stop::OverBudget("--max-requests"))
        } else if self.would_strand_members(members, 0) {
            Err(Stop::OverBudget("--max-wait"))
        } else if self.time_left(members).is_some_and(|left| left.is_zero()) {
            Err(if members == 0 { Stop::OutOfTime } else { Stop::OverBudget("--max-time") })
        } else {
            Ok(())
        }
    }

    pub fn has_room_for(&self, members: u64) -> bool {
        self.limits.members.is_none_or(|cap| self.members + self.in_doubt + members <= cap)
    }

    /// The time until the clean-up has to start, once so many more members have been made.
    pub fn time_left(&self, members: u64) -> Option<Duration> {
        let left = self.deadline?.saturating_duration_since(Instant::now());
        let requests = self.cleanup_requests(members);
        // Twice the usual time, since a server under load slows down.
        let deleting = self.time_to_send(2 * requests).max(self.pace.wait_for(requests, 0));
        Some(left.saturating_sub(deleting).saturating_sub(self.pace.time_for_members(members, 0)))
    }

    /// A batch can use up the time, or an allowance that counts each item, and create nobody.
    pub fn fits_batch(&self, items: u64, members: u64) -> Result<(), Stop> {
        let on_existing = self.pace.time_for_members(0, items.saturating_sub(members));
        match self.pace.allowance.filter(|now| now.counts_members) {
            Some(Allowance { limit, .. }) if items > limit => Err(Stop::Unplayable(format!(
                "the rate limit counts each member, so a batch of {items} can never fit into its \
                 allowance of {limit}; raise the site's rate limit"
            ))),
            Some(_) if self.would_strand_members(members, items) => {
                Err(Stop::OverBudget("--max-wait"))
            }
            _ if self.time_left(members).is_some_and(|left| left < on_existing) => {
                Err(Stop::OverBudget("--max-time"))
            }
            _ => Ok(()),
        }
    }

    /// The wait after which more will be known of the window's length, if the run could not finish
    /// with so many more members in a window whose end it knows. A window may turn out to be too
    /// long to wait for.
    pub fn wait_to_see_a_window(&self, members: u64) -> Option<Duration> {
        let now =
            self.pace.allowance.filter(|now| !now.has_renewed && now.window <= self.max_wait)?;
        let (cleanup, rest) =
            (self.cleanup_requests(members), self.planned.saturating_sub(self.requests));
        let fits =
            if now.has_reset { cleanup <= now.limit } else { cleanup.max(rest) <= now.remaining };
        // A reset is told in whole seconds.
        (members > 0 && cleanup > 0 && !fits).then(|| now.time_to_reset + Duration::from_secs(1))
    }

    /// How many spare requests a run needs for its clean-up, if it creates this many members. Call
    /// it only before the run has created anything.
    pub fn margin(&self, members: u64) -> u64 {
        self.cleanup_requests(members) - members * self.requests_to_delete_one
    }

    /// What the run would cost in all if it cleaned up now. A member that cannot be deleted takes
    /// no request, but counts as one anyway, so that shrinking does not leave more of them behind.
    pub fn cost(&self) -> u64 {
        self.requests + self.owed * self.requests_to_delete_one.max(1) + LAST_LISTINGS
    }

    fn time_to_send(&self, requests: u64) -> Duration {
        // Some requests have to wait for the reply to another. Their share is largest in a small
        // run.
        let in_turn = requests / 12 + requests.isqrt();
        let rounds = (requests / self.limits.at_once() as u64 + in_turn).min(requests);
        times(self.pace.request_time.unwrap_or_default(), rounds)
    }

    /// Where the next window is too far off to wait for, the clean-up has to fit into this one.
    fn would_strand_members(&self, more: u64, cost: u64) -> bool {
        let in_flight = self.limits.at_once() as u64;
        let cleanup = self.cleanup_requests(more);
        self.pace.allowance.is_some_and(|now| {
            now.window > self.max_wait && cleanup > 0 && cleanup + in_flight + cost >= now.remaining
        })
    }

    fn cleanup_requests(&self, more: u64) -> u64 {
        match (self.owed + self.in_doubt + more) * self.requests_to_delete_one {
            0 => 0,
            deletions => {
                let repeats = deletions / if self.pace.gap.is_zero() { 25 } else { 8 };
                let pages =
                    if self.search_is_ignored { (deletions / 8).min(MORE_PAGES) } else { 0 };
                deletions + repeats + CLEANUP_OVERHEAD + pages
            }
        }
    }
}
