//! How long failures are sat out before the target counts as down.

use std::time::Duration;

use tokio::time::Instant;

use super::Link;
use crate::error::Stop;
use crate::model::RawReply;

/// How long an outage may last. Pauses that the target names do not count.
const OUTAGE: Duration = Duration::from_secs(12);
/// For a target that has never answered, or has been given up on.
const SHORT_OUTAGE: Duration = Duration::from_secs(2);
/// For 429s and 503s, so that a limiter's window of a minute can pass.
const THROTTLING: Duration = Duration::from_secs(70);
/// How often one request may fail while others are served. The pauses add up to an outage.
const MOST_FAILURES_ALONE: u32 = 36;
const PAUSE_PER_FAILURE: Duration = Duration::from_millis(20);

/// What all the requests together have seen of the target.
#[derive(Clone, Copy, Debug, Default)]
pub struct Health {
    /// Replies that were neither a 429 nor a transient failure.
    pub served: u64,
    /// The end of the last pause that the target named.
    paused_until: Option<Instant>,
    /// The end of the last such pause that does not count as an outage.
    excused_until: Option<Instant>,
}

impl Health {
    /// `pause` is what the target asks for after this reply.
    pub fn observe(&mut self, reply: &RawReply, pause: Option<Duration>) {
        let now = Instant::now();
        let is_throttled = reply.status == Some(429);
        if !is_throttled && !reply.is_transient() {
            self.served += 1;
            self.excused_until.take_if(|until| *until <= now);
        }
        if let Some(pause) = pause {
            self.paused_until = Some(now + pause);
            // A limiter that refuses again after its own wait may do so for ever.
            if !is_throttled || self.excused_until.is_none_or(|until| until > now) {
                self.excused_until = self.paused_until;
            }
        }
    }
}

/// Rides out the failures of one request: backs off between attempts, and gives up in the end.
pub struct Patience<'a> {
    link: &'a Link,
    outage: Option<Outage>,
    failures: u32,
    /// Those that followed a reply to some other request.
    failures_alone: u32,
}

/// A time in which no request is served.
#[derive(Clone, Copy)]
struct Outage {
    since: Instant,
    served_before: u64,
    may_be_throttling: bool,
}

impl Outage {
    fn begins(health: Health) -> Self {
        Self { since: Instant::now(), served_before: health.served, may_be_throttling: false }
    }

    /// Up to the next attempt.
    fn length(self, health: Health) -> Duration {
        let now = Instant::now();
        let start = health.excused_until.map_or(self.since, |until| until.max(self.since));
        health.paused_until.map_or(now, |until| until.max(now)).saturating_duration_since(start)
    }
}

impl<'a> Patience<'a> {
    pub fn new(link: &'a Link) -> Self {
        Self { link, outage: None, failures: 0, failures_alone: 0 }
    }

    /// For an outage that has begun already.
    pub fn running(link: &'a Link) -> Self {
        Self { outage: Some(Outage::begins(link.health())), ..Self::new(link) }
    }

    /// The time that the next attempt may take.
    pub fn time_left(&self) -> Option<Duration> {
        let health = self.link.health();
        let outage = self.outage.filter(|outage| outage.served_before == health.served)?;
        (!outage.may_be_throttling).then(|| OUTAGE.saturating_sub(outage.length(health)))
    }

    /// A pause that the target has named is sat out by the next request, whichever that is.
    pub async fn wait_after(&mut self, failure: &RawReply) -> Result<(), Stop> {
        let (link, health) = (self.link, self.link.health());
        let is_throttled = failure.status == Some(429);
        self.failures += 1;
        if self.outage.take_if(|outage| outage.served_before != health.served).is_some() {
            self.failures_alone += u32::from(!is_throttled);
        }
        let outage = self.outage.get_or_insert_with(|| Outage::begins(health));
        outage.may_be_throttling |= matches!(failure.status, Some(429 | 503));

        let (was_there, is_given_up) = (health.served > 0, link.is_given_up());
        let max_wait = link.target().max_wait;
        let limit = match outage.may_be_throttling {
            true if !is_given_up && (was_there || link.is_cleaning()) => {
                max_wait.clamp(OUTAGE, THROTTLING)
            }
            false if is_given_up || (!was_there && failure.status.is_none()) => SHORT_OUTAGE,
            _ => OUTAGE,
        };
        let with_pauses = limit.saturating_add(if is_given_up { Duration::ZERO } else { max_wait });
        let lasted = outage.length(health);
        if lasted >= limit
            || outage.since.elapsed() >= with_pauses
            || self.failures_alone >= MOST_FAILURES_ALONE
        {
            return Err(Stop::Unresponsive(self.explain(failure)));
        }
        if health.paused_until.is_some_and(|until| until > Instant::now()) {
            return Ok(());
        }
        let longest = Duration::from_secs(if outage.may_be_throttling { 4 } else { 2 });
        let pause = lasted.max(PAUSE_PER_FAILURE * self.failures);
        let reason = if is_throttled { "the rate limit" } else { "the target to come back" };
        link.pause(pause.clamp(Duration::from_millis(50), longest), reason).await
    }

    fn explain(&self, failure: &RawReply) -> String {
        let cause = failure.summary();
        let (what, way_out) = match self.link.target().certificate_advice(&cause) {
            _ if failure.status == Some(429) => {
                ("throttles every request", "check its rate limit, and who else uses the key")
            }
            _ if self.failures_alone >= MOST_FAILURES_ALONE => {
                ("fails one request every time, and serves others", "see its log")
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
    use serde_json::Value;
    use tokio_util::sync::CancellationToken;

    use super::*;
    use crate::target::Target;

    fn reply(status: u16) -> RawReply {
        RawReply::of_json(status, &Value::Null)
    }

    /// The attempts and seconds until one request is given up. Nothing is sent.
    async fn until_given_up(status: u16, named: Option<u64>, others_pass: bool) -> (u32, u64) {
        let (target, start) = (Target::new("http://127.0.0.1:1", "so_key"), Instant::now());
        let link = Link::new(&target, <_>::default(), <_>::default(), &CancellationToken::new());
        let (link, named) = (link.unwrap(), named.map(Duration::from_secs));
        link.note_health(&reply(200), None);
        let mut patience = Patience::new(&link);
        loop {
            link.note_health(&reply(status), named);
            if patience.wait_after(&reply(status)).await.is_err() {
                return (patience.failures, start.elapsed().as_secs());
            }
            tokio::time::sleep(named.unwrap_or_default()).await;
            if others_pass {
                link.note_health(&reply(200), None);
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
            (429, Some(100), 100),
        ] {
            assert_eq!(until_given_up(status, named, false).await.1, seconds, "{status} {named:?}");
        }
    }

    #[tokio::test(start_paused = true)]
    async fn a_request_that_fails_alone_gets_many_quick_attempts() {
        assert_eq!(until_given_up(503, None, true).await, (37, 13));
    }
}
