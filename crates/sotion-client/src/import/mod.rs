//! Importing any number of members: cuts the input into batches, and keeps their order.

mod builder;
mod directory;
mod groups;
mod job;
mod limiter;
mod outcome;
mod pages;
mod preview;
mod settle;
mod sizing;
mod summary;
mod suspicion;
mod update;

use std::hash::BuildHasher;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use foldhash::HashSet;
use foldhash::quality::RandomState;
use futures_util::stream::{Fuse, FuturesOrdered};
use futures_util::{Stream, StreamExt};
use tokio_util::sync::{CancellationToken, WaitForCancellationFutureOwned};
use tokio_util::task::AbortOnDropHandle;
use tracing::Instrument;

pub use self::builder::{ImportBuilder, Stopper};
use self::job::Job;
pub use self::outcome::{Changes, ImportOutcome, Imported};
pub use self::preview::{Plan, Preview};
pub use self::summary::ImportSummary;
use crate::address::folded;
use crate::{Error, NewMember};

/// A [`Stream`] of exactly one [`Imported`] for each input, in input order.
///
/// It holds only the batches that are under way. After a [fatal error](Self::fatal_error) it sends
/// no more, and reports the rest of the input as [`ImportOutcome::NotSent`]. Dropping it abandons
/// the batches under way, which may or may not be written: to end early, use its
/// [`stopper`](Self::stopper) and read on.
#[must_use = "nothing is sent until the import is read"]
pub struct Import<S> {
    job: Arc<Job>,
    input: Pin<Box<Fuse<S>>>,
    filling: Vec<NewMember>,
    // Tasks, so that a slow reader cannot make a request time out.
    under_way: FuturesOrdered<AbortOnDropHandle<Vec<Imported>>>,
    claims: Vec<Claim>,
    hasher: RandomState,
    settled: std::vec::IntoIter<Imported>,
    batched: u64,
    summary: ImportSummary,
    stopper: Stopper,
    /// Wakes an import that waits for its input.
    stopped: Pin<Box<WaitForCancellationFutureOwned>>,
    has_stopped: bool,
}

/// Makes later batches wait for one that is under way, so that of two copies of an address the
/// earlier is created. All wait for the first batch, which tries out the key and the groups.
struct Claim {
    address_hashes: HashSet<u64>,
    is_first: bool,
    released: CancellationToken,
}

impl<S: Stream<Item = NewMember>> Import<S> {
    fn new(job: Job, input: S, stopper: Stopper) -> Self {
        Self {
            job: Arc::new(job),
            input: Box::pin(input.fuse()),
            filling: Vec::new(),
            under_way: FuturesOrdered::new(),
            claims: Vec::new(),
            hasher: RandomState::default(),
            settled: Vec::new().into_iter(),
            batched: 0,
            summary: ImportSummary::default(),
            stopped: Box::pin(stopper.0.clone().cancelled_owned()),
            stopper,
            has_stopped: false,
        }
    }

    /// The next input's outcome, or `None` when all are accounted for.
    pub async fn next(&mut self) -> Option<Imported> {
        StreamExt::next(self).await
    }

    /// The error that stopped the import, if one has.
    pub fn fatal_error(&self) -> Option<&Error> {
        self.job.fatal()
    }

    /// A handle that stops this import gracefully.
    pub fn stopper(&self) -> Stopper {
        self.stopper.clone()
    }

    /// The counts of the outcomes that have been read so far.
    pub fn summary(&self) -> &ImportSummary {
        &self.summary
    }

    /// Reads the remaining outcomes, and returns the counts of all.
    pub async fn finish(mut self) -> ImportSummary {
        while self.next().await.is_some() {}
        self.summary
    }

    fn send_what_is_ready(&mut self, context: &mut Context<'_>) {
        if !self.has_stopped && self.stopped.as_mut().poll(context).is_ready() {
            self.has_stopped = true;
            if !self.input.is_done() {
                self.job.fail(Error::stopped());
            }
            if !self.filling.is_empty() {
                self.send_batch();
            }
        }
        while !self.has_stopped && self.under_way.len() < self.job.settings.concurrency {
            match self.input.poll_next_unpin(context) {
                Poll::Ready(Some(member)) => self.filling.push(member),
                Poll::Ready(None) if !self.filling.is_empty() => {}
                Poll::Ready(None) | Poll::Pending => return,
            }
            if self.filling.len() == self.job.settings.batch_size || self.input.is_done() {
                self.send_batch();
            }
        }
    }

    fn send_batch(&mut self) {
        let next = Vec::with_capacity(self.job.settings.batch_size);
        let (members, first) = (std::mem::replace(&mut self.filling, next), self.batched);
        self.batched += members.len() as u64;
        let claim = Claim {
            address_hashes: members
                .iter()
                .map(|m| self.hasher.hash_one(folded(&m.email)))
                .collect(),
            is_first: first == 0,
            released: CancellationToken::new(),
        };
        self.claims.retain(|earlier| !earlier.released.is_cancelled());
        let ahead: Vec<_> = (self.claims.iter())
            .filter(|earlier| {
                earlier.is_first || !earlier.address_hashes.is_disjoint(&claim.address_hashes)
            })
            .map(|earlier| earlier.released.clone())
            .collect();

        let (job, release) = (Arc::clone(&self.job), claim.released.clone().drop_guard());
        let span = tracing::debug_span!("import_batch", members = members.len());
        let task = async move {
            let _release = release;
            for earlier in ahead {
                earlier.cancelled().await;
            }
            job.import(first, members).await
        };
        self.claims.push(claim);
        self.under_way.push_back(AbortOnDropHandle::new(tokio::spawn(task.instrument(span))));
    }
}

impl<S: Stream<Item = NewMember>> Stream for Import<S> {
    type Item = Imported;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Imported>> {
        loop {
            if let Some(imported) = self.settled.next() {
                self.summary.count(&imported);
                return Poll::Ready(Some(imported));
            }
            self.send_what_is_ready(context);
            let settled = ready!(self.under_way.poll_next_unpin(context));
            self.summary.error = self.job.fatal().cloned();
            match settled {
                Some(Ok(settled)) => self.settled = settled.into_iter(),
                Some(Err(task)) => match task.try_into_panic() {
                    Ok(panic) => std::panic::resume_unwind(panic),
                    // The runtime is shutting down.
                    Err(_) => return Poll::Ready(None),
                },
                None if self.has_stopped || self.input.is_done() => return Poll::Ready(None),
                None => return Poll::Pending,
            }
            self.send_what_is_ready(context);
        }
    }
}

impl<S> std::fmt::Debug for Import<S> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Import").field("next_index", &self.summary.total).finish_non_exhaustive()
    }
}
