//! The steps of an import: read, look at the site, ask, send and report.

mod report;
mod send;
mod survey;
mod wording;

use std::io::IsTerminal;
use std::path::Path;

use anyhow::{Context, Result};
use sotion_client::Monitor;

use self::report::Report;
use self::send::{Sender, Work};
use self::survey::Survey;
use crate::args::Command;
use crate::ask;
use crate::console::{self, Terminal};
use crate::exit::Exit;
use crate::groups::Groups;
use crate::load::{ListFile, Loaded};
use crate::mapping::Mapping;
use crate::outcomes::{Outcome, Outcomes};
use crate::progress::Progress;
use crate::read;
use crate::results::{History, Results, ResultsPath};
use crate::signals::Interrupts;
use crate::site::{self, Site};

/// It returns an error only if nothing has been written to the site.
pub async fn run(command: &Command, path: &Path, interrupts: &Interrupts) -> Result<Exit> {
    let client = site::client(&command.server)?;
    let results_path = command.results.as_deref().map(ResultsPath::new).transpose()?;
    let Some(loaded) = read_list(command, path)? else { return Ok(console::declined()) };
    let list = &loaded.list;
    let (mut outcomes, mut history) = (Outcomes::new(list), History::new(list));

    let progress = Progress::waiting_for(&client, "Looking at the site");
    let site = Site::open(client).await?;
    let mut groups = Groups::find(&site.client, list, &command.list.groups).await?;
    let open = |path| Results::open(path, &site.id, &outcomes, &mut history);
    let mut results = results_path.map(open).transpose()?;
    drop(progress);
    let survey =
        Survey::take(&site.client, &groups, command.update, &mut outcomes, &mut history).await?;
    let work = if command.update {
        Work::new(list, &groups, outcomes.with(Outcome::New).chain(survey.differing()))
    } else {
        Work::new(list, &groups, outcomes.with(Outcome::New))
    };

    let report = Report { command, loaded: &loaded, survey: &survey, work: &work };
    let progress = Progress::waiting_for(&site.client, "Looking for webhooks");
    let webhooks = site.webhooks_for(&report.events(&outcomes, &groups)).await;
    drop(progress);
    let plan = report.plan(&site, &groups, &outcomes, webhooks, results.as_ref());
    console::print(&plan);

    let mut errors = Vec::new();
    if command.dry_run {
        console::print(&["This was a dry run: nothing was written to the site."]);
    } else if work.is_empty() {
        console::print(&report.summary(&outcomes));
        console::print(&["There was nothing to do: nothing was written to the site."]);
    } else if command.yes || console::agrees("Import?", &plan, path == "-")? {
        let is_new: Vec<_> =
            (0..list.entries().len()).map(|at| outcomes.outcome(at) == Outcome::New).collect();
        for at in work.rows() {
            outcomes.set(at, Outcome::NotSent, "the import stopped before it had an answer");
        }
        results.as_mut().map_or(Ok(()), |results| results.begin(&outcomes, &history))?;
        let requests = report.bulk_calls() + report.other_requests(&groups);
        let mut sender = Sender {
            client: &site.client,
            command,
            groups: &mut groups,
            outcomes: &mut outcomes,
            history: &mut history,
            results: results.as_mut(),
            stop: interrupts.begin_writing(),
            monitor: Monitor::new(&site.client),
        };
        errors.extend(sender.send(&work, &is_new, requests).await.err());
        console::print(&report.summary(&outcomes));
    } else {
        return Ok(console::declined());
    }

    history.withdraw_plans();
    let is_unfinished = !errors.is_empty() || outcomes.count(Outcome::NotSent) > 0;
    errors.extend(results.and_then(|mut results| results.write(&outcomes, &history).err()));
    errors.iter().for_each(console::warn_of);
    if is_unfinished {
        let advice = console::advice(errors.first());
        console::warn(&format!("Stopped. {advice} to finish. Nobody will be added twice."));
    }
    Ok(if is_unfinished || !errors.is_empty() {
        Exit::Stopped
    } else if outcomes.has_problems() {
        Exit::Incomplete
    } else {
        Exit::Complete
    })
}

/// Gives `None` if the user stops at a question.
fn read_list(command: &Command, path: &Path) -> Result<Option<Loaded>> {
    let mut mapping =
        command.mapping_file.as_deref().map(Mapping::read).transpose()?.unwrap_or_default();
    mapping.add(command.mapping.clone());
    let is_typed = path == "-" && std::io::stdin().is_terminal();
    if is_typed {
        console::warn("Paste the list, then press Ctrl-D on a line of its own.");
    }
    let read = || {
        let progress = (!is_typed).then(|| Progress::start("Reading the list"));
        let mut file = ListFile::open(read::open(path)?, &command.list, &mapping)?;
        drop(progress);
        ask::settle(
            &mut file,
            mapping,
            command.save_mapping.as_deref(),
            Terminal::open(path == "-"),
        )
    };
    let name = if path == "-" { "standard input".into() } else { path.to_string_lossy() };
    read().with_context(|| format!("cannot import {name}"))
}
