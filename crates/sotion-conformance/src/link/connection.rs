//! The connection to the target that all requests share. It paces them, keeps the budget, waits,
//! and halts the run.

use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};
use std::time::Duration;

use sotion_client::Client;
use sotion_client::raw::{Pace, Pacer, Wait};
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

use super::budget::Budget;
use super::har::{self, Har};
use super::timing::unix_time;
use super::{Kind, Ledger, Try};
use crate::error::{Stop, UsageError};
use crate::history::{RawReply, Site};
use crate::progress::{Listener, Progress};
use crate::settings::Limits;
use crate::sync::lock;
use crate::target::{Target, WrongKey};

/// For the clean-up of a target that has already been given up on.
const LAST_PATIENCE: Duration = Duration::from_secs(8);
/// What a request gets even if `--max-time` has all but run out.
const SHORTEST_TIMEOUT: Duration = Duration::from_secs(2);

pub struct Link {
    connections: Vec<(Client, Pacer)>,
    har: Option<Arc<Har>>,
    target: Target,
    pub wrong_key: WrongKey,
    pub listener: Listener,
    pub concurrency: usize,
    pub ledger: Ledger,
    /// When it was made, in Unix seconds.
    pub started: u64,

    budget: Mutex<Budget>,
    /// Set while the clean-up runs. Caps and halts do not apply to it.
    cleaning_since: Mutex<Option<Instant>>,
    wait_shown_until: Mutex<Option<Instant>>,
    halted: CancellationToken,
    halt_reason: OnceLock<Stop>,
    /// Whether some request was sent and its reply then discarded, such as for its size. Every
    /// other `Stop` comes before its request is sent.
    pub(super) has_dropped_a_reply: AtomicBool,
    pub throttled: AtomicU64,
    pub transient: AtomicU64,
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
                let scrubber = target.scrubber();
                move |notice| scrubber.text(notice)
            }),
            concurrency: limits.at_once(),
            ledger: Ledger::default(),
            started: unix_time(),

            budget: Mutex::new(Budget::new(limits, target.max_wait)),
            cleaning_since: Mutex::default(),
            wait_shown_until: Mutex::default(),
            halted: interrupted.child_token(),
            halt_reason: OnceLock::new(),
            has_dropped_a_reply: AtomicBool::new(false),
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

    pub(super) fn check_room_for_a_marker(&self) -> Result<(), Stop> {
        if !self.is_cleaning() {
            return self.check_not_halted().and_then(|()| self.budget().fits(1));
        }
        if self.budget().has_room_for(1) { Ok(()) } else { Err(Stop::OverBudget("--max-members")) }
    }

    pub fn max_wait(&self) -> Duration {
        self.target.max_wait
    }

    pub fn has(&self, site: Site) -> bool {
        (site as usize) < self.connections.len()
    }

    pub fn pace(&self, site: Site) -> Pace {
        self.pacer(site).pace()
    }

    /// The budget, at the pace that the first site has now, and with what the tally has now.
    pub fn budget(&self) -> MutexGuard<'_, Budget> {
        let mut budget = lock(&self.budget);
        budget.pace = self.pace(Site::First);
        budget.in_doubt = self.ledger.sum(|it| it.in_doubt(Kind::Member));
        budget.members = self.ledger.sum(|it| it.members.made());
        budget.owed = self.ledger.sum(|it| it.members.left() + it.groups.left());
        budget
    }

    /// Lets no further test request out. Those in flight finish, so that the clean-up sees their
    /// work.
    pub fn halt(&self, reason: &Stop) {
        self.halt_reason.get_or_init(|| reason.clone());
        self.halted.cancel();
    }

    pub fn check_not_halted(&self) -> Result<(), Stop> {
        if self.halted.is_cancelled() { Err(self.halt_reason()) } else { Ok(()) }
    }

    pub fn set_cleaning(&self, cleaning: bool) {
        *lock(&self.cleaning_since) = cleaning.then(Instant::now);
    }

    /// Waits until so many requests to the first site can go out together. Send them at once.
    pub async fn take_turns(&self, requests: usize) -> Result<(), Stop> {
        let Ok(requests @ 2..) = u8::try_from(requests) else { return Ok(()) };
        let pacer = self.pacer(Site::First);
        tokio::select! {
            biased;
            stop = self.interruption_of(pacer.pause().map_or(Wait::Turn, Wait::RateLimit)) => Err(stop),
            // If a pause is too long, the requests themselves will say so.
            () = pacer.save_turns(requests, self.max_wait()) => Ok(()),
        }
    }

    /// Sleeps, unless the run is halted first.
    pub async fn pause(&self, duration: Duration, reason: &'static str) -> Result<(), Stop> {
        if duration.is_zero() {
            return Ok(());
        }
        self.show_wait(duration, reason);
        tokio::time::timeout(duration, self.until_halted()).await.map_or(Ok(()), Err)
    }

    /// Like `pause`, for a wait that `--max-wait` or `--max-time` may refuse.
    pub async fn wait(&self, wait: Wait) -> Result<(), Stop> {
        tokio::time::timeout(wait.duration(), self.interruption_of(wait)).await.map_or(Ok(()), Err)
    }

    /// Reports the wait as progress. This future completes only if the wait is too long or the run
    /// is halted, so the caller has to race it with the wait itself.
    pub(super) async fn interruption_of(&self, wait: Wait) -> Stop {
        let (duration, max_wait) = (wait.duration(), self.max_wait());
        let reason = match wait {
            Wait::RateLimit(_) if duration > max_wait => {
                return Stop::Unresponsive(format!(
                    "the target asks for a wait of {:.0} s; \
                     try after that, or raise --max-wait from {max_wait:.0?}",
                    duration.as_secs_f64(),
                ));
            }
            _ if self.time_left().is_some_and(|left| duration > left) => return Stop::OutOfTime,
            Wait::RateLimit(_) => "the rate limit",
            Wait::LostBatch(_) => "the target to finish a batch whose reply was lost",
            _ => "the target to come back",
        };
        self.show_wait(duration, reason);
        self.until_halted().await
    }

    /// For a request that goes out now.
    pub(super) fn timeout(&self, items: usize, attempt: Try) -> Duration {
        let paces = self.connections.iter().map(|(_, pacer)| pacer.pace());
        let timeout = self.target.timeout.unwrap_or_else(|| attempt.timeout(items, paces));
        let caps = [self.time_left(), self.is_given_up().then_some(LAST_PATIENCE)];
        // Giving up on a batch that is being stored would save no time, since the clean-up has to
        // wait for it anyway.
        let least = SHORTEST_TIMEOUT + self.pace(Site::First).longest_time(items);
        caps.into_iter().flatten().map(|cap| cap.max(least)).fold(timeout, Duration::min)
    }

    pub(super) fn count_request(&self) -> Result<(), Stop> {
        if !self.is_cleaning() {
            self.budget().fits(0)?;
        }
        lock(&self.budget).requests += 1;
        Ok(())
    }

    /// Whether a write with this outcome can no longer take effect.
    pub(super) fn is_over(&self, outcome: Result<&RawReply, &Stop>) -> bool {
        match outcome {
            Ok(reply) => !reply.may_land_late(),
            Err(_) => !self.has_dropped_a_reply.load(Relaxed),
        }
    }

    pub fn count_deletion(&self) {
        lock(&self.budget).deletions += 1;
    }

    /// Counts the reply to a request of so many items.
    pub(super) fn note_reply(&self, reply: &RawReply, items: usize) {
        let is_throttled = reply.is_throttled();
        self.throttled.fetch_add(is_throttled.into(), Relaxed);
        self.transient.fetch_add(reply.is_transient().into(), Relaxed);
        lock(&self.budget).items += if is_throttled { 0 } else { items as u64 };
    }

    pub fn target(&self) -> &Target {
        &self.target
    }

    pub(super) fn client(&self, site: Site) -> &Client {
        &self.connections[site as usize].0
    }

    pub(super) fn pacer(&self, site: Site) -> &Pacer {
        &self.connections[site as usize].1
    }

    pub(super) fn is_cleaning(&self) -> bool {
        lock(&self.cleaning_since).is_some()
    }

    /// Whether this is the clean-up of a target that had stopped answering, and has not come back.
    pub(super) fn is_given_up(&self) -> bool {
        let silence = self.pace(Site::First).since_answer.unwrap_or(Duration::MAX);
        matches!(self.halt_reason.get(), Some(Stop::Unresponsive(_)))
            && lock(&self.cleaning_since).is_some_and(|since| since.elapsed() < silence)
    }

    fn time_left(&self) -> Option<Duration> {
        if self.is_cleaning() { None } else { self.budget().time_left(0) }
    }

    fn halt_reason(&self) -> Stop {
        self.halt_reason.get().cloned().unwrap_or(Stop::Interrupted)
    }

    async fn until_halted(&self) -> Stop {
        if self.is_cleaning() {
            std::future::pending::<()>().await;
        }
        self.halted.cancelled().await;
        self.halt_reason()
    }

    /// Reports a wait once, even if several requests are held up by it.
    fn show_wait(&self, duration: Duration, reason: &'static str) {
        let now = Instant::now();
        let mut shown_until = lock(&self.wait_shown_until);
        if duration >= Duration::from_millis(500) && shown_until.is_none_or(|until| until <= now) {
            *shown_until = now.checked_add(duration);
            drop(shown_until);
            self.listener.tell(Progress::Waiting { reason, duration });
        }
    }
}

fn connect(target: &Target, har: Option<&Arc<Har>>) -> Result<Vec<(Client, Pacer)>, UsageError> {
    Ok(har::clients(target, har)?.into_iter().map(|client| (client, Pacer::default())).collect())
}
