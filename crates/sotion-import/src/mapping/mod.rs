//! What the user has settled about how a list is read. The vocabulary proposes the rest.
//!
//! It is given as flags, as answers to questions, or as a file whose keys are those flags.

mod file;
mod question;

use std::fmt;
use std::str::FromStr;

use clap::{Args, Parser};
use serde::{Deserialize, Serialize};

pub use self::question::{Answer, Question};
use crate::text::short;

/// In the value of a flag, this stands for any value.
pub const ANY: &str = "*";
/// In the value of a flag, this stands for any date that has passed.
pub const BEFORE_TODAY: &str = "<today";

/// A cell as the value of a flag. It is cut short, and escaped if it would stand for other values.
pub fn literal(cell: &str) -> String {
    if [ANY, BEFORE_TODAY].contains(&cell) { format!("\\{cell}") } else { short(cell) }
}

#[derive(Parser, Clone, Default, Serialize, Deserialize)]
pub struct Mapping {
    #[command(flatten)]
    #[serde(flatten)]
    pub rows: RowFlags,
    #[command(flatten)]
    #[serde(flatten)]
    pub columns: ColumnFlags,
}

#[derive(Args, Clone, Default, Serialize, Deserialize)]
#[command(
    next_help_heading = "Who gets in (a VALUE of '*' is any value, and '<today' a past date)"
)]
#[serde(default, rename_all = "kebab-case")]
pub struct RowFlags {
    /// Import only rows with this value; can be repeated, as can the next five
    #[arg(long, value_name = "COLUMN=VALUE")]
    pub only: Vec<Condition>,
    /// Leave out rows with this value; another row can still let the same person in
    #[arg(long, value_name = "COLUMN=VALUE")]
    pub skip: Vec<Condition>,
    /// Leave out people with this value, whatever their other rows say
    #[arg(long, value_name = "COLUMN=VALUE")]
    pub deny: Vec<Condition>,
    /// Import rows with this value, even if it is unclear, has lapsed or denies access
    #[arg(long, value_name = "COLUMN=VALUE")]
    pub include: Vec<Condition>,
    /// Import people with this value as not paid, whatever their other rows say
    #[arg(long, value_name = "COLUMN=VALUE")]
    pub unpaid: Vec<Condition>,
    /// This column does not decide who gets in
    #[arg(long, value_name = "COLUMN")]
    pub ignore_column: Vec<String>,
    /// Leave out the rows that a workbook hides or filters away
    #[arg(long)]
    pub skip_hidden: bool,
    /// Import the rows that a workbook hides or filters away
    #[arg(long, conflicts_with = "skip_hidden")]
    pub include_hidden: bool,
    /// Import all rows that are open, or are marked as banned, refunded or the like
    #[arg(long)]
    #[serde(skip)]
    pub include_denied: bool,
    /// The values that the deciding columns had when the mapping was saved. Others are open.
    #[arg(skip)]
    pub met: Vec<Condition>,
}

#[derive(Args, Clone, Default, Serialize, Deserialize)]
#[command(next_help_heading = "Columns (give a header, or a number counted from 1)")]
#[serde(default, rename_all = "kebab-case")]
pub struct ColumnFlags {
    /// The column with the email address
    #[arg(long, value_name = "COLUMN")]
    pub email_column: Option<String>,
    /// The column with the name; repeat it to join several
    #[arg(long, value_name = "COLUMN")]
    pub name_column: Vec<String>,
    /// Import no names
    #[arg(long, conflicts_with = "name_column")]
    pub no_name: bool,
    /// The column that says who pays
    #[arg(long, value_name = "COLUMN")]
    pub paid_column: Option<String>,
    /// A value in the paid column that means paid, or '*' for all unknown values; can be repeated
    #[arg(long, value_name = "VALUE")]
    pub paid_value: Vec<String>,
    /// A value in the paid column that means free, or '*' for all unknown values; can be repeated
    #[arg(long, value_name = "VALUE")]
    pub free_value: Vec<String>,
    /// Ignore who pays: new members are free, and existing ones keep their paid flag
    #[arg(long, conflicts_with_all = ["paid_column", "paid_value", "free_value"])]
    pub no_paid: bool,
}

impl Mapping {
    /// Adds what was settled later. Where the two speak of the same thing, the later one counts.
    pub fn add(&mut self, later: Self) {
        self.rows.add(later.rows);
        self.columns.add(later.columns);
    }
}

impl RowFlags {
    fn add(&mut self, later: Self) {
        let answers = [later.skip, later.deny, later.include, later.unpaid];
        let own = [&mut self.skip, &mut self.deny, &mut self.include, &mut self.unpaid];
        for (own, added) in own.into_iter().zip(&answers) {
            own.retain(|condition| !answers.iter().flatten().any(|it| it.is_same(condition)));
            own.extend_from_slice(added);
        }
        if !later.only.is_empty() {
            self.only = later.only;
        }
        if later.skip_hidden || later.include_hidden {
            (self.skip_hidden, self.include_hidden) = (later.skip_hidden, later.include_hidden);
        }
        self.ignore_column.extend(later.ignore_column);
        self.include_denied |= later.include_denied;
    }
}

impl ColumnFlags {
    fn add(&mut self, later: Self) {
        self.email_column = later.email_column.or(self.email_column.take());
        if later.no_name || !later.name_column.is_empty() {
            (self.no_name, self.name_column) = (later.no_name, later.name_column);
        }
        if later.no_paid || later.paid_column.is_some() {
            (self.no_paid, self.paid_column) = (later.no_paid, later.paid_column);
        }
        self.paid_value.retain(|value| !later.free_value.contains(value));
        self.free_value.retain(|value| !later.paid_value.contains(value));
        self.paid_value.extend(later.paid_value);
        self.free_value.extend(later.free_value);
    }
}

/// It is written as `COLUMN=VALUE`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Condition {
    pub column: String,
    pub value: String,
}

impl Condition {
    fn is_same(&self, other: &Self) -> bool {
        self.to_string().to_lowercase() == other.to_string().to_lowercase()
    }
}

impl TryFrom<String> for Condition {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.parse()
    }
}

impl FromStr for Condition {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.split_once('=') {
            Some((column, value)) if !column.trim().is_empty() => {
                Ok(Self { column: column.trim().to_owned(), value: value.trim().to_owned() })
            }
            _ => Err("give a column and a value, such as Status=active"),
        }
    }
}

impl From<Condition> for String {
    fn from(condition: Condition) -> Self {
        condition.to_string()
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}={}", self.column, self.value)
    }
}
