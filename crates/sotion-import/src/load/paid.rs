//! Reads the values of the paid column, and collects those that are not known.

use anyhow::{Result, bail, ensure};
use foldhash::HashMap;

use crate::args::{ANY, ColumnFlags};
use crate::columns::{PaidColumn, PaidValues};
use crate::limits;
use crate::read::Row;
use crate::tags;
use crate::text::{quoted, some_of};
use crate::vocabulary::{
    Export, Standing, is_above_zero, is_paid_plan, is_paid_tag, is_placeholder, standing,
    value_key, yes_or_no,
};

pub struct PaidReader {
    pub column: usize,
    values: PaidValues,
    /// The values of `--paid-value` and `--free-value`.
    given: HashMap<String, bool>,
    /// What each value was read as. A million rows have only a few different ones.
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

    /// Gives `None` for an empty cell or an unknown value.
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
        let any_other = if is_empty { None } else { self.given.get(ANY).copied() };
        self.value(cell).or_else(|| self.of_tags(cell)).or(any_other)
    }

    /// What the flags or the vocabulary say of one whole value.
    fn value(&self, value: &str) -> Option<bool> {
        let answer = yes_or_no(value);
        let has_ended = standing(value, &Export::PLAIN) >= Some(Standing::Lapsed);
        let known = match self.values {
            _ if has_ended => Some(false),
            PaidValues::Amounts => answer.or(is_above_zero(value)),
            PaidValues::Plans => answer.or(is_paid_plan(value)),
            PaidValues::AmountsOrPlans => answer.or(is_above_zero(value)).or(is_paid_plan(value)),
            PaidValues::AnyText => answer.or(Some(!value.is_empty() && !is_placeholder(value))),
            PaidValues::Reversed => is_paid_plan(value).or(answer.map(|is_free| !is_free)),
        };
        self.given.get(&value_key(value)).copied().or(known)
    }

    /// Reads a cell with several tags or plans. Only a flag or a tag such as `paid` makes it paid,
    /// because a piece of an unknown text, as in `1, 2` or `Monthly, ended`, proves nothing.
    fn of_tags(&self, cell: &str) -> Option<bool> {
        if !tags::are_several(cell) {
            return None;
        }
        let tags = tags::split(cell);
        let given = tags.iter().filter_map(|tag| self.given.get(&value_key(tag)).copied()).max();
        let has_ended = |tag: &String| standing(tag, &Export::PLAIN) >= Some(Standing::Lapsed);
        let is_paid = tags.iter().any(|tag| is_paid_tag(tag)) && !tags.iter().any(has_ended);
        if is_paid { Some(true) } else { given }
    }

    pub fn note_unknown(&mut self, line: u32, cell: &str) -> Result<()> {
        if self.unknown.iter().all(|(_, value)| value != cell) {
            self.unknown.push((line, cell.to_owned()));
        }
        if self.unknown.len() < limits::DISTINCT_VALUES { Ok(()) } else { self.check() }
    }

    /// Names all unknown values in one error, so that the user can settle them in one more run.
    pub fn check(&self) -> Result<()> {
        if self.unknown.is_empty() {
            return Ok(());
        }
        let values = self.unknown.iter().map(|(line, it)| format!("{} on line {line}", quoted(it)));
        bail!(
            "the paid column has values that are neither yes nor no: {}. Explain each with \
             --paid-value VALUE or --free-value VALUE, where '*' stands for all that are left. \
             Or choose another --paid-column, or pass --no-paid",
            some_of(values)
        )
    }
}
