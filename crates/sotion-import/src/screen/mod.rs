//! Decides whether each row is in, out or open, and whether it is paid.

mod choice;
mod column;
mod doubts;
mod paid;
mod status;

use anyhow::{Result, bail};

use self::choice::{Choice, Rule};
use self::column::Column;
use self::doubts::{Doubt, Doubts, Mark};
use self::paid::PaidReader;
use self::status::Status;
use crate::columns::{Columns, Table};
use crate::limits;
use crate::list::{Exclusion, List};
use crate::mapping::{Condition, Mapping, Question};
use crate::read::Row;
use crate::vocabulary::{ColumnKind, Standing};

/// An open row counts as in. No list is imported while it has one.
#[derive(Default)]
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
            let kind = match status::kind(table, chosen, at) {
                kind if kind != ColumnKind::Ignored && ignored.contains(&at) => {
                    ColumnKind::Unrelated
                }
                kind => kind,
            };
            let own = choices.extract_if(.., |choice| choice.column == at).collect();
            let mut column = Column::new(at, Status::new(table, at, kind), own);
            if kind == ColumnKind::YesNo
                && !mapping.rows.include_denied
                && !chosen.used().any(|it| it == at)
            {
                let no = table.no_beside_yes(at).unwrap_or_default();
                let has_both = ["yes", no].iter().all(|cell| column.judge(cell).rule.is_some());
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
        let (flags, mut verdict) = (&self.mapping.rows, Verdict::default());
        let (mut doubts, mut skipped, mut denial) = (Vec::new(), None, None);
        let (mut is_unpaid, mut is_payment_settled) = (false, self.table.export.lists_purchases);
        for column in &mut self.columns {
            let cell = row.cell(column.position);
            let judged = column.judge(cell);
            let mark =
                || Mark { column: column.position, value: column.status.value_for_flag(cell) };
            if let Some(only) = judged.unmet_only {
                skipped.get_or_insert_with(|| {
                    format!("it does not match {}", column.choices[only].text)
                });
            }
            let paid = self.paid.as_ref().filter(|paid| paid.column == column.position);
            let rule = judged.rule.map(|(rule, _)| rule).filter(|rule| *rule != Rule::Met);
            is_payment_settled |= paid.is_some() && rule >= Some(Rule::Include);
            is_unpaid |= rule == Some(Rule::Unpaid);
            match (judged.rule, judged.standing) {
                (Some((Rule::Deny, _)), _) => {
                    self.denied.push(at);
                    denial = Some(mark().reason(self.table));
                }
                (Some((Rule::Skip, choice)), _) => {
                    skipped = Some(format!("it matches {}", column.choices[choice].text));
                }
                (_, Standing::Good) => {}
                (_, standing @ (Standing::Lapsed | Standing::Unclear)) => {
                    // A flag that names a value shows that the user knows it.
                    let given = paid.and_then(|paid| paid.given(cell));
                    let is_lapsed = standing == Standing::Lapsed;
                    verdict.is_lapsed |= is_lapsed && given != Some(true);
                    if rule.is_none() && given.is_none() && !flags.include_denied {
                        doubts
                            .push((if is_lapsed { Doubt::Lapsed } else { Doubt::Unclear }, mark()));
                    }
                }
                _ if rule >= Some(Rule::Include) => {}
                (_, Standing::Skipped) => skipped = Some(mark().reason(self.table)),
                _ if flags.include_denied => {}
                (_, standing) => {
                    denial.get_or_insert_with(|| mark().reason(self.table));
                    doubts.extend((standing == Standing::Denied).then(|| (Doubt::Denied, mark())));
                }
            }
        }
        if row.is_hidden && flags.skip_hidden {
            skipped.get_or_insert_with(|| "it is hidden in the workbook".to_owned());
        } else if row.is_hidden && !flags.include_hidden && !flags.include_denied {
            doubts.push((Doubt::Hidden, Mark { column: self.email, value: String::new() }));
        }
        if let Some(paid) = &mut self.paid {
            let cell = written.cell(paid.column);
            verdict.paid = if verdict.is_lapsed { Some(false) } else { paid.read(cell) };
            let doubt = match verdict.paid {
                _ if is_unpaid || verdict.is_lapsed => None,
                None if paid::is_filled(cell) => Some(Doubt::UnknownPayment),
                Some(false) if !is_payment_settled && !cell.is_empty() => Some(Doubt::Free),
                _ => None,
            };
            doubts.extend(doubt.map(|doubt| (doubt, paid.mark(cell, doubt))));
        }
        let (skipped, denial) =
            (skipped.map(|it| (Exclusion::Skipped, it)), denial.map(|it| (Exclusion::Denied, it)));
        verdict.out = skipped.or(denial);
        if is_unpaid && verdict.out.is_none() && self.paid.is_some() {
            self.unpaid.push(at);
        }
        for (doubt, mark) in doubts {
            // A denial speaks against the person even where its row is not wanted.
            if verdict.out.is_none() || doubt == Doubt::Denied {
                self.doubts.add(doubt, mark, at);
            }
        }
        verdict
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
        for column @ Column { position, status, .. } in &self.columns {
            let is_answered = column.has(&[Rule::Include, Rule::Unpaid, Rule::Skip, Rule::Deny]);
            let is_prose = || table.values(*position).any(|cell| cell.matches(' ').count() > 1);
            let has_codes = match status.kind {
                ColumnKind::Other => column.has_decided && !is_prose(),
                ColumnKind::Status | ColumnKind::PerhapsStatus | ColumnKind::YesNo => true,
                _ => table.is_yes_no(*position),
            };
            if is_answered && has_codes && table.values(*position).len() <= limits::FEW {
                let has_empty = table.count(*position, |_| true) < table.rows;
                let cells = table
                    .tally(*position)
                    .into_iter()
                    .map(|it| it.0)
                    .chain(has_empty.then_some(""));
                let new = cells.filter(|cell| !column.choices.iter().any(|it| it.fits_whole(cell)));
                let met = |cell| Condition {
                    column: table.in_flag(*position),
                    value: status.value_for_flag(cell),
                };
                mapping.rows.met.extend(new.map(met));
            }
        }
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
