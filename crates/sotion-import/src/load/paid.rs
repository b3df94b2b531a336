//! Reads the values of the paid column, and gathers those that it must not guess at.

use anyhow::{Result, bail, ensure};
use foldhash::HashMap;

use crate::args::{ANY, ColumnFlags};
use crate::columns::{PaidColumn, PaidValues};
use crate::limits;
use crate::read::Row;
use crate::text::{quoted, some_of};
use crate::vocabulary::{
    Export, Standing, is_above_zero, is_paid_plan, is_placeholder, standing, value_key, yes_or_no,
};

pub struct PaidReader {
    pub column: usize,
    values: PaidValues,
    given: HashMap<String, bool>,
    /// A million rows have only a few spellings.
    seen: HashMap<String, Option<bool>>,
    unknown: Vec<(u32, String)>,
}

impl PaidReader {
    pub fn new(PaidColumn { column, values }: PaidColumn, flags: &ColumnFlags) -> Result<Self> {
        let mut given: HashMap<_, _> =
            flags.paid_value.iter().map(|value| (value_key(value), true)).collect();
        for value in &flags.free_value {
            let is_paid = given.insert(value_key(value), false) == Some(true);
            ensure!(!is_paid, "{} is both a --paid-value and a --free-value", quoted(value));
        }
        Ok(Self { column, values, given, seen: HashMap::default(), unknown: Vec::new() })
    }

    /// Gives `None` for a cell that says nothing, or nothing that is known.
    pub fn read(&mut self, row: &Row) -> Option<bool> {
        let cell = row.cell(self.column);
        if let Some(answer) = self.seen.get(cell) {
            return *answer;
        }
        let answer = self.look_up(cell);
        if self.seen.len() < limits::DISTINCT_VALUES {
            self.seen.insert(cell.to_owned(), answer);
        }
        answer
    }

    fn look_up(&self, cell: &str) -> Option<bool> {
        let is_empty = cell.is_empty() || is_placeholder(cell);
        let has_ended = standing(cell, &Export::PLAIN) >= Some(Standing::Lapsed);
        let known = match self.values {
            _ if has_ended => Some(false),
            PaidValues::Amounts => is_above_zero(cell),
            PaidValues::Plans => is_paid_plan(cell),
            PaidValues::AmountsOrPlans => is_above_zero(cell).or(is_paid_plan(cell)),
            PaidValues::AnyText => Some(!is_empty),
        };
        let given = self.given.get(&value_key(cell)).copied();
        let any_other = if is_empty { None } else { self.given.get(ANY).copied() };
        given.or_else(|| yes_or_no(cell)).or(known).or(any_other)
    }

    pub fn note_unknown(&mut self, line: u32, cell: &str) -> Result<()> {
        if self.unknown.iter().all(|(_, value)| value != cell) {
            self.unknown.push((line, cell.to_owned()));
        }
        if self.unknown.len() < limits::DISTINCT_VALUES { Ok(()) } else { self.check() }
    }

    /// Names the unknown values together, so that one more try settles them.
    pub fn check(&self) -> Result<()> {
        if self.unknown.is_empty() {
            return Ok(());
        }
        let values = self.unknown.iter().map(|(line, it)| format!("{} on line {line}", quoted(it)));
        bail!(
            "the paid column has what is neither yes nor no: {}; say what each means with \
             --paid-value VALUE or --free-value VALUE, where '*' stands for all others, or pass \
             --paid-column or --no-paid",
            some_of(values)
        )
    }
}
