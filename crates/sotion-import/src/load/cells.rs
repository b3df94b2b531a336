//! Takes a row's address, name and groups out of its cells, as the person wrote them.

use std::borrow::Cow;

use crate::address::is_address;
use crate::columns::{Columns, Table};
use crate::formula;
use crate::read::Row;
use crate::tags;
use crate::vocabulary::{Guard, is_known_value, is_no_text};

pub struct Cells {
    pub columns: Columns,
    guard: Guard,
    /// The columns that never hold a yes, a no, a status or a plan in a row with all its cells.
    text_columns: Vec<usize>,
}

impl Cells {
    pub fn new(columns: Columns, table: &Table) -> Self {
        // A program that puts an apostrophe before `=` does so in every cell. So a cell that starts
        // with a bare `=` shows that the apostrophes of this file are part of the text.
        let has_bare_sign = (columns.names.iter().flatten().chain([&columns.email]))
            .flat_map(|column| table.values(*column))
            .any(|cell| formula::could_run(cell) && !is_no_text(cell));
        let guessed = if has_bare_sign { Guard::None } else { Guard::Leading };
        let text_columns = table.all(|column| {
            let mut cells = table.tally(column);
            cells.retain(|(_, value)| value.is_in_whole_row);
            !cells.is_empty() && !cells.iter().any(|(cell, _)| is_known_word(cell))
        });
        Self { text_columns, guard: table.export.guard.unwrap_or(guessed), columns }
    }

    fn text<'a>(&self, row: &'a Row, column: usize) -> Cow<'a, str> {
        let cell = row.cell(column);
        let cell = match self.guard {
            Guard::Everywhere => return formula::unguard(cell),
            Guard::Leading => {
                cell.strip_prefix('\'').filter(|it| formula::could_run(it)).unwrap_or(cell)
            }
            Guard::None => cell,
        };
        // PHP and database dumps leave escapes such as `\'` and `&amp;` in, whatever the file's own
        // quoting. A text with a bare `&` was not escaped, and stays as it is.
        if cell.contains('\\') {
            cell.replace("\\'", "'").replace("\\\"", "\"").into()
        } else {
            quick_xml::escape::unescape(cell).unwrap_or(cell.into())
        }
    }

    pub fn email<'a>(&self, row: &'a Row) -> Cow<'a, str> {
        self.text(row, self.columns.email)
    }

    pub fn name<'a>(&self, row: &'a Row) -> Cow<'a, str> {
        let join = |name: Cow<'a, str>, part: Cow<'a, str>| {
            let is_whole = |whole: &str, half: &str| {
                self.columns.part_may_be_whole
                    && (whole.strip_prefix(half).is_some_and(|rest| rest.starts_with(' '))
                        || whole.strip_suffix(half).is_some_and(|rest| rest.ends_with(' ')))
            };
            if name.is_empty() || is_whole(&part, &name) {
                part
            } else if part.is_empty() || is_whole(&name, &part) {
                name
            } else {
                format!("{name} {part}").into()
            }
        };
        let of = |parts: &Vec<usize>| {
            let cells = parts.iter().map(|it| self.text(row, *it));
            cells.filter(|cell| !is_no_text(cell) && !is_address(cell)).reduce(join)
        };
        self.columns.names.iter().filter_map(of).find(|name| !name.is_empty()).unwrap_or_default()
    }

    pub fn name_cells<'a>(&self, row: &'a Row) -> impl Iterator<Item = &'a str> {
        self.columns.names.iter().flatten().map(|column| row.cell(*column))
    }

    /// Whether the name or the last cell of a short row holds what belongs in another column.
    pub fn has_stray_value(&self, row: &Row) -> bool {
        let is_number = |cell: &str| !cell.is_empty() && !cell.contains(char::is_alphabetic);
        let last = row.width().saturating_sub(1);
        self.name_cells(row).any(|cell| is_known_value(cell) || is_number(cell))
            || (self.text_columns.contains(&last) && is_known_word(row.cell(last)))
    }

    /// A lapsed row does not give the group of the tier that it no longer pays for.
    pub fn groups(&self, row: &Row, is_lapsed: bool) -> Vec<String> {
        let paid = self.columns.paid.map(|paid| paid.column);
        let columns = self.columns.groups.iter().filter(|it| !(is_lapsed && Some(**it) == paid));
        columns.flat_map(|column| tags::split(&self.text(row, *column))).collect()
    }
}

/// `0` and `1` do not count, because any column can hold them.
fn is_known_word(cell: &str) -> bool {
    cell.contains(char::is_alphabetic) && is_known_value(cell)
}
