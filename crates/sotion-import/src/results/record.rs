//! A row of a results file, read and written. The header tells the version.

use std::borrow::Cow;
use std::fs::File;
use std::io::Write;

use anyhow::{Context, Result, bail};
use csv::{Terminator, Writer, WriterBuilder};
use sotion_client::Uuid;

use super::change::{Action, Change};
use crate::args::FileFlags;
use crate::formula::{guard, unguard};
use crate::read::{Row, Source};
use crate::text::{quoted, without_key};
use crate::vocabulary::yes_or_no;

pub const HEADER: [&str; 16] = [
    "line",
    "email",
    "name",
    "paid",
    "outcome",
    "reason",
    "groups",
    "id",
    "site",
    "change",
    "old_name",
    "new_name",
    "old_paid",
    "new_paid",
    "joined",
    "new_groups",
];
/// Version 1 has only this many columns, from the start of `HEADER`.
const FIRST_COLUMNS: usize = 6;

const ACTIONS: [(Action, &str); 3] = [
    (Action::Created, "created"),
    (Action::PerhapsCreated, "perhaps_created"),
    (Action::Updated, "updated"),
];

#[derive(Clone, Copy, PartialEq)]
pub enum Version {
    /// It holds nothing that an undo could use.
    One,
    Two,
}

#[derive(Default)]
pub struct Record<'a> {
    /// The line in the list. A row that is kept from an earlier run has none.
    pub line: Option<u32>,
    pub email: Cow<'a, str>,
    pub name: Cow<'a, str>,
    pub paid: Cow<'a, str>,
    pub outcome: Cow<'a, str>,
    pub reason: Cow<'a, str>,
    pub groups: Cow<'a, str>,
    pub id: Option<Uuid>,
    pub site: Cow<'a, str>,
    pub change: Option<Change>,
    /// Those of the joined groups that an import created.
    pub new_groups: Vec<Uuid>,
}

pub fn writer<W: Write>(sink: W) -> Writer<W> {
    WriterBuilder::new().terminator(Terminator::CRLF).buffer_capacity(1 << 16).from_writer(sink)
}

/// A spreadsheet may have saved the file again, so it is read like any list.
fn rows(file: &File, each: &mut dyn FnMut(&Row) -> Result<()>) -> Result<()> {
    Source::new(file.try_clone()?, &FileFlags::default())?.read(each)
}

pub fn version(file: &File) -> Result<Version> {
    let mut header = Row::default();
    // Only an error ends the reading, and a file that cannot be read has no header.
    let _ = rows(file, &mut |row| {
        header = row.clone();
        bail!("the header is all that is needed")
    });
    let has = |count| header.cells().take(count).eq(HEADER.into_iter().take(count));
    if has(HEADER.len()) {
        Ok(Version::Two)
    } else if !has(FIRST_COLUMNS) {
        bail!("it is not a results file, and may be the list itself or other work")
    } else if header.filled() == FIRST_COLUMNS {
        Ok(Version::One)
    } else {
        bail!("its columns were changed, or a newer release of sotion-import wrote it")
    }
}

/// Gives each record of a version 2 file that has a change, with its line in that file. If there
/// are several for one address and site, the last replaces the others.
pub fn read_changes(
    file: &File,
    mut each: impl FnMut(u32, Record<'_>) -> Result<()>,
) -> Result<()> {
    rows(file, &mut |row| {
        if ["", "change"].contains(&cell(row, "change").as_ref()) {
            return Ok(());
        }
        let damaged = || format!("line {} is damaged; fix it or remove it", row.line);
        each(row.line, Record::parse(row).with_context(damaged)?)
    })
}

fn cell<'a>(row: &'a Row, name: &str) -> Cow<'a, str> {
    unguard(HEADER.iter().position(|it| *it == name).map_or("", |column| row.cell(column)))
}

impl<'a> Record<'a> {
    fn parse(row: &'a Row) -> Result<Self> {
        let cell = |name| cell(row, name);
        let wrong = |name| format!("{name} is {}", quoted(&cell(name)));
        let ids = |name| -> Result<Vec<Uuid>> {
            let ids: Result<_, _> = cell(name).split_whitespace().map(str::parse).collect();
            ids.ok().with_context(|| wrong(name))
        };
        let flag = |name| match cell(name).as_ref() {
            "" => Ok(None),
            text => yes_or_no(text).map(Some).with_context(|| wrong(name)),
        };
        let action = ACTIONS.iter().find(|(_, name)| *name == cell("change"));
        let change = Change {
            action: action.with_context(|| wrong("change"))?.0,
            old_name: cell("old_name").into(),
            new_name: cell("new_name").into(),
            old_paid: flag("old_paid")?,
            new_paid: flag("new_paid")?,
            joined: ids("joined")?.into(),
        };
        Ok(Self {
            line: cell("line").parse().ok(),
            email: cell("email"),
            name: cell("name"),
            paid: cell("paid"),
            outcome: cell("outcome"),
            reason: cell("reason"),
            groups: cell("groups"),
            id: ids("id")?.first().copied(),
            site: cell("site"),
            change: Some(change),
            new_groups: ids("new_groups")?,
        })
    }

    pub fn write(&self, csv: &mut Writer<impl Write>) -> csv::Result<()> {
        let flag = |paid: Option<bool>| paid.map_or("", |paid| if paid { "yes" } else { "no" });
        let ids = |ids: &[Uuid]| Vec::from_iter(ids.iter().map(Uuid::to_string)).join(" ");
        let change = self.change.as_ref();
        let action = ACTIONS.iter().find(|it| Some(it.0) == change.map(|change| change.action));
        let cells: [&str; HEADER.len()] = [
            &self.line.map(|line| line.to_string()).unwrap_or_default(),
            &self.email,
            &self.name,
            &self.paid,
            &self.outcome,
            &self.reason,
            &self.groups,
            &self.id.map(|id| id.to_string()).unwrap_or_default(),
            &self.site,
            action.map_or("", |it| it.1),
            change.map_or("", |it| &it.old_name),
            change.map_or("", |it| &it.new_name),
            flag(change.and_then(|it| it.old_paid)),
            flag(change.and_then(|it| it.new_paid)),
            &ids(change.map_or(&[], |it| &it.joined)),
            &ids(&self.new_groups),
        ];
        for cell in cells {
            csv.write_field(guard(&without_key(cell)).as_bytes())?;
        }
        csv.write_record(None::<&[u8]>)
    }
}
