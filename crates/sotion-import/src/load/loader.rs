//! Makes an entry of the list from each row.

use std::sync::Arc;

use anyhow::{Result, bail, ensure};

use super::cells::Cells;
use super::extras::{Extras, check_heading, is_decoration};
use super::notes::{Note, Notes};
use crate::address::{self, Flaw, is_address};
use crate::args::GroupFlags;
use crate::columns::{Columns, Table};
use crate::list::{Fields, Kind, List};
use crate::mapping::{Mapping, Question};
use crate::read::Row;
use crate::screen::Screen;
use crate::tags::Combination;
use crate::text::{on_one_line, quoted};
use crate::vocabulary::is_no_text;

pub struct Loaded {
    pub list: Arc<List>,
    /// While there is one, the list rests on suggestions and must not be imported.
    pub questions: Vec<Question>,
    /// The mapping as it would be saved.
    pub mapping: Mapping,
    /// The lines of the plan that show how the file was read, each as a label and a text.
    pub description: Vec<(&'static str, String)>,
}

pub struct Loader<'a> {
    table: &'a Table,
    mapping: &'a Mapping,
    cells: Cells,
    screen: Screen<'a>,
    /// The columns that say who may enter.
    deciding: Vec<usize>,
    list: List,
    /// The groups that every member joins.
    common_groups: Combination,
    questions: Vec<Question>,
    rows: usize,
    extras: Extras,
    notes: Notes,
}

impl<'a> Loader<'a> {
    pub fn new(table: &'a Table, mapping: &'a Mapping, groups: &GroupFlags) -> Result<Self> {
        let (mut questions, mut list) = (Vec::new(), List::default());
        let columns = Columns::choose(table, &mapping.columns, &groups.columns, &mut questions)?;
        let screen = Screen::new(table, &columns, mapping)?;
        Ok(Self {
            table,
            mapping,
            cells: Cells::new(columns, table),
            deciding: screen.deciding_columns(),
            screen,
            common_groups: list.tags.add(Combination::default(), &groups.names)?,
            list,
            questions,
            rows: 0,
            extras: Extras::default(),
            notes: Notes::default(),
        })
    }

    /// Takes every row of the file, from the first.
    pub fn add(&mut self, row: &Row) -> Result<()> {
        let top = &self.table.top;
        self.rows += 1;
        if self.rows <= top.others || self.extras.is_past_table() {
            self.extras.add(row);
        } else if self.rows > top.length() {
            self.add_below_header(row)?;
        } else if self.rows <= top.others + top.titles {
            if is_address(row.cell(self.cells.columns.email)) {
                return self.add_whole(row, Flaw::AboveHeader);
            }
            self.check_heading(row)?;
            self.extras.add(row);
        }
        Ok(())
    }

    fn add_below_header(&mut self, row: &Row) -> Result<()> {
        let (line, cell) = (row.line, self.cells.email(row));
        let mailbox = address::parse(&cell);
        if mailbox.is_err() && self.is_no_member(row)? {
            self.extras.add(row);
            return Ok(());
        }
        let mut used = self.cells.columns.used().chain(self.deciding.iter().copied());
        ensure!(
            used.all(|column| row.cell(column) != Row::UNCALCULATED),
            "row {line} has a formula that was never calculated; open the workbook in a \
             spreadsheet, and save it again"
        );
        drop(used);
        if let Some(flaw) = self.shifted_cells(row) {
            return self.add_whole(row, flaw);
        }

        let verdict = self.screen.judge(row, self.list.entries().len());
        let kind = match (verdict.out, &mailbox) {
            (Some((why, reason)), _) => Kind::LeftOut(why, self.list.reason_id(reason)),
            (_, Err(flaw)) => Kind::Invalid(*flaw),
            (_, Ok(_)) => Kind::Member,
        };
        let written = self.cells.name(row);
        ensure!(
            kind != Kind::Member || !(written.contains('\n') && written.contains('@')),
            "line {line} has a name that runs over other rows; remove the stray quotes"
        );
        let (email, beside) = mailbox.map_or((&*cell, ""), |it| (it.address, it.name));
        let name =
            if written.is_empty() && !self.mapping.columns.no_name { beside } else { &written };
        let paid_cell = self.cells.columns.paid.map_or("", |paid| row.cell(paid.column));
        let fields = Fields {
            line,
            email,
            name: &on_one_line(name),
            paid: verdict.paid,
            unknown_paid: if verdict.paid.is_none() && kind != Kind::Member {
                paid_cell
            } else {
                ""
            },
            groups: match &self.cells.groups(row, verdict.is_lapsed)[..] {
                [] => self.common_groups,
                names => self.list.tags.add(self.common_groups, names)?,
            },
        };
        if kind == Kind::Member {
            self.take_notes(row, email);
        }
        self.list.add(&fields, kind)
    }

