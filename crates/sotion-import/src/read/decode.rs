//! Finds a file's encoding, and reads it as UTF-8.

use std::fmt;
use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek};

use anyhow::{Result, bail, ensure};
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::lines::Lines;
use crate::limits::{self, MIB};

const BUFFER: usize = 64 * 1024;

#[derive(Clone, Copy, PartialEq)]
pub enum Certainty {
    /// Every byte is known to be right.
    Checked,
    /// The file or a flag names the encoding. Bytes that break it become U+FFFD.
    Declared,
    Guessed,
}

pub struct Text {
    file: File,
    encoding: &'static Encoding,
    pub certainty: Certainty,
}

impl Text {
    pub fn new(file: File, start: &[u8], flag: Option<&'static Encoding>) -> Result<Self> {
        let marked = Encoding::for_bom(start).map(|(encoding, _)| encoding);
        let (encoding, certainty) = match marked.or(flag).or_else(|| unmarked_utf16(start)) {
            Some(encoding) => (encoding, Certainty::Declared),
            None if start.contains(&0) => bail!("it is not text; save the list as CSV or xlsx"),
            None if is_utf8(&file)? => (UTF_8, Certainty::Checked),
            None => (guess(&file)?, Certainty::Guessed),
        };
        Ok(Self { file, encoding, certainty })
    }

    /// Starts again from the top.
    pub fn reader(&self) -> Result<impl BufRead> {
        let decoder = DecodeReaderBytesBuilder::new()
            .encoding(Some(self.encoding))
            .strip_bom(true)
            .build_with_buffer(from_top(&self.file)?, vec![0; BUFFER])?;
        Ok(BufReader::with_capacity(BUFFER, decoder))
    }
}

impl fmt::Display for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.encoding.name())?;
        if self.certainty == Certainty::Guessed {
            f.write_str(" (a guess: if names look wrong, pass --encoding)")?;
        }
        Ok(())
    }
}

fn from_top(mut file: &File) -> Result<&File> {
    file.rewind()?;
    Ok(file)
}

/// Addresses are ASCII, which UTF-16 writes with a zero on one side.
fn unmarked_utf16(start: &[u8]) -> Option<&'static Encoding> {
    let zeros = |side| start.iter().skip(side).step_by(2).filter(|byte| **byte == 0).count();
    let leans = |side: usize| zeros(side) > start.len() / 8 && zeros(side) > 8 * zeros(1 - side);
    [UTF_16BE, UTF_16LE].into_iter().enumerate().find(|(side, _)| leans(*side)).map(|it| it.1)
}

fn is_utf8(file: &File) -> Result<bool> {
    let (file, mut buffer) = (from_top(file)?, Vec::new());
    while file.take(BUFFER as u64).read_to_end(&mut buffer)? > 0 {
        match str::from_utf8(&buffer) {
            Ok(_) => buffer.clear(),
            Err(error) if error.error_len().is_some() => return Ok(false),
            // The read ended inside a character.
            Err(error) => drop(buffer.drain(..error.valid_up_to())),
        }
    }
    Ok(buffer.is_empty())
}

fn guess(file: &File) -> Result<&'static Encoding> {
    let mut lines = Lines::new(BufReader::new(from_top(file)?), limits::PASTED_LINE);
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    let (mut fed, mut utf8, mut other, mut first_other) = (0, 0, 0, None);
    while let Some((number, line)) = lines.next()? {
        if line.is_ascii() {
            continue;
        } else if str::from_utf8(line).is_ok() {
            utf8 += 1;
            continue;
        }
        other += 1;
        first_other.get_or_insert(number);
        // The detector is slow, and has made up its mind long before.
        if fed < MIB / 4 {
            detector.feed(&line[..line.len().min(MIB)], false);
            detector.feed(b"\n", false);
            fed += line.len();
        }
    }
    // Text in a code page is rarely valid UTF-8 by chance.
    ensure!(
        utf8 * 10 < other,
        "line {} is not UTF-8, though other lines are; retype it and save the file as UTF-8, or \
         name the encoding with --encoding",
        first_other.unwrap_or(1)
    );
    Ok(detector.guess(None, Utf8Detection::Deny))
}

/// Whether a name has what a wrong code page makes of letters: a symbol, or a capital or another
/// script in the middle of a word.
pub fn looks_garbled(name: &str) -> bool {
    let is_symbol = |it: char| {
        !it.is_ascii()
            && (!it.is_alphabetic() || "ªºµƒˆ".contains(it))
            && !it.is_whitespace()
            && !"’‘“”„«»–—´·・（）®™".contains(it)
            && !unicode_normalization::char::is_combining_mark(it)
    };
    let is_odd_pair = |(first, second): (char, char)| {
        let is_other_script = |it| matches!(it, '\u{370}'..='\u{6ff}');
        (first.is_lowercase() && second.is_uppercase() && !(first.is_ascii() && second.is_ascii()))
            || (first.is_ascii_alphabetic() && is_other_script(second))
            || (is_other_script(first) && second.is_ascii_alphabetic())
    };
    name.contains(is_symbol) || name.chars().zip(name.chars().skip(1)).any(is_odd_pair)
}
