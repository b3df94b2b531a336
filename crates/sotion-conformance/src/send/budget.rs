//! The caps on a run. Each keeps room for deleting what has been made.

use std::time::{Duration, Instant, UNIX_EPOCH};

use sotion_client::{Head, RateLimit};

use crate::error::Stop;
use crate::settings::Limits;

/// The clean-up's searches, and a few deletions that have to be repeated.
const CLEANUP_OVERHEAD: u64 = 12;

#[derive(Debug)]
pub struct Budget {
    limits: Limits,
    started: Instant,
    pub requests: u64,
    /// Deletions that the target confirmed.
    pub deletions: u64,
    /// Members that the target reported as created.
    pub created: u64,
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

/// What the first site's rate-limit headers have said.
#[derive(Clone, Copy, Debug)]
pub struct Allowance {
    pub limit: u64,
    pub remaining: u64,
    /// The longest time to a reset that has been seen, so at most the window's length.
    pub window: Duration,
}

impl Budget {
    pub fn new(limits: Limits, max_wait: Duration) -> Self {
        let started = Instant::now();
        Self {
            limits,
            started,
            requests: 0,
            deletions: 0,
            created: 0,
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
        } else if self.would_strand_members(members) {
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
        Ok(())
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
        if let Some((limit, date)) = head.rate_limit().zip(head.date()) {
            let left = Duration::from_secs(limit.reset)
                .saturating_sub(date.duration_since(UNIX_EPOCH).unwrap_or_default());
            if left < Duration::from_hours(48) {
                let window = left.max(self.allowance.map_or(Duration::ZERO, |old| old.window));
                let RateLimit { limit, remaining, .. } = limit;
                self.allowance = Some(Allowance { limit, remaining, window });
            }
        }
    }

    /// Where the next window is too far off to wait for, the clean-up has to fit into this one.
    fn would_strand_members(&self, more: u64) -> bool {
        let in_flight = self.limits.concurrency as u64;
        let cleanup = self.cleanup_requests(more);
        self.allowance.is_some_and(|now| {
            now.window > self.max_wait && cleanup > 0 && cleanup + in_flight >= now.remaining
        })
    }

    fn cleanup_requests(&self, more: u64) -> u64 {
        match (self.owed + more) * self.requests_to_delete_one {
            0 => 0,
            deletions => {
                deletions
                    + deletions / if self.gap.is_zero() { 25 } else { 8 }
                    + CLEANUP_OVERHEAD * if self.search_is_ignored { 5 } else { 1 }
            }
        }
    }
}

fn times(duration: Duration, count: u64) -> Duration {
    duration.saturating_mul(count.try_into().unwrap_or(u32::MAX))
}
