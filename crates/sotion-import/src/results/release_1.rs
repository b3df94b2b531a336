//! Reads the results files of release 0.1, which held the changes themselves, as journal events.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{Read, Seek};

use anyhow::{Context, Result, ensure};
use sotion_client::Uuid;

use crate::args::FileFlags;
use crate::formula::unguard;
use crate::journal::{Action, Change, Event, ImportId, NewGroup, Step, Time};
use crate::list::lower_case;
use crate::read::{Row, Source};
use crate::text::quoted;
use crate::vocabulary::yes_or_no;

const HEADER: &str = "line,email,name,paid,outcome,reason,groups,id,site,change,old_name,new_name,\
                      old_paid,new_paid,joined,new_groups";

pub fn is_header(row: &Row) -> bool {
    HEADER.split(',').enumerate().all(|(at, name)| row.cell(at) == name)
}

pub struct Converted {
    pub id: ImportId,
    pub events: Vec<Event>,
}

impl Converted {
    pub fn read(mut file: File, site: &str) -> Result<Self> {
        let (time, mut start) = (Time::from(file.metadata()?.modified()?), [0; 3]);
        file.rewind().and_then(|()| file.read_exact(&mut start))?;
        let has_mark = start == "\u{feff}".as_bytes();
        ensure!(
            has_mark || start.is_ascii(),
            "it is no longer UTF-8; use a copy as it was written"
        );
        let (mut steps, mut groups, mut is_elsewhere) = (BTreeMap::new(), Vec::new(), false);
        let mut add = |row: &Row| {
            if ["", "change"].contains(&cell(row, "change").as_str()) {
                return Ok(());
            } else if cell(row, "site") != site {
                is_elsewhere = true;
                return Ok(());
            }
            let damaged = || format!("line {} is damaged", row.line);
            let step = step(row, time, has_mark).with_context(damaged)?;
            // Of several rows for an address, the last counts.
            steps.insert(lower_case(&cell(row, "email")).into_owned(), step);
            groups.extend(ids(row, "new_groups").with_context(damaged)?);
            groups.sort_unstable();
            groups.dedup();
            Ok(())
        };
        let read = Source::new(file, &FileFlags::default()).and_then(|mut it| it.read(&mut add));
        read.map_err(|error| {
            let cause = format!("{error:#}");
            anyhow::anyhow!(
                "{}; use a copy as it was written",
                cause.split(". ").next().unwrap_or(&cause)
            )
        })?;
        ensure!(
            !steps.is_empty() || !is_elsewhere,
            "its changes were made to another site; check SOTION_API_KEY and SOTION_BASE_URL"
        );
        let changes = steps.iter().map(|(email, step)| serde_json::json!([email, step.change]));
        let id = ImportId::of(site, changes.map(|it| it.to_string()));
        let groups =
            groups.into_iter().map(|id| NewGroup { time, name: String::new(), id: Some(id) });
        let members = steps.into_iter().map(|(email, step)| Event::Left(email, vec![step]));
        Ok(Self { id, events: members.chain(groups.map(Event::Group)).collect() })
    }
}

fn cell(row: &Row, name: &str) -> String {
    unguard(HEADER.split(',').position(|it| it == name).map_or("", |at| row.cell(at))).into_owned()
}

fn wrong(row: &Row, name: &str) -> String {
    format!("{name} is {}", quoted(&cell(row, name)))
}

fn ids(row: &Row, name: &str) -> Result<Vec<Uuid>> {
    let ids: Result<_, _> = cell(row, name).split_whitespace().map(str::parse).collect();
    ids.ok().with_context(|| wrong(row, name))
}

fn step(row: &Row, time: Time, has_mark: bool) -> Result<Step> {
    let text = |name| Some(cell(row, name)).filter(|text| !text.is_empty());
    let flag =
        |name| text(name).map(|it| yes_or_no(&it).with_context(|| wrong(row, name))).transpose();
    let (kind, reason) = (cell(row, "change"), cell(row, "reason"));
    ensure!(["created", "perhaps_created", "updated"].contains(&&*kind), wrong(row, "change"));
    // A spreadsheet turns `007` into `7`, and letters that its code page lacks into `?`. The reason
    // repeats the name, and a file that has lost its byte-order mark has been saved again.
    if let Some(old) = text("old_name") {
        let differs = reason.contains("renamed from") && !reason.contains(&quoted(&old));
        let is_suspect = !has_mark && (old.contains('?') || !old.contains(char::is_alphabetic));
        ensure!(
            !differs && !is_suspect,
            "{}, which a spreadsheet may have changed",
            wrong(row, "old_name")
        );
    }
    let is_answered = kind != "perhaps_created";
    let change = Change {
        action: if kind == "updated" { Action::Update } else { Action::Create },
        id: ids(row, "id")?.first().copied().filter(|_| is_answered),
        name: text("new_name"),
        old_name: text("old_name"),
        paid: flag("new_paid")?,
        old_paid: flag("old_paid")?,
        groups: ids(row, "joined")?,
    };
    Ok(Step { time, is_answered, change })
}
