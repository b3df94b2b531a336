//! CSV and TSV. A CSV parser lets one stray quote swallow the rows after it, so quotes are checked
//! here before it gets a row.

use std::io::BufRead;

use anyhow::{Result, ensure};
use csv_core::ReaderBuilder;

use super::lines::Lines;
use super::{Row, Sink};
use crate::limits;

/// Stands for the separator of a single column: UTF-8 never has this byte.
const NO_SEPARATOR: u8 = 0xff;

#[derive(Clone, Copy, PartialEq)]
enum Place {
    CellStart,
    Bare,
    Quoted,
    AfterQuote,
    Padding,
    /// Text after a closing quote, which shows that the quotes are part of the cell.
    StrayText,
}

/// The separator that a first line such as `sep=;` names.
pub fn declared_separator(line: &[u8]) -> Option<u8> {
    let line = line.strip_prefix(b"\"").unwrap_or(line);
    let (start, rest) = line.split_at_checked(4)?;
    rest.first().copied().filter(|it| it.is_ascii() && start.eq_ignore_ascii_case(b"sep="))
}

pub fn read(reader: impl BufRead, separator: Option<u8>, sink: Sink<'_>) -> Result<()> {
    let separator = separator.unwrap_or(NO_SEPARATOR);
    let mut parser = ReaderBuilder::new().delimiter(separator).build();
    let mut lines = Lines::new(reader, limits::ROW);
    let (mut record, mut text, mut row) = (Vec::new(), Vec::new(), Row::default());
    let (mut ends, mut is_padded) = (vec![0; limits::COLUMNS + 1], None);
    while let Some(line) = next_record(&mut lines, separator, &mut record)? {
        if line == 1 && declared_separator(&record).is_some() {
            continue;
        }
        // A spreadsheet that takes semicolons for the separator pads every line with them.
        if *is_padded.get_or_insert(separator == b',' && record.ends_with(b";\n")) {
            while record.ends_with(b";\n") {
                record.remove(record.len() - 2);
            }
        }
        text.resize(record.len(), 0);
        let (.., cells) = parser.read_record(&record, &mut text, &mut ends);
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

/// Gathers the lines of one row, without the spaces before an opening quote. Returns its line.
fn next_record(
    lines: &mut Lines<impl BufRead>,
    separator: u8,
    record: &mut Vec<u8>,
) -> Result<Option<u32>> {
    record.clear();
    let (mut first, mut opened, mut quote_at, mut place) = (None, 0, 0, Place::CellStart);
    while let Some((number, line)) = lines.next()? {
        let first = *first.get_or_insert(number);
        if place != Place::Quoted && !line.contains(&b'"') {
            record.extend_from_slice(line);
        } else {
            // The separator at the end closes the last cell, and is not kept.
            for (at, &byte) in line.iter().chain([&separator]).enumerate() {
                place = match (place, byte) {
                    (Place::Quoted, b'"') => Place::AfterQuote,
                    (Place::Quoted, _) | (Place::AfterQuote, b'"') => Place::Quoted,
                    _ if byte == separator => {
                        if place == Place::StrayText {
                            quote_again(record, quote_at);
                        }
                        Place::CellStart
                    }
                    (Place::CellStart, b' ' | b'\t') => continue,
                    (Place::CellStart, b'"') => {
                        (opened, quote_at) = (number, record.len());
                        Place::Quoted
                    }
                    (Place::AfterQuote | Place::Padding, b' ' | b'\t') => Place::Padding,
                    (Place::AfterQuote | Place::Padding | Place::StrayText, _) => {
                        ensure!(opened == number, unclosed(opened));
                        Place::StrayText
                    }
                    (Place::CellStart | Place::Bare, _) => Place::Bare,
                };
                record.extend((at < line.len()).then_some(byte));
            }
        }
        record.push(b'\n');
        if place != Place::Quoted {
            return Ok(Some(first));
        }
        ensure!(record.len() <= limits::ROW, unclosed(opened));
    }
    ensure!(first.is_none(), unclosed(opened));
    Ok(None)
}

/// Makes the parser take the cell at the end of `record` as it was written.
fn quote_again(record: &mut Vec<u8>, start: usize) {
    let cell = record.split_off(start);
    record.push(b'"');
    for byte in cell {
        record.extend(std::iter::repeat_n(byte, if byte == b'"' { 2 } else { 1 }));
    }
    record.push(b'"');
}

fn unclosed(line: u32) -> String {
    format!("line {line} opens a quote that is not closed; close it, or remove it")
}
