//! Decides who gets in: by the flags that choose rows, and then by what the list says of each.

mod choice;
mod kind;
mod marks;
mod status;

use anyhow::{Result, bail};

use self::choice::Choice;
use self::marks::{ColumnName, Mark, MarkCounts};
use self::status::StatusColumn;
use crate::address::Mailbox;
use crate::args::ListFlags;
use crate::columns::{Columns, Table};
use crate::list::Exclusion;
use crate::read::Row;
use crate::text::{counted, quoted};
use crate::vocabulary::{
    Standing, is_deleted_address, is_denial, is_denial_in_name, is_unrelated, value_key, yes_or_no,
};

pub enum Verdict {
    In { is_lapsed: bool },
    Out(Exclusion, String),
}

pub struct Screen<'a> {
    flags: &'a ListFlags,
    only: Vec<Choice>,
    skip: Vec<Choice>,
    include: Vec<Choice>,
    statuses: Vec<(StatusColumn, ColumnName)>,
    email: usize,
    names: Vec<usize>,
    paid: Option<usize>,
    previous: Row,
    counts: MarkCounts,
    hidden: usize,
    /// The labels of the yes/no columns that nothing reads.
    unexplained: Option<String>,
}

/// What the user should know before agreeing.
pub struct Remarks {
    /// The rows that go in although they are lapsed, hidden or the like.
    pub doubts: Vec<String>,
    pub notes: Vec<String>,
}

impl<'a> Screen<'a> {
    pub fn new(table: &Table<'_>, columns: &Columns, flags: &'a ListFlags) -> Result<Self> {
        let names = columns.names.concat();
        let others = table.all(|column| column != columns.email && !names.contains(&column));
        let named = |column| {
            let name =
                ColumnName { label: table.short_label(column), in_flag: table.in_flag(column) };
            Some((StatusColumn::new(table, column)?, name))
        };
        let mut screen = Self {
            flags,
            only: Choice::all(&flags.rows.only, "--only", table)?,
            skip: Choice::all(&flags.rows.skip, "--skip", table)?,
            include: Choice::all(&flags.rows.include, "--include", table)?,
            statuses: others.into_iter().filter_map(named).collect(),
            email: columns.email,
            names,
            paid: columns.paid.map(|paid| paid.column),
            previous: Row::default(),
            counts: MarkCounts::default(),
            hidden: 0,
            unexplained: None,
        };
        screen.unexplained = screen.unexplained_columns(table, columns);
        Ok(screen)
    }

    /// No table of words knows every header, so the user is shown the yes/no columns that are left.
    fn unexplained_columns(&self, table: &Table<'_>, columns: &Columns) -> Option<String> {
        let used: Vec<_> = columns.used().chain(self.used_columns()).collect();
        let statuses = self.statuses.iter().map(|(status, _)| status);
        let unexplained: Vec<_> = (statuses.filter(|status| status.has_unexplained_answers()))
            .map(|status| status.column)
            .filter(|column| !used.contains(column) && !is_unrelated(table.name(*column)))
            .filter(|column| kind::is_yes_no(table, *column))
            .collect();
        (!unexplained.is_empty()).then(|| table.labels(&unexplained))
    }

    /// The columns that are known to say who may enter.
    pub fn status_columns(&self) -> impl Iterator<Item = usize> {
        self.statuses.iter().filter(|it| it.0.is_recognised()).map(|it| it.0.column)
    }

    pub fn used_columns(&self) -> impl Iterator<Item = usize> {
        let choices = [&self.only, &self.skip, &self.include].into_iter().flatten();
        self.status_columns().chain(choices.map(|choice| choice.column))
    }

    /// `mailbox` is `None` for a row with no usable address, which is not counted as going in.
    pub fn judge(&mut self, row: &Row, mailbox: Option<&Mailbox<'_>>) -> Verdict {
        let completed = self.completed(row);
        let row = completed.as_ref().unwrap_or(row);
        if self.statuses.iter().any(|it| it.0.is_status()) {
            self.previous = row.clone();
        }
        if let Some(reason) = self.why_not_chosen(row) {
            return Verdict::Out(Exclusion::Skipped, reason);
        }
        let marks = self.marks(row);
        let mark_of = |at: usize| {
            let (status, name) = &self.statuses[at];
            let value = status.value_for_flag(row.cell(status.column));
            Mark { column: status.column, name, value }
        };
        let having = |wanted| marks.iter().find(|it| it.1 == Some(wanted)).map(|it| mark_of(it.0));
        if let Some(mark) = having(Standing::Skipped) {
            return Verdict::Out(Exclusion::Skipped, mark.reason());
        }
        let denial = having(Standing::Denied).map(|mark| mark.reason());
        if !self.flags.rows.include_denied
            && let Some(reason) =
                denial.or_else(|| self.denial_in_name(row)).or_else(|| denial_in(mailbox?))
        {
            return Verdict::Out(Exclusion::Denied, reason);
        }
        if mailbox.is_some() {
            self.hidden += usize::from(row.is_hidden);
            for (at, standing) in &marks {
                self.counts.add(&mark_of(*at), *standing, row.line);
            }
        }
        Verdict::In { is_lapsed: having(Standing::Lapsed).is_some() }
    }

