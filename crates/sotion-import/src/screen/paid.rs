//! Reads the values of the paid column.

use anyhow::{Result, ensure};
use foldhash::HashMap;

use super::doubts::Mark;
use crate::columns::{PaidColumn, PaidValues, Table};
use crate::limits;
use crate::mapping::{ANY, ColumnFlags, literal};
use crate::tags;
use crate::text::quoted;
use crate::vocabulary::{
    Standing, is_above_zero, is_paid_plan, is_paid_tag, is_placeholder, mentions_denial, standing,
    value_key, yes_or_no,
};

pub struct PaidReader<'a> {
    table: &'a Table,
    pub column: usize,
    values: PaidValues,
    /// The values of `--paid-value` and `--free-value`.
    given: HashMap<String, bool>,
    /// What each value was read as. A million rows have only a few different ones.
    seen: HashMap<String, Option<bool>>,
}

impl<'a> PaidReader<'a> {
    pub fn new(table: &'a Table, paid: PaidColumn, flags: &ColumnFlags) -> Result<Self> {
        let mut given: HashMap<_, _> =
            flags.paid_value.iter().map(|value| (value_key(value), true)).collect();
        for value in &flags.free_value {
            let is_paid = given.insert(value_key(value), false) == Some(true);
            ensure!(!is_paid, "{} is both a --paid-value and a --free-value", quoted(value));
        }
        let PaidColumn { column, values } = paid;
        Ok(Self { table, column, values, given, seen: HashMap::default() })
    }

    /// Gives `None` for an empty cell or an unknown value.
    pub fn read(&mut self, cell: &str) -> Option<bool> {
        if let Some(answer) = self.seen.get(cell) {
            return *answer;
        }
        let any_other = self.given.get(ANY).copied().filter(|_| is_filled(cell));
        let answer = self.value(cell).or_else(|| self.of_tags(cell)).or(any_other);
        if self.seen.len() < limits::DISTINCT_VALUES && cell.len() <= limits::REMEMBERED_VALUE {
            self.seen.insert(cell.to_owned(), answer);
        }
        answer
    }

    /// What the flags say of a status. To call all the rest free also covers those who have lapsed,
    /// but no flag for the rest covers a value that hints at a denial.
    pub fn given(&self, cell: &str) -> Option<bool> {
        let is_covered =
            |is_paid: &bool| !(mentions_denial(cell) || (*is_paid && self.has_ended(cell)));
        self.named(cell).or(self.given.get(ANY).copied().filter(is_covered))
    }

    fn named(&self, value: &str) -> Option<bool> {
        let given = |text: &str| self.given.get(&value_key(text)).copied();
        given(&literal(value)).or_else(|| given(value).filter(|_| value != ANY))
    }

    /// Ids and dates differ in every row, so they are asked about together.
    pub fn unknown(&self, cell: &str) -> Mark {
        let value = if self.has_few_values() { literal(cell) } else { ANY.to_owned() };
        Mark { column: self.column, value }
    }

    fn has_ended(&self, value: &str) -> bool {
        standing(value, self.table.export) >= Some(Standing::Lapsed)
    }

    fn has_few_values(&self) -> bool {
        self.table.values(self.column).len() <= limits::FEW
    }

    /// Replaces `*` with the values that it has stood for, so that a later list's others are open.
    pub fn spell_out(&self, flags: &mut ColumnFlags) {
        for values in [&mut flags.paid_value, &mut flags.free_value] {
            if self.has_few_values() && values.extract_if(.., |value| value == ANY).count() > 0 {
                let cells = self.table.tally(self.column).into_iter().map(|(cell, _)| cell);
                let is_other = |cell: &&str| self.value(cell).or(self.of_tags(cell)).is_none();
                values.extend(cells.filter(|cell| is_filled(cell)).filter(is_other).map(literal));
            }
        }
    }

    /// What the flags or the vocabulary say of one whole value.
    fn value(&self, value: &str) -> Option<bool> {
        let answer = yes_or_no(value);
        let known = match self.values {
            _ if self.has_ended(value) => Some(false),
            PaidValues::Amounts => answer.or(is_above_zero(value)),
            PaidValues::Plans => answer.or(is_paid_plan(value)),
            PaidValues::AmountsOrPlans => answer.or(is_above_zero(value)).or(is_paid_plan(value)),
            PaidValues::AnyText => answer.or(Some(is_filled(value))),
            PaidValues::Reversed => is_paid_plan(value).or(answer.map(|is_free| !is_free)),
        };
        self.named(value).or(known)
    }

    /// Reads a cell with several tags or plans. Only a flag or a tag such as `paid` makes it paid,
    /// because a piece of an unknown text, as in `1, 2` or `Monthly, ended`, proves nothing.
    fn of_tags(&self, cell: &str) -> Option<bool> {
        if !tags::are_several(cell) {
            return None;
        }
        let tags = tags::split(cell);
        let given = tags.iter().filter_map(|tag| self.named(tag)).max();
        let is_paid =
            tags.iter().any(|tag| is_paid_tag(tag)) && !tags.iter().any(|tag| self.has_ended(tag));
        if is_paid { Some(true) } else { given }
    }
}

pub fn is_filled(cell: &str) -> bool {
    !cell.is_empty() && !is_placeholder(cell)
}
