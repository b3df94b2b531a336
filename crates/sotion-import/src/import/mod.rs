//! The steps of an import: read, look at the site, ask, send and report.

mod recorder;
mod report;
mod send;
mod survey;
mod wording;

use std::io::IsTerminal;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result};
use sotion_client::Monitor;

use self::recorder::Recorder;
use self::report::Report;
use self::send::{Sender, Work};
use self::survey::Survey;
use crate::args::Command;
use crate::ask;
use crate::console::{self, Terminal};
use crate::exit::Exit;
use crate::groups::Groups;
use crate::journal::{Action, ImportId, Journal, Record, Run, Step};
use crate::list::List;
use crate::load::{ListFile, Loaded};
use crate::mapping::Mapping;
use crate::outcomes::{Outcome, Outcomes};
use crate::progress::Progress;
use crate::read;
use crate::results::ResultsPath;
use crate::signals::Interrupts;
use crate::site::{self, Site};

/// It returns an error only if nothing has been written to the site.
pub async fn run(command: &Command, path: &Path, interrupts: &Interrupts) -> Result<Exit> {
    let client = site::client(&command.server)?;
    let results = command.results.as_deref().map(ResultsPath::new).transpose()?;
    let Some(loaded) = read_list(command, path)? else { return Ok(console::declined()) };
    let (list, mut outcomes) = (&*loaded.list, Outcomes::new(&loaded.list));

    let progress = Progress::waiting_for(&client, "Looking at the site");
    let site = Site::open(client).await?;
    let mut groups = Groups::find(&site.client, list, &command.list.groups).await?;
    let id = identify(&site, list);
    let journal_path = id.journal()?;
    let earlier = journal_path.exists().then(|| Record::unanswered(&journal_path)).transpose()?;
    drop(progress);
    let survey = Survey::take(&site.client, &groups, command.update, &mut outcomes).await?;
    earlier.iter().for_each(|earlier| note_unanswered(earlier, &mut outcomes));
    let work = if command.update {
        Work::new(list, &groups, outcomes.with(Outcome::New).chain(survey.differing()))
    } else {
        Work::new(list, &groups, outcomes.with(Outcome::New))
    };

    let report = Report { command, loaded: &loaded, survey: &survey, work: &work };
    let progress = Progress::waiting_for(&site.client, "Looking for webhooks");
    let webhooks = site.webhooks_for(&report.events(&outcomes, &groups)).await;
    drop(progress);
    let plan = report.plan(&site, &groups, &outcomes, webhooks, earlier.is_some().then_some(id));
    console::print(&plan);

    let undo = format!("sotion-import --undo {id}");
    let (mut errors, mut has_journal) = (Vec::new(), earlier.is_some());
    if command.dry_run {
        console::print(&["This was a dry run: nothing was written to the site."]);
    } else if work.is_empty() {
        console::print(&report.summary(&outcomes));
        console::print(&["There was nothing to do: nothing was written to the site."]);
    } else if command.yes || console::agrees("Import?", &plan, path == "-")? {
        let journal = Journal::open(&journal_path, Run::new(&site.id, path))?;
        has_journal = true;
        for at in work.rows() {
            outcomes.set(at, Outcome::NotSent, "the import stopped before it had an answer");
        }
        // A run that is killed must leave a way to its journal.
        if let Some(results) = results.as_ref().filter(|results| !results.is_stream()) {
            results.write(&outcomes, Some(id))?;
        }
        console::print(&["", &format!("Importing. Even if it is cut short, {undo} reverses it.")]);
        let existing = if command.update { outcomes.ids.clone() } else { Vec::new() };
        let recorder = Arc::new(Recorder { journal, list: Arc::clone(&loaded.list), existing });
        let requests = report.bulk_calls() + report.other_requests(&groups);
        let mut sender = Sender {
            client: &site.client,
            command,
            groups: &mut groups,
            outcomes: &mut outcomes,
            recorder: Arc::clone(&recorder),
            has_created: false,
            stop: interrupts.begin_writing(),
            monitor: Monitor::new(&site.client),
        };
        errors.extend(sender.send(&work, requests).await.and(recorder.journal.sync()).err());
        earlier.iter().for_each(|earlier| note_unanswered(earlier, &mut outcomes));
        console::print(&report.summary(&outcomes));
    } else {
        return Ok(console::declined());
    }

    if has_journal && !command.dry_run {
        console::print(&[format!("To undo the import: {undo}")]);
    }
    let is_unfinished = !errors.is_empty() || outcomes.count(Outcome::NotSent) > 0;
    errors.extend(
        results.and_then(|results| results.write(&outcomes, has_journal.then_some(id)).err()),
    );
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

/// Two runs are one import if they have the same site, and the same members with the same names,
/// flags and groups.
fn identify(site: &Site, list: &List) -> ImportId {
    let texts = |at| {
        [list.email(at), list.name(at), list.paid_text(at)]
            .into_iter()
            .chain(list.group_names(at))
            .chain([""])
    };
    ImportId::of(&site.id, list.members().flat_map(texts))
}

/// An existing member may be the work of an earlier run's request that got no answer.
fn note_unanswered(earlier: &Record, outcomes: &mut Outcomes<'_>) {
    for (email, steps) in &earlier.members {
        let Some(at) = outcomes.list.find(email) else { continue };
        let was_there =
            |step: &Step| step.change.id.is_some() && step.change.id == outcomes.ids[at];
        let may_have_created = |step: &Step| {
            step.change.action == Action::Create && !step.is_answered && !was_there(step)
        };
        if outcomes.outcome(at) == Outcome::Existing && steps.iter().any(may_have_created) {
            outcomes.set(at, Outcome::CreatedOrExisting, wording::UNCLEAR);
        }
    }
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
