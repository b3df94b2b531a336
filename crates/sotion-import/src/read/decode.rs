//! Finds a file's encoding, and reads it as UTF-8.

use std::fmt;
use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek};

use anyhow::{Result, bail, ensure};
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, MACINTOSH, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::lines::Lines;
use crate::charset::Charset;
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
    encoding: Charset,
    pub certainty: Certainty,
}

impl Text {
    pub fn new(file: File, start: &[u8], flag: Option<Charset>) -> Result<Self> {
        let marked = Encoding::for_bom(start).map(|(encoding, _)| Charset::Web(encoding));
        let unmarked = unmarked_utf16(start).map(Charset::Web);
        let (encoding, certainty) = match marked.or(flag).or(unmarked) {
            Some(encoding) => (encoding, Certainty::Declared),
            None if start.contains(&0) => bail!("it is not text; save the list as CSV or xlsx"),
            None if is_utf8(&file)? => (Charset::Web(UTF_8), Certainty::Checked),
            None => (guess(&file)?, Certainty::Guessed),
        };
        Ok(Self { file, encoding, certainty })
    }

    /// Starts again from the top.
    pub fn reader(&self) -> Result<impl BufRead> {
        Ok(BufReader::with_capacity(BUFFER, self.encoding.reader(from_top(&self.file)?)?))
    }
}

impl fmt::Display for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.encoding.fmt(f)?;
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

fn guess(file: &File) -> Result<Charset> {
    let mut lines = Lines::new(BufReader::new(from_top(file)?), limits::PASTED_LINE);
    let (mut sample, mut utf8, mut other, mut first_other) = (Vec::new(), 0, 0, None);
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
        if sample.len() < MIB / 4 {
            sample.extend_from_slice(&line[..line.len().min(MIB)]);
            sample.push(b'\n');
        }
    }
    // Text in a code page is rarely valid UTF-8 by chance.
    ensure!(
        utf8 * 10 < other,
        "line {} is not UTF-8, though other lines are; retype it and save the file as UTF-8, or \
         name the encoding with --encoding",
        first_other.unwrap_or(1)
    );
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&sample, false);
    let detected = Charset::Web(detector.guess(None, Utf8Detection::Deny));
    Ok(dos_code_page(&sample, detected).unwrap_or(detected))
}

/// The detector knows neither MS-DOS nor the old Macintosh. A code page of MS-DOS is taken where
/// the detected encoding garbles Latin words, and all that do not garble them read them alike.
fn dos_code_page(sample: &[u8], detected: Charset) -> Option<Charset> {
    let words = sample.split(|byte| byte.is_ascii() && !byte.is_ascii_alphabetic());
    let is_latin = |word: &&[u8]| !word.is_ascii() && word.iter().any(u8::is_ascii);
    let words = words.filter(is_latin).collect::<Vec<_>>().join(&b' ');
    let is_plausible = |charset: &Charset| !looks_garbled(&charset.decode(&words));
    if is_plausible(&detected) {
        return None;
    }
    let others = [Charset::Dos(850), Charset::Dos(852), Charset::Web(MACINTOSH)];
    let mut plausible = others.into_iter().filter(is_plausible);
    let first = plausible.next().filter(|charset| matches!(charset, Charset::Dos(_)))?;
    plausible.all(|other| other.decode(&words) == first.decode(&words)).then_some(first)
}

/// Whether a program damaged the text before it saved the file, as when `é` has become `Ã©`. No
/// choice of encoding can repair that.
pub fn was_decoded_wrongly(text: &str) -> bool {
    if text.is_ascii() {
        return false;
    } else if text.contains(char::REPLACEMENT_CHARACTER) {
        return true;
    }
    let (bytes, _, has_other_letters) = WINDOWS_1252.encode(text);
    !has_other_letters && str::from_utf8(&bytes).is_ok()
}

/// Whether a name has what a wrong code page makes of letters: a symbol, or a capital, a quotation
/// mark or another script in the middle of a word.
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
    let is_odd_middle = |((before, letter), after): ((char, char), char)| {
        let is_capital = letter.is_uppercase() && !letter.is_ascii();
        let is_chinese = matches!(letter, '\u{4e00}'..='\u{9fff}');
        before.is_ascii_alphabetic()
            && after.is_ascii_lowercase()
            && (is_capital || is_chinese || "“”„«»".contains(letter))
    };
    let pairs = || name.chars().zip(name.chars().skip(1));
    name.contains(is_symbol)
        || pairs().any(is_odd_pair)
        || pairs().zip(name.chars().skip(2)).any(is_odd_middle)
}
