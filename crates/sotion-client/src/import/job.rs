//! What all requests of one import share: its settings, its patience, and its end.

use std::pin::pin;
use std::sync::OnceLock;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use futures_util::future::{Either, select};
use tokio::sync::Semaphore;
use tokio_util::sync::CancellationToken;
use tracing::warn;
use uuid::Uuid;

use super::creations::Creations;
use super::intent::{Intent, Recorder};
use super::monitor::Monitor;
use super::suspicion::Suspicion;
use crate::backoff::{Backoff, refusal_of};
use crate::client::Client;
use crate::driver::{Next, Policy, Wait, drive};
use crate::error::{Error, ErrorKind};
use crate::pace::{BatchSettings, Batching, MOST_AT_ONCE, Pacer, Permit, is_limiter};
use crate::reply::Reply;
use crate::retry::RetryPolicy;

#[derive(Debug, Default)]
pub struct Settings {
    pub groups: Vec<Uuid>,
    pub group_names: Vec<String>,
    pub create_groups: bool,
    pub update: bool,
    pub spares_blocked: bool,
    pub recorder: Option<Recorder>,
    pub batches: BatchSettings,
}

impl Settings {
    /// The most batches, and the most other calls, that may ever be under way together.
    pub fn most_at_once(&self) -> usize {
        self.batches.concurrency.unwrap_or(MOST_AT_ONCE)
    }
}

/// Stops an import gracefully, from any task or thread.
#[derive(Clone, Debug)]
pub struct Stopper(pub(super) CancellationToken);

impl Stopper {
    /// Sends no further request, reads no further input, and ends any wait for the rate limit.
    ///
    /// Keep reading the import: requests in flight get their replies, each input that was read gets
    /// its outcome, and then it ends. If work was left, its error is
    /// [`ErrorKind::Stopped`](crate::ErrorKind::Stopped).
    pub fn stop(&self) {
        self.0.cancel();
    }
}

pub struct Job {
    /// It makes one attempt at each call and waits for no turn, so use it only inside a policy.
    pub client: Client,
    pub settings: Settings,
    pub retry: RetryPolicy,
    pub monitor: Monitor,
    pub suspicion: Suspicion,
    pub creations: Creations,
    /// Bounds the look-ups and updates of all batches together.
    small_calls: Semaphore,
    calls: AtomicU64,
    fatal: OnceLock<Error>,
    /// Cancelled by a fatal error, or by the stopper.
    halt: CancellationToken,
}

impl Job {
    pub fn new(client: Client, settings: Settings, stopper: &Stopper, monitor: Monitor) -> Self {
        Self {
            retry: client.transport.retry.outlast_limiters(true),
            client: Client { is_driven: true, ..client },
            small_calls: Semaphore::new(settings.most_at_once().min(Semaphore::MAX_PERMITS)),
            settings,
            monitor,
            suspicion: Suspicion::default(),
            creations: Creations::default(),
            calls: AtomicU64::new(0),
            fatal: OnceLock::new(),
            halt: stopper.0.child_token(),
        }
    }

    pub fn pacer(&self) -> &Pacer {
        &self.client.transport.pacer
    }

    pub fn batching(&self) -> Batching {
        self.pacer().batching(self.settings.batches)
    }

    /// The calls that have been made, batches aside.
    pub fn calls(&self) -> u64 {
        self.calls.load(Relaxed)
    }

    pub fn fatal(&self) -> Option<&Error> {
        self.fatal.get()
    }

    /// Ends the import, and returns the error to report for what is left.
    pub fn fail(&self, mut error: Error) -> Error {
        if error.is_timeout() && error.may_have_written() {
            error = error.advising(
                "not even small requests get through, so try again later or set a longer time-out",
            );
        }
        let first = self.fatal.get_or_init(|| {
            warn!(kind = ?error.kind(), request_id = error.request_id(), "the import stops");
            error.clone()
        });
        self.halt.cancel();
        if error.kind() == ErrorKind::Stopped { first.clone() } else { error }
    }

    /// Fails if nothing more may be sent.
    pub fn check(&self) -> Result<(), Error> {
        match self.fatal() {
            Some(error) => Err(error.clone()),
            None if self.halt.is_cancelled() => Err(Error::stopped()),
            None => Ok(()),
        }
    }

    /// Ends the import if the write cannot be recorded.
    pub fn announce(&self, intent: Intent<'_>) -> Result<(), Error> {
        match &self.settings.recorder {
            Some(Recorder(record)) if !record(intent) => Err(self.fail(Error::stopped())),
            _ => Ok(()),
        }
    }

    /// Does `work`, which must be safe to abandon.
    pub async fn unless_halted(&self, work: impl Future<Output = ()>) -> Result<(), Error> {
        self.halt.run_until_cancelled(work).await;
        self.check()
    }

    pub async fn pause(&self, wait: Wait) -> Result<(), Error> {
        self.monitor.show(wait);
        self.unless_halted(tokio::time::sleep(wait.duration())).await
    }

    /// Shows a wait of the driver's, and ends with an error if it is not to be sat out.
    pub async fn interruption_of(&self, wait: Wait) -> Error {
        self.monitor.show(wait);
        match select(pin!(self.halt.cancelled()), pin!(refusal_of(wait, self.retry))).await {
            Either::Left(_) => self.fatal().cloned().unwrap_or_else(Error::stopped),
            Either::Right((too_long, _)) => too_long,
        }
    }

    /// Makes a call that is harmless to repeat, with the patience of a batch.
    pub async fn call<T, F>(&self, call: impl FnMut() -> F + Send) -> Result<Reply<T>, Error>
    where
        T: Send,
        F: Future<Output = Result<Reply<T>, Error>> + Send,
    {
        self.call_with(self.retry, call).await
    }

    pub async fn call_with<T, F>(
        &self,
        retry: RetryPolicy,
        call: impl FnMut() -> F + Send,
    ) -> Result<Reply<T>, Error>
    where
        T: Send,
        F: Future<Output = Result<Reply<T>, Error>> + Send,
    {
        let _slot = self.small_calls.acquire().await;
        self.calls.fetch_add(1, Relaxed);
        let backoff = Backoff::new(retry, self.pacer());
        drive(self.pacer(), HarmlessCall { job: self, call, backoff }).await
    }
}

/// Whether another attempt may fare better.
pub fn is_passing(error: &Error) -> bool {
    match error.kind() {
        ErrorKind::Server => true,
        ErrorKind::Transport => error.is_broken_connection(),
        ErrorKind::Gateway => false,
        // A 207 that was cut short. Any other reply that makes no sense would make none again.
        ErrorKind::Undecodable => error.status().is_some_and(|status| status == 207),
        _ => error.head().is_some_and(is_limiter),
    }
}

struct HarmlessCall<'a, C> {
    job: &'a Job,
    call: C,
    backoff: Backoff<'a>,
}

impl<T, F, C> Policy for HarmlessCall<'_, C>
where
    T: Send,
    F: Future<Output = Result<Reply<T>, Error>> + Send,
    C: FnMut() -> F + Send,
{
    type Output = Result<Reply<T>, Error>;

    async fn attempt(&mut self, permit: Permit<'_>) -> Next<Self::Output> {
        let outcome = (self.call)().await;
        permit.record(&outcome);
        if let Err(error) = &outcome
            && is_passing(error)
            && let Some(wait) = self.backoff.after_as_asked(error.head(), Duration::ZERO)
        {
            return Next::Again(wait);
        }
        Next::Done(outcome)
    }

    async fn during(&mut self, wait: Wait) -> Self::Output {
        Err(self.job.interruption_of(wait).await)
    }
}
