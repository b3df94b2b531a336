use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// How serious it is to break a rule.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "UPPERCASE")]
#[non_exhaustive]
pub enum Level {
    /// Callers have to be able to rely on it, by the reference or by our reading of it. A breach
    /// fails the run.
    Must,
    /// Expected, but not demanded of the bulk call by the reference. A breach is a warning, and
    /// fails a strict run.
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
