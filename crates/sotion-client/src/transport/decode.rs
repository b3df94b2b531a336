//! Undoes content codings.
//!
//! reqwest knows each coding in only one spelling, alone, and with one gzip member or zstd frame.

use std::io::{self, Read};

use bytes::Bytes;
use flate2::read::{DeflateDecoder, MultiGzDecoder, ZlibDecoder};
use reqwest::header::{CONTENT_ENCODING, CONTENT_LENGTH, HeaderMap};

pub const ACCEPTED: &str = "zstd,gzip,br";
/// Each coding costs a pass over the body, so a hostile list of them has to end somewhere.
const MOST_CODINGS: usize = 8;
const BROTLI_BUFFER: usize = 8192;

#[derive(Debug)]
pub enum Failure {
    TooLarge,
    /// The compressed data is cut short or damaged.
    Damaged,
}

/// The plain body, of at most `limit` bytes. A body that is mislabelled, or whose coding is
/// unknown, stays as it is.
pub fn decoded(headers: &mut HeaderMap, mut body: Bytes, limit: usize) -> Result<Bytes, Failure> {
    let lines = headers.get_all(CONTENT_ENCODING).iter().filter_map(|line| line.to_str().ok());
    let codings: Vec<_> = (lines.flat_map(|line| line.split(',')))
        .map(|coding| coding.trim().to_ascii_lowercase())
        .filter(|coding| !matches!(coding.as_str(), "" | "identity"))
        .collect();
    if codings.is_empty() || codings.len() > MOST_CODINGS {
        return Ok(body);
    }
    for coding in codings.iter().rev() {
        body = match undo(coding, &body, limit) {
            Ok(plain) if plain.len() > limit => return Err(Failure::TooLarge),
            Ok(plain) => plain.into(),
            Err(error) if error.kind() == io::ErrorKind::Unsupported => return Ok(body),
            Err(_) if str::from_utf8(&body).is_ok() => return Ok(body),
            Err(_) => return Err(Failure::Damaged),
        };
    }
    headers.remove(CONTENT_ENCODING);
    headers.remove(CONTENT_LENGTH);
    Ok(body)
}

/// Reads one byte beyond `limit` at most.
fn undo(coding: &str, body: &[u8], limit: usize) -> io::Result<Vec<u8>> {
    let read = |decoder: &mut dyn Read| {
        let mut plain = Vec::new();
        decoder.take((limit as u64).saturating_add(1)).read_to_end(&mut plain)?;
        Ok(plain)
    };
    match coding {
        "gzip" | "x-gzip" => read(&mut MultiGzDecoder::new(body)),
        // Some servers leave out the zlib wrapper that the standard asks for.
        "deflate" => read(&mut ZlibDecoder::new(body))
            .or_else(|_: io::Error| read(&mut DeflateDecoder::new(body))),
        "br" => read(&mut brotli_decompressor::Decompressor::new(body, BROTLI_BUFFER)),
        "zstd" => read(&mut zstd::Decoder::with_buffer(body)?),
        _ => Err(io::ErrorKind::Unsupported.into()),
    }
}
