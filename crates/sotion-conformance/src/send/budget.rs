//! The caps on a run. Each keeps room for deleting what has been made.

use std::time::{Duration, Instant};

use sotion_client::Head;

use super::allowance::{Allowance, times};
use crate::error::Stop;
use crate::settings::Limits;

/// The clean-up's searches, and a few deletions that have to be repeated.
const CLEANUP_OVERHEAD: u64 = 12;
/// The most further pages that they take where the search is ignored.
const MORE_PAGES: u64 = 48;
/// Those searches alone, on two sites where nothing goes wrong.
const LAST_LISTINGS: u64 = 7;

#[derive(Debug)]
pub struct Budget {
    limits: Limits,
    started: Instant,
    pub requests: u64,
    /// The requests that the whole run is expected to send.
    pub planned: Option<u64>,
    /// Deletions that the target confirmed.
    pub deletions: u64,
    /// Members that the target reported as created.
    pub created: u64,
    groups: u64,
    /// Members that requests in flight, or with a lost reply, may have created.
    reserved: u64,
    /// Members and groups that may have to be deleted.
    owed: u64,
    /// 2 where each member has to be read before it is deleted, and 0 where nothing will be.
    pub requests_to_delete_one: u64,
    /// Whether the clean-up has to page through other people's members.
    pub search_is_ignored: bool,
    usual_latency: Option<Duration>,
    /// The time between requests that a limiter with no headers asks for.
    gap: Duration,
    allowance: Option<Allowance>,
    max_wait: Duration,
}

impl Budget {
    pub fn new(limits: Limits, max_wait: Duration) -> Self {
        let started = Instant::now();
        Self {
            limits,
            started,
            requests: 0,
            planned: None,
            deletions: 0,
            created: 0,
            groups: 0,
            reserved: 0,
            owed: 0,
            requests_to_delete_one: 1,
            search_is_ignored: false,
            usual_latency: None,
            gap: Duration::ZERO,
            allowance: None,
            max_wait,
        }
    }

    pub fn allowance(&self) -> Option<Allowance> {
        self.allowance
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
        self.allowance.filter(|now| now.remaining < self.owed).map(|_| self.owed)
    }

    pub fn deleted_one(&mut self) {
        self.deletions += 1;
        self.owed = self.owed.saturating_sub(1);
    }

    /// The time until the clean-up has to start, if so many more members were made.
    pub fn time_left(&self, members: u64) -> Option<Duration> {
        let requests = self.cleanup_requests(members);
        // Twice the usual time, since a server under load slows down.
        let rounds = 2 * requests.div_ceil(self.limits.concurrency as u64);
        let sending = times(self.usual_latency.unwrap_or_default(), rounds);
        let sending = sending.max(times(self.gap, requests));
        let waiting = self.allowance.map_or(Duration::ZERO, |rate| {
            times(rate.window, requests.saturating_sub(rate.remaining).div_ceil(rate.limit.max(1)))
        });
        Some(
            self.limits
                .time?
                .saturating_sub(self.started.elapsed())
                .saturating_sub(sending)
                .saturating_sub(waiting),
        )
    }

    pub fn observe(&mut self, head: &Head, latency: Duration, gap: Duration) {
        self.gap = gap;
        // Large batches are slow and deletions are not, so one slow reply moves it only a little.
        self.usual_latency = Some(
            self.usual_latency.map_or(latency, |usual| (usual * 7 + latency.min(usual * 2)) / 8),
        );
        self.allowance = Allowance::after(self.allowance, head);
    }

    /// For a batch that was accepted.
    pub fn note_batch(&mut self, items: u64) {
        self.allowance.iter_mut().for_each(|allowance| allowance.note_batch(items));
    }

    /// Where each item counts, a batch can use up what the clean-up needs and create nobody.
    pub fn fits_batch(&self, items: u64, members: u64) -> Result<(), Stop> {
        match self.allowance.filter(Allowance::counts_items) {
            Some(Allowance { limit, .. }) if items > limit => Err(Stop::Unplayable(format!(
                "the rate limit counts each member, so a batch of {items} can never fit into its \
                 allowance of {limit}; have that raised"
            ))),
            Some(_) if self.would_strand_members(members, items) => {
                Err(Stop::OverBudget("--max-wait"))
            }
            _ => Ok(()),
        }
    }

    /// The wait after which the window's length will be known, if deleting so many more members
    /// would take more than one. A window may turn out to be too long to wait for.
    pub fn wait_to_see_a_window(&self, members: u64) -> Option<Duration> {
        let now = self.allowance.filter(|now| !now.has_renewed && now.window <= self.max_wait)?;
        // A reset is told in whole seconds.
        (members > 0 && self.cleanup_requests(members) > now.limit)
            .then(|| now.time_to_reset() + Duration::from_secs(1))
    }

    /// How many requests more than it will send a run needs room for, if it makes so many members.
    /// For a run that has made nothing yet.
    pub fn margin(&self, members: u64) -> u64 {
        self.cleanup_requests(members) - members * self.requests_to_delete_one
    }

    /// What the run would have cost if it went to the clean-up now. A member that cannot be deleted
    /// takes no request, but it counts all the same, since it is no more welcome for that.
    pub fn cost(&self) -> u64 {
        let deletions = self.created * self.requests_to_delete_one.max(1) + self.groups;
        self.requests - self.deletions + deletions + LAST_LISTINGS
    }

    /// About how long so many more requests would take.
    pub fn time_for(&self, requests: u64) -> Duration {
        // Some have to wait for the reply to another, and most of all in a small run.
        let in_turn = requests / 12 + requests.isqrt();
        let rounds = (requests / self.limits.concurrency as u64 + in_turn).min(requests);
        let sending = times(self.usual_latency.unwrap_or_default(), rounds);
        let waiting = self.allowance.map_or(Duration::ZERO, |now| now.wait_for(requests));
        sending.max(times(self.gap, requests)).max(waiting)
    }

    /// About how long the run still takes: the rest of the plan, or at least the clean-up.
    pub fn time_to_the_end(&self, is_cleaning: bool) -> Option<Duration> {
        let planned = self.planned?.saturating_sub(self.requests);
        let deletions = self.owed * self.requests_to_delete_one;
        Some(self.time_for(if is_cleaning { deletions } else { planned.max(deletions) }))
    }

    /// Where the next window is too far off to wait for, the clean-up has to fit into this one.
    fn would_strand_members(&self, more: u64, cost: u64) -> bool {
        let in_flight = self.limits.concurrency as u64;
        let cleanup = self.cleanup_requests(more);
        self.allowance.is_some_and(|now| {
            now.window > self.max_wait && cleanup > 0 && cleanup + in_flight + cost >= now.remaining
        })
    }

    fn cleanup_requests(&self, more: u64) -> u64 {
        match (self.owed + more) * self.requests_to_delete_one {
            0 => 0,
            deletions => {
                let repeats = deletions / if self.gap.is_zero() { 25 } else { 8 };
                let pages =
                    if self.search_is_ignored { (deletions / 8).min(MORE_PAGES) } else { 0 };
                deletions + repeats + CLEANUP_OVERHEAD + pages
            }
        }
    }
}
