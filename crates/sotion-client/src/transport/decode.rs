//! Undoes gzip, the one content coding that the client offers.
//!
//! reqwest could do that, but it fails on a body of several gzip members, and its feature would be
//! switched on for every other client in the user's program.

use std::io::Read;

use bytes::Bytes;
use flate2::read::MultiGzDecoder;
use reqwest::header::{CONTENT_ENCODING, CONTENT_LENGTH, HeaderMap};

pub const GZIP: &str = "gzip";

#[derive(Debug)]
pub enum Failure {
    TooLarge,
    /// The compressed data is cut short or damaged.
    Damaged,
    /// The reply has this coding, which was not offered.
    Coding(String),
}

/// The plain body, of at most `limit` bytes. Only then is `Content-Encoding` taken off.
pub fn decoded(headers: &mut HeaderMap, body: Bytes, limit: usize) -> Result<Bytes, Failure> {
    let lines = headers.get_all(CONTENT_ENCODING).iter();
    let lines: Vec<_> = lines.map(|line| String::from_utf8_lossy(line.as_bytes())).collect();
    let plain = match lines.join(", ").trim().to_ascii_lowercase().as_str() {
        _ if body.is_empty() => body,
        "" | "identity" => body,
        GZIP => {
            let mut plain = Vec::new();
            let mut decoder = MultiGzDecoder::new(&*body).take((limit as u64).saturating_add(1));
            decoder.read_to_end(&mut plain).map_err(|_| Failure::Damaged)?;
            headers.remove(CONTENT_LENGTH);
            plain.into()
        }
        other => return Err(Failure::Coding(other.to_owned())),
    };
    if plain.len() > limit {
        return Err(Failure::TooLarge);
    }
    headers.remove(CONTENT_ENCODING);
    Ok(plain)
}
