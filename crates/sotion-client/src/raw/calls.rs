//! The transport, without the types on top of it.

use std::sync::Arc;

pub use bytes::Bytes;
use reqwest::Request;
use reqwest::header::{
    ACCEPT, AUTHORIZATION, CONNECTION, CONTENT_TYPE, HeaderValue, TRANSFER_ENCODING,
};

pub use crate::base_url::{is_loopback, parse as parse_base_url};
use crate::builder::ClientBuilder;
use crate::client::Client;
pub use crate::driver::{Next, Policy, Wait, drive};
use crate::envelope::{BEARER, Envelope};
use crate::error::{Error, ErrorKind};
pub use crate::pace::{Allowance, Ending, Pace, Pacer, Permit};
use crate::reply::Reply;
use crate::transport::{PAUSE_AT, Watch};
pub use crate::transport::{Watcher, http_builder};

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

/// Has the client show each attempt at a request to `watch`, key included, just before it goes out.
pub fn watched(
    mut builder: ClientBuilder,
    watch: impl Fn(&Request) -> Watcher + Send + Sync + 'static,
) -> ClientBuilder {
    builder.watch = Some(Watch(Arc::new(watch)));
    builder
}

/// What the client has learnt of the server's pace, from all its requests so far.
pub fn pace(client: &Client) -> Pace {
    client.transport.pacer.pace()
}

/// Sends `body` to `POST /members/bulk` as it is, valid or not, with the HTTP around it spelt as
/// `envelope` says. Any whole reply from the API is `Ok`, whatever its status.
pub async fn post_bulk(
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
    if let Some(place) = envelope.pause_at {
        request = request.header(PAUSE_AT, place);
    }
    if envelope.is_chunked {
        request = request.header(TRANSFER_ENCODING, "chunked");
    }
    if auth != Auth::ClientKey || envelope.is_chunked || envelope.scheme != BEARER {
        // A server that refuses the head may leave the body unread, and take it for the next
        // request.
        request = request.header(CONNECTION, "close");
    }
    transport.send(request.build().map_err(|_| invalid())?, false, transport.retry).await
}