    fn is_no_member(&mut self, row: &Row) -> Result<bool> {
        self.check_heading(row)?;
        let is_header = match &self.table.top.header {
            Some(header) => self.extras.is_header(row, header, self.table.top.is_chosen)?,
            None => false,
        };
        Ok(is_header || is_decoration(row))
    }

    fn check_heading(&self, row: &Row) -> Result<()> {
        if self.mapping.rows.include_denied { Ok(()) } else { check_heading(row) }
    }

    /// Many programs leave out empty cells at the end, so a short row is no flaw by itself.
    fn shifted_cells(&self, row: &Row) -> Option<Flaw> {
        if self.table.has_extra_cells(row) {
            Some(Flaw::ExtraCells)
        } else if row.width() < self.table.fixed_width? && self.cells.has_stray_value(row) {
            Some(Flaw::MissingCells)
        } else {
            None
        }
    }

    /// Keeps a row whose cells cannot be trusted, in a form that stays invalid if imported again.
    fn add_whole(&mut self, row: &Row, flaw: Flaw) -> Result<()> {
        let email = &format!("[{}]", row.joined());
        self.list.add(&Fields { line: row.line, email, ..Fields::default() }, Kind::Invalid(flaw))
    }

    fn take_notes(&mut self, row: &Row, email: &str) {
        let notes = [
            (Note::SeveralAddresses, row.cell(self.cells.columns.email).contains(address::JOINER)),
            (Note::NoName, self.cells.name_cells(row).any(is_no_text)),
            (Note::AddressAsName, self.cells.name_cells(row).any(is_address)),
            (Note::FewerCells, self.table.fixed_width.is_some_and(|width| row.width() < width)),
            (Note::NonAsciiAddress, !email.is_ascii()),
        ];
        for (note, applies) in notes {
            if applies {
                self.notes.add(note, row.line);
            }
        }
    }

    pub fn finish(mut self, format: String) -> Result<Loaded> {
        self.list.merge_repeats()?;
        check_that_some_row_is_usable(&self.list)?;
        let format = match self.table.export.name {
            "" => format,
            export => format!("{export}, {format}"),
        };
        let mut description = vec![("Read as", format)];
        description.extend(self.cells.columns.description(
            self.table,
            &self.mapping.columns,
            &self.deciding,
        ));
        description.extend(self.extras.description().map(|text| ("Skipped", text)));
        description
            .extend(self.notes.lines().chain(self.screen.unmatched()?).map(|it| ("Note", it)));
        let mapping = self.screen.mapping_to_save();
        self.questions.extend(self.screen.finish(&mut self.list));
        Ok(Loaded { list: self.list.into(), questions: self.questions, mapping, description })
    }
}

fn check_that_some_row_is_usable(list: &List) -> Result<()> {
    let entries = list.entries();
    if entries.iter().any(|entry| !matches!(entry.kind, Kind::Invalid(_))) {
        return Ok(());
    }
    match entries.first().map(|entry| (entry.line, entry.kind)) {
        Some((line, Kind::Invalid(flaw))) => bail!(
            "no row is usable. Line {line} has {}: {}. If it was misread, pass --email-column, \
             --separator or --format",
            quoted(list.email(0)),
            flaw.reason()
        ),
        _ => bail!("no row has an address; check that this is the member list"),
    }
}
