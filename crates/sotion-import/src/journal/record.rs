//! What a journal comes to: the steps that an import has taken, and that no undo has reversed.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use foldhash::HashMap;
use serde_json::Value;
use sotion_client::Uuid;

use super::event::{Action, Change, Event, NewGroup, Step, Time, VERSION};

#[derive(Default)]
pub struct Record {
    pub site: Option<String>,
    /// For each address in lower case, its steps from the first to the last.
    pub members: BTreeMap<String, Vec<Step>>,
    pub groups: Vec<NewGroup>,
    pub site_groups: Vec<Uuid>,
    pub is_converted: bool,
    /// The first line that cannot be read, and that is not the cut-off end of a run.
    pub damaged_line: Option<usize>,
    /// The steps of the current run that have no answer yet.
    awaited: HashMap<String, Vec<Step>>,
    time: Time,
    keeps_answered: bool,
}

impl Record {
    pub fn read(path: &Path) -> Result<Self> {
        Self { keeps_answered: true, ..Self::default() }.with(path)
    }

    /// Only the steps that have no answer, which take little memory however long the list is.
    pub fn unanswered(path: &Path) -> Result<Self> {
        Self::default().with(path)
    }

    fn with(mut self, path: &Path) -> Result<Self> {
        let mut read = || {
            let mut unreadable = None;
            for (number, line) in (1..).zip(BufReader::new(File::open(path)?).split(b'\n')) {
                let line = line?;
                if line.starts_with(br#"{"run""#) {
                    let run = serde_json::from_slice::<Value>(&line).unwrap_or_default();
                    let is_known = run["run"]["version"].as_u64().is_none_or(|it| it <= VERSION);
                    ensure!(is_known, "a newer release wrote it; upgrade sotion-import");
                }
                match serde_json::from_slice(&line) {
                    Ok(event) => {
                        let damaged = unreadable.take().filter(|_| !matches!(event, Event::Run(_)));
                        self.damaged_line = self.damaged_line.or(damaged);
                        self.add(event);
                    }
                    Err(_) => unreadable = unreadable.or(Some(number)),
                }
            }
            Ok(())
        };
        read().with_context(|| format!("cannot read the journal {}", path.display()))?;
        self.end_run();
        Ok(self)
    }

    fn add(&mut self, event: Event) {
        match event {
            Event::Run(run) => {
                self.end_run();
                self.site.get_or_insert(run.site);
            }
            Event::Sending(time, changes) => {
                self.time = time;
                for (email, change) in changes {
                    let steps = self.awaited.entry(email).or_default();
                    steps.retain(|earlier| earlier.change != change);
                    steps.push(Step { time, is_answered: false, change });
                }
            }
            Event::Made(email, change) => self.answer(email, change.action, Some(change)),
            Event::NotMade(email, action) => self.answer(email, action, None),
            Event::Group(group) => {
                self.groups
                    .retain(|it| it.name != group.name || (it.id.is_some() && it.id != group.id));
                self.groups.push(group);
            }
            Event::NoGroup(group) => {
                self.groups.retain(|it| (&it.name, it.id) != (&group.name, group.id))
            }
            Event::SiteGroups(groups) => self.site_groups.extend(groups),
            Event::Undoing(_) => {}
            Event::Converted => self.is_converted = true,
            Event::Left(email, steps) if steps.is_empty() => drop(self.members.remove(&email)),
            Event::Left(email, steps) => drop(self.members.insert(email, steps)),
        }
    }

    /// An answer says nothing of what an earlier run has sent.
    fn answer(&mut self, email: String, action: Action, made: Option<Change>) {
        if let Some(mut steps) = self.awaited.remove(&email) {
            steps.retain(|step| step.change.action != action);
            self.awaited.extend((!steps.is_empty()).then(|| (email.clone(), steps)));
        }
        if let Some(change) = made.filter(|_| self.keeps_answered) {
            let steps = self.members.entry(email).or_insert_with(|| Vec::with_capacity(1));
            steps.push(Step { time: self.time, is_answered: true, change });
        }
    }

    fn end_run(&mut self) {
        for (email, steps) in self.awaited.drain() {
            self.members.entry(email).or_default().extend(steps);
        }
    }
}
