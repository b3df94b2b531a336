//! Cuts the input into batches, and keeps their order.

use std::collections::VecDeque;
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

use super::batches::Batches;
use super::job::{Job, Stopper};
use super::outcome::Imported;
use super::settle::{Run, Settled};
use super::summary::ImportSummary;
use crate::address::folded;
use crate::error::Error;
use crate::types::{MAX_BATCH_SIZE, NewMember};

/// A [`Stream`] of exactly one [`Imported`] for each input, in input order.
///
/// It holds the batches that are under way. An update also holds up to 450,000 of the site's members,
/// and a hash of each address. After a [fatal error](Self::fatal_error) it sends
/// no more, and reports the rest of the input as [`NotSent`](crate::ImportOutcome::NotSent). Dropping it abandons
/// the batches under way, which may or may not be written: to end early, use its
/// [`stopper`](Self::stopper) and read on.
#[must_use = "nothing is sent until the import is read"]
pub struct Import<S> {
    batches: Arc<Batches>,
    input: Pin<Box<Fuse<S>>>,
    /// Members that have been read, and are in no batch yet.
    waiting: VecDeque<NewMember>,
    // Tasks, so that a slow reader cannot make a request time out.
    under_way: FuturesOrdered<AbortOnDropHandle<Settled>>,
    /// Whether the one batch under way tries out the key, the groups and the speed.
    is_on_trial: bool,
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
/// earlier is created.
struct Claim {
    address_hashes: HashSet<u64>,
    released: CancellationToken,
}

impl<S: Stream<Item = NewMember>> Import<S> {
    pub(super) fn new(job: Job, input: S, stopper: Stopper) -> Self {
        Self {
            batches: Arc::new(Batches::new(job)),
            input: Box::pin(input.fuse()),
            waiting: VecDeque::new(),
            is_on_trial: false,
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
        self.batches.job.fatal()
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
                self.batches.job.fail(Error::stopped());
            }
        }
        while self.under_way.len() < self.batches.job.settings.most_at_once() {
            let job = &self.batches.job;
            let (batching, is_trial) = (job.batching(), !job.suspicion.was_answered());
            // While nothing gets through, a search for the reason needs many members to choose from.
            let is_in_doubt = is_trial || job.suspicion.is_raised() || job.fatal().is_some();
            let size = match job.settings.batches.size {
                Some(given) => given,
                None if is_in_doubt => MAX_BATCH_SIZE,
                None => batching.size,
            };
            let is_ready = self.fill(size, context);
            if !is_ready || self.is_on_trial || self.under_way.len() >= batching.concurrency {
                return;
            }
            self.is_on_trial = is_trial;
            self.send_batch(size, if is_trial { batching.size } else { size });
        }
    }

    /// Reads input until so many members are waiting, and tells whether a batch can go out.
    fn fill(&mut self, size: usize, context: &mut Context<'_>) -> bool {
        while self.waiting.len() < size && !self.has_stopped {
            match self.input.poll_next_unpin(context) {
                Poll::Ready(Some(member)) => self.waiting.push_back(member),
                Poll::Ready(None) => break,
                Poll::Pending => return false,
            }
        }
        !self.waiting.is_empty()
    }

    fn send_batch(&mut self, size: usize, wanted: usize) {
        let members: Vec<_> = self.waiting.drain(..size.min(self.waiting.len())).collect();
        let claim = Claim {
            address_hashes: members
                .iter()
                .map(|m| self.hasher.hash_one(folded(&m.email)))
                .collect(),
            released: CancellationToken::new(),
        };
        self.claims.retain(|earlier| !earlier.released.is_cancelled());
        let ahead: Vec<_> = (self.claims.iter())
            .filter(|earlier| !earlier.address_hashes.is_disjoint(&claim.address_hashes))
            .map(|earlier| earlier.released.clone())
            .collect();

        let run = Run { first: self.batched, wanted: wanted.min(members.len()), members };
        self.batched += run.members.len() as u64;
        let (batches, release) = (Arc::clone(&self.batches), claim.released.clone().drop_guard());
        let span = tracing::debug_span!("import_batch", members = run.wanted);
        let task = async move {
            let _release = release;
            for earlier in ahead {
                earlier.cancelled().await;
            }
            batches.import(run).await
        };
        self.claims.push(claim);
        self.under_way.push_back(AbortOnDropHandle::new(tokio::spawn(task.instrument(span))));
    }

    /// Only a trial leaves members unsent, and no batch is under way behind a trial.
    fn take_in(&mut self, Settled { imported, unsent }: Settled) {
        self.batched -= unsent.len() as u64;
        unsent.into_iter().rev().for_each(|member| self.waiting.push_front(member));
        (self.settled, self.is_on_trial) = (imported.into_iter(), false);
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
            self.summary.error = self.fatal_error().cloned();
            match settled {
                Some(Ok(settled)) => self.take_in(settled),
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
