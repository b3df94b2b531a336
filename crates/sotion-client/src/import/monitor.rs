//! Shows how far an import has come, also while it has no outcome to give.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::time::Instant;

use crate::client::Client;
use crate::driver::Wait;
use crate::pace::{BatchSettings, Pace};

/// Longer than the first delays after a passing failure.
const LONG_WAIT: Duration = Duration::from_secs(5);

/// Shows how far an import or its preview has come, from any task or thread.
///
/// Outcomes come in input order and a batch at a time, so there may be none for minutes. Ask this
/// on a timer to show that the import is alive, and what it is waiting for. Imports that are
/// [given](crate::ImportBuilder::monitor) the same monitor count as one.
#[derive(Clone, Debug)]
pub struct Monitor {
    client: Client,
    state: Arc<Mutex<State>>,
}

/// How far an import has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The inputs that have been dealt with, updates included. Their outcomes may still be to come.
    pub settled: u64,
    /// What is left of the import's longest wait, or else of a pause for all the client's calls.
    pub wait: Option<Wait>,
    /// What is known of the server's pace, with the members that are in flight.
    pub pace: Pace,
}

#[derive(Debug, Default)]
struct State {
    /// Two earlier states, older first. The newer has at least half as many settled as now.
    marks: Option<[Mark; 2]>,
    batches: BatchSettings,
    settled: u64,
    wait: Option<(Wait, Instant)>,
    first_failure: FirstFailure,
}

/// The first long wait after a failure is mostly the price of finding a batch size that works. It is
/// not paid again, so the average starts afresh after it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum FirstFailure {
    #[default]
    NotYet,
    Waiting,
    Over,
}

#[derive(Clone, Copy, Debug)]
struct Mark {
    time: Instant,
    settled: u64,
}

impl Monitor {
    /// A monitor for the imports of this client, or of its clones.
    pub fn new(client: &Client) -> Self {
        Self { client: client.clone(), state: Arc::default() }
    }

    /// How things stand now.
    pub fn progress(&self) -> Progress {
        let state = self.state();
        let pace = self.client.transport.pacer.pace();
        let wait = state.wait_left().or(pace.pause.map(Wait::RateLimit));
        Progress { settled: state.settled, wait, pace }
    }

    /// About how long the import still takes, if it has `total` inputs in all. `None` until the
    /// first batch has been answered, and during a wait after a failure.
    ///
    /// It is the longer of two times: one from the server's recent speed and announced rate limit,
    /// and one from the average over at least the latter half of the inputs so far, which covers
    /// updates and limits that are not announced.
    pub fn time_left(&self, total: u64) -> Option<Duration> {
        let State { marks, batches, settled, .. } = *self.state();
        let ([older, _], pacer) = (marks?, &self.client.transport.pacer);
        if settled == 0 || self.state().wait_left().is_some_and(follows_failure) {
            return None;
        }
        // On average, the batches in flight are half done.
        let pace = pacer.pace();
        let done = settled + pace.members_in_flight as u64 / 2;
        let left = total.saturating_sub(done);
        let average = older.time.elapsed().as_secs_f64() / (done - older.settled).max(1) as f64;
        let by_average = Duration::try_from_secs_f64(average * left as f64).ok()?;
        let batching = pacer.batching(batches);
        let requests = left.div_ceil(batching.size as u64);
        Some(pace.time_for(requests, left, batching.concurrency).max(by_average))
    }

    pub(super) fn start(&self, batches: BatchSettings) {
        let mut state = self.state();
        state.batches = batches;
        state.marks.get_or_insert([Mark { time: Instant::now(), settled: 0 }; 2]);
    }

    pub(super) fn count(&self, settled: usize) {
        let state = &mut *self.state();
        state.settled += settled as u64;
        let now = Mark { time: Instant::now(), settled: state.settled };
        if settled > 0 && state.first_failure == FirstFailure::Waiting {
            (state.marks, state.first_failure) = (Some([now; 2]), FirstFailure::Over);
        } else if let Some([older, newer]) = &mut state.marks
            && state.settled > newer.settled * 2
        {
            (*older, *newer) = (*newer, now);
        }
    }

    pub(super) fn show(&self, wait: Wait) {
        let mut state = self.state();
        if wait.duration() > state.wait_left().map_or(Duration::ZERO, Wait::duration) {
            state.wait = Some((wait, Instant::now()));
        }
        let is_long = follows_failure(wait) && wait.duration() >= LONG_WAIT;
        if is_long && state.first_failure == FirstFailure::NotYet {
            state.first_failure = FirstFailure::Waiting;
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl State {
    fn wait_left(&self) -> Option<Wait> {
        let (wait, began) = self.wait?;
        let left = wait.duration().checked_sub(began.elapsed()).filter(|left| !left.is_zero())?;
        Some(match wait {
            Wait::RateLimit(_) => Wait::RateLimit(left),
            Wait::Retry(_) => Wait::Retry(left),
            Wait::LostBatch(_) => Wait::LostBatch(left),
            other => other,
        })
    }
}

fn follows_failure(wait: Wait) -> bool {
    matches!(wait, Wait::Retry(_) | Wait::LostBatch(_))
}
