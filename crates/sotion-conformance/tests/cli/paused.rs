//! Runs on a paused clock, for tests that would otherwise sit out time-outs and late writes.
//!
//! Another process cannot share that clock, so these runs use the library. Their target has to be a
//! gateway, which holds the clock while the sandbox is at work.

use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use sotion_conformance::{Report, Suite, Target};

use crate::{KEY, Output};

pub fn target(base_url: &str) -> Target {
    Target::new(base_url, KEY)
}

pub fn suite(target: Target) -> Suite {
    Suite::new(target).ledger_dir(None)
}

/// Returns what the binary would print and exit with, and the report.
pub async fn run(suite: Suite) -> (Output, Report) {
    let lines = Arc::new(Mutex::new(String::new()));
    let log = Arc::clone(&lines);
    let suite = suite.on_progress(move |news| *log.lock().unwrap() += &format!("{news}\n"));
    let report = tokio::select! {
        report = suite.run() => report.unwrap(),
        () = keep_ticking() => unreachable!(),
    };
    let text = format!("{}{report}", lines.lock().unwrap());
    (Output { code: Some(report.verdict.exit_code().into()), text }, report)
}

/// Keeps a paused clock still until the result is dropped, for a wait on the sandbox, which has
/// threads of its own. tokio does not advance the clock while a blocking task lives.
pub fn hold_the_clock() -> impl Sized {
    let (hold, release) = mpsc::channel::<()>();
    tokio::task::spawn_blocking(move || release.recv());
    hold
}

/// A paused clock jumps to the next timer whenever a socket is awaited, so this keeps one near.
async fn keep_ticking() {
    loop {
        tokio::time::sleep(Duration::from_millis(5)).await;
    }
}
