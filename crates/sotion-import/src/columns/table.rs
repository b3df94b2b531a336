//! The first rows of a list, split into titles, a header and members.

use anyhow::{Result, bail, ensure};

use crate::address::{is_address, is_attempt};
use crate::args::{ColumnFlags, ListFlags};
use crate::read::Row;
use crate::text::{quoted, some_of, word};
use crate::vocabulary::{
    self, Export, Meaning, is_address_header, is_summary_header, loose_meaning, meaning, yes_or_no,
};

/// How far down a header is looked for.
const TITLE_ROWS: usize = 50;

pub struct Table<'a> {
    /// A table about the report itself, above the one with the people.
    pub summary: &'a [Row],
    pub titles: &'a [Row],
    pub header: Option<&'a Row>,
    /// All rows below the header.
    pub rest: &'a [Row],
    pub width: usize,
    pub export: &'static Export,
    /// The rows below the header, up to the next table.
    members: &'a [Row],
}

impl<'a> Table<'a> {
    pub fn new(rows: &'a [Row], flags: &ListFlags) -> Result<Self> {
        check_that_cells_are_apart(rows)?;
        let is_chosen = flags.reading.header_line.is_some();
        let (summary, rows) = rows.split_at(if is_chosen { 0 } else { summary_length(rows) });
        let position = if is_chosen { Some(0) } else { header_position(rows, &flags.columns) };
        let (titles, header, rest) = match position {
            Some(at) => (&rows[..at], Some(&rows[at]), &rows[at + 1..]),
            None => {
                let (titles, rest) = rows.split_at(title_count(rows));
                (titles, None, rest)
            }
        };
        let is_next_table = |row: &Row| {
            is_chosen
                && is_known_header(row)
                && header.is_some_and(|it| it.joined() != row.joined())
        };
        let members = &rest[..rest.iter().position(is_next_table).unwrap_or(rest.len())];
        let width = members.iter().chain(header).map(Row::width).max().unwrap_or(1);
        let export = vocabulary::export(header.into_iter().flat_map(Row::cells));
        Ok(Self { summary, titles, header, rest, width, export, members })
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

    /// The columns that pass a test.
    pub fn all(&self, is_wanted: impl Fn(usize) -> bool) -> Vec<usize> {
        (0..self.width).filter(|column| is_wanted(*column)).collect()
    }

    /// The columns that have this meaning and pass `fits`. If no header matches exactly, the
    /// headers are tried again without their filler words.
    pub fn meaning_where(&self, wanted: Meaning, fits: impl Fn(usize) -> bool) -> Vec<usize> {
        let exact = self.all(|column| meaning(self.name(column)) == Some(wanted) && fits(column));
        if !exact.is_empty() {
            return exact;
        }
        let is_loosely = |name| meaning(name).is_none() && loose_meaning(name) == Some(wanted);
        self.all(|column| is_loosely(self.name(column)) && fits(column))
    }

    /// The filled cells of a column.
    pub fn values(&self, column: usize) -> impl Iterator<Item = &str> {
        self.members.iter().map(move |row| row.cell(column)).filter(|cell| !cell.is_empty())
    }

    pub fn has_empty_cell(&self, column: usize) -> bool {
        self.members.iter().any(|row| row.cell(column).is_empty())
    }

    /// Whether more than half of the filled cells fit.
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

    pub fn short_label(&self, column: usize) -> String {
        match self.name(column) {
            "" => self.label(column),
            name => quoted(name),
        }
    }

    /// How to name the column in a flag: by its header if that is plain and unique, or by number.
    pub fn in_flag(&self, column: usize) -> String {
        let name = self.name(column);
        let is_plain = name.starts_with(char::is_alphabetic)
            && name.len() <= 60
            && !name.contains(|letter: char| letter == '=' || letter.is_control());
        let is_unique = || (0..self.width).filter(|other| self.name(*other) == name).count() == 1;
        if is_plain && is_unique() { name.to_owned() } else { (column + 1).to_string() }
    }

    pub fn labels(&self, columns: &[usize]) -> String {
        some_of(columns.iter().map(|column| self.label(*column)))
    }

    /// Returns the one column, or an error that asks the user to choose among several.
    pub fn only(&self, columns: &[usize], what: &str, flags: &str) -> Result<Option<usize>> {
        if columns.len() > 1 {
            let (line, labels) = (self.line(), self.labels(columns));
            bail!("line {line}: {labels} could each be {what}; choose with {flags}");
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
        let named =
            self.only(&columns, "the one that is meant", &format!("a number after {flag}"))?;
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

/// A spreadsheet that opens a CSV file with the wrong separator saves each line as one cell.
fn check_that_cells_are_apart(rows: &[Row]) -> Result<()> {
    let [first, ..] = rows else { return Ok(()) };
    if rows.iter().any(|row| row.filled() > 1) {
        return Ok(());
    }
    let text = first.joined();
    let known = text.split([',', ';']).filter(|name| meaning(name).is_some());
    ensure!(
        known.count() < 2,
        "line {} has the whole header in one cell, as if a spreadsheet had opened the list with \
         the wrong separator; import the original export, or split the text into columns",
        first.line
    );
    Ok(())
}

fn has_address(row: &Row) -> bool {
    row.cells().any(is_address)
}

fn is_known_header(row: &Row) -> bool {
    !has_address(row) && row.cells().any(is_address_header)
}

/// The report of a meeting starts with a table about the meeting, which has its host's address.
fn summary_length(rows: &[Row]) -> usize {
    let mut top = rows.iter().take(TITLE_ROWS).enumerate();
    let is_summary = |row: &Row| row.cells().any(is_summary_header);
    match top.find(|(_, row)| is_summary(row) || is_known_header(row)) {
        Some((at, row)) if is_summary(row) && rows.get(at + 2).is_some_and(is_known_header) => {
            at + 2
        }
        _ => 0,
    }
}

/// How many rows at the top of a list without a header are titles.
fn title_count(rows: &[Row]) -> usize {
    let first = rows.iter().find(|row| has_address(row));
    let is_title = |row: &&Row| {
        // One word in lower case is more likely an address that was cut short.
        let is_cut = |cell: &str| cell.starts_with(char::is_lowercase) && !cell.contains(' ');
        row.filled() == 1
            && first.is_some_and(|first| row.line < first.line)
            && !row.cells().any(|cell| is_attempt(cell) || is_cut(cell))
    };
    rows.iter().take_while(is_title).count()
}

fn header_position(rows: &[Row], flags: &ColumnFlags) -> Option<usize> {
    if rows.first()?.line == 0 {
        return Some(0);
    }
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
    // With no known word in it, the header is the first full row that does not look like a member.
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
