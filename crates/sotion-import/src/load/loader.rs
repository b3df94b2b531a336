//! Makes an entry of the list from each row.

use anyhow::{Result, bail, ensure};

use super::cells::Cells;
use super::extras::{Extras, check_heading, is_decoration};
use super::notes::{Note, Notes};
use super::paid::PaidReader;
use crate::address::{self, Flaw, is_address};
use crate::args::ListFlags;
use crate::columns::{self, Table};
use crate::list::{Fields, Kind, List, ListBuilder};
use crate::read::{Certainty, Row, looks_garbled, was_decoded_wrongly};
use crate::screen::{Screen, Verdict};
use crate::tags::Combination;
use crate::text::quoted;
use crate::vocabulary::is_no_text;

pub struct Loaded {
    pub list: List,
    /// The lines of the plan that show how the file was read, each as a label and a text.
    pub description: Vec<(&'static str, String)>,
    /// The rows that go in although they are lapsed, hidden or the like.
    pub doubts: Vec<String>,
}

pub struct Loader<'a> {
    flags: &'a ListFlags,
    header: Option<Row>,
    cells: Cells,
    screen: Screen<'a>,
    paid: Option<PaidReader>,
    list: ListBuilder,
    /// The groups that every member joins.
    common_groups: Combination,
    certainty: Certainty,
    /// The number of cells in the header. It is set only for formats in which a stray or missing
    /// separator can shift the cells of a row.
    width: Option<usize>,
    export: &'static str,
    description: Vec<(&'static str, String)>,
    extras: Extras,
    notes: Notes,
}

impl<'a> Loader<'a> {
    /// Chooses the columns from the first rows, and adds those rows.
    pub fn new(
        sample: &[Row],
        extras: Extras,
        flags: &'a ListFlags,
        certainty: Certainty,
        has_separator: bool,
    ) -> Result<Self> {
        let table = Table::new(sample, flags)?;
        let columns = columns::choose(&table, flags)?;
        let screen = Screen::new(&table, &columns, flags)?;
        let mut list = ListBuilder::default();
        let mut loader = Self {
            flags,
            header: table.header.cloned(),
            width: if has_separator { table.header.map(Row::width) } else { None },
            export: table.export.name,
            description: columns.description(
                &table,
                flags,
                &Vec::from_iter(screen.status_columns()),
            ),
            paid: columns.paid.map(|paid| PaidReader::new(paid, &flags.columns)).transpose()?,
            cells: Cells::new(columns, &table),
            common_groups: list.tags().add(Combination::default(), &flags.groups.names)?,
            notes: Notes::default(),
            screen,
            list,
            certainty,
            extras,
        };
        table.summary.iter().for_each(|row| loader.extras.add(row));
        for row in table.titles {
            if is_address(row.cell(loader.cells.columns.email)) {
                loader.add_whole(row, Flaw::AboveHeader)?;
            } else {
                loader.check_heading(row)?;
                loader.extras.add(row);
            }
        }
        table.rest.iter().try_for_each(|row| loader.add(row))?;
        Ok(loader)
    }

    pub fn add(&mut self, row: &Row) -> Result<()> {
        let (line, cell) = (row.line, self.cells.email(row));
        let mailbox = address::parse(&cell);
        if self.extras.is_past_table() || (mailbox.is_err() && self.is_no_member(row)?) {
            self.extras.add(row);
            return Ok(());
        }
        let mut used = self.cells.columns.used().chain(self.screen.used_columns());
        ensure!(
            used.all(|column| row.cell(column) != Row::UNCALCULATED),
            "row {line} has a formula that was never calculated; open the workbook in a \
             spreadsheet, and save it again"
        );
        drop(used);
        if let Some(flaw) = self.shifted_cells(row) {
            return self.add_whole(row, flaw);
        }

        let verdict = self.screen.judge(row, mailbox.as_ref().ok());
        let is_lapsed = matches!(verdict, Verdict::In { is_lapsed: true });
        let kind = match (verdict, &mailbox) {
            (Verdict::Out(why, reason), _) => Kind::LeftOut(why, self.list.reason_id(reason)),
            (_, Err(flaw)) => Kind::Invalid(*flaw),
            (_, Ok(_)) => Kind::Member,
        };
        let name = self.cells.name(row);
        let mut fields = Fields { line, email: &cell, name: &name, ..Fields::default() };
        if let Ok(mailbox) = mailbox {
            fields.email = mailbox.address;
            if name.is_empty() && !self.flags.columns.no_name {
                fields.name = mailbox.name;
            }
        }
        if let Some(paid) = &mut self.paid {
            fields.paid = if is_lapsed { Some(false) } else { paid.read(row) };
            if fields.paid.is_none() {
                fields.unknown_paid = row.cell(paid.column);
            }
        }
        let groups = self.cells.groups(row, is_lapsed);
        fields.groups = match &groups[..] {
            [] => self.common_groups,
            names => self.list.tags().add(self.common_groups, names)?,
        };
        if kind == Kind::Member {
            self.check_member(row, &fields)?;
        }
        self.list.add(&fields, kind)
    }

