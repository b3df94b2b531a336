//! A list's header, and a tally of the values that each column has in the whole file.

use anyhow::{Result, bail};
use foldhash::HashMap;

use super::header::{Top, is_known_header, is_named};
use crate::limits;
use crate::mapping::Answer;
use crate::read::Row;
use crate::text::{is_invisible, quoted, some_of};
use crate::vocabulary::{self, Export, is_placeholder, yes_or_no};

pub struct Table {
    pub top: Top,
    pub export: &'static Export,
    /// The number of cells in the header. It is set only for formats in which a stray or missing
    /// separator can shift the cells of a row.
    pub fixed_width: Option<usize>,
    /// How many rows have an `@` in them. Only those are tallied, so that totals do not count.
    pub rows: usize,
    columns: Vec<Tally>,
    /// The bytes that the tallies take.
    size: usize,
    has_ended: bool,
}

#[derive(Default)]
struct Tally {
    values: HashMap<Box<str>, Value>,
    /// Whether it has too many values to hold. Then it shows only the first rows.
    is_partial: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Value {
    pub rows: usize,
    pub first_line: u32,
    /// Whether it is in a row that has all its cells.
    pub is_in_whole_row: bool,
}

impl Table {
    pub fn new(top: Top, has_separator: bool) -> Self {
        let width = top.header.as_ref().map(Row::width);
        Self {
            export: vocabulary::export(top.header.iter().flat_map(Row::cells)),
            fixed_width: width.filter(|_| has_separator),
            columns: (0..width.unwrap_or(1)).map(|_| Tally::default()).collect(),
            top,
            rows: 0,
            size: 0,
            has_ended: false,
        }
    }

    /// Tallies a row below the header, unless another table has begun.
    pub fn add(&mut self, row: &Row) {
        if !row.cells().any(|cell| cell.contains('@')) {
            let is_other = |header: &Row| header.joined() != row.joined() && row.filled() > 1;
            self.has_ended |=
                self.top.is_chosen && is_known_header(row) && self.top.header.iter().any(is_other);
            return;
        } else if self.has_ended || self.has_extra_cells(row) {
            return;
        }
        self.rows += 1;
        self.columns.resize_with(self.width().max(row.width()), Tally::default);
        let is_in_whole_row = row.width() == self.width();
        for (tally, cell) in self.columns.iter_mut().zip(row.cells()) {
            if tally.is_partial || cell.is_empty() {
                continue;
            } else if let Some(value) = tally.values.get_mut(cell) {
                value.rows += 1;
                value.is_in_whole_row |= is_in_whole_row;
                continue;
            }
            let value = Value { rows: 1, first_line: row.line, is_in_whole_row };
            tally.values.insert(cell.into(), value);
            self.size += cell.len() + size_of::<(Box<str>, Value)>();
            let is_short_of_room = self.size > limits::TALLIES && tally.values.len() > limits::FEW;
            tally.is_partial = tally.values.len() == limits::DISTINCT_VALUES || is_short_of_room;
        }
    }

    pub fn has_extra_cells(&self, row: &Row) -> bool {
        self.fixed_width.is_some_and(|width| row.cells().skip(width).any(|cell| !cell.is_empty()))
    }

    pub fn width(&self) -> usize {
        self.columns.len()
    }

    /// The columns that pass a test.
    pub fn all(&self, is_wanted: impl Fn(usize) -> bool) -> Vec<usize> {
        (0..self.width()).filter(|column| is_wanted(*column)).collect()
    }

    /// The different values of a column, in the order in which they first appear.
    pub fn tally(&self, column: usize) -> Vec<(&str, Value)> {
        let mut values =
            Vec::from_iter(self.columns[column].values.iter().map(|(a, b)| (&**a, *b)));
        values.sort_unstable_by_key(|(cell, value)| (value.first_line, *cell));
        values
    }

