//! Finds the header among the first rows of a list, and the titles above it.

use anyhow::{Result, ensure};

use crate::address::{is_address, is_attempt};
use crate::read::Row;
use crate::text::word;
use crate::vocabulary::{is_address_header, is_summary_header, meaning, yes_or_no};

/// How far down a header is looked for.
const TITLE_ROWS: usize = 50;

/// What comes before the members, in this order.
pub struct Top {
    /// How many rows belong to other tables, such as one about the report itself.
    pub others: usize,
    pub titles: usize,
    pub header: Option<Row>,
    /// Whether `--header-line` has chosen this table.
    pub is_chosen: bool,
}

impl Top {
    /// `above` counts the rows before `rows`.
    pub fn find(
        above: usize,
        rows: &[Row],
        is_chosen: bool,
        email_column: Option<&str>,
    ) -> Result<Self> {
        check_that_cells_are_apart(rows)?;
        let (summary, rows) = rows.split_at(if is_chosen { 0 } else { summary_length(rows) });
        let position = if is_chosen { Some(0) } else { header_position(rows, email_column) };
        Ok(Self {
            others: above + summary.len(),
            titles: position.unwrap_or_else(|| title_count(rows)),
            header: position.map(|at| rows[at].clone()),
            is_chosen,
        })
    }

    /// How many rows come before the members.
    pub fn length(&self) -> usize {
        self.others + self.titles + usize::from(self.header.is_some())
    }
}

pub fn is_named(cell: &str, wanted: &str) -> bool {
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

pub fn is_known_header(row: &Row) -> bool {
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

fn header_position(rows: &[Row], email_column: Option<&str>) -> Option<usize> {
    if rows.first()?.line == 0 {
        return Some(0);
    }
    let flag = email_column.filter(|wanted| wanted.parse::<usize>().is_err());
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
