//! Text that must not end up in a log.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A webhook's signing secret, or a login link.
///
/// `Debug` hides it and there is no `Display`. [`expose`](Self::expose) gives the text, and so does
/// `Serialize`, so that it can be stored.
// Not `secrecy::SecretString`: the wire types need `PartialEq`, `Serialize` and `JsonSchema`.
#[derive(Clone, PartialEq, Eq, Deserialize, Serialize)]
#[cfg_attr(feature = "schemars", derive(schemars::JsonSchema))]
#[serde(transparent)]
pub struct Secret(String);

impl Secret {
    /// The text itself.
    pub fn expose(&self) -> &str {
        &self.0
    }
}

impl From<String> for Secret {
    fn from(text: String) -> Self {
        Self(text)
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("[redacted]")
    }
}
