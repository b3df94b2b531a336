//! Brings every item of one batch to an outcome, through lost replies and refusals.

use std::collections::HashSet;
use std::sync::OnceLock;

use tracing::{debug, warn};
use uuid::Uuid;

use super::ImportOutcome;
use super::refusal::{Blame, blame, looks_plain};
use crate::matching::normalized;
use crate::types::BulkCreateRequest;
use crate::{Client, Error, ErrorKind, NewMember};

/// If this many plain addresses are each refused alone, the fault is not in the addresses.
const PROBES: usize = 6;

pub type Settled = Vec<(NewMember, ImportOutcome)>;

/// What the batches of one import share.
pub struct Job {
    pub client: Client,
    pub groups: Vec<Uuid>,
    pub fatal: OnceLock<Error>,
}

struct Settling<'a> {
    job: &'a Job,
    whole: BulkCreateRequest,
    outcomes: Vec<Option<ImportOutcome>>,
    /// For each item, the error of an attempt that may have written it.
    lost: Vec<Option<Error>>,
}

impl Job {
    pub async fn settle(&self, members: Vec<NewMember>) -> Settled {
        let size = members.len();
        let whole = BulkCreateRequest::new(members).access_group_ids(self.groups.clone());
        let mut batch =
            Settling { job: self, whole, outcomes: vec![None; size], lost: vec![None; size] };
        let stopped = batch.run().await.err();
        if let Some(error) = &stopped
            && self.fatal.set(error.clone()).is_ok()
        {
            warn!(kind = ?error.kind(), request_id = error.request_id(), "the import stops");
        }

        let outcomes =
            batch.outcomes.into_iter().zip(batch.lost).map(|state| match (state, &stopped) {
                ((Some(outcome), _), _) => outcome,
                ((None, Some(lost)), _) => ImportOutcome::Uncertain(lost),
                ((None, None), Some(error)) => ImportOutcome::NotSent(error.clone()),
                ((None, None), None) => unreachable!("`run` settles every item unless it fails"),
            });
        batch.whole.members.into_iter().zip(outcomes).collect()
    }
}

/// In these methods an `Err` is fatal to the import.
impl Settling<'_> {
    async fn run(&mut self) -> Result<(), Error> {
        let all: Vec<_> = (0..self.outcomes.len()).collect();
        let Some(refusal) = self.send(&all).await? else { return Ok(()) };
        if let [only] = all[..] {
            self.refuse_alone(only, &refusal);
            return Ok(());
        }
        debug!(request_id = refusal.request_id(), "searching a refused batch for its bad items");
        let (mut plain, odd): (Vec<_>, Vec<_>) =
            all.iter().partition(|item| looks_plain(&self.whole.members[**item].email));
        if blame(&refusal, &self.job.groups) == Blame::Unknown {
            self.probe(&plain, &refusal).await?;
            plain.retain(|item| self.outcomes[*item].is_none());
        }

        // Last in, first out: the plain addresses go first, and most likely pass in one request.
        let mut parts = vec![odd, plain];
        while let Some(mut part) = parts.pop() {
            let refusal = match part.len() {
                0 => None,
                size if size == all.len() => Some(refusal.clone()),
                _ => self.send(&part).await?,
            };
            match (refusal, &part[..]) {
                (None, _) => {}
                (Some(refusal), [only]) => self.refuse_alone(*only, &refusal),
                (Some(_), _) => parts.extend([part.split_off(part.len() / 2), part]),
            }
        }
        Ok(())
    }

    /// Sends a few plain addresses alone, from across the batch, until one is answered.
    async fn probe(&mut self, plain: &[usize], refusal: &Error) -> Result<(), Error> {
        let mut seen = HashSet::new();
        let mut first_copies = plain.to_vec();
        first_copies
            .retain(|item| seen.insert(normalized(&self.whole.members[*item].email).into_owned()));

        let mut refused = Vec::new();
        for item in first_copies.iter().step_by((first_copies.len() / PROBES).max(1)).take(PROBES) {
            match self.send(&[*item]).await? {
                Some(refusal) => refused.push((*item, refusal)),
                None => break,
            }
        }
        if refused.len() == PROBES {
            return Err(self.refuse_request(refusal));
        }
        refused.iter().for_each(|(item, refusal)| self.refuse_alone(*item, refusal));
        Ok(())
    }

    /// Sends `items` until a reply comes. `Some` is a refusal that may be about one of them.
    async fn send(&mut self, items: &[usize]) -> Result<Option<Error>, Error> {
        let part = (items.len() < self.outcomes.len()).then(|| {
            BulkCreateRequest::new(items.iter().map(|item| self.whole.members[*item].clone()))
                .access_group_ids(self.job.groups.clone())
        });
        let mut delays = self.job.client.transport.retry.delays();
        loop {
            if let Some(fatal) = self.job.fatal.get() {
                return Err(fatal.clone());
            }
            let error = match self.job.client.send_bulk(part.as_ref().unwrap_or(&self.whole)).await
            {
                Ok(reply) => {
                    for (item, outcome) in items.iter().zip(reply.value.outcomes) {
                        self.outcomes[*item] =
                            Some(ImportOutcome::answered(outcome, self.lost[*item].as_ref()));
                    }
                    return Ok(None);
                }
                Err(error) => error,
            };
            match error.kind() {
                ErrorKind::Refused if blame(&error, &self.job.groups) != Blame::Request => {
                    return Ok(Some(error));
                }
                ErrorKind::Refused | ErrorKind::KeyRefused => {
                    return Err(self.refuse_request(&error));
                }
                _ if !error.may_have_written() => return Err(error),
                _ => items.iter().for_each(|item| self.lost[*item] = Some(error.clone())),
            }
            // A reply that came whole and made no sense would make none the next time.
            let is_passing = matches!(error.kind(), ErrorKind::Transport | ErrorKind::Server);
            let Some(delay) = delays.next().filter(|_| is_passing) else { return Err(error) };
            debug!(?delay, "resending a batch whose reply was lost");
            tokio::time::sleep(delay).await;
        }
    }

    /// After a lost reply, only a refusal that names an item's field shows that the lost attempt
    /// was refused too: any other may be a quota which that attempt filled.
    fn refuse_alone(&mut self, item: usize, refusal: &Error) {
        self.outcomes[item] = Some(match &self.lost[item] {
            Some(lost) if blame(refusal, &self.job.groups) != Blame::Items => {
                ImportOutcome::Uncertain(lost.clone())
            }
            _ => ImportOutcome::Refused(refusal.clone()),
        });
    }

    fn refuse_request(&mut self, refusal: &Error) -> Error {
        for (outcome, _) in
            self.outcomes.iter_mut().zip(&self.lost).filter(|(_, lost)| lost.is_none())
        {
            outcome.get_or_insert_with(|| ImportOutcome::Refused(refusal.clone()));
        }
        refusal.clone()
    }
}
