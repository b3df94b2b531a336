//! Counts the rows that go in although they are marked as lapsed, unsubscribed or the like.

use anyhow::{Result, ensure};

use crate::args::{ANY, BEFORE_TODAY};
use crate::limits;
use crate::text::{counted, quoted, shell_word, some_of};
use crate::vocabulary::Standing;

/// How a column is named in messages, and in a flag.
#[derive(Clone)]
pub struct ColumnName {
    pub label: String,
    pub in_flag: String,
}

/// A value that counts against a row, in the form in which a flag would match it.
pub struct Mark<'a> {
    pub column: usize,
    pub name: &'a ColumnName,
    pub value: &'a str,
}

impl Mark<'_> {
    pub fn reason(&self) -> String {
        match self.value {
            ANY => format!("{} is filled in", self.name.label),
            BEFORE_TODAY => format!("{} is in the past", self.name.label),
            "" => format!("{} is empty", self.name.label),
            value => format!("{} is {}", self.name.label, quoted(value)),
        }
    }

    fn condition(&self) -> String {
        shell_word(&format!("{}={}", self.name.in_flag, self.value))
    }
}

struct Count {
    column: usize,
    /// The value, in lower case.
    value: String,
    reason: String,
    condition: String,
    /// `None` if the value is not known.
    standing: Option<Standing>,
    first_line: u32,
    rows: usize,
}

#[derive(Default)]
pub struct MarkCounts(Vec<Count>);

impl MarkCounts {
    pub fn add(&mut self, mark: &Mark<'_>, standing: Option<Standing>, line: u32) {
        let value = mark.value.to_lowercase();
        let is_alike = |count: &Count| count.column == mark.column && count.standing == standing;
        if let Some(count) = self.0.iter_mut().find(|it| is_alike(it) && it.value == value) {
            count.rows += 1;
            return;
        }
        if self.0.iter().filter(|count| is_alike(count)).count() < limits::DISTINCT_VALUES {
            let (reason, condition) = (mark.reason(), mark.condition());
            let (column, first_line) = (mark.column, line);
            self.0.push(Count { column, value, reason, condition, standing, first_line, rows: 1 });
        }
    }

    /// Names all unknown values in one error, so that the user can settle them in one more run.
    pub fn check_that_all_are_known(&self, may_keep_out: impl Fn(usize) -> bool) -> Result<()> {
        let unknown: Vec<_> =
            self.0.iter().filter(|it| it.standing.is_none() && may_keep_out(it.column)).collect();
        let example = unknown.first().map_or("", |count| &count.condition);
        ensure!(
            unknown.is_empty(),
            "these values may or may not mean that a person is denied access: {}. For each one, \
             pass --include to import its rows or --skip to leave them out, as in --include \
             {example}",
            some_of(unknown.iter().map(|it| format!("{} on line {}", it.reason, it.first_line)))
        );
        Ok(())
    }

    /// A line for each value, with the most serious first.
    pub fn lines(mut self) -> Vec<String> {
        self.0.sort_by_key(|count| std::cmp::Reverse(count.standing));
        let line = |count: &Count| {
            let remark = match count.standing {
                None => ", which is an unknown value",
                Some(Standing::Lapsed) => ", imported as not paid",
                Some(_) => "",
            };
            let (rows, Count { reason, condition, .. }) = (counted(count.rows, "row"), count);
            format!("{rows} where {reason}{remark}; to leave out: --skip {condition}")
        };
        self.0.iter().map(line).collect()
    }
}
