//! Why a setting cannot be used.

/// A setting or a file is unusable, and nothing was sent.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct UsageError(String);

impl UsageError {
    #[doc(hidden)]
    pub fn new(message: impl Into<String>) -> Self {
        Self(message.into())
    }
}
