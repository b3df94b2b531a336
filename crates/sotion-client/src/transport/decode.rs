//! The content codings that reqwest does not decode, or not in every form that servers send.

use std::io::Read;

use bytes::Bytes;
use flate2::read::{DeflateDecoder, MultiGzDecoder, ZlibDecoder};

use crate::reply::Head;

/// `None` if the result has more than `limit` bytes. A mislabelled body stays as it is.
pub fn decoded(head: &Head, body: Bytes, limit: usize) -> Option<Bytes> {
    let coding = head.text("content-encoding").unwrap_or_default().to_ascii_lowercase();
    let plain = match coding.as_str() {
        "x-gzip" => read(MultiGzDecoder::new(&*body), limit),
        // Some servers leave out the zlib wrapper that the standard asks for.
        "deflate" => read(ZlibDecoder::new(&*body), limit)
            .or_else(|| read(DeflateDecoder::new(&*body), limit)),
        _ => None,
    };
    Some(plain.unwrap_or(body)).filter(|plain| plain.len() <= limit)
}

fn read(decoder: impl Read, limit: usize) -> Option<Bytes> {
    let mut plain = Vec::new();
    decoder.take((limit as u64).saturating_add(1)).read_to_end(&mut plain).ok()?;
    Some(plain.into())
}