    /// The different values of a column, in no order.
    pub fn values(&self, column: usize) -> impl ExactSizeIterator<Item = &str> {
        self.columns[column].values.keys().map(|cell| &**cell)
    }

    /// How many filled cells fit.
    pub fn count(&self, column: usize, fits: impl Fn(&str) -> bool) -> usize {
        let values = self.columns[column].values.iter();
        values.filter(|(cell, _)| !is_placeholder(cell) && fits(cell)).map(|it| it.1.rows).sum()
    }

    pub fn has_empty_cell(&self, column: usize) -> bool {
        !self.columns[column].is_partial && self.count(column, |_| true) < self.rows
    }

    /// Whether more than half of the filled cells fit.
    pub fn mostly(&self, column: usize, fits: impl Fn(&str) -> bool) -> bool {
        self.count(column, fits) * 2 > self.count(column, |_| true)
    }

    /// A column of counts can also be mostly 0 and 1, but it has other numbers too.
    pub fn is_yes_no(&self, column: usize) -> bool {
        let is_count = |cell: &str| cell.parse::<u32>().is_ok_and(|count| count > 1);
        self.mostly(column, |cell| yes_or_no(cell).is_some()) && !self.values(column).any(is_count)
    }

    /// The values that stand for no, in a yes/no column in which some rows say yes. An empty cell
    /// is one.
    pub fn noes_beside_yes(&self, column: usize) -> Vec<&'static str> {
        let has = |answer| self.values(column).any(|cell| yes_or_no(cell) == Some(answer));
        let noes = [has(false).then_some("no"), self.has_empty_cell(column).then_some("")];
        noes.into_iter().flatten().filter(|_| has(true) && self.is_yes_no(column)).collect()
    }

    /// Adds the flags that keep out everyone without a yes in this column.
    pub fn only_yes(&self, column: usize, answer: Answer) -> Answer {
        let deny = |it: Answer, no| it.flag("--deny", format!("{}={no}", self.in_flag(column)));
        self.noes_beside_yes(column).into_iter().fold(answer, deny)
    }

    pub fn name(&self, column: usize) -> &str {
        self.top.header.as_ref().map_or("", |header| header.cell(column))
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

    pub fn labels(&self, columns: &[usize]) -> String {
        some_of(columns.iter().map(|column| self.label(*column)))
    }

    /// A line for a question, with the first values of a column.
    pub fn sample(&self, column: usize) -> String {
        let values = self.tally(column).into_iter().take(3);
        let values = values.map(|(cell, it)| format!("{} on line {}", quoted(cell), it.first_line));
        format!("{}: {}", self.short_label(column), some_of(values))
    }

    /// How to name the column in a flag: by its header if that can be typed and is unique, or else
    /// by its number.
    pub fn in_flag(&self, column: usize) -> String {
        let name = self.name(column);
        let is_plain = !name.is_empty() && !name.contains(|it| it == '=' || is_invisible(it));
        let is_unique = self.all(|other| self.name(other) == name).len() == 1;
        if is_plain && is_unique { name.to_owned() } else { (column + 1).to_string() }
    }

    /// The column that a flag or a saved mapping names.
    pub fn find(&self, wanted: &str, flag: &str) -> Result<usize> {
        let mut columns = self.all(|column| self.name(column) == wanted);
        if columns.is_empty() {
            columns = self.all(|column| is_named(self.name(column), wanted));
        }
        let numbered = wanted.parse().ok().filter(|number| (1..=self.width()).contains(number));
        match (&columns[..], numbered) {
            ([column], _) => Ok(*column),
            ([], Some(number)) => Ok(number - 1),
            ([], None) => bail!(
                "it has no column {}, which {flag} names, as a flag or in the mapping; its columns are {}",
                quoted(wanted),
                self.labels(&self.all(|_| true))
            ),
            _ => bail!("{} could each be meant; give {flag} a number", self.labels(&columns)),
        }
    }
}
