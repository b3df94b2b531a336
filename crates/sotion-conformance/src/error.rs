//! Why a run cannot start, or cannot go on.

pub use sotion_contract::UsageError;

/// Why a case was not played to its end. A stop is never a finding.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Stop {
    #[error("the run was interrupted")]
    Interrupted,
    #[error("--max-time ran out; raise it")]
    OutOfTime,
    #[error("--fail-fast ended the testing")]
    FailedFast,
    /// A smaller case may still fit.
    #[error("not every case fits in {0}; raise it (--dry-run shows the cost)")]
    OverBudget(&'static str),
    /// This case cannot be played on this target, but others may be.
    #[error("{0}")]
    Unplayable(String),
    /// A fault of the target keeps the case from being played. That fault is reported separately.
    #[error("{0}")]
    Hindered(&'static str),
    /// The target is down, hangs, throttles every request, or sends replies that are too large.
    #[error("{0}")]
    Unresponsive(String),
    /// The target turns down even the plainest new address.
    #[error("{0}")]
    Refusing(String),
    /// Writing would not be safe.
    #[error("{0}")]
    Unsafe(String),
}

impl Stop {
    pub fn ends_the_run(&self) -> bool {
        !matches!(self, Self::OverBudget(_) | Self::Unplayable(_) | Self::Hindered(_))
    }
}
