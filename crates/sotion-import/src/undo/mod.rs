//! The steps of an undo: read the results, look at the site, ask, reverse and report.

mod judge;
mod tally;
mod target;

use std::path::Path;
use std::pin::pin;
use std::time::Duration;

use anyhow::{Context, Result};
use futures_util::{StreamExt, stream};
use sotion_client::types::AccessGroup;
use sotion_client::{Client, Error, ErrorKind, Monitor, raw};
use tokio_util::sync::CancellationToken;

use self::judge::Reversal;
use self::tally::Tally;
use self::target::{Target, Targets, unless_gone};
use crate::args::Command;
use crate::console;
use crate::exit::Exit;
use crate::progress::{Progress, Step, expected_time};
use crate::signals::Interrupts;
use crate::site::{self, CONCURRENCY, Site, has_status};
use crate::text::{counted, fact, quoted, some_of};

/// When this many members fail in a row, the server is at fault and the undo stops.
const MOST_FAILURES_IN_A_ROW: usize = 20;
/// How long a site's reads may lag behind its writes.
const READ_LAG: Duration = Duration::from_secs(2);
/// Undoing a member takes one more read and at least one write.
const REQUESTS_EACH: usize = 2;

/// It returns an error only if nothing has been written to the site.
pub async fn run(command: &Command, path: &Path, interrupts: &Interrupts) -> Result<Exit> {
    let client = site::client(&command.server)?;
    let progress = Progress::waiting_for(&client, "Reading the results");
    let site = Site::open(client).await?;
    let mut targets =
        Targets::read(path, &site.id).with_context(|| format!("cannot undo {}", path.display()))?;
    // Right after an import, a member who does not show yet would pass for one who is gone.
    tokio::time::sleep(READ_LAG.saturating_sub(age_of(path).unwrap_or(READ_LAG))).await;
    targets.find_ids(&site.client).await?;
    drop(progress);

    let (client, mut tally) = (&site.client, Tally::default());
    let check = async |target: &Target| target.check(client).await;
    let all: Vec<_> = targets.members.iter().collect();
    let progress = counting(client, "Checking", all.len(), all.len());
    let work = visit(progress, &all, check, &mut tally, &CancellationToken::new()).await?;
    let progress = Progress::waiting_for(client, "Looking at the site");
    let groups = emptied_groups(client, &targets, &tally).await?;
    let webhooks = site.webhooks_for(&tally.events(groups.len())).await;
    drop(progress);

    let is_idle = work.is_empty() && groups.is_empty();
    let mut plan = heading(&site, path, &targets);
    let most = if command.dry_run || is_idle { usize::MAX } else { 10 };
    plan.extend(tally.lines(["to delete for good", "to restore"], most));
    plan.extend(names("Groups that the import created, to be deleted", &groups));
    plan.extend(webhooks);
    if !is_idle {
        let requests = work.len() * REQUESTS_EACH + groups.len();
        let time = raw::pace(client).time_for(requests as u64, 0, CONCURRENCY);
        plan.extend(expected_time(time, &counted(requests, "request")));
    }
    console::print(&plan);
    if command.dry_run {
        console::print(&["This was a dry run: nothing was written to the site."]);
        return Ok(exit_of(&tally));
    } else if is_idle {
        console::print(&["There was nothing to do: nothing was written to the site."]);
        return Ok(exit_of(&tally));
    } else if !command.yes && !console::agrees("Undo?", &plan, path == "-")? {
        console::warn("Stopped. Nothing was written to the site.");
        return Ok(Exit::Stopped);
    }
    let is_work = |line| work.binary_search_by_key(&line, |target| target.line).is_ok();
    Ok(reverse(client, &work, groups, tally.without_work(is_work), interrupts.begin_writing())
        .await)
}

