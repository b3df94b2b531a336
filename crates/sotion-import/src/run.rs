//! The steps of the command: read, look at the site, ask, import and report.

use std::io::IsTerminal;
use std::path::Path;

use anyhow::{Context, Result, anyhow};
use sotion_client::{Client, Error, ErrorKind, ImportBuilder, NewMember, Preview, Stream};

use crate::args::Command;
use crate::console::{self, Person};
use crate::exit::Exit;
use crate::list::List;
use crate::load::{Loaded, load};
use crate::outcomes::Outcomes;
use crate::results::ResultsFile;
use crate::signals::Interrupts;
use crate::{read, report, site};

/// An error is one of usage, and comes before any write to the site.
pub async fn run(command: &Command, path: &Path, interrupts: &Interrupts) -> Result<Exit> {
    let must_ask = !command.yes && !command.dry_run;
    let person = must_ask.then(|| Person::find(path == "-")).transpose()?;
    let client = Client::from_env().map_err(|error| anyhow!("{error}"))?;
    let loaded = read_list(command, path)?;
    // Results may replace earlier results, which hold nothing more.
    let must_keep = Some(path).filter(|_| !loaded.is_results_file);
    let results = command.results.as_ref().map(|it| ResultsFile::new(it, must_keep)).transpose()?;

    let mut outcomes = Outcomes::new(&loaded.list);
    let (site, preview) = match look(&client, command, &mut outcomes).await {
        Ok(found) => found,
        Err(error) => return Ok(explain(&error, command)),
    };
    let plan = report::plan(command, &site, &loaded, &preview, &outcomes);
    console::print(&plan);
    if person.is_some_and(|mut person| !person.agrees(&plan)) {
        console::warn("Stopped. Nothing was written to the site.");
        return Ok(Exit::Stopped);
    }

    let mut stop = None;
    if command.dry_run {
        console::print(&["This was a dry run: nothing was written to the site."]);
    } else {
        outcomes = Outcomes::new(&loaded.list);
        stop = import(&client, command, &mut outcomes, interrupts).await;
        console::print(&report::summary(command, &preview, &outcomes));
    }
    let failure = results.and_then(|file| file.write(&outcomes).err());
    if let Some(failure) = &failure {
        console::warn(&format!("error: {failure:#}"));
    }
    if let Some(error) = &stop {
        if error.kind() != ErrorKind::Stopped {
            console::warn(&format!("error: {error}"));
        }
        let run = match error.kind() {
            ErrorKind::Refused | ErrorKind::KeyRefused => "Put that right, and run",
            _ => "Run",
        };
        console::warn(&format!(
            "Stopped. {run} the same command again to finish; nobody is added twice."
        ));
    }
    Ok(if stop.is_some() || failure.is_some() {
        Exit::Stopped
    } else if outcomes.has_problems() {
        Exit::SomeLeftOut
    } else {
        Exit::EveryoneIn
    })
}

fn read_list(command: &Command, path: &Path) -> Result<Loaded> {
    if path == "-" && std::io::stdin().is_terminal() {
        console::warn("Paste the list, then press Ctrl-D on a line of its own.");
    }
    let name = if path == "-" { "standard input".into() } else { path.to_string_lossy() };
    read::open(path)
        .and_then(|file| load(file, &command.reading, &command.columns))
        .with_context(|| format!("cannot import {name}"))
}

fn builder(
    client: &Client,
    command: &Command,
    list: &List,
) -> ImportBuilder<impl Stream<Item = NewMember>> {
    client
        .import(list.members())
        .group_names(&command.groups)
        .create_missing_groups(command.create_groups)
        .update_existing(command.update)
}

/// Reads the site's name, and what it has of the list.
async fn look(
    client: &Client,
    command: &Command,
    outcomes: &mut Outcomes<'_>,
) -> Result<(String, Preview), Error> {
    let list = outcomes.list;
    let bar = console::progress("Checking", list.positions().count());
    let name = site::name(client).await?;
    let mut positions = list.positions();
    let preview = builder(client, command, list).preview_each(|_, plan| {
        positions.next().into_iter().for_each(|at| outcomes.plan(at, plan, command.update));
        bar.inc(1);
    });
    Ok((name, preview.await?))
}

/// Returns what ended it early.
async fn import(
    client: &Client,
    command: &Command,
    outcomes: &mut Outcomes<'_>,
    interrupts: &Interrupts,
) -> Option<Error> {
    let list = outcomes.list;
    let bar = console::progress("Importing", list.positions().count());
    let mut import = builder(client, command, list).start();
    interrupts.stop_gracefully(import.stopper());
    let mut positions = list.positions();
    while let Some(imported) = import.next().await {
        positions.next().into_iter().for_each(|at| outcomes.record(at, &imported.outcome));
        bar.inc(1);
    }
    import.fatal_error().cloned()
}

/// Reports an error that came before the first write.
fn explain(error: &Error, command: &Command) -> Exit {
    let (exit, advice) = match error.kind() {
        ErrorKind::KeyRefused => (Exit::Usage, "Check SOTION_API_KEY."),
        ErrorKind::InvalidInput if !command.create_groups => {
            (Exit::Usage, "Check --group; --create-groups creates one that is missing.")
        }
        ErrorKind::InvalidInput => (Exit::Usage, "Check --group."),
        _ => (Exit::Stopped, "Check the connection and SOTION_BASE_URL, and try again."),
    };
    console::warn(&format!("error: {error}"));
    console::warn(&format!("Nothing was written to the site. {advice}"));
    exit
}
