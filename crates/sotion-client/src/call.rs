//! What the generated code knows of one call.

use std::sync::OnceLock;

use crate::client::Client;
use crate::error::{Error, ErrorKind};
use crate::reply::Reply;
use crate::text::quote;

/// What the spec says about sending one operation.
#[derive(Clone, Copy, Debug)]
pub struct Rules {
    pub accept: &'static str,
    pub needs_key: bool,
    pub send_once: bool,
    /// The spec gives its 403 a meaning, such as a scope group, so the key is not to blame.
    pub explains_403: bool,
    /// Its reply holds a [`Secret`](crate::Secret), so no message may quote from it.
    pub has_secret: bool,
}

impl Rules {
    pub const PLAIN: Self = Self {
        accept: "application/json",
        needs_key: true,
        send_once: false,
        explains_403: false,
        has_secret: false,
    };
}

/// The state of one generated call. It keeps the raw reply, which progenitor's errors lose.
#[derive(Clone, Debug)]
pub struct Call {
    pub client: Client,
    pub rules: Rules,
    pub operation: OnceLock<&'static str>,
    pub outcome: OnceLock<Result<Reply<()>, Error>>,
}

/// URLs fold dots and backslashes away, which would send the request to another operation.
pub fn check_path_segment(name: &str, text: &str) -> Result<(), Error> {
    if matches!(text, "" | "." | "..") || text.contains('\\') {
        let message =
            format!("`{name}` is {}, which cannot be part of a URL; pass an id", quote(text));
        return Err(Error::new(ErrorKind::InvalidInput, message));
    }
    Ok(())
}
