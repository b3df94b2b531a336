//! The layer beneath the types, for tools that test a server.

use std::net::IpAddr;
use std::sync::Arc;

pub use bytes::Bytes;
use reqwest::header::{
    ACCEPT, AUTHORIZATION, CONNECTION, CONTENT_TYPE, HeaderValue, TRANSFER_ENCODING,
};
use reqwest::{Request, Url};

use crate::transport::Attempts;
pub use crate::transport::{Pacer, Permit};
use crate::{Client, ClientBuilder, Error, ErrorKind, Reply};

const BEARER: &str = "Bearer";
const JSON: &str = "application/json";

/// The OpenAPI description that this crate was generated from, as JSON. Unlike the generated types
/// it is exact: its enums are closed, and it has every limit and format.
pub const SPEC: &str = include_str!("generated.json");

/// What a raw request carries in `Authorization`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Auth<'a> {
    /// The client's own key.
    ClientKey,
    /// No header at all.
    Nothing,
    /// This token instead. It is not treated as a secret.
    Bearer(&'a str),
}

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
}

impl Default for Envelope {
    fn default() -> Self {
        Self { content_type: JSON, accept: JSON, scheme: BEARER, is_chunked: false }
    }
}

/// Is told once how an attempt at a request ended. If that is cancelled, it is only dropped.
pub type Watcher = Box<dyn FnMut(Result<&Reply<()>, &Error>) + Send + Sync>;

/// Has the client show each attempt at a request to `watch`, key included, just before it goes out.
pub fn watched(
    mut builder: ClientBuilder,
    watch: impl Fn(&Request) -> Watcher + Send + Sync + 'static,
) -> ClientBuilder {
    builder.watch = Some(crate::transport::Watch(Arc::new(watch)));
    builder
}

/// Sends `body` to `POST /members/bulk` as it is, valid or not. See [`Reply::body`] for the answer.
///
/// # Errors
/// Only if no whole reply came. Any status is `Ok`: see [`Reply::error_for_status`].
pub async fn post_bulk(client: &Client, body: Bytes, auth: Auth<'_>) -> Result<Reply<()>, Error> {
    post_bulk_in(client, Envelope::default(), body, auth).await
}

/// Like [`post_bulk`], with the HTTP around the body spelt as `envelope` says.
pub async fn post_bulk_in(
    client: &Client,
    envelope: Envelope,
    body: Bytes,
    auth: Auth<'_>,
) -> Result<Reply<()>, Error> {
    let invalid =
        || Error::new(ErrorKind::InvalidInput, "the token or the envelope is not valid in HTTP");
    let transport = &client.transport;
    let mut request = transport
        .http
        .post(format!("{}/members/bulk", transport.base_url))
        .header(ACCEPT, envelope.accept)
        .header(CONTENT_TYPE, envelope.content_type)
        .body(body);
    let token = match auth {
        Auth::ClientKey => Some(transport.key.expose()),
        Auth::Bearer(token) => Some(token),
        Auth::Nothing => None,
    };
    if let Some(token) = token {
        let mut header =
            HeaderValue::try_from(format!("{} {token}", envelope.scheme)).map_err(|_| invalid())?;
        header.set_sensitive(true);
        request = request.header(AUTHORIZATION, header);
    }
    if envelope.is_chunked {
        request = request.header(TRANSFER_ENCODING, "chunked");
    }
    if auth != Auth::ClientKey || envelope.is_chunked || envelope.scheme != BEARER {
        // A server that refuses the head may leave the body unread, and take it for the next
        // request.
        request = request.header(CONNECTION, "close");
    }
    transport.send(request.build().map_err(|_| invalid())?, false, Attempts::Several).await
}

impl Reply<()> {
    /// Passes a 2xx on.
    ///
    /// # Errors
    /// For any other status, the error that a typed call would give.
    pub fn error_for_status(self) -> Result<Self, Error> {
        if self.head.status.is_success() { Ok(self) } else { Err(Error::from_status(self)) }
    }
}

/// Whether `url` names this machine: `localhost`, `127.0.0.0/8` or `::1`. It resolves no name.
pub fn is_loopback(url: &Url) -> bool {
    let host = url.host_str().unwrap_or_default();
    match host.trim_matches(['[', ']']).parse::<IpAddr>() {
        Ok(address) => address.to_canonical().is_loopback(),
        Err(_) => host == "localhost",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn loopback_is_told_from_its_look_alikes() {
        for (url, expected) in [
            ("http://localhost:80", true),
            ("http://LOCALHOST", true),
            ("http://127.8.9.1", true),
            ("http://[::1]:1", true),
            ("http://[::ffff:127.0.0.1]", true),
            ("http://localhost.example.com", false),
            ("http://127.0.0.1.example.com", false),
            ("http://localhost@example.com", false),
            ("http://0.0.0.0", false),
        ] {
            assert_eq!(is_loopback(&url.parse().unwrap()), expected, "{url}");
        }
    }
}
