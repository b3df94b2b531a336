//! Reads the values of the paid column, and gathers those that it must not guess at.

use anyhow::{Result, bail, ensure};
use foldhash::HashMap;

use crate::args::ColumnFlags;
use crate::text::{quoted, some_of};
use crate::vocabulary::{value_key, yes_or_no};

/// Enough for any column that says who pays.
const MOST_VALUES: usize = 100;

#[derive(Default)]
pub struct PaidValues {
    given: HashMap<String, bool>,
    /// A million rows have only a few spellings.
    seen: HashMap<String, Option<bool>>,
    unknown: Vec<(u32, String)>,
}

impl PaidValues {
    pub fn new(flags: &ColumnFlags) -> Result<Self> {
        let mut given: HashMap<_, _> =
            flags.paid_value.iter().map(|value| (value_key(value), true)).collect();
        for value in &flags.free_value {
            let is_paid = given.insert(value_key(value), false) == Some(true);
            ensure!(!is_paid, "{} is both a --paid-value and a --free-value", quoted(value));
        }
        Ok(Self { given, ..Self::default() })
    }

    pub fn read(&mut self, cell: &str) -> Option<bool> {
        if let Some(answer) = self.seen.get(cell) {
            return *answer;
        }
        let answer = self.given.get(&value_key(cell)).copied().or_else(|| yes_or_no(cell));
        if self.seen.len() < MOST_VALUES {
            self.seen.insert(cell.to_owned(), answer);
        }
        answer
    }

    pub fn note_unknown(&mut self, line: u32, cell: &str) -> Result<()> {
        if self.unknown.iter().all(|(_, value)| value != cell) {
            self.unknown.push((line, cell.to_owned()));
        }
        if self.unknown.len() < MOST_VALUES { Ok(()) } else { self.check() }
    }

    /// Names the unknown values together, so that one more try settles them.
    pub fn check(&self) -> Result<()> {
        if self.unknown.is_empty() {
            return Ok(());
        }
        let values = self.unknown.iter().map(|(line, it)| format!("{} on line {line}", quoted(it)));
        bail!(
            "the paid column has what is neither yes nor no: {}; say what each means with \
             --paid-value VALUE or --free-value VALUE, or pass --paid-column or --no-paid",
            some_of(values)
        )
    }
}
