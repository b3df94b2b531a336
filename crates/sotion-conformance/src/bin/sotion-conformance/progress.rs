//! Progress on standard error: a bar on a terminal, and a few plain lines anywhere else.

use std::collections::HashSet;
use std::fmt;
use std::io::{self, IsTerminal};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressState, ProgressStyle};
use sotion_conformance::Progress;

use crate::console::note;

/// A log gets every wait of at least this length. Of shorter waits, it gets only the first for each
/// reason.
const LONG_WAIT: Duration = Duration::from_secs(5);
/// After this long without output, a log gets a progress line. This is checked at every tick.
const LONGEST_SILENCE: Duration = Duration::from_secs(25);
/// A slow request is reported again within this time, unless it has been answered.
const STILL_AWAITED: Duration = Duration::from_millis(2500);
const TICK: Duration = Duration::from_millis(250);

#[derive(Clone)]
pub struct ProgressView {
    bar: ProgressBar,
    status: Arc<Mutex<Status>>,
}

struct Status {
    stage: Option<Progress>,
    /// The latest wait and the latest slow request, each with the time when it was reported.
    wait: Option<(Progress, Instant)>,
    awaited: Option<(Progress, Instant)>,
    logged_reasons: HashSet<&'static str>,
    /// When the log got its last line.
    silent_since: Instant,
}

impl ProgressView {
    pub fn new() -> Self {
        let status = Arc::new(Mutex::new(Status::new(Instant::now())));
        let bar = if io::stderr().is_terminal() {
            ProgressBar::no_length()
        } else {
            ProgressBar::hidden()
        };
        let shared = Arc::clone(&status);
        let line = move |_: &ProgressState, out: &mut dyn fmt::Write| {
            out.write_str(&lock(&shared).line(Instant::now())).unwrap_or_default();
        };
        let style = ProgressStyle::with_template("[{bar:12}] {elapsed} {line}")
            .expect("the template is valid");
        let bar = bar.with_style(style.with_key("line", line).progress_chars("=> "));
        let view = Self { bar, status };
        tokio::spawn(view.clone().keep_talking());
        view
    }

    pub fn listener(&self) -> impl Fn(Progress) + Send + Sync + 'static {
        let view = self.clone();
        move |progress| view.show(&progress)
    }

    pub fn say(&self, text: &str) {
        self.bar.suspend(|| note(text));
    }

    pub fn clear(&self) {
        self.bar.finish_and_clear();
    }

    /// Keeps progress moving on a timer, since one request can take minutes and cause no event.
    async fn keep_talking(self) {
        loop {
            tokio::time::sleep(TICK).await;
            if self.bar.is_finished() {
                return;
            } else if self.bar.is_hidden() {
                if let Some(line) = lock(&self.status).break_silence(Instant::now()) {
                    note(&line);
                }
            } else {
                self.bar.tick();
            }
        }
    }

    fn show(&self, progress: &Progress) {
        // Drawing takes the lock too, so it is given back first.
        let for_a_log = lock(&self.status).take(progress, Instant::now());
        let (done, total) = match *progress {
            Progress::Stage { done, total, .. } => (done as u64, total as u64),
            Progress::Waiting { .. } | Progress::Awaiting { .. } => {
                (self.bar.position(), self.bar.length().unwrap_or(1))
            }
            _ => return self.say(&progress.to_string()),
        };
        if self.bar.is_hidden() {
            if let Some(line) = for_a_log {
                note(&line);
            }
            return;
        }
        self.bar.update(|state| {
            state.set_len(total);
            state.set_pos(done);
        });
    }
}

impl Status {
    fn new(silent_since: Instant) -> Self {
        Self {
            stage: None,
            wait: None,
            awaited: None,
            logged_reasons: HashSet::new(),
            silent_since,
        }
    }

    /// Records the event, and returns the line to write to a log, if any.
    fn take(&mut self, progress: &Progress, now: Instant) -> Option<String> {
        match *progress {
            Progress::Stage { .. } => self.stage = Some(progress.clone()),
            Progress::Awaiting { .. } => self.awaited = Some((progress.clone(), now)),
            Progress::Waiting { reason, duration, .. } => {
                self.wait = Some((progress.clone(), now));
                if self.logged_reasons.insert(reason) || duration >= LONG_WAIT {
                    self.silent_since = now;
                    return Some(self.line(now));
                }
            }
            _ => {}
        }
        None
    }

    fn break_silence(&mut self, now: Instant) -> Option<String> {
        (now - self.silent_since >= LONGEST_SILENCE).then(|| {
            self.silent_since = now;
            self.line(now)
        })
    }

    fn line(&self, now: Instant) -> String {
        let wait = self.wait.clone().and_then(|(mut progress, since)| {
            if let Progress::Waiting { duration, .. } = &mut progress {
                *duration = duration.checked_sub(now - since).filter(|left| !left.is_zero())?;
            }
            Some(progress)
        });
        let awaited = self.awaited.clone().filter(|(_, since)| now - *since < STILL_AWAITED);
        let parts = [self.stage.clone(), awaited.map(|(progress, _)| progress), wait];
        let line = Vec::from_iter(parts.iter().flatten().map(Progress::to_string)).join(". ");
        if line.is_empty() { "Waiting for the target to answer".into() } else { line }
    }
}

fn lock(status: &Mutex<Status>) -> MutexGuard<'_, Status> {
    status.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_log_gets_a_line_within_every_half_minute_even_if_no_news_comes() {
        let start = Instant::now();
        let mut status = Status::new(start);
        let has_line =
            |second: &u64| status.break_silence(start + Duration::from_secs(*second)).is_some();
        assert_eq!(Vec::from_iter((0..90).filter(has_line)), [25, 50, 75]);
    }
}
