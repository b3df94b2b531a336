//! The client. Its methods are on the floors above, beside what they need.

use std::sync::Arc;

use crate::transport::Transport;

/// A connection to one site. Clones are cheap, and share connections and the rate limit.
///
/// Every call fails with an [`Error`](crate::Error), whose [`kind`](crate::Error::kind) tells the
/// causes apart.
#[derive(Clone)]
pub struct Client {
    pub(crate) transport: Arc<Transport>,
    /// Set in an import's own copy, whose turns and retries the import sees to.
    pub(crate) is_driven: bool,
}

impl Client {
    /// The base URL, with no trailing slash.
    pub fn base_url(&self) -> &str {
        &self.transport.base_url
    }
}

/// Leaves out the key, and the HTTP client with its default headers.
impl std::fmt::Debug for Client {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Client").field("base_url", &self.base_url()).finish_non_exhaustive()
    }
}
