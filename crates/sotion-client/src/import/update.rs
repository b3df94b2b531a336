//! Brings the existing members of a settled batch in line with their input.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use futures_util::future::join_all;
use tokio::sync::Mutex;
use uuid::Uuid;

use super::directory::{Directory, Found, is_local};
use super::intent::Intent;
use super::job::Job;
use super::outcome::{Changes, ImportOutcome, Imported};
use crate::error::{Error, ErrorKind};
use crate::types::{MemberUpdate, NewGroupMember, NewMember};

/// If so many members of a batch in a row cannot be written, the fault is not in the members.
const MOST_IN_A_ROW: usize = 20;

pub async fn batch(
    job: &Job,
    directory: &Mutex<Directory>,
    batch: &mut [Imported],
    groups: &[Uuid],
) {
    let mut directory = directory.lock().await;
    let (size, mut existing) = (batch.len(), Vec::new());
    for imported in batch.iter_mut().filter(|imported| imported.outcome.is_member()) {
        let is_first = directory.is_first_copy(&imported.input);
        match imported.outcome {
            ImportOutcome::Created(_) | ImportOutcome::CreatedWithoutDetails => {}
            _ if is_first => existing.push(imported),
            _ => imported.outcome = ImportOutcome::Repeated,
        }
    }
    let wanted: Vec<_> = existing.iter().map(|imported| &imported.input).collect();
    let found = directory.find(job, &wanted, groups, true).await.map_err(|error| job.fail(error));
    drop(directory);

    let not_found =
        |error| ImportOutcome::NotUpdated { id: None, changes: Changes::default(), error };
    let found = match found {
        Ok(found) => found,
        Err(error) => {
            job.monitor.count(size);
            return existing.into_iter().for_each(|one| one.outcome = not_found(error.clone()));
        }
    };
    let (failures, mut writes) = (AtomicUsize::new(0), Vec::new());
    for (imported, found) in existing.into_iter().zip(found) {
        imported.is_blocked = found.as_ref().is_some_and(|found| found.is_blocked);
        let is_spared = imported.is_blocked && job.settings.spares_blocked;
        match found {
            Some(Found { id, changes, .. }) if changes.is_empty() || is_spared => {
                imported.outcome = ImportOutcome::Unchanged { id };
            }
            Some(found) => writes.push(update(job, found, imported, &failures)),
            None => {
                let message = "the server says that the address is taken, and lists no such member; \
                               import it again later";
                imported.outcome = not_found(Error::new(ErrorKind::Unmatched, message));
            }
        }
    }
    job.monitor.count(size - writes.len());
    join_all(writes).await;
}

async fn update(job: &Job, found: Found, imported: &mut Imported, failures: &AtomicUsize) {
    let (id, mut changes) = (found.id, Changes::default());
    imported.outcome = match write(job, &imported.input, found, &mut changes).await {
        Ok(()) => {
            failures.store(0, Relaxed);
            if changes.is_empty() {
                ImportOutcome::Unchanged { id }
            } else {
                ImportOutcome::Updated { id, changes }
            }
        }
        Err(error) => {
            let goes_on = is_local(&error) && failures.fetch_add(1, Relaxed) < MOST_IN_A_ROW;
            let error = if goes_on { error } else { job.fail(error) };
            ImportOutcome::NotUpdated { id: Some(id), changes, error }
        }
    };
    job.monitor.count(1);
}

/// Notes each change in `done` once it is made.
async fn write(
    job: &Job,
    input: &NewMember,
    found: Found,
    done: &mut Changes,
) -> Result<(), Error> {
    let Found { id, mut changes, .. } = found;
    let groups = std::mem::take(&mut changes.groups);
    if !changes.is_empty() {
        let name = changes.display_name.clone();
        let update = MemberUpdate::new().maybe_display_name(name).maybe_paid(changes.paid);
        let edit = || async {
            job.announce(Intent::Update(input, id, &changes))?;
            job.client.update_member(id, update.clone()).await
        };
        accepted(job.call(edit).await)?;
        *done = changes;
    }
    for group in groups {
        let (mut attempts, joining) = (0, &Changes { groups: vec![group], ..Changes::default() });
        let add = || {
            attempts += 1;
            async move {
                job.announce(Intent::Update(input, id, joining))?;
                job.client.add_group_member(group, NewGroupMember::new(id)).await
            }
        };
        match accepted(job.call(add).await) {
            Ok(()) => done.groups.push(group),
            // It is in the group already: through an attempt whose reply was lost, if there was
            // one.
            Err(error) if error.status().is_some_and(|status| status == 409) => {
                done.groups.extend((attempts > 1).then_some(group));
            }
            Err(error) => return Err(error),
        }
    }
    Ok(())
}

/// The API's status is all that a write needs.
fn accepted<T>(reply: Result<T, Error>) -> Result<(), Error> {
    let Err(error) = reply else { return Ok(()) };
    let is_success = error.status().is_some_and(|status| status.is_success());
    if error.kind() == ErrorKind::Undecodable && is_success { Ok(()) } else { Err(error) }
}
