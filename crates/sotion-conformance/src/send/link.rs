//! One request to the target: its turn, its wait for the rate limit, and its raw reply.

use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};
use std::time::{Duration, Instant};

use futures_util::FutureExt;
use sotion_client::raw::{Pacer, Permit};
use sotion_client::{Client, Reply};
use tokio_util::sync::CancellationToken;

use super::budget::Budget;
use super::har::{self, Har};
use super::patience::{Health, Patience};
use super::receive::receive;
use crate::error::{Stop, UsageError};
use crate::model::{RawReply, Site};
use crate::progress::{Listener, Progress};
use crate::settings::Limits;
use crate::sync::lock;
use crate::target::{Target, WrongKey};

/// For the clean-up of a target that has already been given up on.
const LAST_PATIENCE: Duration = Duration::from_secs(8);

pub struct Link {
    connections: Vec<(Client, Pacer)>,
    har: Option<Arc<Har>>,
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
    /// How many requests had been served when the clean-up began. It knows no cap and no halt.
    cleaning: Option<u64>,
    health: Health,
    has_dropped_a_reply: bool,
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
            connections: connect(target, None)?,
            har: None,
            target: target.clone(),
            wrong_key: target.wrong_key(),
            listener: listener.with_notices({
                let target = target.clone();
                move |notice| target.mask(notice)
            }),
            concurrency: limits.concurrency,

