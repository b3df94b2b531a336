//! Sends the rows that have something to change, and notes what became of each.

use std::collections::BTreeMap;

use anyhow::Result;
use futures_util::FutureExt;
use sotion_client::{Client, ImportOutcome, Imported, Monitor, Uuid};
use tokio_util::sync::CancellationToken;

use super::wording;
use crate::args::Command;
use crate::groups::Groups;
use crate::list::List;
use crate::outcomes::{Outcome, Outcomes};
use crate::progress::{Progress, Step};
use crate::results::{Action, Change, History, Results};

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
    pub history: &'a mut History<'b>,
    pub results: Option<&'a mut Results>,
    pub stop: CancellationToken,
    /// All combinations of groups share it, so that they show as one import.
    pub monitor: Monitor,
}

impl Sender<'_, '_> {
    /// An error means that it ended early. `is_new` marks the rows that the site did not have.
    pub async fn send(&mut self, work: &Work, is_new: &[bool], requests: usize) -> Result<()> {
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
                let is_missing = group.id().is_none();
                let id = group.create(self.client).await?;
                self.history.new_groups.extend(is_missing.then_some(id));
                ids.push(id);
            }
            self.import(rows, &ids, is_new, &progress).await?;
        }
        Ok(())
    }

    async fn import(
        &mut self,
        rows: &[u32],
        groups: &[Uuid],
        is_new: &[bool],
        progress: &Progress,
    ) -> Result<()> {
        let list = self.outcomes.list;
        let mut builder = (self.client.import(rows.iter().map(|at| list.new_member(*at as usize))))
            .groups(groups.iter().copied())
            .update_existing(self.command.update)
            .monitor(&self.monitor);
        if let Some(size) = self.command.server.batch_size {
            builder = builder.batch_size(size.into());
        }
        let (stopper, stop) = (builder.stopper(), self.stop.clone());
        let relay = tokio::spawn(async move {
            stop.cancelled().await;
            stopper.stop();
        });
        let (mut import, mut saved) = (builder.start(), Ok(()));
        loop {
            let next = match import.next().now_or_never() {
                Some(next) => next,
                None => {
                    saved = saved.and_then(|()| self.flush());
                    if saved.is_err() {
                        // A change that is not recorded could not be undone, so no more are made.
                        import.stopper().stop();
                    }
                    import.next().await
                }
            };
            let Some(imported) = next else { break };
            let at = rows[imported.index as usize] as usize;
            self.note_outcome(at, &imported, is_new[at]);
            if self.note_change(at, &imported.outcome, groups, is_new[at])
                && let Some(results) = &mut self.results
            {
                saved = saved.and_then(|()| results.append(at, self.outcomes, self.history));
            }
            progress.advance();
        }
        relay.abort();
        saved.and_then(|()| self.flush())?;
        import.fatal_error().map_or(Ok(()), |error| Err(error.clone().into()))
    }

    fn flush(&mut self) -> Result<()> {
        self.results.as_mut().map_or(Ok(()), |results| results.flush())
    }

    fn note_outcome(&mut self, at: usize, imported: &Imported, is_new: bool) {
        let error = || imported.error().map(|error| error.to_string()).unwrap_or_default();
        let (outcome, reason) = match &imported.outcome {
            ImportOutcome::Created(_) | ImportOutcome::CreatedWithoutDetails => {
                (Outcome::Created, String::new())
            }
            // This import cannot have created a member that the site had before it.
            outcome if is_new && imported.is_created_or_existing && outcome.error().is_none() => {
                (Outcome::CreatedOrExisting, "a member now; this import may have created it".into())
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
    }

    /// Returns whether there was a change to record for an undo.
    fn note_change(
        &mut self,
        at: usize,
        imported: &ImportOutcome,
        groups: &[Uuid],
        is_new: bool,
    ) -> bool {
        let (id, history) = (imported.member_id(), &mut *self.history);
        match (self.outcomes.outcome(at), imported.changes().zip(id)) {
            (Outcome::Created, _) => {
                let mut change = history.as_listed(at, Action::Created, groups);
                // The server may have tidied what it was sent.
                if let ImportOutcome::Created(member) = imported {
                    change.new_name =
                        member.display_name.as_deref().map_or(change.new_name, Box::from);
                    change.new_paid = member.paid.or(change.new_paid);
                }
                history.set(at, id, change);
            }
            (_, Some((changes, id))) => history.add_update(at, id, Change::update(changes)),
            (Outcome::CreatedOrExisting | Outcome::Uncertain, None) if is_new => {
                history.set(at, id, history.as_listed(at, Action::PerhapsCreated, groups));
            }
            (Outcome::NotUpdated, None) if !is_new => history.confirm_plan(at),
            _ => return false,
        }
        true
    }
}
