//! The first rows of a list, split into titles, a header and members.

use anyhow::{Result, bail};

use crate::address::{is_address, is_attempt};
use crate::args::ColumnFlags;
use crate::read::Row;
use crate::text::{quoted, some_of, word};
use crate::vocabulary::{Meaning, is_address_header, meaning, yes_or_no};

/// How far down a header is looked for.
const TITLE_ROWS: usize = 50;

pub struct Table<'a> {
    pub header: Option<&'a Row>,
    pub start: usize,
    pub width: usize,
    members: &'a [Row],
}

impl<'a> Table<'a> {
    pub fn new(rows: &'a [Row], flags: &ColumnFlags) -> Self {
        let first = rows.iter().find(|row| row.cells().any(is_address));
        let is_title = |row: &&Row| {
            // One word in lower case is more likely an address that was cut short.
            let is_cut = |cell: &str| cell.starts_with(char::is_lowercase) && !cell.contains(' ');
            row.filled() == 1
                && first.is_some_and(|first| row.line < first.line)
                && !row.cells().any(|cell| is_attempt(cell) || is_cut(cell))
        };
        let header = header_position(rows, flags);
        let start = header.map_or_else(|| rows.iter().take_while(is_title).count(), |at| at + 1);
        let (header, members) = (header.map(|at| &rows[at]), &rows[start..]);
        let width = members.iter().chain(header).map(Row::width).max().unwrap_or(1);
        Self { header, start, width, members }
    }

    /// The line of the header, or else of the first member.
    pub fn line(&self) -> u32 {
        self.header
            .iter()
            .copied()
            .chain(self.members)
            .map(|row| row.line)
            .find(|it| *it > 0)
            .unwrap_or(1)
    }

    pub fn all(&self, is_wanted: impl Fn(usize) -> bool) -> Vec<usize> {
        (0..self.width).filter(|column| is_wanted(*column)).collect()
    }

    pub fn meaning(&self, wanted: Meaning) -> Vec<usize> {
        self.all(|column| meaning(self.name(column)) == Some(wanted))
    }

    pub fn values(&self, column: usize) -> impl Iterator<Item = &str> {
        self.members.iter().map(move |row| row.cell(column)).filter(|cell| !cell.is_empty())
    }

    pub fn mostly(&self, column: usize, fits: impl Fn(&str) -> bool) -> bool {
        self.values(column).filter(|cell| fits(cell)).count() * 2 > self.values(column).count()
    }

    pub fn name(&self, column: usize) -> &str {
        self.header.map_or("", |header| header.cell(column))
    }

    pub fn label(&self, column: usize) -> String {
        match self.name(column) {
            "" => format!("column {}", column + 1),
            name => format!("{} (column {})", quoted(name), column + 1),
        }
    }

    pub fn labels(&self, columns: &[usize]) -> String {
        some_of(columns.iter().map(|column| self.label(*column)))
    }

    /// Refuses to choose among several.
    pub fn only(&self, columns: &[usize], what: &str, flags: &str) -> Result<Option<usize>> {
        if columns.len() > 1 {
            let (line, labels) = (self.line(), self.labels(columns));
            bail!("line {line}: {labels} could each give {what}; choose with {flags}");
        }
        Ok(columns.first().copied())
    }

    /// The column that a flag names.
    pub fn find(&self, wanted: &str, flag: &str) -> Result<usize> {
        let mut columns = self.all(|column| self.name(column) == wanted);
        if columns.is_empty() {
            columns = self.all(|column| is_named(self.name(column), wanted));
        }
        let numbered = wanted.parse().ok().filter(|number| (1..=self.width).contains(number));
        let named = self.only(&columns, "it", &format!("a number after {flag}"))?;
        match named.or(numbered.map(|number| number - 1)) {
            Some(column) => Ok(column),
            None => bail!(
                "it has no column {}; pass {flag} one of {}",
                quoted(wanted),
                self.labels(&self.all(|_| true))
            ),
        }
    }
}

fn is_named(cell: &str, wanted: &str) -> bool {
    !word(wanted).is_empty() && word(cell) == word(wanted)
}

fn header_position(rows: &[Row], flags: &ColumnFlags) -> Option<usize> {
    if rows.first()?.line == 0 {
        return Some(0);
    }
    let has_address = |row: &Row| row.cells().any(is_address);
    let flag = flags.email_column.as_deref().filter(|wanted| wanted.parse::<usize>().is_err());
    let is_known = |cell| is_address_header(cell) || flag.is_some_and(|it| is_named(cell, it));
    let top = || rows.iter().take(TITLE_ROWS).enumerate();
    let is_header = |row| !has_address(row) && Row::cells(row).any(is_known);
    if let Some((first, _)) = top().find(|(_, row)| is_header(row)) {
        // A title may also be "Emails". The header is the fullest such row before the members.
        let before_members = top().skip(first).take_while(|(_, row)| !has_address(row));
        let headers = before_members.filter(|(_, row)| is_header(row));
        return headers.min_by_key(|(_, row)| std::cmp::Reverse(row.filled())).map(|(at, _)| at);
    }
    // A header of unknown names is the first full row above the members that is unlike them.
    let (first, member) = rows.iter().enumerate().find(|(_, row)| has_address(row))?;
    let column = member.cells().position(is_address)?;
    rows[..first].iter().position(|row| {
        let is_value = |cell| meaning(cell).is_none() && yes_or_no(cell).is_some();
        row.filled() >= member.filled().max(2)
            && !row.cell(column).is_empty()
            && !is_attempt(row.cell(column))
            && !row.cells().any(is_value)
    })
}
