//! One request to the target: its turn, its wait for the rate limit, and its raw reply.

use std::error::Error as _;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, OnceLock};
use std::time::{Duration, Instant};

use sotion_client::raw::{Pacer, Permit};
use sotion_client::{Client, ErrorKind, Reply};
use tokio_util::sync::CancellationToken;

use super::budget::Budget;
use crate::error::{Stop, UsageError};
use crate::model::{RawReply, Site};
use crate::progress::{Listener, Progress};
use crate::settings::Limits;
use crate::sync::lock;
use crate::target::{Target, WrongKey};

/// How long 429s may go on, with no request served, beyond one wait that the server names.
const THROTTLE_PATIENCE: Duration = Duration::from_secs(45);
const THROTTLE_PATIENCE_IF_NEVER_SERVED: Duration = Duration::from_secs(15);
/// For the clean-up of a target that has already been given up on.
const LAST_PATIENCE: Duration = Duration::from_secs(8);
const LATE_WRITES: Duration = Duration::from_secs(10);

pub struct Link {
    connections: Vec<(Client, Pacer)>,
    target: Target,
    pub wrong_key: WrongKey,
    pub listener: Listener,
    pub concurrency: usize,

    budget: Mutex<Budget>,
    state: Mutex<State>,
    halted: CancellationToken,
    halt_reason: OnceLock<Stop>,
    pub throttled: AtomicU64,
    pub transient: AtomicU64,
}

#[derive(Default)]
struct State {
    /// The clean-up is subject to no cap and no halt.
    cleaning: bool,
    last_served: Option<Instant>,
    last_abandoned: Option<Instant>,
    wait_shown_until: Option<Instant>,
}

impl Link {
    pub fn new(
        target: &Target,
        limits: Limits,
        listener: Listener,
        interrupted: &CancellationToken,
    ) -> Result<Self, UsageError> {
        Ok(Self {
            connections: target
                .clients()?
                .into_iter()
                .map(|client| (client, Pacer::default()))
                .collect(),
            target: target.clone(),
            wrong_key: target.wrong_key(),
            listener,
            concurrency: limits.concurrency,

            budget: Mutex::new(Budget::new(limits)),
            state: Mutex::default(),
            halted: interrupted.child_token(),
            halt_reason: OnceLock::new(),
            throttled: AtomicU64::new(0),
            transient: AtomicU64::new(0),
        })
    }

    pub fn base_url(&self) -> &str {
        self.connections[0].0.base_url()
    }

    pub fn mask(&self, text: &str) -> String {
        self.target.mask(text)
    }

    pub fn has(&self, site: Site) -> bool {
        (site as usize) < self.connections.len()
    }