    fn is_no_member(&mut self, row: &Row) -> Result<bool> {
        self.check_heading(row)?;
        let is_chosen = self.flags.reading.header_line.is_some();
        let is_header = match &self.header {
            Some(header) => self.extras.is_header(row, header, is_chosen)?,
            None => false,
        };
        Ok(is_header || is_decoration(row))
    }

    fn check_heading(&self, row: &Row) -> Result<()> {
        if self.flags.rows.include_denied { Ok(()) } else { check_heading(row) }
    }

    /// Many programs leave out empty cells at the end, so a short row is no flaw by itself.
    fn shifted_cells(&self, row: &Row) -> Option<Flaw> {
        let width = self.width?;
        if (width..row.width()).any(|column| !row.cell(column).is_empty()) {
            Some(Flaw::ExtraCells)
        } else if row.width() < width && self.cells.has_stray_value(row) {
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

    /// Stops at a value that is surely misread, and adds a note for one that may be.
    fn check_member(&mut self, row: &Row, fields: &Fields<'_>) -> Result<()> {
        let Fields { line, email, name, unknown_paid, .. } = *fields;
        self.cells.columns.watched.iter().try_for_each(|column| column.check(row))?;
        self.check_letters(line, name)?;
        self.check_letters(line, email)?;
        ensure!(
            !(name.contains('\n') && name.contains('@')),
            "line {line} has a name that runs over other rows; remove the stray quotes"
        );
        if let Some(paid) = &mut self.paid
            && !unknown_paid.is_empty()
        {
            paid.note_unknown(line, unknown_paid)?;
        }
        let notes = [
            (Note::SeveralAddresses, row.cell(self.cells.columns.email).contains(address::JOINER)),
            (Note::NoName, self.cells.name_cells(row).any(is_no_text)),
            (Note::AddressAsName, self.cells.name_cells(row).any(is_address)),
            (Note::GarbledName, was_decoded_wrongly(name)),
            (Note::FewerCells, self.width.is_some_and(|width| row.width() < width)),
            (Note::NonAsciiAddress, !email.is_ascii()),
        ];
        for (note, applies) in notes {
            if applies {
                self.notes.add(note, line);
            }
        }
        Ok(())
    }

    fn check_letters(&self, line: u32, text: &str) -> Result<()> {
        let is_wrong = match self.certainty {
            Certainty::Checked => false,
            Certainty::Declared => text.contains(char::REPLACEMENT_CHARACTER),
            Certainty::Guessed => !text.is_ascii() && looks_garbled(text),
        };
        ensure!(
            !is_wrong,
            "line {line} reads {}, which looks like the wrong encoding; save the file as UTF-8, \
             or pass --encoding with a name such as windows-1252, windows-1250, cp850 or macintosh",
            quoted(text)
        );
        Ok(())
    }

    pub fn finish(self, format: String) -> Result<Loaded> {
        let list = self.list.finish()?;
        check_that_some_row_is_usable(&list)?;
        let remarks = self.screen.finish()?;
        self.paid.as_ref().map_or(Ok(()), PaidReader::check)?;
        let format = match self.export {
            "" => format,
            export => format!("{export}, {format}"),
        };
        let mut description = [vec![("Read as", format)], self.description].concat();
        description.extend(self.extras.description().map(|text| ("Skipped", text)));
        description.extend(self.notes.lines().chain(remarks.notes).map(|text| ("Note", text)));
        Ok(Loaded { list, description, doubts: remarks.doubts })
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
