//! Shows that work goes on: as a bar on a terminal, and as a line now and then anywhere else.

use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{LazyLock, Mutex, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use indicatif::{FormattedDuration, HumanCount, HumanDuration, ProgressBar, ProgressStyle};
use sotion_client::{Client, Monitor, Wait, raw};

use crate::console;
use crate::site::CONCURRENCY;

const BETWEEN_LINES: Duration = Duration::from_secs(15);
const BETWEEN_FRAMES: Duration = Duration::from_millis(250);
/// A shorter wait would only make the bar flicker.
const SHORTEST_WAIT: Duration = Duration::from_secs(1);

/// All steps share it, so that several short ones in a row do not add up to a long silence.
static LAST_LINE: LazyLock<Mutex<Instant>> = LazyLock::new(|| Mutex::new(Instant::now()));

/// It has a thread of its own, so that neither a slow server nor a large file can silence it.
pub struct Progress {
    bar: ProgressBar,
    ticker: Option<(Sender<()>, JoinHandle<()>)>,
}

/// A step of the command that sends requests.
pub struct Step {
    pub doing: &'static str,
    /// The rows or members that it goes through, or 0 if it is not counted.
    pub total: usize,
    /// The fewest requests that it takes. Without it, no time left is shown.
    pub requests: Option<usize>,
    pub monitor: Monitor,
}

impl Progress {
    /// Shows a step that sends no requests.
    pub fn start(doing: &'static str) -> Self {
        Self::showing(0, move |_| doing.to_owned())
    }

    /// Shows a step whose requests are not counted.
    pub fn waiting_for(client: &Client, doing: &'static str) -> Self {
        Self::of(Step { doing, total: 0, requests: None, monitor: Monitor::new(client) })
    }

    pub fn of(step: Step) -> Self {
        Self::showing(step.total, move |bar| {
            let now = step.monitor.progress();
            let done = bar.position().max(now.settled);
            describe(&step, done, step.time_left(done, bar.elapsed()), now.wait)
        })
    }

    fn showing(total: usize, text: impl Fn(&ProgressBar) -> String + Send + 'static) -> Self {
        let template = if total == 0 { "{msg}" } else { "{msg} {wide_bar}" };
        let style = ProgressStyle::with_template(template).unwrap_or(ProgressStyle::default_bar());
        let bar = ProgressBar::new(total as u64).with_style(style);
        let (shown, (stop, stopped)) = (bar.clone(), mpsc::channel());
        let ticker = thread::Builder::new().spawn(move || {
            let line = || format!("[{}] {}", FormattedDuration(shown.elapsed()), text(&shown));
            while stopped.recv_timeout(BETWEEN_FRAMES) == Err(RecvTimeoutError::Timeout) {
                if !shown.is_hidden() {
                    shown.set_message(line());
                } else if is_line_due() {
                    console::warn(&line());
                }
            }
        });
        Self { bar, ticker: ticker.ok().map(|ticker| (stop, ticker)) }
    }

    pub fn advance(&self) {
        self.bar.inc(1);
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some((stop, ticker)) = self.ticker.take() {
            drop(stop);
            let _ = ticker.join();
        }
        self.bar.finish_and_clear();
    }
}

impl Step {
    /// An import has its own estimate, and other steps use their average speed so far. An announced
    /// rate limit can make either estimate longer.
    fn time_left(&self, done: u64, elapsed: Duration) -> Option<Duration> {
        let (total, requests) = (self.total as u64, self.requests? as u64);
        let (now, left) = (self.monitor.progress(), total.saturating_sub(done));
        let by_pace = now.pace.time_for(requests * left / total.max(1), left, CONCURRENCY);
        if now.pace.pause.is_some() && now.pace.allowance.is_some_and(|it| it.remaining == 0) {
            // The announced limit is what holds it back, and an average would swing with each
            // pause.
            return Some(by_pace);
        }
        let measured = match now.settled {
            0 if done == 0 => return None,
            0 => elapsed.mul_f64(left as f64 / done as f64),
            _ => self.monitor.time_left(total)?,
        };
        Some(measured.max(by_pace))
    }
}

fn is_line_due() -> bool {
    let mut last = LAST_LINE.lock().unwrap_or_else(PoisonError::into_inner);
    let is_due = last.elapsed() >= BETWEEN_LINES;
    if is_due {
        *last = Instant::now();
    }
    is_due
}

fn describe(step: &Step, done: u64, left: Option<Duration>, wait: Option<Wait>) -> String {
    let (mut text, total) = (step.doing.to_owned(), step.total as u64);
    if total > 0 {
        text += &format!(": {} of {}", HumanCount(done), HumanCount(total));
    }
    if done < total && step.requests.is_some() {
        text += &match left {
            Some(left) => format!(", about {} left", rough(left)),
            None => ", time left not known yet".to_owned(),
        };
    }
    match wait {
        // This wait lasts only until the site is checked again, so its length would mislead.
        Some(wait @ Wait::LostBatch(_)) => format!("{text}; waiting for {wait}"),
        Some(wait) if wait.duration() >= SHORTEST_WAIT => {
            format!("{text}; waiting {} for {wait}", rough(wait.duration()))
        }
        _ => text,
    }
}

/// The last lines of a plan. So far the site has only been read, which shows its rate limit but not
/// how fast it writes.
pub fn expected_time(client: &Client, requests: usize, rows: usize, what: &str) -> [String; 2] {
    let time = raw::pace(client).time_for(requests as u64, rows as u64, CONCURRENCY);
    [
        format!("Expected time: {} or more, for at least {what}.", rough(time)),
        "The site's write speed is not known yet.".to_owned(),
    ]
}

/// A time in one unit, and no less than a second.
pub fn rough(time: Duration) -> HumanDuration {
    HumanDuration(time.max(Duration::from_secs(1)))
}

#[cfg(test)]
mod tests {
    use super::*;

    const MINUTE: Duration = Duration::from_mins(1);

    fn after_a_minute(requests: Option<usize>, done: u64, wait: Option<Wait>) -> String {
        let monitor = Monitor::new(&Client::new("so_key", "http://127.0.0.1:1").unwrap());
        let step = Step { doing: "Undoing", total: 1000, requests, monitor };
        describe(&step, done, step.time_left(done, MINUTE), wait)
    }

    #[test]
    fn a_time_is_named_only_from_a_measured_pace() {
        let known = Some(2000);
        assert_eq!(after_a_minute(known, 0, None), "Undoing: 0 of 1,000, time left not known yet");
        assert_eq!(after_a_minute(known, 200, None), "Undoing: 200 of 1,000, about 4 minutes left");
        assert_eq!(after_a_minute(None, 200, None), "Undoing: 200 of 1,000");
    }

    #[test]
    fn a_wait_is_named_with_its_reason() {
        assert_eq!(
            after_a_minute(None, 0, Some(Wait::RateLimit(2 * MINUTE))),
            "Undoing: 0 of 1,000; waiting 2 minutes for the rate limit"
        );
    }
}
