//! CSV and TSV. A CSV parser lets one stray quote swallow the rows after it, and has to be told how
//! quotes are escaped, so quotes are checked here before it gets a row.

use std::io::BufRead;

use anyhow::{Result, ensure};
use csv_core::ReaderBuilder;

use super::lines::Lines;
use super::{Row, Sink};
use crate::address::is_address;
use crate::limits;

/// Stands for the separator of a single column: UTF-8 never has this byte.
const NO_SEPARATOR: u8 = 0xff;

#[derive(Clone, Copy, PartialEq)]
enum Place {
    CellStart,
    Bare,
    Quoted,
    AfterBackslash,
    AfterQuote,
    Padding,
    /// Text after a closing quote, which shows that the quotes are part of the cell.
    StrayText,
}

/// How a file writes a quote inside quotes. The first such quote settles it.
#[derive(Clone, Copy, PartialEq)]
enum Escape {
    Unknown,
    Doubled,
    Backslash,
}

/// The separator that a first line such as `sep=;` names.
pub fn declared_separator(line: &[u8]) -> Option<u8> {
    let line = line.strip_prefix(b"\"").unwrap_or(line);
    let (start, rest) = line.split_at_checked(4)?;
    let is_usable = |byte: &u8| byte.is_ascii() && !b"\"\r\n".contains(byte);
    rest.first().copied().filter(|it| is_usable(it) && start.eq_ignore_ascii_case(b"sep="))
}

pub fn read(reader: impl BufRead, separator: Option<u8>, sink: Sink<'_>) -> Result<()> {
    let separator = separator.unwrap_or(NO_SEPARATOR);
    let mut parser = ReaderBuilder::new().delimiter(separator).build();
    let mut lines = Lines::new(reader, limits::ROW);
    let mut record = Record { bytes: Vec::new(), separator, escape: Escape::Unknown };
    let (mut text, mut row) = (Vec::new(), Row::default());
    let (mut ends, mut is_padded) = (vec![0; limits::COLUMNS + 1], None);
    while let Some(line) = record.read_next(&mut lines)? {
        if line == 1 && declared_separator(&record.bytes).is_some() {
            continue;
        }
        record.check_that_no_row_is_swallowed(line, row.width())?;
        let record = &mut record.bytes;
        // A spreadsheet that takes semicolons for the separator pads every line with them.
        if *is_padded.get_or_insert(separator == b',' && record.ends_with(b";\n")) {
            while record.ends_with(b";\n") {
                record.remove(record.len() - 2);
            }
        }
        text.resize(record.len(), 0);
        let (.., cells) = parser.read_record(record, &mut text, &mut ends);
        ensure!(
            cells <= limits::COLUMNS,
            "line {line} has more than the limit of 16,384 cells; if it is a list of addresses, \
             pass --format pasted"
        );
        row.start(line);
        let mut start = 0;
        for &end in &ends[..cells] {
            row.push(str::from_utf8(&text[start..end])?);
            start = end;
        }
        sink(&row)?;
    }
    Ok(())
}

/// The lines of one row, with its quotes as RFC 4180 has them.
struct Record {
    bytes: Vec<u8>,
    separator: u8,
    escape: Escape,
}

