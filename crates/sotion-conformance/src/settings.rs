//! The settings of a run, as plain data. `Suite` documents each.

use std::path::PathBuf;
use std::time::Duration;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::progress::Listener;
use crate::target::Target;

/// Where ledgers are kept, under the current folder.
pub const DEFAULT_LEDGER_DIR: &str = ".sotion-conformance";

#[derive(Clone, Debug)]
pub struct Settings {
    pub target: Target,
    pub seed: u64,
    pub depth: Depth,
    /// `None` leaves it to the depth.
    pub cases: Option<u32>,
    pub named_cases: Vec<String>,
    pub only: Vec<String>,
    pub skip: Vec<String>,
    pub strict: bool,
    pub keep: bool,
    pub fail_fast: bool,
    pub limits: Limits,
    pub shrink_requests: u64,
    pub ledger_dir: Option<PathBuf>,
    pub har: Option<PathBuf>,
    pub listener: Listener,
    pub sandbox_flags: Option<Vec<String>>,
}

/// How much a run sets out to test.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Depth {
    /// As much as fits into 100 requests.
    Quick,
    /// Every rule, value and combination, in 1,000 requests.
    #[default]
    Default,
    /// Also a site of over 1,000 members, large races tried many times, and more generated cases.
    Deep,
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
