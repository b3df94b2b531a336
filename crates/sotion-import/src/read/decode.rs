//! Reads a file's bytes as text: in the encoding that its byte-order mark or `--encoding` names, or
//! else as UTF-8.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek};

use anyhow::{Result, ensure};
use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::charset::Charset;

const BUFFER: usize = 64 * 1024;
const WAYS_ON: &str =
    "Save the file as UTF-8 (\"CSV UTF-8\" in Excel), or name its encoding, as in";

pub struct Text {
    file: File,
    pub charset: Charset,
}

impl Text {
    pub fn new(file: File, start: &[u8], flag: Option<Charset>) -> Result<Self> {
        let marked = Encoding::for_bom(start).map(|(encoding, _)| Charset::Web(encoding));
        let charset = marked.or(flag).unwrap_or(Charset::Web(UTF_8));
        ensure!(
            !start.contains(&0) || [UTF_16LE, UTF_16BE].map(Charset::Web).contains(&charset),
            "line {} has a zero byte, so it is not text, or is UTF-16 without a byte-order mark. \
             {WAYS_ON} --encoding utf-16le",
            1 + start.iter().take_while(|byte| **byte != 0).filter(|byte| **byte == b'\n').count()
        );
        Ok(Self { file, charset })
    }

    /// Starts again from the top. Bytes that break the encoding are an error.
    pub fn reader(&self) -> Result<impl BufRead> {
        (&self.file).rewind()?;
        let encoding = if let Charset::Web(encoding) = self.charset { encoding } else { UTF_8 };
        let decoding = Decoding {
            source: BufReader::with_capacity(BUFFER, &self.file),
            charset: self.charset,
            decoder: Some(encoding.new_decoder_with_bom_removal()),
            line_ends: [0; 2],
        };
        Ok(BufReader::with_capacity(BUFFER, decoding))
    }
}

struct Decoding<'a> {
    source: BufReader<&'a File>,
    charset: Charset,
    /// It is dropped at the end of the file, after which it must not be used.
    decoder: Option<Decoder>,
    /// How many line feeds and carriage returns there have been. A file may have either or both.
    line_ends: [usize; 2],
}

impl Read for Decoding<'_> {
    fn read(&mut self, text: &mut [u8]) -> io::Result<usize> {
        while let Some(decoder) = &mut self.decoder {
            let bytes = self.source.fill_buf()?;
            let is_last = bytes.is_empty();
            let (result, read, written) = if let Charset::Dos(_) = self.charset {
                // Each byte is one letter, which takes at most three bytes of UTF-8.
                let bytes = &bytes[..bytes.len().min(text.len() / 3)];
                let line = bytes.split_inclusive(|byte| *byte == b'\n').next().unwrap_or_default();
                match self.charset.decode(line) {
                    Some(it) => (DecoderResult::InputEmpty, line.len(), it.as_bytes().read(text)?),
                    None => (DecoderResult::Malformed(1, 0), 0, 0),
                }
            } else {
                decoder.decode_to_utf8_without_replacement(bytes, text, is_last)
            };
            self.source.consume(read);
            for (count, end) in self.line_ends.iter_mut().zip(*b"\n\r") {
                *count += memchr::memchr_iter(end, &text[..written]).count();
            }
            if let DecoderResult::Malformed(..) = result {
                let (line, charset) = (1 + self.line_ends[0].max(self.line_ends[1]), self.charset);
                return Err(io::Error::other(format!(
                    "line {line} is not {charset} text. {WAYS_ON} --encoding windows-1252"
                )));
            } else if is_last {
                self.decoder = None;
            }
            if written > 0 {
                return Ok(written);
            }
        }
        Ok(0)
    }
}
