//! Counts the rows that go in although the list has something against them.

use anyhow::{Result, ensure};

use crate::args::ANY;
use crate::limits;
use crate::text::{counted, quoted, shell_word, some_of};
use crate::vocabulary::Standing;

/// How a column is named in messages, and in a flag.
#[derive(Clone)]
pub struct ColumnName {
    pub label: String,
    pub in_flag: String,
}

/// A value in a column. It is `ANY` where only being filled counts.
pub struct Mark<'a> {
    pub column: usize,
    pub name: &'a ColumnName,
    pub value: &'a str,
}

impl Mark<'_> {
    pub fn reason(&self) -> String {
        match self.value {
            ANY => format!("{} is filled in", self.name.label),
            value => format!("{} is {}", self.name.label, quoted(value)),
        }
    }

    fn condition(&self) -> String {
        shell_word(&format!("{}={}", self.name.in_flag, self.value))
    }
}

struct Count {
    column: usize,
    /// In lower case.
    value: String,
    reason: String,
    condition: String,
    /// `None` if the value is not known.
    standing: Option<Standing>,
    first_line: u32,
    rows: usize,
}

#[derive(Default)]
pub struct Tally(Vec<Count>);

impl Tally {
    pub fn add(&mut self, mark: &Mark<'_>, standing: Option<Standing>, line: u32) {
        let value = mark.value.to_lowercase();
        let mut same_column = self.0.iter_mut().filter(|count| count.column == mark.column);
        if let Some(count) = same_column.find(|count| count.value == value) {
            count.rows += 1;
            return;
        }
        let is_alike = |count: &&Count| count.column == mark.column && count.standing == standing;
        if self.0.iter().filter(is_alike).count() < limits::DISTINCT_VALUES {
            let (reason, condition) = (mark.reason(), mark.condition());
            let (column, first_line) = (mark.column, line);
            self.0.push(Count { column, value, reason, condition, standing, first_line, rows: 1 });
        }
    }

    /// Names the unknown values together, so that one more try settles them.
    pub fn check_that_all_are_known(&self, decides_entry: impl Fn(usize) -> bool) -> Result<()> {
        let unknown: Vec<_> =
            self.0.iter().filter(|it| it.standing.is_none() && decides_entry(it.column)).collect();
        let example = unknown.first().map_or("", |count| &count.condition);
        ensure!(
            unknown.is_empty(),
            "it is not known whether these rows may enter: {}. For each value, pass --include or \
             --skip, as in --include {example}",
            some_of(unknown.iter().map(|it| format!("{} on line {}", it.reason, it.first_line)))
        );
        Ok(())
    }

    /// A line for each value, the gravest first.
    pub fn lines(mut self) -> Vec<String> {
        self.0.sort_by_key(|count| std::cmp::Reverse(count.standing));
        let line = |count: &Count| {
            let remark = match count.standing {
                None => ", which is not known",
                Some(Standing::Lapsed) => ", so not paid",
                Some(_) => "",
            };
            let (rows, Count { reason, condition, .. }) = (counted(count.rows, "row"), count);
            format!("{rows} where {reason}{remark}; to leave out: --skip {condition}")
        };
        self.0.iter().map(line).collect()
    }
}
