//! Recognises rows such as titles and totals, which must not be reported as bad addresses.

use anyhow::{Result, ensure};

use crate::address;
use crate::read::Row;
use crate::text::{counted, quoted, word};
use crate::vocabulary::{
    Export, Standing, is_address_header, is_denial, is_total, meaning, standing,
};

const SHOWN: usize = 5;

/// Titles, totals, other tables and the like.
#[derive(Default)]
pub struct Extras {
    count: usize,
    first: Vec<String>,
    /// Whether the table that the user chose has ended.
    is_past_table: bool,
}

impl Extras {
    pub fn add(&mut self, row: &Row) {
        self.count += 1;
        if self.first.len() < SHOWN {
            self.first.push(format!("line {} {}", row.line, quoted(&row.joined())));
        }
    }

    pub fn is_past_table(&self) -> bool {
        self.is_past_table
    }

    /// Whether a row without an address is another header. A header with different columns is an
    /// error, unless the user has chosen a table with `--header-line`. Then it ends that table.
    pub fn is_header(&mut self, row: &Row, header: &Row, is_chosen: bool) -> Result<bool> {
        let is_known = |cell: &&str| {
            meaning(cell).is_some()
                || header.cells().any(|it| !it.is_empty() && word(it) == word(cell))
        };
        let is_header = !row.cells().any(|cell| cell.contains('@'))
            && row.cells().any(is_address_header)
            && row.cells().filter(is_known).count() >= header.filled().min(2);
        if is_header && !row.cells().map(word).eq(header.cells().map(word)) {
            ensure!(
                is_chosen,
                "line {0} starts a second table with other columns; choose a table with \
                 --header-line {1} or --header-line {0}",
                row.line,
                header.line
            );
            self.is_past_table = true;
        }
        Ok(is_header)
    }

    pub fn description(&self) -> Option<String> {
        let more = if self.count > SHOWN { ", …" } else { "" };
        let rows = counted(self.count, "row");
        (self.count > 0)
            .then(|| format!("{rows} outside the list: {}{more}", self.first.join(", ")))
    }
}

/// A heading such as `Banned:` or `Former members` may apply to the rows below it, and nothing shows to how many.
pub fn check_heading(row: &Row) -> Result<()> {
    let is_against =
        |text: &str| is_denial(text) || standing(text, &Export::PLAIN) > Some(Standing::Good);
    ensure!(
        row.filled() > 1 || !is_against(&row.joined()),
        "line {} reads {}, which may be about the rows below it; remove those rows and this line, \
         or pass --include-denied",
        row.line,
        quoted(&row.joined())
    );
    Ok(())
}

/// Whether a row without an address is a total, a note or a line of dashes.
pub fn is_decoration(row: &Row) -> bool {
    if row.cells().any(|cell| cell.contains('@')) {
        return false;
    }
    let first = row.cells().find(|cell| !cell.is_empty()).unwrap_or_default();
    let is_rule = row.cells().all(|cell| cell.chars().all(|it| "-=_:+`".contains(it)));
    // A footer is a line such as "12 members" or "Exported on 1 May".
    let is_footer = row.filled() == 1
        && first.contains(' ')
        && first.contains(char::is_numeric)
        && !address::is_attempt(first);
    is_total(first) || first.starts_with("# ") || is_rule || is_footer
}
