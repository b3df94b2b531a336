//! Decides whether each row is in, out or open, and whether it is paid.

mod choice;
mod column;
mod doubts;
mod evidence;
mod paid;
mod status;

use anyhow::{Result, bail};

use self::choice::{Choice, Rule};
use self::column::Column;
use self::doubts::{Doubt, Doubts};
use self::evidence::Evidence;
use self::paid::PaidReader;
use self::status::Status;
use crate::columns::{Columns, Table};
use crate::list::{Exclusion, List};
use crate::mapping::{Mapping, Question};
use crate::read::Row;
use crate::vocabulary::ColumnKind;

/// An open row counts as in. No list is imported while it has one.
pub struct Verdict {
    pub out: Option<(Exclusion, String)>,
    pub is_lapsed: bool,
    pub paid: Option<bool>,
}

pub struct Screen<'a> {
    table: &'a Table,
    mapping: &'a Mapping,
    columns: Vec<Column>,
    email: usize,
    paid: Option<PaidReader<'a>>,
    /// The yes/no columns that nothing explains.
    unexplained: Vec<usize>,
    previous: Row,
    doubts: Doubts,
    /// The positions of the rows that `--deny` and `--unpaid` have matched.
    denied: Vec<usize>,
    unpaid: Vec<usize>,
}

impl<'a> Screen<'a> {
    pub fn new(table: &'a Table, chosen: &Columns, mapping: &'a Mapping) -> Result<Self> {
        let ignored = mapping.rows.ignore_column.iter().map(|it| table.find(it, "--ignore-column"));
        let ignored = ignored.collect::<Result<Vec<_>>>()?;
        let mut choices = Choice::all(&mapping.rows, table)?;
        choices.retain(|choice| choice.rule != Rule::Met || !ignored.contains(&choice.column));
        let (mut columns, mut unexplained) = (Vec::new(), Vec::new());
        for at in 0..table.width() {
            let kind = status::kind(table, chosen, at, ignored.contains(&at));
            let own = choices.extract_if(.., |choice| choice.column == at).collect();
            let mut column = Column::new(at, Status::new(table, at, kind), own);
            if kind == ColumnKind::YesNo
                && !mapping.rows.include_denied
                && !chosen.used().any(|it| it == at)
            {
                let mut cells = table.noes_beside_yes(at).into_iter().chain(["yes"]);
                let has_both = cells.all(|cell| column.judge(cell).rule.is_some());
                if !has_both && !column.has(&[Rule::Only, Rule::Skip, Rule::Deny, Rule::Unpaid]) {
                    unexplained.push(at);
                }
            }
            columns.push(column);
        }
        Ok(Self {
            table,
            mapping,
            columns,
            email: chosen.email,
            paid: chosen
                .paid
                .map(|paid| PaidReader::new(table, paid, &mapping.columns))
                .transpose()?,
            unexplained,
            previous: Row::default(),
            doubts: Doubts::default(),
            denied: Vec::new(),
            unpaid: Vec::new(),
        })
    }

    /// The columns that are known to say who may enter.
    pub fn deciding_columns(&self) -> Vec<usize> {
        let decides = |it: &&Column| it.status.kind.is_about_entry() || !it.choices.is_empty();
        self.columns.iter().filter(decides).map(|column| column.position).collect()
    }

    /// `at` is the position that the row will have in the list.
    pub fn judge(&mut self, written: &Row, at: usize) -> Verdict {
        let completed = self.completed(written);
        let row = completed.as_ref().unwrap_or(written);
        self.previous.clone_from(row);
        let (table, flags, mut evidence) = (self.table, &self.mapping.rows, Evidence::default());
        for column in &mut self.columns {
            let cell = row.cell(column.position);
            evidence.add_cell(table, flags, column, cell, self.paid.as_ref());
        }
        if row.is_hidden {
            evidence.add_hidden(flags);
        }
        let paid = self
            .paid
            .as_mut()
            .and_then(|paid| evidence.add_payment(table, paid, written.cell(paid.column)));
        let skipped = evidence.skipped.map(|reason| (Exclusion::Skipped, reason));
        let out = skipped.or(evidence.denial.map(|reason| (Exclusion::Denied, reason)));
        if evidence.denies_person {
            self.denied.push(at);
        } else if evidence.is_unpaid && out.is_none() && paid.is_some() {
            self.unpaid.push(at);
        }
        for (doubt, mark) in evidence.doubts {
            // A denial speaks against the person even where its row is not wanted.
            if out.is_none() || doubt == Doubt::Denied {
                self.doubts.add(doubt, mark, at);
            }
        }
        Verdict { out, is_lapsed: evidence.is_lapsed, paid }
    }

    /// An order with several items has its status in its first row only. The rows after it must not
    /// pass for good ones, so their empty cells are taken from the row above.
    fn completed(&self, row: &Row) -> Option<Row> {
        let lacks_status = |column: &Column| {
            column.status.kind == ColumnKind::Status
                && row.cell(column.position).is_empty()
                && !self.previous.cell(column.position).is_empty()
        };
        let is_same_person = row.cell(self.email) == self.previous.cell(self.email);
        if !is_same_person || !self.columns.iter().any(lacks_status) {
            return None;
        }
        let cell = |column| match row.cell(column) {
            "" => self.previous.cell(column),
            cell => cell,
        };
        let mut completed = Row::of(row.line, (0..self.table.width()).map(cell));
        completed.is_hidden = row.is_hidden;
        Some(completed)
    }

    /// The flags that have matched no row, which may be misspelt.
    pub fn unmatched(&self) -> Result<Vec<String>> {
        let mut notes = Vec::new();
        for Column { choices, .. } in &self.columns {
            let mut only = choices.iter().filter(|choice| choice.rule == Rule::Only);
            if let Some(first) = only.clone().next()
                && !only.any(|choice| choice.has_matched)
            {
                bail!("no row matches {}; check the value", first.text);
            }
            let unmatched = choices.iter().filter(|it| !it.has_matched && it.rule != Rule::Met);
            notes.extend(unmatched.map(|choice| format!("no row matches {}", choice.text)));
        }
        Ok(notes)
    }

    /// The mapping as it is saved. It names the values that were met, so that others will be open.
    pub fn mapping_to_save(&self) -> Mapping {
        let (table, mut mapping) = (self.table, self.mapping.clone());
        mapping.rows.met.extend(self.columns.iter().flat_map(|column| column.newly_met(table)));
        if let Some(paid) = &self.paid {
            paid.spell_out(&mut mapping.columns);
        }
        mapping
    }

    /// Carries what was settled about a person over to their other rows, and gives what is open.
    pub fn finish(self, list: &mut List) -> Vec<Question> {
        list.settle_people(&self.denied, &self.unpaid);
        let may_be_paid = self.paid.is_none() && !self.mapping.columns.no_paid;
        let about = |column: &usize| doubts::about_yes_no(self.table, list, *column, may_be_paid);
        let mut questions: Vec<_> = self.unexplained.iter().map(about).collect();
        questions.extend(self.doubts.questions(self.table, list));
        questions
    }
}
