//! Handles Ctrl-C, SIGTERM and a closing terminal. It has its own thread, because the main thread
//! blocks while it reads a file or waits for an answer.

use std::io::{self, IsTerminal};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

#[cfg(unix)]
use tokio::signal::unix::{SignalKind, signal};
use tokio_util::sync::CancellationToken;

use crate::console;
use crate::exit::Exit;

/// Signals this close together count as one, because `timeout` and some CI runners signal both the
/// process and its group.
const SAME_SIGNAL: Duration = Duration::from_secs(1);

pub struct Interrupts(Arc<OnceLock<CancellationToken>>);

impl Interrupts {
    pub fn listen() -> io::Result<Self> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let signals = runtime.block_on(async { Signals::new() })?;
        let stopper = Arc::new(OnceLock::new());
        let shared = Arc::clone(&stopper);
        std::thread::Builder::new().spawn(move || runtime.block_on(watch(signals, &shared)))?;
        Ok(Self(stopper))
    }

    /// From now on a signal cancels the token. Until now it ended the process.
    pub fn begin_writing(&self) -> CancellationToken {
        self.0.get_or_init(CancellationToken::new).clone()
    }
}

async fn watch(mut signals: Signals, stopper: &OnceLock<CancellationToken>) {
    tokio::select! {
        () = signals.next() => {}
        () = hangup() => {}
    }
    console::warn("");
    if let Some(stopper) = stopper.get() {
        stopper.cancel();
        console::warn("Stopping: waiting for the requests under way. Ctrl-C again quits at once.");
        let since = Instant::now();
        while since.elapsed() < SAME_SIGNAL {
            signals.next().await;
        }
        console::warn("Quit without waiting. Run the same command again to finish.");
    } else {
        console::warn("Stopped. Nothing was written to the site.");
    }
    std::process::exit(Exit::Stopped as i32);
}

/// It listens only where there is a terminal. Under `nohup` there is none, and SIGHUP has to stay
/// ignored.
async fn hangup() {
    #[cfg(unix)]
    if (io::stdout().is_terminal() || io::stderr().is_terminal())
        && let Ok(mut hangups) = signal(SignalKind::hangup())
    {
        hangups.recv().await;
        return;
    }
    std::future::pending().await
}

#[cfg(unix)]
struct Signals([tokio::signal::unix::Signal; 2]);

#[cfg(unix)]
impl Signals {
    fn new() -> io::Result<Self> {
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
    fn new() -> io::Result<Self> {
        tokio::signal::windows::ctrl_c().map(Self)
    }

    async fn next(&mut self) {
        self.0.recv().await;
    }
}
