//! Shows that work goes on: as a bar on a terminal, and as a line now and then anywhere else.

use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use indicatif::{FormattedDuration, HumanCount, HumanDuration, ProgressBar, ProgressStyle};

use crate::console;

const BETWEEN_LINES: Duration = Duration::from_secs(15);
const BETWEEN_FRAMES: Duration = Duration::from_millis(250);

/// It has a thread of its own, so that neither a slow server nor a large file can silence it.
pub struct Progress {
    bar: ProgressBar,
    ticker: Option<(Sender<()>, JoinHandle<()>)>,
}

impl Progress {
    /// `total` is 0 for work that cannot be counted.
    pub fn start(doing: &'static str, total: usize) -> Self {
        let template = if total == 0 { "{msg}" } else { "{msg} {wide_bar}" };
        let style = ProgressStyle::with_template(template).unwrap_or(ProgressStyle::default_bar());
        let bar = ProgressBar::new(total as u64).with_style(style);
        let (shown, (stop, stopped)) = (bar.clone(), mpsc::channel());
        let ticker = thread::Builder::new().spawn(move || {
            let pause = if shown.is_hidden() { BETWEEN_LINES } else { BETWEEN_FRAMES };
            while stopped.recv_timeout(pause) == Err(RecvTimeoutError::Timeout) {
                let text = describe(doing, shown.position(), total as u64, shown.elapsed());
                if shown.is_hidden() { console::warn(&text) } else { shown.set_message(text) }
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

/// The time left is named only once there is a pace to go by.
fn describe(doing: &str, done: u64, total: u64, elapsed: Duration) -> String {
    let start = format!("[{}] {doing}", FormattedDuration(elapsed));
    let count = format!("{} of {}", HumanCount(done), HumanCount(total));
    if total == 0 {
        start
    } else if done >= total {
        format!("{start}: {count}")
    } else if done < (total / 10).clamp(1, 100) {
        format!("{start}: {count}, time left not known yet")
    } else {
        let left = elapsed.mul_f64((total - done) as f64 / done as f64);
        format!("{start}: {count}, about {} left at this pace", HumanDuration(left))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_is_named_only_from_a_measured_pace() {
        let after_a_minute = |done| describe("Importing", done, 1000, Duration::from_mins(1));
        assert_eq!(after_a_minute(5), "[00:01:00] Importing: 5 of 1,000, time left not known yet");
        assert!(after_a_minute(200).ends_with("200 of 1,000, about 4 minutes left at this pace"));
    }
}
