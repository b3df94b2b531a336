//! Tells tables, JSON, vCards and pasted text apart, and finds the separator. File names are not
//! trusted.

use std::io::Read;

use anyhow::{Result, ensure};

use super::decode::Text;
use super::{Row, delimited, vcard};
use crate::address::{is_address, is_attempt};
use crate::args::{FileFlags, Format};
use crate::limits;
use crate::vocabulary::is_address_header;

/// If two fit equally well, the later one wins, because names often have commas and rarely tabs.
const SEPARATORS: [Option<u8>; 5] = [Some(b','), Some(b'|'), Some(b';'), Some(b'\t'), None];

pub enum Layout {
    Table(Option<u8>),
    Pasted,
    Json,
    Vcard,
}

pub fn detect(text: &Text, flags: &FileFlags) -> Result<Layout> {
    let mut bytes = Vec::new();
    text.reader()?.take(limits::MIB as u64 / 8).read_to_end(&mut bytes)?;
    let start = String::from_utf8_lossy(&bytes);
    match (flags.format, flags.separator.or_else(|| delimited::declared_separator(&bytes))) {
        (Some(Format::Json), _) => return Ok(Layout::Json),
        (Some(Format::Pasted), _) => return Ok(Layout::Pasted),
        (Some(Format::Vcard), _) => return Ok(Layout::Vcard),
        (_, Some(separator)) => return Ok(Layout::Table(Some(separator))),
        (None, None) if is_json(&start) => return Ok(Layout::Json),
        (None, None) if vcard::is_vcard(&start) => return Ok(Layout::Vcard),
        _ => {}
    }
    let trials = SEPARATORS.map(|separator| Trial::new(&start, separator));
    let best = trials.iter().max_by_key(|trial| trial.fit()).unwrap_or(&trials[0]);
    if flags.format.is_some() || best.has_header() {
        return Ok(Layout::Table(best.separator));
    }
    Ok(if is_table(best)? { Layout::Table(best.separator) } else { Layout::Pasted })
}

/// Whether rows with no known header are each about one person, and not just runs of addresses.
fn is_table(trial: &Trial) -> Result<bool> {
    let addresses = |row: &Row| row.cells().filter(|cell| is_address(cell)).count();
    let rows: Vec<_> = trial.rows.iter().filter(|row| addresses(row) > 0).collect();
    let Some(first) = rows.first() else { return Ok(false) };
    let is_even = rows.iter().all(|row| row.width() == first.width());
    let is_header = |row: &Row| {
        row.line < first.line && row.filled() == first.width() && !row.joined().contains('@')
    };
    if is_even && first.width() > 1 && trial.rows.iter().any(is_header) {
        return Ok(true);
    }
    ensure!(
        rows.len() < 3 || !rows.iter().all(|row| addresses(row) == 2 && row.filled() == 2),
        "line {} and those after it have two addresses each; pass --format pasted to import both, \
         or --format csv and --email-column 1 or 2 to choose",
        first.line
    );
    let is_grid = is_even && rows.len() > 1;
    let is_record = |row: &Row| {
        let is_detail = |cell: &str| !cell.is_empty() && !is_attempt(cell);
        // The comma may be that of `Reader, Sample <address>`.
        let is_named = trial.separator == Some(b',') && row.cells().any(|it| it.ends_with('>'));
        row.cells().any(is_detail) && (is_grid || addresses(row) == 1) && !is_named
    };
    let records = rows.iter().filter(|row| is_record(row)).count();
    Ok(records * 2 > rows.len() || (records > 0 && is_grid && addresses(first) == 1))
}

/// A title such as `[Members]` also starts with a bracket. JSON below a comment is not valid, but
/// should get an error that says so.
fn is_json(start: &str) -> bool {
    let is_comment = |line: &&str| ["//", "#", "```"].iter().any(|mark| line.starts_with(mark));
    let letters = start.lines().skip_while(is_comment).flat_map(str::chars);
    let mut letters = letters.filter(|letter| !letter.is_whitespace());
    matches!(
        (letters.next(), letters.next()),
        (Some('{'), Some('"' | '}')) | (Some('['), Some('{' | '[' | '"' | ']'))
    )
}

/// The start of a file, read with one separator.
struct Trial {
    separator: Option<u8>,
    rows: Vec<Row>,
}

impl Trial {
    fn new(start: &str, separator: Option<u8>) -> Self {
        let mut rows = Vec::new();
        // The sample may be cut off inside a row. A real error comes again when the file is read.
        let _ = delimited::read(start.as_bytes(), separator, &mut |row| {
            rows.extend((row.filled() > 0 && rows.len() < limits::SAMPLE).then(|| row.clone()));
            Ok(())
        });
        Self { separator, rows }
    }

    fn header(&self) -> Option<&Row> {
        let headers = self.rows.iter().take(50).filter(|row| row.cells().any(is_address_header));
        headers.filter(|row| !row.cells().any(is_address)).max_by_key(|row| row.width())
    }

    fn has_header(&self) -> bool {
        self.header().is_some()
    }

    /// The right separator sets the header's names and the addresses apart, in rows of one width.
    fn fit(&self) -> (usize, usize, usize) {
        let rows = self.rows.iter().filter(|row| row.cells().any(is_address));
        let widths: Vec<_> = rows.map(Row::width).collect();
        let even = widths.iter().filter(|width| **width > 1 && **width == widths[0]).count();
        (self.header().map_or(0, |header| header.width().min(2)), widths.len(), even)
    }
}