    fn denial_in_name(&self, row: &Row) -> Option<String> {
        let mut cells = self.names.iter().map(|column| row.cell(*column));
        cells
            .find(|cell| is_denial_in_name(cell))
            .map(|name| format!("the name is {}", quoted(name)))
    }

    /// An order with several items has its status in its first row only. The rows after it must not
    /// pass for good ones, so their empty cells are taken from the row above.
    fn completed(&self, row: &Row) -> Option<Row> {
        let lacks_status = |(status, _): &(StatusColumn, _)| {
            status.is_status()
                && row.cell(status.column).is_empty()
                && !self.previous.cell(status.column).is_empty()
        };
        let is_same_person = row.cell(self.email) == self.previous.cell(self.email);
        if !is_same_person || !self.statuses.iter().any(lacks_status) {
            return None;
        }
        let cell = |column| match row.cell(column) {
            "" => self.previous.cell(column),
            cell => cell,
        };
        let mut completed =
            Row::of(row.line, (0..row.width().max(self.previous.width())).map(cell));
        completed.is_hidden = row.is_hidden;
        Some(completed)
    }

    /// A row has to match an `--only` in every column that has one, and must match no `--skip`.
    fn why_not_chosen(&mut self, row: &Row) -> Option<String> {
        let (only, skip) = (matching(&mut self.only, row), matching(&mut self.skip, row));
        let met: Vec<_> = only.iter().map(|choice| choice.column).collect();
        if let Some(choice) = skip.first() {
            Some(format!("it matches {}", choice.text))
        } else if let Some(choice) = self.only.iter().find(|choice| !met.contains(&choice.column)) {
            Some(format!("it does not match {}", choice.text))
        } else if row.is_hidden && self.flags.rows.skip_hidden {
            Some("it is hidden in the workbook".to_owned())
        } else {
            None
        }
    }

    /// Finds the cells that count against the row. Each is given as a position in `statuses` and a
    /// standing, which is `None` for an unknown value.
    fn marks(&mut self, row: &Row) -> Vec<(usize, Option<Standing>)> {
        let included: Vec<_> =
            matching(&mut self.include, row).iter().map(|it| it.column).collect();
        let mut marks = Vec::new();
        for (at, (status, _)) in self.statuses.iter_mut().enumerate() {
            let (column, cell) = (status.column, row.cell(status.column));
            let is_given = |values: &[String]| {
                self.paid == Some(column)
                    && values.iter().any(|it| value_key(it) == value_key(cell))
            };
            let standing = status.read(cell);
            // A flag that names a value shows that the user knows it.
            let is_settled = match standing {
                Some(Standing::Good) => true,
                _ if included.contains(&column) => true,
                Some(Standing::Denied | Standing::Skipped) => false,
                Some(_) => is_given(&self.flags.columns.paid_value),
                None => {
                    is_given(&self.flags.columns.paid_value)
                        || is_given(&self.flags.columns.free_value)
                        || (self.paid == Some(column) && yes_or_no(cell).is_some())
                        || self.only.iter().any(|choice| choice.column == column)
                }
            };
            if !is_settled {
                marks.push((at, standing));
            }
        }
        marks
    }

    pub fn finish(self) -> Result<Remarks> {
        let has_match = |column| self.only.iter().any(|it| it.column == column && it.has_matched);
        if let Some(choice) = self.only.iter().find(|choice| !has_match(choice.column)) {
            bail!("no row matches {}; check the value", choice.text);
        }
        if !self.flags.rows.include_denied {
            self.counts.check_that_all_are_known(|column| {
                let is_paid_column = self.paid == Some(column);
                let mut statuses = self.statuses.iter().map(|(status, _)| status);
                statuses.any(|it| it.column == column && it.may_keep_out(is_paid_column))
            })?;
        }
        let mut doubts = self.counts.lines();
        if self.hidden > 0 {
            let rows = counted(self.hidden, "row");
            doubts.insert(0, format!("{rows} hidden in the workbook; to leave out: --skip-hidden"));
        }
        let choices = [self.only, self.skip, self.include].into_iter().flatten();
        let unmatched = choices.filter(|choice| !choice.has_matched);
        let mut notes: Vec<_> = unmatched.map(|it| format!("no row matches {}", it.text)).collect();
        notes.extend(self.unexplained.map(|labels| {
            format!(
                "yes/no values are ignored in {labels}; to use them, pass --only, --skip or \
                 --paid-column"
            )
        }));
        Ok(Remarks { doubts, notes })
    }
}

fn matching<'a>(choices: &'a mut [Choice], row: &Row) -> Vec<&'a Choice> {
    choices.iter_mut().filter_map(|choice| choice.matches(row).then_some(&*choice)).collect()
}

fn denial_in(mailbox: &Mailbox<'_>) -> Option<String> {
    if is_deleted_address(mailbox.address) {
        Some("the address is a placeholder for a deleted person".to_owned())
    } else if !mailbox.name.is_empty() && is_denial(mailbox.name) {
        Some(format!("the address is marked {}", quoted(mailbox.name)))
    } else {
        None
    }
}