            budget: Mutex::new(Budget::new(limits, target.max_wait)),
            state: Mutex::default(),
            halted: interrupted.child_token(),
            halt_reason: OnceLock::new(),
            throttled: AtomicU64::new(0),
            transient: AtomicU64::new(0),
        })
    }

    /// Records every exchange from now on.
    pub fn record_to(&mut self, path: &Path) -> Result<(), UsageError> {
        self.har = Some(Arc::new(Har::create(path, &self.target)?));
        self.connections = connect(&self.target, self.har.as_ref())?;
        Ok(())
    }

    pub fn recording_problem(&self) -> Option<String> {
        self.har.as_ref()?.problem()
    }

    /// Clients for another base URL, whose exchanges are recorded too.
    pub fn clients_for(&self, target: &Target) -> Result<Vec<Client>, UsageError> {
        har::clients(target, self.har.as_ref())
    }

    pub fn base_url(&self) -> &str {
        self.connections[0].0.base_url()
    }

    pub fn max_wait(&self) -> Duration {
        self.target.max_wait
    }

    pub fn has(&self, site: Site) -> bool {
        (site as usize) < self.connections.len()
    }

    pub fn budget(&self) -> MutexGuard<'_, Budget> {
        lock(&self.budget)
    }

    /// Lets no further test request out. Those in flight finish, so that the clean-up sees their
    /// work.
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
        let mut state = lock(&self.state);
        state.cleaning = cleaning.then_some(state.health.served);
    }

    /// Waits until so many requests to the first site can go out together. Send them at once.
    pub async fn take_turns(&self, requests: usize) -> Result<(), Stop> {
        let Ok(requests @ 2..) = u8::try_from(requests) else { return Ok(()) };
        let pacer = &self.connections[Site::First as usize].1;
        self.in_turn(pacer, || pacer.save_turns(requests, Duration::ZERO)).boxed().await
    }

    /// Whether the target has named a wait that is not over.
    pub fn is_paused(&self, site: Site) -> bool {
        self.connections[site as usize].1.pause().is_some()
    }

    /// Sends once, but for 429s. A lost reply is `Ok`, and has no status.
    pub async fn send<'a, T, F: Future<Output = Result<Reply<T>, sotion_client::Error>>>(
        &'a self,
        site: Site,
        time_limit: Option<Duration>,
        call: impl Fn(&'a Client) -> F,
    ) -> Result<RawReply, Stop> {
        Box::pin(self.attempt(site, time_limit, false, call)).await
    }

    /// `is_repeat` if this very request has failed before, and so may be to blame for a 503.
    pub(super) async fn attempt<
        'a,
        T,
        F: Future<Output = Result<Reply<T>, sotion_client::Error>>,
    >(
        &'a self,
        site: Site,
        time_limit: Option<Duration>,
        is_repeat: bool,
        call: impl Fn(&'a Client) -> F,
    ) -> Result<RawReply, Stop> {
        let (client, pacer) = &self.connections[site as usize];
        let mut patience = Patience::new(self);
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
                Ok(outcome) => receive(outcome, sent_at, |head| {
                    if is_repeat {
                        permit.observe_repeat(head)
                    } else {
                        permit.observe(head)
                    }
                    if site == Site::First {
                        self.budget().observe(head, sent_at.elapsed(), pacer.gap());
                    }
                })
                .inspect_err(|_| lock(&self.state).has_dropped_a_reply = true)?,
                Err(_) => {
                    RawReply::lost(format!("it did not answer within {limit:.0?}"), true, sent_at)
                }
            };
            self.note_health(&reply, pacer.pause());
            self.tell_time_to_the_end();
            if reply.status != Some(429) {
                self.transient.fetch_add(reply.is_transient().into(), Relaxed);
                return Ok(reply);
            }
            self.throttled.fetch_add(1, Relaxed);
            patience.wait_after(&reply).await?;
        }
    }

    /// Sleeps, unless the run is halted first.
    pub async fn pause(&self, duration: Duration, reason: &'static str) -> Result<(), Stop> {
        if duration.is_zero() {
            return Ok(());
        }
        self.show_wait(duration, reason);
        self.unless_halted(tokio::time::sleep(duration)).await
    }

    pub(super) fn target(&self) -> &Target {
        &self.target
    }

    pub(super) fn health(&self) -> Health {
        lock(&self.state).health
    }

    pub(super) fn note_health(&self, reply: &RawReply, pause: Option<Duration>) {
        lock(&self.state).health.observe(reply, pause);
    }

    /// Whether a stop has come after a request went out. Every other comes in place of one.
    pub(super) fn has_dropped_a_reply(&self) -> bool {
        lock(&self.state).has_dropped_a_reply
    }

    pub(super) fn is_cleaning(&self) -> bool {
        lock(&self.state).cleaning.is_some()
    }

    /// Whether this is the clean-up of a target that had stopped answering, and has not come back.
    pub(super) fn is_given_up(&self) -> bool {
        let state = lock(&self.state);
        matches!(self.halt_reason.get(), Some(Stop::Unresponsive(_)))
            && state.cleaning == Some(state.health.served)
    }

    /// Sits out the waits that the target names here, where they are shown. `ask` refuses them.
    async fn in_turn<T, F: Future<Output = Result<T, sotion_client::Error>>>(
        &self,
        pacer: &Pacer,
        ask: impl Fn() -> F,
    ) -> Result<T, Stop> {
        loop {
            if let Some(wait) = pacer.pause() {
                if wait > self.target.max_wait {
                    return Err(Stop::Unresponsive(format!(
                        "the target asks for a wait of {:.0} s; \
                         try after that, or raise --max-wait from {:.0?}",
                        wait.as_secs_f64(),
                        self.target.max_wait
                    )));
                } else if self.time_left().is_some_and(|left| wait > left) {
                    return Err(Stop::OutOfTime);
                }
                self.pause(wait, "the rate limit").await?;
            } else if let Ok(turn) = self.unless_halted(ask()).await? {
                return Ok(turn);
            }
        }
    }

    async fn take_turn<'a>(&self, pacer: &'a Pacer) -> Result<Permit<'a>, Stop> {
        let permit = self.in_turn(pacer, || pacer.acquire(Duration::ZERO)).await?;
        let cleaning = self.is_cleaning();
        let mut budget = self.budget();
        if !cleaning {
            budget.fits(0)?;
        }
        budget.requests += 1;
        Ok(permit)
    }

    fn time_left(&self) -> Option<Duration> {
        let cleaning = self.is_cleaning();
        self.budget().time_left(0).filter(|_| !cleaning)
    }

    async fn unless_halted<T>(&self, work: impl Future<Output = T>) -> Result<T, Stop> {
        if self.is_cleaning() {
            return Ok(work.await);
        }
        self.halted
            .run_until_cancelled(work)
            .await
            .ok_or_else(|| self.halt_reason().unwrap_or(Stop::Interrupted))
    }

    fn tell_time_to_the_end(&self) {
        let is_cleaning = self.is_cleaning();
        let left = self.budget().time_to_the_end(is_cleaning);
        left.into_iter().for_each(|duration| self.listener.tell(Progress::Remaining { duration }));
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

fn connect(target: &Target, har: Option<&Arc<Har>>) -> Result<Vec<(Client, Pacer)>, UsageError> {
    Ok(har::clients(target, har)?.into_iter().map(|client| (client, Pacer::default())).collect())
}
