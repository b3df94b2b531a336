//! What the generated code knows of one call.

use std::sync::OnceLock;

use crate::client::Client;
use crate::error::{Error, ErrorKind};
use crate::reply::Reply;
use crate::text::quote;

/// What the spec says about sending one operation.
#[derive(Clone, Copy, Debug)]
pub struct Rules {
    /// The `operationId`.
    pub id: &'static str,
    /// Such as `GET /site`.
    pub request_line: &'static str,
    pub accept: &'static str,
    pub needs_key: bool,
    pub send_once: bool,
    /// What a 403 or a 404 most likely means, where the spec says so.
    pub causes: &'static [(u16, &'static str)],
    /// Its reply holds a [`Secret`](crate::Secret), so no message may quote from it.
    pub has_secret: bool,
}

/// The state of one generated call. It keeps the raw reply, which progenitor's errors lose.
#[derive(Clone, Debug)]
pub struct Call {
    pub client: Client,
    pub rules: Rules,
    pub outcome: OnceLock<Result<Reply<()>, Error>>,
}

/// URLs fold dots and backslashes away, which would send the request to another operation.
#[allow(dead_code, reason = "generated code calls it for each id in a path that is not a UUID")]
pub fn check_path_segment(name: &str, text: &str) -> Result<(), Error> {
    if matches!(text, "" | "." | "..") || text.contains('\\') {
        let message =
            format!("`{name}` is {}, which cannot be part of a URL; pass an id", quote(text));
        return Err(Error::new(ErrorKind::InvalidInput, message));
    }
    Ok(())
}
