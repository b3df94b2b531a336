//! The caps on a run. Each keeps room for deleting what has been made.

use std::iter::Sum;
use std::time::Duration;

use sotion_client::raw::{Allowance, Pace};
use tokio::time::Instant;

use super::times;
use crate::error::Stop;
use crate::settings::Limits;

/// The clean-up's searches, and a few deletions that have to be repeated.
const CLEANUP_OVERHEAD: u64 = 12;
/// The most extra pages that those searches read if the target ignores the `q` filter.
const MORE_PAGES: u64 = 48;
/// The clean-up's searches without any repeated deletions, for two sites.
const LAST_LISTINGS: u64 = 7;

/// What a run, or a part of one, asks of the target.
#[derive(Clone, Copy, Debug, Default)]
pub struct Work {
    pub requests: u64,
    /// The items of all its batches.
    pub items: u64,
    /// The members that those create.
    pub members: u64,
}

impl Sum for Work {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), |sum, part| Self {
            requests: sum.requests + part.requests,
            items: sum.items + part.items,
            members: sum.members + part.members,
        })
    }
}

#[derive(Debug, Default)]
pub struct Budget {
    pub limits: Limits,
    /// That of the first site.
    pub pace: Pace,
    deadline: Option<Instant>,
    pub requests: u64,
    /// The items of the batches that have been sent, but for those that got a 429.
    pub items: u64,
    /// The items that were planned for the cases that have ended. A case may leave some out.
    pub items_of_ended_cases: u64,
    /// What the whole run is expected to take, for as long as it goes by the plan.
    pub planned: Work,
    /// What shrinking the findings so far is expected to take, beyond the plan.
    pub shrinking: Work,
    /// The most that the user has been told to expect.
    pub promised: Option<Work>,
    /// Deletions that the target confirmed.
    pub deletions: u64,
    /// Members that the target reported as created.
    pub created: u64,
    /// The new addresses of the requests that have ended, whether they were created or not.
    tried: u64,
    groups: u64,
    /// Members that requests in flight, or with a lost reply, may have created.
    reserved: u64,
    /// Members and groups that may have to be deleted.
    owed: u64,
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
        if self
            .limits
            .members
            .is_some_and(|cap| members > 0 && self.created + self.reserved + members > cap)
        {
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

    pub fn reserve(&mut self, members: u64) -> Result<(), Stop> {
        self.fits(members)?;
        self.reserved += members;
        self.owed += members;
        Ok(())
    }

    /// Replaces a reservation with what the reply says was created.
    pub fn settle(&mut self, reserved: u64, created: u64) {
        self.reserved = self.reserved.saturating_sub(reserved);
        self.created += created;
        self.tried += reserved;
        self.owed = (self.owed + created).saturating_sub(reserved);
    }

    pub fn owe_group(&mut self) -> Result<(), Stop> {
        self.fits(0)?;
        self.owed += 1;
        self.groups += 1;
        Ok(())
    }

    /// What has to be deleted, if that is more than this window allows.
    pub fn owed_beyond_allowance(&self) -> Option<u64> {
        self.pace.allowance.filter(|now| now.remaining < self.owed).map(|_| self.owed)
    }

    pub fn deleted_one(&mut self) {
        self.deletions += 1;
        self.owed = self.owed.saturating_sub(1);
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
            (self.cleanup_requests(members), self.planned.requests.saturating_sub(self.requests));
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
        let deletions = self.created * self.requests_to_delete_one.max(1) + self.groups;
        self.requests - self.deletions + deletions + LAST_LISTINGS
    }

    /// About how long so much more work would take.
    pub fn time_for(&self, Work { requests, items, members }: Work) -> Duration {
        let on_items = self.pace.time_for_members(members, items.saturating_sub(members));
        let working = self.time_to_send(requests).saturating_add(on_items);
        working.max(self.pace.wait_for(requests, requests + items))
    }

    /// About how long the run still takes: the rest of the plan, or at least the clean-up.
    pub fn time_to_the_end(&self, is_cleaning: bool) -> Option<Duration> {
        self.promised?;
        let deletions = self.owed * self.requests_to_delete_one;
        if is_cleaning {
            return Some(self.time_for(Work { requests: deletions, ..Work::default() }));
        }
        let Self { planned, shrinking, .. } = *self;
        let items = planned.items.saturating_sub(self.items.max(self.items_of_ended_cases));
        let requests = planned.requests.saturating_sub(self.requests).max(deletions);
        let rest = Work {
            requests: requests + shrinking.requests + shrinking.members,
            // Until the clean-up shows what a deletion costs, it is taken to cost what an item does.
            items: items + shrinking.items + deletions + shrinking.members,
            members: planned.members.saturating_sub(self.tried).min(items) + shrinking.members,
        };
        // Shrinking sends one request at a time.
        let in_turn = times(self.pace.request_time.unwrap_or_default(), shrinking.requests);
        Some(self.time_for(rest).saturating_add(in_turn))
    }

    /// The notice to print if the run has exceeded its plan. It also raises the plan's figures, so
    /// that the notice is not repeated at once.
    pub fn correct_the_plan(&mut self) -> Option<String> {
        let Work { requests, items, members } = self.promised?;
        // Only the members were promised as a bound, and the others as estimates.
        let is_beyond = |spent: u64, planned: u64| spent > planned + planned / 10 + LAST_LISTINGS;
        if self.created <= members
            && !is_beyond(self.requests, requests)
            && !is_beyond(self.items, items)
        {
            return None;
        }
        let raised = |spent: u64, planned: u64| planned.max(2 * spent);
        let (requests, members) = (raised(self.cost(), requests), raised(self.created, members));
        let items = raised(self.items, items);
        self.promised = Some(Work { requests, items, members });
        Some(format!(
            "The run has outgrown its plan, which assumed no failures or retries. It may now take \
             {requests} requests, {items} items and {members} members; use --max-requests or \
             --max-members to limit that"
        ))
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
        match (self.owed + more) * self.requests_to_delete_one {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_time_that_is_left_includes_shrinking_until_the_clean_up_begins() {
        let mut budget = Budget { promised: Some(Work::default()), ..Budget::default() };
        budget.pace.request_time = Some(Duration::from_secs(1));
        budget.shrinking = Work { requests: 40, ..Work::default() };
        assert!(budget.time_to_the_end(false) >= Some(Duration::from_secs(40)));
        assert_eq!(budget.time_to_the_end(true), Some(Duration::ZERO));
    }
}
