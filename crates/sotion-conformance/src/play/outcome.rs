//! How far a case is played, and what that yields.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::case::Case;
use crate::error::Stop;
use crate::judge::{Answer, Finding};
use crate::model::{Purpose, Sent};

/// How much follows each step. Shrinking asks only for what its failure needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Depth {
    pub read_members: bool,
    pub read_groups: bool,
    /// Whether to go on reading for what has not shown yet.
    pub is_patient: bool,
    pub retry: bool,
    pub resend: bool,
}

impl Depth {
    pub const FULL: Self =
        Self { read_members: true, read_groups: true, is_patient: true, retry: true, resend: true };
    pub const REPLIES_ONLY: Self = Self {
        read_members: false,
        read_groups: false,
        is_patient: false,
        retry: false,
        resend: false,
    };
}

/// What one case came to.
#[derive(Debug, Default)]
pub struct Outcome {
    pub occurrences: Vec<Occurrence>,
    pub exercised: BTreeMap<&'static str, u64>,
    pub answers: BTreeMap<&'static str, Answer>,
    /// Set if it was not played to its end.
    pub stop: Option<Stop>,
}

/// A finding, with all that it takes to show it again.
#[derive(Clone, Debug)]
pub struct Occurrence {
    pub finding: Finding,
    /// Up to the step that showed it.
    pub case: Case,
    pub purpose: Purpose,
    /// Whether the request at fault got no 2xx and stored nothing, so that repeating it is cheap.
    pub was_rejected: bool,
    /// How many members the attempt had created by then.
    pub members_made: usize,
    pub script: Script,
}

/// What really went out in one attempt.
#[derive(Clone, Debug, Default)]
pub struct Script {
    pub prefix: String,
    /// The requests of each step. A step with none deleted a member.
    pub steps: Vec<Vec<Arc<Sent>>>,
}

impl Outcome {
    pub fn has_doubtful_answer(&self) -> bool {
        self.answers.values().any(|answer| answer.is_doubtful)
    }
}
