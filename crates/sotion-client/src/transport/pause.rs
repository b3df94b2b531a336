//! Sends a body in two parts with a pause between them, so that a server has to read it in two.

use std::convert::Infallible;
use std::time::Duration;

use bytes::Bytes;
use futures_util::{StreamExt, stream};
use reqwest::header::{CONTENT_LENGTH, TRANSFER_ENCODING};
use reqwest::{Body, Request};

/// Carries the place of the pause down to the transport, since a reqwest request has no other room
/// for it. It is never sent.
pub const PAUSE_AT: &str = "x-pause-at";
const PAUSE: Duration = Duration::from_millis(100);

pub fn take_place(request: &mut Request) -> Option<usize> {
    request.headers_mut().remove(PAUSE_AT)?.to_str().ok()?.parse().ok()
}

pub fn insert(request: &mut Request, place: usize) {
    let Some(mut first) = request.body().and_then(Body::as_bytes).map(Bytes::copy_from_slice)
    else {
        return;
    };
    if !request.headers().contains_key(TRANSFER_ENCODING) {
        request.headers_mut().insert(CONTENT_LENGTH, first.len().into());
    }
    let second = first.split_off(place.min(first.len()));
    let parts = stream::iter([first]).chain(stream::once(async {
        tokio::time::sleep(PAUSE).await;
        second
    }));
    *request.body_mut() = Some(Body::wrap_stream(parts.map(Ok::<_, Infallible>)));
}