async fn reverse(
    client: &Client,
    work: &[&Target],
    groups: Vec<AccessGroup>,
    mut tally: Tally,
    stop: CancellationToken,
) -> Exit {
    let mut deleted = Vec::new();
    let finished = async {
        let reverse = async |target: &Target| target.reverse(client).await;
        let progress = counting(client, "Undoing", work.len(), work.len() * REQUESTS_EACH);
        visit(progress, work, reverse, &mut tally, &stop).await?;
        let _progress = Progress::waiting_for(client, "Deleting groups");
        for group in groups.into_iter().take_while(|_| !stop.is_cancelled()) {
            let members = unless_gone(client.list_access_group_members(group.id).limit(1).await)?;
            if members.is_some_and(|page| page.data.is_empty()) {
                unless_gone(client.delete_access_group(group.id).await)?;
                deleted.push(group);
            }
        }
        anyhow::Ok(())
    };
    let error = finished.await.err();
    console::print(&tally.lines(["deleted", "restored"], usize::MAX));
    console::print(names("Groups deleted", &deleted).as_slice());
    if error.is_none() && !stop.is_cancelled() {
        return exit_of(&tally);
    }
    error.iter().for_each(console::warn_of);
    console::warn(&format!("Stopped. {} to finish.", console::advice(error.as_ref())));
    Exit::Stopped
}

fn age_of(path: &Path) -> Option<Duration> {
    path.metadata().ok()?.modified().ok()?.elapsed().ok()
}

fn counting(client: &Client, doing: &'static str, total: usize, requests: usize) -> Progress {
    Progress::of(Step { doing, total, requests: Some(requests), monitor: Monitor::new(client) })
}

/// Does `step` for each target, a few at a time, and returns those with something to reverse. After
/// a stop, or an error that every member would get, it only waits for those that are under way.
async fn visit<'a>(
    progress: Progress,
    targets: &[&'a Target],
    step: impl AsyncFn(&Target) -> Result<Reversal, Error>,
    tally: &mut Tally,
    stop: &CancellationToken,
) -> Result<Vec<&'a Target>, Error> {
    let (halt, step) = (stop.child_token(), &step);
    let steps = stream::iter(targets.iter().take_while(|_| !halt.is_cancelled()))
        .map(|target| async move { (*target, step(target).await) });
    let mut steps = pin!(steps.buffered(CONCURRENCY));
    let (mut work, mut in_a_row, mut fatal) = (Vec::new(), 0, None);
    while let Some((target, reversal)) = steps.next().await {
        match reversal {
            Ok(reversal) => {
                in_a_row = 0;
                tally.add(target, &reversal);
                work.extend((reversal.deletes || reversal.restores()).then_some(target));
            }
            Err(error) => {
                in_a_row += 1;
                tally.add_failure(target, &error);
                let is_about_member = has_status(&error, 500)
                    || matches!(error.kind(), ErrorKind::Refused | ErrorKind::Undecodable);
                if !is_about_member || in_a_row == MOST_FAILURES_IN_A_ROW {
                    halt.cancel();
                    fatal.get_or_insert(error);
                }
            }
        }
        progress.advance();
    }
    fatal.map_or(Ok(work), Err)
}

/// The groups that an import created, and that the undo would leave empty.
async fn emptied_groups(
    client: &Client,
    targets: &Targets,
    tally: &Tally,
) -> Result<Vec<AccessGroup>, Error> {
    if targets.groups.is_empty() {
        return Ok(Vec::new());
    }
    let mut groups = client.list_access_groups().stream().all().await?;
    groups.retain(|group| {
        let size = group.member_count.unwrap_or(0);
        targets.groups.contains(&group.id) && size <= tally.leaving(group.id) as i64
    });
    Ok(groups)
}

fn heading(site: &Site, path: &Path, targets: &Targets) -> Vec<String> {
    let members = counted(targets.members.len(), "member");
    let results = format!("{}, with changes to {members}", path.display());
    let mut lines = vec![fact("Site", &site.description), fact("Results", &results)];
    if targets.elsewhere > 0 {
        let changes = counted(targets.elsewhere, "change");
        lines.push(fact(
            "Note",
            &format!("it also has {changes} to other sites, which are not undone"),
        ));
    }
    lines
}

fn names(title: &str, groups: &[AccessGroup]) -> Option<String> {
    let names = some_of(groups.iter().map(|group| quoted(&group.name)));
    (!groups.is_empty()).then(|| format!("{title}: {names}."))
}

fn exit_of(tally: &Tally) -> Exit {
    if tally.has_kept_any() { Exit::Incomplete } else { Exit::Complete }
}
