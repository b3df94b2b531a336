//! The HTTP around a raw request.

pub const BEARER: &str = "Bearer";
const JSON: &str = "application/json";

/// The parts of a request that HTTP lets a client spell in several ways.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Envelope {
    /// `application/json` by default.
    pub content_type: &'static str,
    /// The `Accept` header, `application/json` by default.
    pub accept: &'static str,
    /// The word before the token, `Bearer` by default.
    pub scheme: &'static str,
    /// Whether HTTP/1.1 carries the body in chunks, with no `Content-Length`.
    pub is_chunked: bool,
    /// After how many bytes of the body the client pauses, so that the rest arrives by itself.
    pub pause_at: Option<usize>,
}

impl Default for Envelope {
    fn default() -> Self {
        Self { content_type: JSON, accept: JSON, scheme: BEARER, is_chunked: false, pause_at: None }
    }
}
