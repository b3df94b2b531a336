//! Judges the cells of one column, by the vocabulary and the mapping together.

use foldhash::HashMap;

use super::choice::{Choice, Rule};
use super::status::Status;
use crate::columns::Table;
use crate::limits;
use crate::mapping::Condition;
use crate::vocabulary::{ColumnKind, Standing};

pub struct Column {
    pub position: usize,
    pub status: Status,
    pub choices: Vec<Choice>,
    /// Whether some value has counted against a row.
    has_decided: bool,
    /// What each value was judged as. A million rows have only a few different ones.
    seen: HashMap<Box<str>, Judged>,
}

#[derive(Clone, Copy)]
pub struct Judged {
    pub standing: Standing,
    /// The rule that counts, and the position of the choice that gives it.
    pub rule: Option<(Rule, usize)>,
    /// The position of an `--only`, if the value matches none of the column's.
    pub unmet_only: Option<usize>,
}

impl Column {
    pub fn new(position: usize, status: Status, choices: Vec<Choice>) -> Self {
        Self { position, status, choices, has_decided: false, seen: HashMap::default() }
    }

    pub fn has(&self, rules: &[Rule]) -> bool {
        self.choices.iter().any(|choice| rules.contains(&choice.rule))
    }

    pub fn judge(&mut self, cell: &str) -> Judged {
        if let Some(judged) = self.seen.get(cell) {
            return *judged;
        }
        let mut standing = self.status.read(cell);
        let (mut rule, mut has_only) = (None, false);
        for (at, choice) in self.choices.iter_mut().enumerate() {
            // One harmless tag must not let in a row that another tag speaks against.
            let may_be_tag = !matches!(choice.rule, Rule::Met | Rule::Include | Rule::Unpaid)
                || self.status.read(&choice.value) >= standing;
            if choice.fits_whole(cell) || (may_be_tag && choice.fits_a_tag(cell)) {
                choice.has_matched = true;
                has_only |= choice.rule == Rule::Only;
                rule = rule.max(Some((choice.rule, at)));
            }
        }
        let is_known = || {
            matches!(self.status.kind, ColumnKind::Status | ColumnKind::PerhapsStatus)
                && !cell.is_empty()
        };
        if rule.is_none() && self.has(&[Rule::Met]) && !is_known() {
            standing = standing.max(Standing::Unclear);
        }
        self.has_decided |= standing != Standing::Good;
        let only = self.choices.iter().position(|choice| choice.rule == Rule::Only);
        let judged = Judged { standing, rule, unmet_only: only.filter(|_| !has_only) };
        if self.seen.len() < limits::DISTINCT_VALUES && cell.len() <= limits::REMEMBERED_VALUE {
            self.seen.insert(cell.into(), judged);
        }
        judged
    }

    /// The values that the mapping does not name yet, if it has answers about this column's codes.
    pub fn newly_met(&self, table: &Table) -> Vec<Condition> {
        let at = self.position;
        let is_prose = table.values(at).any(|cell| cell.matches(' ').count() > 1);
        let has_codes = match self.status.kind {
            ColumnKind::Other => self.has_decided && !is_prose,
            ColumnKind::Status | ColumnKind::PerhapsStatus => true,
            _ => table.is_yes_no(at),
        };
        let is_answered = self.has(&[Rule::Include, Rule::Unpaid, Rule::Skip, Rule::Deny]);
        if !is_answered || !has_codes || table.values(at).len() > limits::FEW {
            return Vec::new();
        }
        let mut cells: Vec<_> = table.tally(at).into_iter().map(|(cell, _)| cell).collect();
        cells.extend(table.has_empty_cell(at).then_some(""));
        cells.retain(|cell| !self.choices.iter().any(|choice| choice.fits_whole(cell)));
        let met =
            |cell| Condition { column: table.in_flag(at), value: self.status.value_for_flag(cell) };
        cells.into_iter().map(met).collect()
    }
}
