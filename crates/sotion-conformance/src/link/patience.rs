//! How long one request keeps being retried before the target counts as down.

use std::time::Duration;

use sotion_client::raw::{Pace, Wait};
use tokio::time::Instant;

use super::Link;
use crate::error::Stop;
use crate::history::{RawReply, Site};

/// How long an outage may last. Pauses that the target names do not count.
const OUTAGE: Duration = Duration::from_secs(12);
/// For a target that has never answered, or has been given up on.
const SHORT_OUTAGE: Duration = Duration::from_secs(2);
/// For 429s and 503s, so that a limiter's window of a minute can pass.
const THROTTLING: Duration = Duration::from_secs(70);
/// How often one request may fail while others succeed. The pauses between that many tries add up
/// to about `OUTAGE`.
const MOST_FAILURES_ALONE: u32 = 36;
const PAUSE_PER_FAILURE: Duration = Duration::from_millis(20);

pub struct Patience<'a> {
    link: &'a Link,
    site: Site,
    /// When the first failure and the last one came.
    failed: Option<(Instant, Instant)>,
    /// The end of the last pause that the target named.
    excused_until: Option<Instant>,
    may_be_throttling: bool,
    failures: u32,
    /// The failures that came although another request had been answered since the last try.
    failures_alone: u32,
}

impl<'a> Patience<'a> {
    pub fn new(link: &'a Link, site: Site) -> Self {
        let (failed, excused_until, may_be_throttling) = (None, None, false);
        Self {
            link,
            site,
            failed,
            excused_until,
            may_be_throttling,
            failures: 0,
            failures_alone: 0,
        }
    }

    /// For a caller that follows a failure with another request, and not with the same one.
    pub async fn wait_after(&mut self, failure: &RawReply) -> Result<(), Stop> {
        self.link.wait(self.after(failure)?).await
    }

    /// The wait before the next try. A pause that the target has named is left to the pacer.
    pub(super) fn after(&mut self, failure: &RawReply) -> Result<Wait, Stop> {
        self.at_pace(failure, self.link.pace(self.site))
    }

    fn at_pace(&mut self, failure: &RawReply, pace: Pace) -> Result<Wait, Stop> {
        let (now, is_throttled) = (Instant::now(), failure.status == Some(429));
        let (first, last) = self.failed.unwrap_or((now, now));
        let since_answer = pace.since_answer.unwrap_or(Duration::MAX);
        if since_answer < now - last {
            self.failures_alone += u32::from(!is_throttled);
            self.may_be_throttling = false;
        }
        self.may_be_throttling |= matches!(failure.status, Some(429 | 503));
        self.failures += 1;
        self.failed = Some((first, now));
        self.excused_until = pace.pause.map(|pause| now + pause).or(self.excused_until);

        let (was_there, is_given_up) = (pace.since_answer.is_some(), self.link.is_given_up());
        let max_wait = self.link.max_wait();
        let limit = match self.may_be_throttling {
            true if !is_given_up && (was_there || self.link.is_cleaning()) => {
                max_wait.clamp(OUTAGE, THROTTLING)
            }
            false if is_given_up || (!was_there && failure.status.is_none()) => SHORT_OUTAGE,
            _ => OUTAGE,
        };
        let with_pauses = limit.saturating_add(if is_given_up { Duration::ZERO } else { max_wait });
        let unanswered = since_answer.min(now - first);
        let outage = self.excused_until.map_or(unanswered, |until| unanswered.min(now - until));
        if outage >= limit
            || unanswered >= with_pauses
            || self.failures_alone >= MOST_FAILURES_ALONE
        {
            return Err(Stop::Unresponsive(self.explain(failure)));
        }
        let longest = Duration::from_secs(if self.may_be_throttling { 4 } else { 2 });
        let pause = outage.max(PAUSE_PER_FAILURE * self.failures);
        let pause = pause.clamp(Duration::from_millis(50), longest);
        Ok(match pace.pause {
            Some(_) => Wait::Turn,
            None if is_throttled => Wait::RateLimit(pause.min(max_wait)),
            None => Wait::Retry(pause),
        })
    }

    fn explain(&self, failure: &RawReply) -> String {
        let cause = failure.summary();
        let (what, way_out) = match self.link.target().certificate_advice(&cause) {
            _ if failure.status == Some(429) => {
                ("throttles every request", "check its rate limit, and who else uses the key")
            }
            _ if self.failures_alone >= MOST_FAILURES_ALONE => {
                ("fails one request every time, and serves others", "see the server's log")
            }
            _ if failure.timed_out => ("is unreachable", "check that it is up, or raise --timeout"),
            Some(advice) if failure.status.is_none() => ("is not trusted", advice),
            _ => ("is unreachable", "check that it is up"),
        };
        format!("the target {what} ({cause}); {way_out}")
    }
}

#[cfg(test)]
mod tests {
    use tokio_util::sync::CancellationToken;

    use super::*;
    use crate::target::Target;

    /// The attempts and seconds until one request is given up. Nothing is sent.
    async fn until_given_up(status: u16, named: Option<u64>, others_pass: bool) -> (u32, u64) {
        let (target, start) = (Target::new("http://127.0.0.1:1", "so_key"), Instant::now());
        let link = Link::new(&target, <_>::default(), <_>::default(), &CancellationToken::new());
        let (link, mut pace) = (link.unwrap(), Pace::default());
        let mut patience = Patience::new(&link, Site::First);
        pace.pause = named.map(Duration::from_secs);
        loop {
            pace.since_answer = Some(if others_pass { Duration::ZERO } else { start.elapsed() });
            let reply = RawReply::new(status, &Default::default(), b"", start);
            match patience.at_pace(&reply, pace) {
                Ok(wait) => tokio::time::sleep(pace.pause.unwrap_or(wait.duration())).await,
                Err(_) => return (patience.failures, start.elapsed().as_secs()),
            }
        }
    }

    #[tokio::test(start_paused = true)]
    async fn each_kind_of_failure_is_sat_out_for_its_own_time() {
        for (status, named, seconds) in [
            (502, None, 13),
            (503, None, 70),
            (429, None, 70),
            (503, Some(30), 390),
            (429, Some(100), 400),
        ] {
            assert_eq!(until_given_up(status, named, false).await.1, seconds, "{status} {named:?}");
        }
    }

    #[tokio::test(start_paused = true)]
    async fn a_request_that_fails_alone_gets_many_quick_attempts() {
        assert_eq!(until_given_up(503, None, true).await, (37, 13));
    }
}
