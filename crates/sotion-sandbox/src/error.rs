use std::net::SocketAddr;
use std::path::PathBuf;

type Cause = Box<dyn std::error::Error + Send + Sync>;

/// Why a sandbox cannot be started or read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The address is taken or not allowed.
    #[error("cannot listen on {0}: {1}; choose another port, or 0 for a free one")]
    Listen(SocketAddr, std::io::Error),
    /// The file is damaged, foreign, newer or out of reach. It was left as it was.
    #[error("cannot open the database {0:?}: {1}")]
    Open(PathBuf, Cause),
    /// No fault or variant has this name.
    #[error("nothing is named {0:?}; `sotion-sandbox --list` shows the faults and variants")]
    UnknownName(String),
    /// The database or the operating system failed.
    #[error("the sandbox failed: {0}")]
    Internal(Cause),
    /// The members and groups to start with cannot be read, or break a rule. None was stored.
    #[error("cannot load the members and groups: {0}")]
    Data(Cause),
}

impl Error {
    pub(crate) fn internal(cause: impl Into<Cause>) -> Self {
        Self::Internal(cause.into())
    }
}
