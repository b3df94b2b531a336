//! The one loop that repeats a request: wait for a turn, make an attempt, wait again.

use std::fmt;
use std::pin::pin;
use std::time::Duration;

use futures_util::future::{Either, select};

use crate::pace::{Pacer, Permit};

/// What a caller brings to [`drive`]: how to make an attempt, and what to do about its outcome.
pub trait Policy {
    /// What the call ends with, failures included.
    type Output;

    /// The members of the batch that the request carries, or 0 if it is no batch.
    fn members(&self) -> usize {
        0
    }

    /// Sends the request once, has `permit` [record](Permit::record) the outcome, and decides.
    fn attempt(&mut self, permit: Permit<'_>) -> impl Future<Output = Next<Self::Output>> + Send;

    /// Runs beside each wait, and is dropped when the wait is over. If it ends first, so does the
    /// call. This is the place to show a wait, to refuse a long one, or to await a cancellation.
    /// It is polled before every attempt, even if the turn is free.
    fn during(&mut self, wait: Wait) -> impl Future<Output = Self::Output> + Send;
}

/// What follows an attempt.
#[derive(Debug)]
#[non_exhaustive]
pub enum Next<T> {
    /// The call ends.
    Done(T),
    /// Another attempt follows, after this wait and any that the pacer asks for.
    Again(Wait),
}

/// What a request is waiting for. It displays as the words that follow "waiting for".
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Wait {
    /// Its turn among the other requests, which is mostly free at once.
    Turn,
    /// The rate limit, for this long.
    RateLimit(Duration),
    /// The next attempt after a failure, for this long.
    Retry(Duration),
    /// The end of a batch whose reply was lost. The next look at the site comes after this long.
    LostBatch(Duration),
}

impl Wait {
    /// How long it lasts, or zero if that is unknown.
    pub fn duration(self) -> Duration {
        match self {
            Self::Turn => Duration::ZERO,
            Self::RateLimit(time) | Self::Retry(time) | Self::LostBatch(time) => time,
        }
    }
}

impl fmt::Display for Wait {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Turn => "a turn to send",
            Self::RateLimit(_) => "the rate limit",
            Self::Retry(_) => "the server to recover",
            Self::LostBatch(_) => "the server to finish a batch whose reply was lost",
        })
    }
}

/// Makes attempts at one request, each in its turn from `pacer`, until `policy` is done.
///
/// It has no limits of its own. The client that the policy sends with should neither
/// [retry](crate::RetryPolicy::none) nor [pace](crate::ClientBuilder::pacing), so that the policy
/// sees every attempt and every wait.
pub async fn drive<P: Policy>(pacer: &Pacer, mut policy: P) -> P::Output {
    let mut is_repeat = false;
    loop {
        let permit = match turn(pacer, &mut policy).await {
            Ok(permit) => permit.repeating(is_repeat),
            Err(end) => return end,
        };
        let wait = match policy.attempt(permit).await {
            Next::Done(end) => return end,
            Next::Again(wait) => wait,
        };
        tracing::debug!(?wait, "retrying");
        if let Err(end) = beside(&mut policy, wait, tokio::time::sleep(wait.duration())).await {
            return end;
        }
        is_repeat = true;
    }
}

/// Keeps the request's place in line while the policy is told of each pause that begins.
async fn turn<'a, P: Policy>(pacer: &'a Pacer, policy: &mut P) -> Result<Permit<'a>, P::Output> {
    let mut turn = pin!(pacer.turn_for(policy.members()));
    loop {
        let (pause, longer_pause) = pacer.watch_pause();
        let (wait, longer_pause) = (pause.map_or(Wait::Turn, Wait::RateLimit), pin!(longer_pause));
        if let Either::Left((permit, _)) =
            beside(policy, wait, select(&mut turn, longer_pause)).await?
        {
            return Ok(permit);
        }
    }
}

async fn beside<P: Policy, T>(
    policy: &mut P,
    wait: Wait,
    waiting: impl Future<Output = T>,
) -> Result<T, P::Output> {
    match select(pin!(policy.during(wait)), pin!(waiting)).await {
        Either::Left((end, _)) => Err(end),
        Either::Right((value, _)) => Ok(value),
    }
}