    pub fn budget(&self) -> MutexGuard<'_, Budget> {
        lock(&self.budget)
    }

    /// Lets no further test request out. Those in flight finish, so that the clean-up sees their work.
    pub fn halt(&self, reason: &Stop) {
        self.halt_reason.get_or_init(|| reason.clone());
        self.halted.cancel();
    }

    pub fn check_not_halted(&self) -> Result<(), Stop> {
        self.halt_reason().map_or(Ok(()), Err)
    }

    fn halt_reason(&self) -> Option<Stop> {
        self.halted
            .is_cancelled()
            .then(|| self.halt_reason.get().cloned().unwrap_or(Stop::Interrupted))
    }

    pub fn set_cleaning(&self, cleaning: bool) {
        lock(&self.state).cleaning = cleaning;
    }

    /// Sends once, but for 429s. A lost reply is `Ok`, and has no status.
    pub async fn send<'a, T, F: Future<Output = Result<Reply<T>, sotion_client::Error>>>(
        &'a self,
        site: Site,
        time_limit: Option<Duration>,
        call: impl Fn(&'a Client) -> F,
    ) -> Result<RawReply, Stop> {
        let (client, pacer) = &self.connections[site as usize];
        let mut throttling = None;
        loop {
            let permit = self.take_turn(pacer).await?;
            let limits = [
                Some(self.target.timeout),
                time_limit,
                self.time_left(),
                self.is_given_up().then_some(LAST_PATIENCE),
            ];
            let limit = limits
                .into_iter()
                .flatten()
                .min()
                .unwrap_or_default()
                .max(self.target.timeout.min(Duration::from_secs(2)));
            let sent_at = Instant::now();
            let reply = match tokio::time::timeout(limit, call(client)).await {
                Ok(outcome) => self.receive(outcome, permit, sent_at)?,
                Err(_) => {
                    RawReply::lost(format!("it did not answer within {limit:.0?}"), true, sent_at)
                }
            };
            if reply.status == Some(429) {
                self.sit_out_429(pacer, &mut throttling, &reply).await?;
                continue;
            }
            if reply.is_transient() {
                self.transient.fetch_add(1, Relaxed);
            } else {
                lock(&self.state).last_served = Some(Instant::now());
            }
            return Ok(reply);
        }
    }

    /// Notes that a write may still be under way behind a gateway or a broken connection.
    pub(super) fn abandoned_a_write(&self) {
        lock(&self.state).last_abandoned = Some(Instant::now());
    }

    /// How much longer such a write is given to land.
    pub fn time_for_late_writes(&self) -> Duration {
        let since = lock(&self.state).last_abandoned;
        let wait = since
            .filter(|_| !self.is_given_up())
            .map_or(Duration::ZERO, |since| LATE_WRITES.saturating_sub(since.elapsed()));
        wait.min(self.budget().time_left(0).unwrap_or(wait))
    }

    /// Sleeps, unless the run is halted first.
    pub async fn pause(&self, duration: Duration, reason: &'static str) -> Result<(), Stop> {
        if duration.is_zero() {
            return Ok(());
        }
        self.show_wait(duration, reason);
        self.unless_halted(tokio::time::sleep(duration)).await
    }

    pub(super) fn was_ever_served(&self) -> bool {
        lock(&self.state).last_served.is_some()
    }

    /// Whether this is the clean-up of a target that had stopped answering.
    pub(super) fn is_given_up(&self) -> bool {
        matches!(self.halt_reason.get(), Some(Stop::Unresponsive(_))) && lock(&self.state).cleaning
    }

    async fn take_turn<'a>(&self, pacer: &'a Pacer) -> Result<Permit<'a>, Stop> {
        let permit = loop {
            if let Some(wait) = pacer.pause() {
                if wait > self.target.max_wait {
                    return Err(Stop::Unresponsive(format!(
                        "the target's rate limit asks for a wait of {:.0} s; try later, or raise --max-wait from {:.0?}",
                        wait.as_secs_f64(),
                        self.target.max_wait
                    )));
                } else if self.time_left().is_some_and(|left| wait > left) {
                    return Err(Stop::OutOfTime);
                }
                self.pause(wait, "the rate limit").await?;
            } else if let Ok(permit) = self.unless_halted(pacer.acquire(Duration::ZERO)).await? {
                break permit;
            }
        };
        let cleaning = lock(&self.state).cleaning;
        let mut budget = self.budget();
        if !cleaning {
            budget.fits(0)?;
        }
        budget.requests += 1;
        Ok(permit)
    }

    fn receive<T>(
        &self,
        outcome: Result<Reply<T>, sotion_client::Error>,
        permit: Permit<'_>,
        sent_at: Instant,
    ) -> Result<RawReply, Stop> {
        let (head, body) = match &outcome {
            Ok(reply) => (reply.head(), reply.body()),
            Err(error) if error.kind() == ErrorKind::ReplyTooLarge => {
                return Err(Stop::Unresponsive(format!(
                    "{error}; check that the base URL leads to the API"
                )));
            }
            Err(error) => match error
                .head()
                .zip(error.body())
                .filter(|_| error.kind() != ErrorKind::Transport)
            {
                Some(whole) => whole,
                None => {
                    let root =
                        std::iter::successors(error.source(), |cause| (*cause).source()).last();
                    let loss = root.map_or(error.to_string(), |root| format!("{error} ({root})"));
                    return Ok(RawReply::lost(loss, error.is_timeout(), sent_at));
                }
            },
        };
        permit.observe(head);
        self.budget().observe(head, sent_at.elapsed());
        Ok(RawReply::new(head, body, sent_at))
    }

    async fn sit_out_429(
        &self,
        pacer: &Pacer,
        streak: &mut Option<Throttling>,
        reply: &RawReply,
    ) -> Result<(), Stop> {
        self.throttled.fetch_add(1, Relaxed);
        let last_served = lock(&self.state).last_served;
        streak.take_if(|streak| Some(streak.since) < last_served);
        let streak = streak.get_or_insert(Throttling {
            since: Instant::now(),
            had_named_wait: self.is_given_up(),
        });
        let patience = match last_served {
            _ if self.is_given_up() => LAST_PATIENCE,
            Some(_) => THROTTLE_PATIENCE,
            None => THROTTLE_PATIENCE_IF_NEVER_SERVED,
        };

        let (waited, named) = (streak.since.elapsed(), pacer.pause());
        let backoff = waited.clamp(Duration::from_millis(100), Duration::from_secs(4));
        if waited + named.unwrap_or(backoff) > patience
            && (named.is_none() || streak.had_named_wait)
        {
            return Err(Stop::Unresponsive(format!(
                "the target throttles every request ({}); check its rate limit, and who else uses the key",
                reply.summary()
            )));
        }
        streak.had_named_wait |= named.is_some();
        // A named wait is sat out in `take_turn`, by every request alike.
        if named.is_none() { self.pause(backoff, "the rate limit").await } else { Ok(()) }
    }

    fn time_left(&self) -> Option<Duration> {
        let cleaning = lock(&self.state).cleaning;
        self.budget().time_left(0).filter(|_| !cleaning)
    }

    async fn unless_halted<T>(&self, work: impl Future<Output = T>) -> Result<T, Stop> {
        if lock(&self.state).cleaning {
            return Ok(work.await);
        }
        self.halted
            .run_until_cancelled(work)
            .await
            .ok_or_else(|| self.halt_reason().unwrap_or(Stop::Interrupted))
    }

    /// Once for all the requests that sit out the same wait.
    fn show_wait(&self, duration: Duration, reason: &'static str) {
        let now = Instant::now();
        let mut state = lock(&self.state);
        if duration >= Duration::from_millis(500)
            && state.wait_shown_until.is_none_or(|until| until <= now)
        {
            state.wait_shown_until = now.checked_add(duration);
            drop(state);
            self.listener.tell(Progress::Waiting { reason, duration });
        }
    }
}

struct Throttling {
    since: Instant,
    had_named_wait: bool,
}
