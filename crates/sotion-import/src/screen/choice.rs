//! A condition of the mapping, bound to a column of the file.

use anyhow::Result;

use crate::columns::Table;
use crate::dates::has_passed;
use crate::mapping::{ANY, BEFORE_TODAY, Condition, RowFlags, literal};
use crate::tags;
use crate::text::shell_flag;
use crate::vocabulary::{is_placeholder, is_set, yes_or_no};

/// What the mapping says of a value. Where several apply, the one that is last here counts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rule {
    Met,
    Only,
    Include,
    Unpaid,
    Skip,
    Deny,
}

pub struct Choice {
    pub rule: Rule,
    pub column: usize,
    /// The flag as it was given, for messages.
    pub text: String,
    /// The wanted value, in lower case.
    pub value: String,
    /// Set if the value is a yes or a no, which then matches in any spelling.
    answer: Option<bool>,
    pub has_matched: bool,
}

impl Choice {
    pub fn all(flags: &RowFlags, table: &Table) -> Result<Vec<Self>> {
        let mut choices = Vec::new();
        for (rule, flag, conditions) in [
            (Rule::Only, "--only", &flags.only),
            (Rule::Include, "--include", &flags.include),
            (Rule::Unpaid, "--unpaid", &flags.unpaid),
            (Rule::Skip, "--skip", &flags.skip),
            (Rule::Deny, "--deny", &flags.deny),
            (Rule::Met, "\"met\"", &flags.met),
        ] {
            for condition @ Condition { column, value } in conditions {
                choices.push(Self {
                    rule,
                    column: table.find(column, flag)?,
                    text: shell_flag(flag, &condition.to_string()),
                    value: value.to_lowercase(),
                    answer: yes_or_no(value),
                    has_matched: false,
                });
            }
        }
        Ok(choices)
    }

    /// The form in which a question gives a value matches too.
    pub fn fits_whole(&self, cell: &str) -> bool {
        let is_empty = cell.is_empty() || is_placeholder(cell);
        match self.value.as_str() {
            "" => is_empty,
            ANY => !is_empty && is_set(cell) != Some(false),
            BEFORE_TODAY => is_set(cell) == Some(true) && has_passed(cell) == Some(true),
            _ if self.answer.is_some() && yes_or_no(cell) == self.answer => true,
            value => cell.to_lowercase() == value || literal(cell).to_lowercase() == value,
        }
    }

    pub fn fits_a_tag(&self, cell: &str) -> bool {
        tags::split(cell).iter().any(|tag| tag.to_lowercase() == self.value)
    }
}
