//! What the batches of one import share.

use std::sync::OnceLock;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use tokio::sync::{Mutex, OnceCell, Semaphore};
use tokio_util::sync::CancellationToken;
use tracing::{debug, warn};
use uuid::Uuid;

use super::directory::Directory;
use super::limiter::{Limiter, is_limiter};
use super::suspicion::Suspicion;
use super::{Imported, Stopper, groups, settle, update};
use crate::{Client, Error, ErrorKind, Head, NewMember};

#[derive(Debug, Default)]
pub struct Settings {
    pub groups: Vec<Uuid>,
    pub group_names: Vec<String>,
    pub create_groups: bool,
    pub update: bool,
    pub batch_size: usize,
    pub concurrency: usize,
}

pub struct Job {
    pub client: Client,
    pub settings: Settings,
    pub limiter: Limiter,
    pub suspicion: Suspicion,
    pub directory: Mutex<Directory>,
    /// Bounds the look-ups and updates of all batches together.
    small_calls: Semaphore,
    calls: AtomicU64,
    groups: OnceCell<Vec<Uuid>>,
    fatal: OnceLock<Error>,
    /// Cancelled by a fatal error, or by the stopper.
    halt: CancellationToken,
}

impl Job {
    pub fn new(client: Client, settings: Settings, stopper: &Stopper) -> Self {
        let halt = stopper.0.child_token();
        Self {
            limiter: Limiter::new(client.transport.retry, halt.clone()),
            client: Client { halt: Some(halt.clone()), ..client },
            small_calls: Semaphore::new(settings.concurrency.min(Semaphore::MAX_PERMITS)),
            settings,
            suspicion: Suspicion::default(),
            directory: Mutex::default(),
            calls: AtomicU64::new(0),
            groups: OnceCell::new(),
            fatal: OnceLock::new(),
            halt,
        }
    }

    /// Brings each member of a batch to its outcome. `first` is the index of the first.
    pub async fn import(&self, first: u64, members: Vec<NewMember>) -> Vec<Imported> {
        let find_groups = || async {
            self.check()?;
            Ok(groups::resolve(self, true).await?.ids)
        };
        let groups = self.groups.get_or_try_init(find_groups).await;
        // After a failure, `settle` sends nothing.
        let groups = groups.map_err(|error| self.fail(error)).map_or(&[][..], Vec::as_slice);
        let mut batch = settle::batch(self, first, members, groups).await;
        if self.settings.update {
            update::batch(self, &mut batch, groups).await;
        }
        batch
    }

    /// The calls that have been made, batches aside.
    pub fn calls(&self) -> u64 {
        self.calls.load(Relaxed)
    }

    pub fn fatal(&self) -> Option<&Error> {
        self.fatal.get()
    }

    /// Ends the import, and returns the error to report for what is left.
    pub fn fail(&self, error: Error) -> Error {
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

    /// Does `work`, which must be safe to abandon.
    pub async fn unless_halted(&self, work: impl Future<Output = ()>) -> Result<(), Error> {
        self.halt.run_until_cancelled(work).await;
        self.check()
    }

    /// Waits for the next attempt, or hands the error back if there is to be none.
    pub async fn recover(
        &self,
        error: Error,
        delays: &mut (impl Iterator<Item = Duration> + Send),
    ) -> Result<(), Error> {
        let is_passing = match error.kind() {
            ErrorKind::Transport | ErrorKind::Server => true,
            // A 207 that was cut short. Any other reply that makes no sense would make none again.
            ErrorKind::Undecodable => error.status().is_some_and(|status| status == 207),
            _ => false,
        };
        let Some(delay) = delays.next().filter(|_| is_passing) else { return Err(error) };
        let asked = error.head().and_then(Head::retry_after).unwrap_or_default();
        if asked > self.client.transport.retry.max_wait {
            return Err(error);
        }
        let delay = delay.max(asked);
        debug!(?delay, "resending a request that failed");
        self.unless_halted(tokio::time::sleep(delay)).await
    }

    /// Makes a call that is harmless to repeat, with the patience of a batch.
    pub async fn call<T, F: Future<Output = Result<T, Error>>>(
        &self,
        mut call: impl FnMut() -> F,
    ) -> Result<T, Error> {
        let _slot = self.small_calls.acquire().await;
        self.calls.fetch_add(1, Relaxed);
        let (mut delays, mut refused_since) = (self.client.transport.retry.delays(), None);
        loop {
            self.check()?;
            let turn = self.limiter.turn().await?;
            match call().await {
                Ok(value) => {
                    self.limiter.served(None);
                    return Ok(value);
                }
                Err(error) if is_limiter(&error) => {
                    self.limiter.refused(error, None, &mut refused_since)?;
                }
                Err(error) => {
                    drop(turn);
                    self.recover(error, &mut delays).await?;
                }
            }
        }
    }
}
