//! The settings of a run, as plain data. `Suite` documents each.

use std::path::PathBuf;
use std::time::Duration;

use crate::progress::Listener;
use crate::target::Target;

/// Where ledgers are kept, under the current folder.
pub const DEFAULT_LEDGER_DIR: &str = ".sotion-conformance";

#[derive(Clone, Debug)]
pub struct Settings {
    pub target: Target,
    pub seed: u64,
    pub cases: u32,
    pub single_case: Option<String>,
    pub only: Vec<String>,
    pub skip: Vec<String>,
    pub strict: bool,
    pub keep: bool,
    pub limits: Limits,
    pub shrink_requests: u64,
    pub ledger_dir: Option<PathBuf>,
    pub listener: Listener,
    pub sandbox_flags: Option<Vec<String>>,
}

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub requests: Option<u64>,
    pub members: Option<u64>,
    pub time: Option<Duration>,
    pub concurrency: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self { requests: None, members: None, time: None, concurrency: 8 }
    }
}