impl Record {
    /// Returns the row's first line.
    fn read_next(&mut self, lines: &mut Lines<impl BufRead>) -> Result<Option<u32>> {
        self.bytes.clear();
        let separator = self.separator;
        let (mut first, mut opened, mut quote_at, mut place) = (None, 0, 0, Place::CellStart);
        while let Some((number, line)) = lines.next()? {
            let first = *first.get_or_insert(number);
            if place != Place::Quoted && !line.contains(&b'"') {
                self.bytes.extend_from_slice(line);
                self.bytes.push(b'\n');
                return Ok(Some(first));
            }
            // The separator at the end closes the last cell, and is not kept.
            for (at, &byte) in line.iter().chain([&separator]).enumerate() {
                place = match (place, byte) {
                    (Place::Quoted, b'\\') if self.escapes(line.get(at + 1..).unwrap_or(&[])) => {
                        place = Place::AfterBackslash;
                        continue;
                    }
                    (Place::AfterBackslash, b'"') => {
                        self.bytes.push(b'"');
                        Place::Quoted
                    }
                    (Place::Quoted, b'"') => Place::AfterQuote,
                    (Place::Quoted | Place::AfterBackslash, _) => Place::Quoted,
                    (Place::AfterQuote, b'"') => {
                        if self.escape == Escape::Unknown {
                            self.escape = Escape::Doubled;
                        }
                        Place::Quoted
                    }
                    _ if byte == separator => {
                        if place == Place::StrayText {
                            self.quote_again(quote_at);
                        }
                        Place::CellStart
                    }
                    (Place::CellStart, b' ' | b'\t') => continue,
                    (Place::CellStart, b'"') => {
                        (opened, quote_at) = (number, self.bytes.len());
                        Place::Quoted
                    }
                    (Place::AfterQuote | Place::Padding, b' ' | b'\t') => Place::Padding,
                    (Place::AfterQuote | Place::Padding | Place::StrayText, _) => {
                        ensure!(opened == number, unclosed(opened));
                        Place::StrayText
                    }
                    (Place::CellStart | Place::Bare, _) => Place::Bare,
                };
                self.bytes.extend((at < line.len()).then_some(byte));
            }
            self.bytes.push(b'\n');
            if place != Place::Quoted {
                return Ok(Some(first));
            }
            ensure!(self.bytes.len() <= limits::ROW, unclosed(opened));
        }
        ensure!(first.is_none(), unclosed(opened));
        Ok(None)
    }

    /// Whether a backslash inside quotes is an escape, given the rest of its line.
    fn escapes(&mut self, rest: &[u8]) -> bool {
        if self.escape == Escape::Unknown {
            let ends_cell = |rest: &[u8]| {
                let is_padding = |byte: &&u8| **byte == b' ' && **byte != self.separator;
                rest.iter().find(|byte| !is_padding(byte)).is_none_or(|it| *it == self.separator)
            };
            // It is one where RFC 4180 would make no sense of what follows.
            let is_escape = match rest {
                [b'"', b'"', after @ ..] => {
                    ends_cell(after) && memchr::memchr_iter(b'"', after).count().is_multiple_of(2)
                }
                [b'"', after @ ..] => !ends_cell(after),
                _ => false,
            };
            if is_escape {
                self.escape = Escape::Backslash;
            }
        }
        self.escape == Escape::Backslash && matches!(rest, [b'"' | b'\\', ..])
    }

    /// Makes the parser take the last cell as it was written.
    fn quote_again(&mut self, start: usize) {
        let cell = self.bytes.split_off(start);
        self.bytes.push(b'"');
        for byte in cell {
            self.bytes.extend(std::iter::repeat_n(byte, if byte == b'"' { 2 } else { 1 }));
        }
        self.bytes.push(b'"');
    }

    /// Two stray quotes, such as ditto marks, make lawful CSV of the rows between them. That shows
    /// in several lines that each have an address, and as many cells as the row before or as the
    /// line that opens the quote.
    fn check_that_no_row_is_swallowed(&self, line: u32, width: usize) -> Result<()> {
        if memchr::memchr_iter(b'\n', &self.bytes).nth(1).is_none() {
            return Ok(());
        }
        let first = self.bytes.iter().take_while(|byte| **byte != b'\n');
        let width = width.min(first.filter(|byte| **byte == self.separator).count().max(2) + 1);
        let is_row = |line: &&[u8]| {
            let cells = || line.split(|byte| *byte == self.separator);
            let has_address = |cell| is_address(String::from_utf8_lossy(cell).trim());
            cells().count() >= width && cells().any(has_address)
        };
        ensure!(
            self.bytes.split(|byte| *byte == b'\n').filter(is_row).count() < 2,
            "line {line} opens a quote that runs over other rows; remove the stray quotes, and \
             write out what a ditto mark stands for"
        );
        Ok(())
    }
}

fn unclosed(line: u32) -> String {
    format!("line {line} opens a quote that is not closed; close it, or remove it")
}
