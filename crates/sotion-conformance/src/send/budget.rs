//! The caps on a run. Each keeps room for deleting what has been made.

use std::time::{Duration, Instant, UNIX_EPOCH};

use sotion_client::Head;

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
    rate: Option<Rate>,
}

#[derive(Clone, Copy, Debug)]
struct Rate {
    limit: u64,
    remaining: u64,
    window: Duration,
}

impl Budget {
    pub fn new(limits: Limits) -> Self {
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
            rate: None,
        }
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
        self.reserved -= reserved;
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
        let waiting = self.rate.map_or(Duration::ZERO, |rate| {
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

    pub fn observe(&mut self, head: &Head, latency: Duration) {
        // Large batches are slow and deletions are not, so one slow reply moves it only a little.
        self.usual_latency = Some(
            self.usual_latency.map_or(latency, |usual| (usual * 7 + latency.min(usual * 2)) / 8),
        );
        if let Some((limit, date)) = head.rate_limit().zip(head.date()) {
            let left = Duration::from_secs(limit.reset)
                .saturating_sub(date.duration_since(UNIX_EPOCH).unwrap_or_default());
            if left < Duration::from_hours(48) {
                let window = left.max(self.rate.map_or(Duration::ZERO, |rate| rate.window));
                self.rate = Some(Rate { limit: limit.limit, remaining: limit.remaining, window });
            }
        }
    }

    fn cleanup_requests(&self, more: u64) -> u64 {
        match (self.owed + more) * self.requests_to_delete_one {
            0 => 0,
            deletions => {
                deletions
                    + deletions / 25
                    + CLEANUP_OVERHEAD * if self.search_is_ignored { 5 } else { 1 }
            }
        }
    }
}

fn times(duration: Duration, count: u64) -> Duration {
    duration.saturating_mul(count.try_into().unwrap_or(u32::MAX))
}
