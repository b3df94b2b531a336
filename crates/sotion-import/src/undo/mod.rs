//! The steps of an undo: read the journal, look at the site, ask, reverse, look again and report.

mod groups;
mod judge;
mod member;
mod report;

use std::path::{Path, PathBuf};
use std::pin::pin;

use anyhow::{Context, Result, ensure};
use futures_util::{StreamExt, stream};
use sotion_client::{Client, Error, ErrorKind, Monitor};
use tokio_util::sync::CancellationToken;

use self::groups::GroupPlan;
use self::judge::{Judge, UNCERTAIN};
use self::member::Target;
use crate::args::{Command, Uncertain};
use crate::console::{self, Terminal};
use crate::exit::Exit;
use crate::journal::{Event, ImportId, Journal, NewGroup, Record, Run, latest_imports};
use crate::progress::{Progress, Step, expected_time};
use crate::results::{self, Undoable};
use crate::signals::Interrupts;
use crate::site::{self, CONCURRENCY, Patience, Site, has_status};
use crate::text::counted;

/// When this many members fail in a row, the server is at fault and the undo stops.
const MOST_FAILURES_IN_A_ROW: usize = 20;
/// Undoing a member takes a read, at least one write, and a read that shows it.
const REQUESTS_EACH: usize = 3;

/// It returns an error only if nothing has been written to the site.
pub async fn run(command: &Command, wanted: &Path, interrupts: &Interrupts) -> Result<Exit> {
    let client = site::client(&command.server)?;
    let progress = Progress::waiting_for(&client, "Reading the journal");
    let site = Site::open(client).await?;
    let cannot_undo = || format!("cannot undo {}", wanted.display());
    let (path, journal, record) = open(wanted, &site.id).with_context(cannot_undo)?;
    let (client, Record { members, groups, site_groups, damaged_line, .. }) =
        (&site.client, record);
    let mut targets = member::targets(client, members).await?;
    drop(progress);

    let mut judge =
        Judge { site_groups, deletes_uncertain: command.uncertain == Some(Uncertain::Delete) };
    let never = CancellationToken::new();
    let check = async |judge: &Judge, targets: Vec<&mut Target>| {
        visit(client, "Checking", targets, async |it| it.check(client, judge).await, &never).await
    };
    check(&judge, targets.iter_mut().collect()).await?;
    if command.uncertain.is_none() && !command.dry_run {
        let Some(deletes) = ask_about_uncertain(&targets, wanted) else {
            return Ok(console::declined());
        };
        judge.deletes_uncertain = deletes;
        let uncertain =
            targets.iter_mut().filter(|it| deletes && it.reversal.kept == Some(UNCERTAIN));
        check(&judge, uncertain.collect()).await?;
    }
    let progress = Progress::waiting_for(client, "Looking at the site");
    let mut group_plan = GroupPlan::new(client, &groups, targets.iter()).await?;
    let webhooks = site.webhooks_for(&report::events(&targets, &group_plan)).await;
    drop(progress);

    let work = targets.iter().filter(|it| it.reversal.writes()).count() + group_plan.empty.len();
    let mut plan = report::heading(&site, &path, &targets, damaged_line);
    let most = if command.dry_run || work == 0 { usize::MAX } else { 10 };
    plan.extend(report::lines(&targets, &group_plan, false, most));
    plan.extend(webhooks);
    if work > 0 {
        let requests = work * REQUESTS_EACH;
        plan.extend(expected_time(client, requests, 0, &counted(requests, "request")));
    }
    console::print(&plan);

    let (mut error, mut stop) = (None, never.clone());
    if command.dry_run {
        console::print(&["This was a dry run: nothing was written to the site."]);
    } else if work == 0 {
        console::print(&["There was nothing to do: nothing was written to the site."]);
    } else if command.yes || console::agrees("Undo?", &plan, wanted == "-")? {
        stop = interrupts.begin_writing();
        let undo = Undo { client, journal: &journal, judge: &judge, stop: &stop };
        group_plan = GroupPlan::default();
        error = undo.reverse(&mut targets, &groups, &mut group_plan).await.err();
        console::print(&report::lines(&targets, &group_plan, true, usize::MAX));
    } else {
        return Ok(console::declined());
    }
    if !command.dry_run {
        let idle = targets.iter().filter(|it| it.failure.is_none() && !it.reversal.writes());
        idle.for_each(|target| target.note_what_is_left(&journal));
        group_plan.gone.into_iter().for_each(|group| journal.note(&Event::NoGroup(group)));
        error = error.or(journal.sync().err());
    }
    if error.is_some() || stop.is_cancelled() {
        error.iter().for_each(console::warn_of);
        console::warn(&format!("Stopped. {} to finish.", console::advice(error.as_ref())));
        return Ok(Exit::Stopped);
    }
    let is_kept = |it: &Target| it.failure.is_some() || it.reversal.kept.is_some();
    let is_whole =
        !targets.iter().any(is_kept) && group_plan.kept.is_empty() && damaged_line.is_none();
    Ok(if is_whole { Exit::Complete } else { Exit::Incomplete })
}

