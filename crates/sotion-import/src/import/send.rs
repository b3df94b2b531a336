//! Sends the rows that have something to change, and notes what became of each.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use futures_util::FutureExt;
use sotion_client::{Client, ImportOutcome, Imported, Monitor, Uuid};
use tokio_util::sync::CancellationToken;

use super::recorder::Recorder;
use super::wording;
use crate::args::Command;
use crate::groups::Groups;
use crate::journal::Event;
use crate::list::List;
use crate::outcomes::{Outcome, Outcomes};
use crate::progress::{Progress, Step};
use crate::site::{Patience, unless_gone};

/// How long the import waits for its first new member to show.
const LONGEST_LOOK: Duration = Duration::from_secs(5);

/// The rows to send, sorted by the groups that they join. A bulk call gives all its members the
/// same groups, so each combination of groups needs calls of its own.
pub struct Work(BTreeMap<Vec<usize>, Vec<u32>>);

impl Work {
    pub fn new(list: &List, groups: &Groups, rows: impl Iterator<Item = usize>) -> Self {
        let mut work = BTreeMap::<_, Vec<_>>::new();
        for at in rows {
            work.entry(groups.of(list, list.entries()[at].groups)).or_default().push(at as u32);
        }
        Self(work)
    }

    pub fn rows(&self) -> impl Iterator<Item = usize> {
        self.0.values().flatten().map(|at| *at as usize)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn needs_group(&self, position: usize) -> bool {
        self.0.keys().any(|groups| groups.contains(&position))
    }

    /// The fewest bulk calls that can send all the rows.
    pub fn fewest_calls(&self, batch_size: usize) -> usize {
        self.0.values().map(|rows| rows.len().div_ceil(batch_size)).sum()
    }
}

pub struct Sender<'a, 'b> {
    pub client: &'a Client,
    pub command: &'a Command,
    pub groups: &'a mut Groups,
    pub outcomes: &'a mut Outcomes<'b>,
    pub recorder: Arc<Recorder>,
    pub stop: CancellationToken,
    /// All combinations of groups share it, so that they show as one import.
    pub monitor: Monitor,
    pub has_created: bool,
}

impl Sender<'_, '_> {
    /// An error means that it ended early.
    pub async fn send(&mut self, work: &Work, requests: usize) -> Result<()> {
        let progress = Progress::of(Step {
            doing: "Importing",
            total: work.rows().count(),
            requests: Some(requests),
            monitor: self.monitor.clone(),
        });
        for (positions, rows) in &work.0 {
            if self.stop.is_cancelled() {
                break;
            }
            let mut ids = Vec::new();
            for position in positions {
                let group = &mut self.groups.all[*position];
                ids.push(group.create(self.client, &self.recorder.journal).await?);
            }
            self.import(rows, &ids, &progress).await?;
        }
        Ok(())
    }

    async fn import(&mut self, rows: &[u32], groups: &[Uuid], progress: &Progress) -> Result<()> {
        let (recorder, ids) = (Arc::clone(&self.recorder), groups.to_vec());
        let list = self.outcomes.list;
        let mut builder = (self.client.import(rows.iter().map(|at| list.new_member(*at as usize))))
            .groups(groups.iter().copied())
            .update_existing(self.command.update)
            .spare_blocked()
            .before_each_write(move |intent| recorder.sending(intent, &ids))
            .monitor(&self.monitor);
        if let Some(size) = self.command.server.batch_size {
            builder = builder.batch_size(size.into());
        }
        let (stopper, stop) = (builder.stopper(), self.stop.clone());
        let relay = tokio::spawn(async move {
            stop.cancelled().await;
            stopper.stop();
        });
        let (mut import, recorder) = (builder.start(), Arc::clone(&self.recorder));
        loop {
            let next = match import.next().now_or_never() {
                Some(next) => next,
                None => {
                    // After a failure the journal takes no more writes, which ends the import.
                    let _ = recorder.journal.flush();
                    import.next().await
                }
            };
            let Some(imported) = next else { break };
            let at = rows[imported.index as usize] as usize;
            self.note_outcome(at, &imported, recorder.is_new(at));
            recorder.answered(&imported, groups);
            if self.outcomes.outcome(at) == Outcome::Created
                && let Some(id) = imported.outcome.member_id()
                && !std::mem::replace(&mut self.has_created, true)
            {
                let look = tokio::time::timeout(LONGEST_LOOK, self.site_groups(id, groups));
                if let Some(Ok(Some(groups))) = self.stop.run_until_cancelled(look).await {
                    recorder.journal.note(&Event::SiteGroups(groups));
                }
            }
            progress.advance();
        }
        relay.abort();
        recorder.journal.flush()?;
        import.fatal_error().map_or(Ok(()), |error| Err(error.clone().into()))
    }

    /// A site may put new members in groups by itself. An undo must not take that for someone's
    /// later change, so the first new member is read at once.
    async fn site_groups(&self, member: Uuid, given: &[Uuid]) -> Option<Vec<Uuid>> {
        loop {
            if let Some(member) = unless_gone(self.client.get_member(member).await).ok()? {
                let ids = member.access_groups.iter().filter_map(|group| group.id);
                return Some(ids.filter(|id| !given.contains(id)).collect());
            }
            Patience::for_lag().wait().await;
        }
    }

    fn note_outcome(&mut self, at: usize, imported: &Imported, is_new: bool) {
        let error = || imported.error().map(|error| error.to_string()).unwrap_or_default();
        let (outcome, reason) = match &imported.outcome {
            _ if imported.is_blocked => (Outcome::Blocked, wording::BLOCKED.into()),
            // Someone else may have added the address while a reply was missing.
            outcome if is_new && imported.is_inferred && outcome.error().is_none() => {
                (Outcome::CreatedOrExisting, wording::UNCLEAR.into())
            }
            ImportOutcome::Created(_) | ImportOutcome::CreatedWithoutDetails => {
                (Outcome::Created, String::new())
            }
            ImportOutcome::Conflict(_)
            | ImportOutcome::CreatedOrExisting
            | ImportOutcome::Unchanged { .. } => (Outcome::Existing, String::new()),
            ImportOutcome::Updated { changes, .. } => {
                let mut parts = wording::name_and_flag(changes);
                parts.extend(
                    changes.groups.iter().map(|id| wording::joining(self.groups.name_of(*id))),
                );
                (Outcome::Updated, format!("it {}", parts.join(", ")))
            }
            ImportOutcome::Repeated => {
                (Outcome::Repeated, "an earlier row has this address".into())
            }
            ImportOutcome::Failed(_) | ImportOutcome::Refused(_) => (Outcome::Failed, error()),
            ImportOutcome::NotUpdated { .. } => (Outcome::NotUpdated, error()),
            ImportOutcome::NotSent(_) => (Outcome::NotSent, error()),
            _ => (Outcome::Uncertain, error()),
        };
        self.outcomes.set(at, outcome, &reason);
        self.outcomes.ids[at] = imported.outcome.member_id().or(self.outcomes.ids[at]);
    }
}
