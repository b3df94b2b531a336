use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// How much a rule weighs.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "UPPERCASE")]
#[non_exhaustive]
pub enum Level {
    /// The reference says so. A breach fails the run.
    Must,
    /// Inferred, or plain HTTP practice. A breach is a warning, and fails a strict run.
    Should,
    /// The reference is silent. The answer goes into the behaviour profile.
    Open,
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Must => "MUST",
            Self::Should => "SHOULD",
            Self::Open => "OPEN",
        })
    }
}