/// Finds the journal from an import's id, its own path or a results file, and takes hold of it.
fn open(wanted: &Path, site: &str) -> Result<(PathBuf, Journal, Record)> {
    let (path, converted) = match wanted.to_str().and_then(ImportId::parse) {
        Some(id) => (id.journal()?, None),
        None if wanted.extension().is_some_and(|it| it == "journal") => (wanted.to_owned(), None),
        None => match results::undoable(wanted, site).inspect_err(|_| show_latest_imports())? {
            Undoable::Named(id) => (id.journal()?, None),
            Undoable::Converted(converted) => (converted.id.journal()?, Some(converted.events)),
        },
    };
    if converted.is_none() {
        if !path.is_file() {
            show_latest_imports();
        }
        ensure!(
            path.is_file(),
            "there is no journal {}; undo it as the user who imported it, on that computer",
            path.display()
        );
        let is_here = Record::unanswered(&path)?.site.is_none_or(|it| it == site);
        ensure!(
            is_here,
            "its changes were made to another site; check SOTION_API_KEY and SOTION_BASE_URL"
        );
    }
    let journal = Journal::open(&path, Run::new(site, wanted))?;
    let mut record = Record::read(&path)?;
    if let Some(events) = converted.filter(|_| !record.is_converted) {
        events.iter().for_each(|event| journal.note(event));
        journal.commit(&Event::Converted)?;
        record = Record::read(&path)?;
    }
    Ok((path, journal, record))
}

fn show_latest_imports() {
    let lines = latest_imports();
    if !lines.is_empty() {
        console::warn("--undo also takes the id of an import. The latest are:");
        lines.iter().for_each(|line| console::warn(line));
    }
}

/// Whether to delete those whom the import may have created. It gives `None` if the user gives up.
fn ask_about_uncertain(targets: &[Target], wanted: &Path) -> Option<bool> {
    let emails: Vec<_> =
        report::uncertain(targets).map(|it| format!("      {}", it.email)).collect();
    let terminal = Terminal::open(wanted == "-").filter(|_| !emails.is_empty());
    let Some(mut terminal) = terminal else { return Some(false) };
    terminal.show(&[format!(
        "A request got no answer, so either the import or someone else added {}, who are as the \
         list has them and have not logged in. Did the import create them?",
        counted(emails.len(), "member")
    )]);
    terminal.show(&emails[..emails.len().min(10)]);
    terminal
        .show(&["  1) keep them (suggested)", "  2) delete them: nobody else adds these people"]);
    terminal.choose(2).map(|choice| choice == 1)
}

struct Undo<'a> {
    client: &'a Client,
    journal: &'a Journal,
    judge: &'a Judge,
    stop: &'a CancellationToken,
}

impl Undo<'_> {
    /// It leaves in `done` the groups that it has deleted, and those that stay.
    async fn reverse(
        &self,
        targets: &mut [Target],
        groups: &[NewGroup],
        done: &mut GroupPlan,
    ) -> Result<()> {
        let Self { client, journal, judge, stop } = *self;
        let work = targets.iter_mut().filter(|it| it.reversal.writes()).collect();
        visit(client, "Undoing", work, async |it| it.reverse(client, judge, journal).await, stop)
            .await?;
        let (sent, patience) =
            (targets.iter_mut().filter(|it| it.is_sent).collect(), Patience::for_lag());
        visit(
            client,
            "Confirming",
            sent,
            async |it| it.confirm(client, patience, journal).await,
            stop,
        )
        .await?;
        if stop.is_cancelled() {
            return Ok(());
        }
        let _progress = Progress::waiting_for(client, "Deleting groups");
        *done = GroupPlan::new(client, groups, targets.iter().filter(|it| it.is_confirmed)).await?;
        for group in
            std::mem::take(&mut done.empty).into_iter().take_while(|_| !stop.is_cancelled())
        {
            groups::delete(client, journal, &group.0, group.1).await?;
            done.empty.push(group);
        }
        Ok(())
    }
}

/// Does `step` for each target, a few at a time. After a stop, or an error that every member would
/// get, it only waits for those that are under way.
async fn visit(
    client: &Client,
    doing: &'static str,
    targets: Vec<&mut Target>,
    step: impl AsyncFn(&mut Target) -> Result<()>,
    stop: &CancellationToken,
) -> Result<()> {
    let (total, monitor) = (targets.len(), Monitor::new(client));
    let progress = Progress::of(Step { doing, total, requests: Some(total), monitor });
    let (halt, step) = (stop.child_token(), &step);
    let steps = stream::iter(targets.into_iter().take_while(|_| !halt.is_cancelled()))
        .map(|target| async move { (step(target).await, target) });
    let mut steps = pin!(steps.buffered(CONCURRENCY));
    let (mut in_a_row, mut fatal) = (0, None);
    while let Some((result, target)) = steps.next().await {
        progress.advance();
        let Err(error) = result else {
            in_a_row = 0;
            continue;
        };
        in_a_row += 1;
        target.failure = Some(error.to_string());
        let is_about_member = error.downcast_ref::<Error>().is_none_or(|error| {
            has_status(error, 500)
                || matches!(error.kind(), ErrorKind::Refused | ErrorKind::Undecodable)
        });
        if !is_about_member || in_a_row == MOST_FAILURES_IN_A_ROW {
            halt.cancel();
            fatal.get_or_insert(error);
        }
    }
    fatal.map_or(Ok(()), Err)
}
