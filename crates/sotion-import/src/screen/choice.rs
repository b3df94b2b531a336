//! The conditions of `--only`, `--skip` and `--include`, bound to the columns of a file.

use anyhow::Result;

use crate::args::{ANY, BEFORE_TODAY, Condition};
use crate::columns::Table;
use crate::dates::has_passed;
use crate::read::Row;
use crate::tags;
use crate::text::shell_word;
use crate::vocabulary::{is_placeholder, is_set, yes_or_no};

pub struct Choice {
    pub column: usize,
    /// The flag as it was given, for messages.
    pub text: String,
    /// The wanted value, in lower case.
    value: String,
    /// Set if the value is a yes or a no, which then matches in any spelling.
    answer: Option<bool>,
    pub has_matched: bool,
}

impl Choice {
    pub fn all(conditions: &[Condition], flag: &str, table: &Table<'_>) -> Result<Vec<Self>> {
        let bind = |Condition { column, value }: &Condition| {
            Ok(Self {
                column: table.find(column, flag)?,
                text: format!("{flag} {}", shell_word(&format!("{column}={value}"))),
                value: value.to_lowercase(),
                answer: yes_or_no(value),
                has_matched: false,
            })
        };
        conditions.iter().map(bind).collect()
    }

    pub fn matches(&mut self, row: &Row) -> bool {
        let is_match = self.fits(row.cell(self.column));
        self.has_matched |= is_match;
        is_match
    }

    fn fits(&self, cell: &str) -> bool {
        let is_empty = cell.is_empty() || is_placeholder(cell);
        let is_value = |text: &str| text.to_lowercase() == self.value;
        match self.value.as_str() {
            "" => is_empty,
            ANY => !is_empty && is_set(cell) != Some(false),
            BEFORE_TODAY => is_set(cell) == Some(true) && has_passed(cell),
            _ if self.answer.is_some() && yes_or_no(cell) == self.answer => true,
            _ => is_value(cell) || tags::split(cell).iter().any(|tag| is_value(tag)),
        }
    }
}
