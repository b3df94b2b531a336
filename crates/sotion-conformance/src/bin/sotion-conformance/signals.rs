//! Ctrl-C and SIGTERM: the first leads to the clean-up, and a later one ends the process.

use std::time::{Duration, Instant};

use crate::console::ProgressView;

const KILLED: i32 = 130;
/// `timeout` and some CI runners signal both the process and its group, which is one request.
const ECHO: Duration = Duration::from_secs(1);

pub async fn first(progress: ProgressView) {
    let Ok(mut signals) = Signals::listen() else { return std::future::pending().await };
    signals.next().await;
    progress.say(
        "Interrupted: cleaning up. Interrupt again to leave that to `sotion-conformance cleanup`.",
    );
    let since = Instant::now();
    tokio::spawn(async move {
        signals.next().await;
        while since.elapsed() < ECHO {
            signals.next().await;
        }
        progress.clear();
        std::process::exit(KILLED);
    });
}

#[cfg(unix)]
struct Signals([tokio::signal::unix::Signal; 2]);

#[cfg(unix)]
impl Signals {
    fn listen() -> std::io::Result<Self> {
        use tokio::signal::unix::{SignalKind, signal};
        Ok(Self([signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?]))
    }

    async fn next(&mut self) {
        let [interrupt, terminate] = &mut self.0;
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    }
}

#[cfg(windows)]
struct Signals(tokio::signal::windows::CtrlC);

#[cfg(windows)]
impl Signals {
    fn listen() -> std::io::Result<Self> {
        tokio::signal::windows::ctrl_c().map(Self)
    }

    async fn next(&mut self) {
        self.0.recv().await;
    }
}
