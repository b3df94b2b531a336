//! Ctrl-C, SIGTERM and SIGHUP: the first leads to the clean-up, and a later one ends the process.

use std::time::{Duration, Instant};

use crate::progress::ProgressView;

const KILLED: i32 = 130;
/// A signal this soon after the first is ignored. `timeout` and some CI runners signal both the
/// process and its group, so one request to stop arrives twice.
const ECHO: Duration = Duration::from_secs(1);

pub async fn first(progress: ProgressView) {
    let Ok(mut signals) = Signals::listen() else { return std::future::pending().await };
    tokio::select! {
        () = signals.next() => {}
        () = hangup() => {}
    }
    progress.say(
        "Interrupted: cleaning up. Interrupt again to stop at once, and then run \
         `sotion-conformance cleanup` to finish.",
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

/// Never counts as a second signal: a terminal that closes during the clean-up must not end it.
async fn hangup() {
    #[cfg(unix)]
    {
        use tokio::signal::unix::{SignalKind, signal};
        if !is_under_nohup()
            && let Ok(mut hangups) = signal(SignalKind::hangup())
        {
            hangups.recv().await;
            return;
        }
    }
    std::future::pending().await
}

/// Whether SIGHUP, signal 1, is ignored. Only on Linux can that be read without unsafe code.
#[cfg(unix)]
fn is_under_nohup() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    mask.and_then(|mask| u128::from_str_radix(mask.trim(), 16).ok()).is_some_and(|it| it & 1 == 1)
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
