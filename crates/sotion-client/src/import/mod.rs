//! Importing any number of members: cuts the input into batches, and keeps their order.

mod outcome;
mod refusal;
mod settle;

use std::hash::BuildHasher;
use std::pin::Pin;
use std::sync::{Arc, OnceLock};
use std::task::{Context, Poll, ready};

use foldhash::HashSet;
use foldhash::quality::RandomState;
use futures_util::stream::{Fuse, FuturesOrdered};
use futures_util::{Stream, StreamExt};
use tokio_util::sync::CancellationToken;
use tokio_util::task::AbortOnDropHandle;
use tracing::Instrument;
use uuid::Uuid;

pub use self::outcome::{ImportOutcome, Imported};
use self::settle::{Job, Settled};
use crate::batch::distinct;
use crate::matching::normalized;
use crate::{Client, Error, MAX_BATCH_SIZE, NewMember};

/// The settings of an import: see [`Client::import`].
#[must_use = "nothing is sent until the import is started and read"]
pub struct ImportBuilder<S> {
    client: Client,
    input: S,
    groups: Vec<Uuid>,
    batch_size: usize,
    concurrency: usize,
}

impl<S: Stream<Item = NewMember>> ImportBuilder<S> {
    pub(crate) fn new(client: Client, input: S) -> Self {
        Self { client, input, groups: Vec::new(), batch_size: MAX_BATCH_SIZE, concurrency: 4 }
    }

    /// Sets the custom groups that every created member joins.
    pub fn groups(self, ids: impl IntoIterator<Item = Uuid>) -> Self {
        Self { groups: distinct(ids), ..self }
    }

    /// Sets the members to a request, brought within 1 and the default, [`MAX_BATCH_SIZE`].
    /// A batch goes out when it is full or the input ends.
    pub fn batch_size(self, size: usize) -> Self {
        Self { batch_size: size.clamp(1, MAX_BATCH_SIZE), ..self }
    }

    /// Sets how many batches may be under way at once, at least 1. Default: 4.
    pub fn concurrency(self, batches: usize) -> Self {
        Self { concurrency: batches.max(1), ..self }
    }

    /// Makes the stream of outcomes. Reading it drives the import.
    pub fn start(self) -> Import<S> {
        Import {
            job: Arc::new(Job { client: self.client, groups: self.groups, fatal: OnceLock::new() }),
            input: Box::pin(self.input.fuse()),
            batch_size: self.batch_size,
            concurrency: self.concurrency,
            filling: Vec::new(),
            under_way: FuturesOrdered::new(),
            claims: Vec::new(),
            hasher: RandomState::default(),
            settled: Vec::new().into_iter(),
            started: false,
            next_index: 0,
        }
    }
}

/// A [`Stream`] of exactly one [`Imported`] for each input, in input order.
///
/// It holds only the batches that are under way. After a [fatal error](Self::fatal_error) it sends
/// no more, and reports the rest of the input as [`ImportOutcome::NotSent`]. Dropping it abandons
/// the batches under way, which may or may not be written.
#[must_use = "nothing is sent until the import is read"]
pub struct Import<S> {
    job: Arc<Job>,
    input: Pin<Box<Fuse<S>>>,
    batch_size: usize,
    concurrency: usize,
    filling: Vec<NewMember>,
    // Tasks, so that a slow reader cannot make a request time out.
    under_way: FuturesOrdered<AbortOnDropHandle<Settled>>,
    claims: Vec<Claim>,
    hasher: RandomState,
    settled: <Settled as IntoIterator>::IntoIter,
    started: bool,
    next_index: u64,
}

/// Makes later batches wait for one that is under way, so that of two copies of an address the
/// earlier is created. All wait for the first batch, which tries out the key and the groups.
struct Claim {
    address_hashes: HashSet<u64>,
    is_first: bool,
    released: CancellationToken,
}

impl<S: Stream<Item = NewMember>> Import<S> {
    /// The next input's outcome, or `None` when all are accounted for.
    pub async fn next(&mut self) -> Option<Imported> {
        StreamExt::next(self).await
    }

    /// The error that stopped the import, if one has.
    pub fn fatal_error(&self) -> Option<&Error> {
        self.job.fatal.get()
    }

    fn send_what_is_ready(&mut self, context: &mut Context<'_>) {
        while self.under_way.len() < self.concurrency {
            match self.input.poll_next_unpin(context) {
                Poll::Ready(Some(member)) => self.filling.push(member),
                Poll::Ready(None) if !self.filling.is_empty() => {}
                Poll::Ready(None) | Poll::Pending => return,
            }
            if self.filling.len() == self.batch_size || self.input.is_done() {
                self.send_batch();
            }
        }
    }

    fn send_batch(&mut self) {
        let members = std::mem::replace(&mut self.filling, Vec::with_capacity(self.batch_size));
        let claim = Claim {
            address_hashes: members
                .iter()
                .map(|m| self.hasher.hash_one(normalized(&m.email)))
                .collect(),
            is_first: !std::mem::replace(&mut self.started, true),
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
            job.settle(members).await
        };
        self.claims.push(claim);
        self.under_way.push_back(AbortOnDropHandle::new(tokio::spawn(task.instrument(span))));
    }
}

impl<S: Stream<Item = NewMember>> Stream for Import<S> {
    type Item = Imported;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Imported>> {
        loop {
            if let Some((input, outcome)) = self.settled.next() {
                let index = self.next_index;
                self.next_index += 1;
                return Poll::Ready(Some(Imported { index, input, outcome }));
            }
            self.send_what_is_ready(context);
            match ready!(self.under_way.poll_next_unpin(context)) {
                Some(Ok(settled)) => self.settled = settled.into_iter(),
                Some(Err(task)) => match task.try_into_panic() {
                    Ok(panic) => std::panic::resume_unwind(panic),
                    // The runtime is shutting down.
                    Err(_) => return Poll::Ready(None),
                },
                None if self.input.is_done() => return Poll::Ready(None),
                None => return Poll::Pending,
            }
            self.send_what_is_ready(context);
        }
    }
}

impl<S> std::fmt::Debug for ImportBuilder<S> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("ImportBuilder").field("groups", &self.groups).finish_non_exhaustive()
    }
}

impl<S> std::fmt::Debug for Import<S> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Import").field("next_index", &self.next_index).finish_non_exhaustive()
    }
}
