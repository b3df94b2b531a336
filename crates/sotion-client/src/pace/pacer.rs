//! Holds requests back so that they stay inside the server's rate limit.

use std::panic::AssertUnwindSafe;
use std::pin::pin;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use futures_util::future::select;
use memchr::memmem;
use tokio::sync::Notify;
use tokio::sync::futures::Notified;
use tokio::time::{Instant, sleep_until, timeout_at};

use super::ending::{Ending, head_of};
use super::record::{BatchSettings, Batching, Flight, Record, is_large};
use super::snapshot::Pace;
use crate::error::Error;
use crate::reply::Reply;

/// Keeps the record of a server's [`Pace`], and holds concurrent requests back by it.
///
/// It follows `X-RateLimit-*` and `Retry-After`, against the server's clock. Where 429s or 503s
/// come with no such headers, it slows down until they stop, and speeds up again. Refusals of large
/// batches slow only large batches.
///
/// A [`Client`](crate::Client) has one built in. This is for callers who turn
/// [`pacing`](crate::ClientBuilder::pacing) off because they must see or cancel the waits: see
/// [`drive`](crate::raw::drive).
#[derive(Debug, Default)]
pub struct Pacer {
    state: Mutex<State>,
    /// Whether it only learns, and gives every turn at once.
    is_passive: bool,
    changed: Notify,
    pause_grew: Notify,
    line: Line,
    /// Large requests wait for their own gap here, where they keep no small one waiting.
    large_line: Line,
}

/// It guards no data, so a panic cannot leave it broken.
type Line = AssertUnwindSafe<tokio::sync::Mutex<()>>;

#[derive(Debug, Default)]
struct State {
    record: Record,
    saved_turns: u8,
}

/// Leave to send one request. Hold it until the reply comes.
#[derive(Debug)]
#[must_use]
pub struct Permit<'a> {
    pacer: &'a Pacer,
    flight: Flight,
}

impl Pacer {
    /// Waits until there is room for so many requests at once. The next requests then get those
    /// turns, however slow the pace. It gives up at once if the server names a wait above `max_wait`.
    pub async fn save_turns(&self, requests: u8, max_wait: Duration) {
        let too_long = async {
            loop {
                match self.watch_pause() {
                    (Some(wait), _) if wait > max_wait => return,
                    (_, longer_pause) => longer_pause.await,
                }
            }
        };
        // One to spare, since the pace may be a little above the limit.
        let room = u32::from(requests) + 1;
        let saving = self.wait_for_room(room, |state| state.saved_turns = requests);
        select(pin!(too_long), pin!(saving)).await;
    }

    /// All that it has learnt so far.
    pub fn pace(&self) -> Pace {
        self.state().record.pace()
    }

    /// What is left of a wait that the server has named, by `Retry-After` or a spent allowance.
    pub fn pause(&self) -> Option<Duration> {
        self.pace().pause
    }

    /// A pacer that learns, and holds nothing back.
    pub(crate) fn passive() -> Self {
        Self { is_passive: true, ..Self::default() }
    }

    /// Waits for a turn, however long that takes. `members` is 0 for a request that is no batch.
    pub(crate) async fn turn_for(&self, members: usize) -> Permit<'_> {
        let permit =
            |state: &mut State| Permit { pacer: self, flight: state.record.sending(members) };
        {
            let mut state = self.state();
            let is_saved = state.saved_turns > 0
                && state.record.paused_until().is_none()
                && !state.record.is_window_full();
            state.saved_turns = if is_saved { state.saved_turns - 1 } else { 0 };
            if is_saved || self.is_passive {
                return permit(&mut state);
            }
        }
        if !is_large(members) {
            return self.wait_for_room(1, permit).await;
        }
        let _first_in_line = self.large_line.lock().await;
        let due = self.state().record.large_gap.due(1);
        if let Some(due) = due {
            sleep_until(due).await;
        }
        self.wait_for_room(1, permit).await
    }

    /// The pause that requests are held back for, and what ends when a longer one is named.
    pub(crate) fn watch_pause(&self) -> (Option<Duration>, Notified<'_>) {
        let grew = self.pause_grew.notified();
        (if self.is_passive { None } else { self.pause() }, grew)
    }

    pub(crate) fn batching(&self, given: BatchSettings) -> Batching {
        self.state().record.batching(given)
    }

    /// For time-outs that turn out to be one member's fault, and not the batch size's.
    pub(crate) fn forget_timeouts(&self) {
        self.state().record.size.start_afresh();
    }

    async fn wait_for_room<T>(&self, requests: u32, take: impl FnOnce(&mut State) -> T) -> T {
        let _first_in_line = self.line.lock().await;
        loop {
            let mut changed = pin!(self.changed.notified());
            changed.as_mut().enable();
            let until = {
                let mut state = self.state();
                let due = state.record.gap.due(requests).filter(|due| *due > Instant::now());
                let until = state.record.paused_until().max(due);
                if until.is_none() && state.record.has_room() {
                    return take(&mut state);
                }
                until
            };
            match until {
                None => changed.await,
                Some(until) => {
                    tracing::debug!(wait = ?until - Instant::now(), "waiting for the rate limit");
                    let _woken_or_due = timeout_at(until, changed).await;
                }
            }
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Permit<'_> {
    /// Learns from what came of the request and from how long it took, and gives the permit back.
    pub fn record<T>(self, outcome: &Result<Reply<T>, Error>) -> Ending {
        let (ending, head) = (Ending::of(outcome, self.flight.sent_at.elapsed()), head_of(outcome));
        let created = match outcome {
            // The status of each result, and one key of the summary. A rough count is enough.
            Ok(reply) if self.flight.members > 0 => {
                memmem::find_iter(reply.body(), br#""created""#).count().saturating_sub(1)
            }
            _ => 0,
        };
        let record = &mut self.pacer.state().record;
        let before = record.paused_until();
        if let Some(head) = head.filter(|_| ending != Ending::Intercepted) {
            record.observe_head(&self.flight, head);
        }
        record.observe_ending(&self.flight, ending, head, created);
        if record.paused_until() > before {
            self.pacer.pause_grew.notify_waiters();
        }
        ending
    }

    /// Says whether this very request has failed before. One that gets a 503 every time then does
    /// not slow the others down.
    pub fn repeating(mut self, is_repeat: bool) -> Self {
        self.flight.is_repeat = is_repeat;
        self
    }

    /// Returns how many of its members to send. `patience` is how long the sender goes on trying
    /// while a limiter refuses it.
    pub(crate) fn cut_to_fit(&mut self, given: BatchSettings, patience: Duration) -> usize {
        self.flight.patience = patience;
        self.pacer.state().record.cut_to_fit(&mut self.flight, given);
        self.flight.members
    }
}

impl Drop for Permit<'_> {
    fn drop(&mut self) {
        self.pacer.state().record.landed(&self.flight);
        self.pacer.changed.notify_waiters();
    }
}
