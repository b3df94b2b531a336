//! Brings every item of one batch to an outcome, through lost replies and refusals.

use std::collections::HashSet;

use tracing::debug;
use uuid::Uuid;

use super::job::Job;
use super::limiter::is_limiter;
use super::suspicion::{PROBES, is_plain};
use super::{ImportOutcome, Imported};
use crate::address::{self, normalized};
use crate::types::BulkCreateRequest;
use crate::{BatchResult, Error, ErrorKind, NewMember, Oddity, Reply};

/// Up to so many suspects are each tried, however the probes fared.
const FEW: usize = 2 * PROBES;

struct Settling<'a> {
    job: &'a Job,
    whole: BulkCreateRequest,
    outcomes: Vec<Option<ImportOutcome>>,
    /// For each item, the error of an attempt that may have written it.
    lost: Vec<Option<Error>>,
    answered_since_loss: bool,
    /// Whether a request that the server fails on is split, and not sent again.
    is_isolating: bool,
    oddities: Vec<(usize, Oddity)>,
}

pub async fn batch(
    job: &Job,
    first: u64,
    members: Vec<NewMember>,
    groups: &[Uuid],
) -> Vec<Imported> {
    let size = members.len();
    let mut batch = Settling {
        job,
        whole: BulkCreateRequest::new(members).access_group_ids(groups.iter().copied()),
        outcomes: vec![None; size],
        lost: vec![None; size],
        answered_since_loss: false,
        is_isolating: false,
        oddities: Vec::new(),
    };
    let stopped = batch.run().await.err().map(|error| job.fail(error));

    let outcomes =
        batch.outcomes.into_iter().zip(batch.lost).map(|state| match (state, &stopped) {
            ((Some(outcome), _), _) => outcome,
            ((None, Some(lost)), _) => ImportOutcome::Uncertain(lost),
            ((None, None), Some(error)) => ImportOutcome::NotSent(error.clone()),
            ((None, None), None) => unreachable!("`run` settles every item unless it fails"),
        });
    let mut imported: Vec<_> = (batch.whole.members.into_iter().zip(outcomes).zip(first..))
        .map(|((input, outcome), index)| Imported { index, input, outcome, oddities: Vec::new() })
        .collect();
    for (item, oddity) in batch.oddities {
        imported[item].oddities.push(oddity);
    }
    imported
}

/// In these methods an `Err` is fatal to the import.
impl Settling<'_> {
    async fn run(&mut self) -> Result<(), Error> {
        let all: Vec<_> = (0..self.outcomes.len()).collect();
        let Err(error) = self.settle(&all).await else { return Ok(()) };
        let (open, may_retry) = (self.open(&all), self.job.client.transport.retry.max_retries > 0);
        if may_be_choking(&error) && may_retry && open.len() > 1 {
            self.isolate(open).await
        } else {
            Err(error)
        }
    }

    async fn settle(&mut self, all: &[usize]) -> Result<(), Error> {
        let Some((size, refusal)) = self.send(all).await? else { return Ok(()) };
        debug!(request_id = refusal.request_id(), "searching a refused batch for its bad items");
        let _only_search = self.job.suspicion.search.lock().await;
        let (plain, odd): (Vec<_>, Vec<_>) =
            self.open(all).into_iter().partition(|item| is_plain(&self.whole.members[*item]));

        // The plain members most likely pass in one request, unless they were just refused so.
        let is_all_plain = odd.is_empty() && size == plain.len();
        let refusal =
            if is_all_plain { Some(refusal) } else { self.send(&plain).await?.map(|sent| sent.1) };
        if let Some(refusal) = refusal {
            self.probe(&plain, &refusal).await?;
            self.search(halves(self.open(&plain)), &plain).await?;
        }
        let (possible, hopeless): (Vec<_>, Vec<_>) =
            odd.iter().partition(|item| address::is_possible(&self.whole.members[**item].email));
        let parts = hopeless.into_iter().map(|item| vec![item]).chain([possible]);
        self.search(parts.collect(), &[]).await
    }

    /// For items that the server has failed on at every try. One of them may be what it chokes on,
    /// or they may take too long together. Two go alone first, to tell that from an outage.
    async fn isolate(&mut self, open: Vec<usize>) -> Result<(), Error> {
        self.is_isolating = true;
        let mut likeliest = open.clone();
        likeliest.sort_by_key(|item| !is_plain(&self.whole.members[*item]));
        let controls = [likeliest[likeliest.len() / 2], likeliest[0]].map(|item| vec![item]);
        let mut parts = [halves(open), controls.to_vec()].concat();
        let mut chances = controls.len();
        while let Some(part) = parts.pop() {
            let part = self.open(&part);
            match (self.send(&part).await?, &part[..]) {
                (None, []) => {}
                (None, _) => chances = FEW,
                (Some((_, error)), [item]) if may_be_choking(&error) => {
                    self.outcomes[*item] = Some(ImportOutcome::Uncertain(error.clone()));
                    chances = chances.checked_sub(1).filter(|left| *left > 0).ok_or(error)?;
                }
                (Some(_), _) => parts.extend(halves(self.open(&part))),
            }
        }
        Ok(())
    }

    /// Halves each refused part, last part first, until the bad items stand alone.
    async fn search(&mut self, mut parts: Vec<Vec<usize>>, plain: &[usize]) -> Result<(), Error> {
        while let Some(part) = parts.pop() {
            let part = self.open(&part);
            let Some((_, refusal)) = self.send(&part).await? else { continue };
            if let [item] = part[..]
                && self.job.suspicion.is_raised()
            {
                // Its domain may be blocked, or by now every new member may be refused.
                let (domain, mut alike) = (self.domain(item), self.open(plain));
                alike.retain(|other| self.domain(*other) == domain);
                self.probe(if alike.len() > FEW { &alike } else { plain }, &refusal).await?;
            }
            parts.extend(halves(self.open(&part)));
        }
        Ok(())
    }

    /// Sends a few plain members alone, from across the batch and its domains, until one is
    /// answered.
    async fn probe(&mut self, plain: &[usize], refusal: &Error) -> Result<(), Error> {
        let (mut suspects, mut seen) = (self.open(plain), HashSet::new());
        suspects.retain(|item| seen.insert(normalized(self.email(*item)).into_owned()));
        let mut domains = HashSet::new();
        let others = suspects.iter().filter(|item| domains.insert(self.domain(**item)));
        let spread = suspects.iter().step_by((suspects.len() / PROBES).max(1));
        let mut taken = HashSet::new();
        let probes = others.chain(spread).copied().filter(|item| taken.insert(*item));
        let probes: Vec<_> = probes.take(PROBES).collect();
        for item in &probes {
            if self.send(&[*item]).await?.is_none() {
                return Ok(());
            }
        }
        let domains: HashSet<_> = probes.iter().map(|item| self.domain(*item)).collect();
        let mut alike = self.open(plain);
        alike.retain(|item| domains.contains(&self.domain(*item)));
        if alike.len() > FEW {
            alike.iter().for_each(|item| self.refuse(*item, refusal));
            self.job.suspicion.gave_up_on_many();
        }
        self.stop_if_proven(refusal)
    }

    /// Sends `items`, in as many requests as the limiter asks for. It ends early with a refusal
    /// that may be about an item, and the size of that request. An item that is refused alone is
    /// settled.
    async fn send(&mut self, mut items: &[usize]) -> Result<Option<(usize, Error)>, Error> {
        let job = self.job;
        let (mut delays, mut refused_since) = (job.client.transport.retry.delays(), None);
        while !items.is_empty() {
            job.check()?;
            let turn = job.limiter.turn().await?;
            let (sent, rest) = items.split_at(items.len().min(job.limiter.room()));
            let part = (sent.len() < self.outcomes.len()).then(|| {
                BulkCreateRequest::new(sent.iter().map(|item| self.whole.members[*item].clone()))
                    .access_group_ids(self.whole.access_group_ids.clone())
            });
            match job.client.send_bulk(part.as_ref().unwrap_or(&self.whole)).await {
                Ok(reply) => {
                    job.limiter.served(Some((sent.len(), reply.head())));
                    self.record(sent, reply);
                }
                Err(error) if error.kind() == ErrorKind::Unmatched => {
                    job.limiter.served(error.head().map(|head| (sent.len(), head)));
                    for item in sent {
                        self.outcomes[*item] = Some(ImportOutcome::Uncertain(error.clone()));
                    }
                }
                Err(error) => {
                    // A gateway's 408 may come after the request has been passed on.
                    if error.may_have_written() || error.status().is_some_and(|code| code == 408) {
                        sent.iter().for_each(|item| self.lost[*item] = Some(error.clone()));
                        self.answered_since_loss = false;
                    }
                    if is_limiter(&error) {
                        job.limiter.refused(error, Some(sent.len()), &mut refused_since)?;
                    } else if matches!(error.kind(), ErrorKind::Refused | ErrorKind::KeyRefused) {
                        self.weigh(sent, &error)?;
                        return Ok(Some((sent.len(), error)));
                    } else if self.is_isolating && may_be_choking(&error) {
                        return Ok(Some((sent.len(), error)));
                    } else {
                        drop(turn);
                        job.recover(error, &mut delays).await?;
                    }
                    continue;
                }
            }
            (items, delays) = (rest, job.client.transport.retry.delays());
        }
        Ok(None)
    }

    fn record(&mut self, sent: &[usize], reply: Reply<BatchResult>) {
        self.job.suspicion.answered();
        self.answered_since_loss = true;
        let Reply { head, body, value, oddities } = reply;
        for oddity in oddities {
            // What is odd about the reply as a whole goes with its first item.
            let position = oddity
                .row()
                .and_then(|(row, _)| value.rows.iter().position(|answer| *answer == Some(row)));
            self.oddities.push((sent[position.unwrap_or(0)], oddity));
        }
        let unmatched = || {
            let message = "the reply has no result for this member; import it again to find out";
            let reply = Reply { body: body.clone(), ..Reply::bare(head.clone()) };
            Error::in_reply(ErrorKind::Unmatched, message.to_owned(), reply)
        };
        for (item, outcome) in sent.iter().zip(value.outcomes) {
            let outcome = ImportOutcome::answered(outcome, self.lost[*item].as_ref());
            self.outcomes[*item] =
                Some(outcome.unwrap_or_else(|| ImportOutcome::Uncertain(unmatched())));
        }
    }

    fn weigh(&mut self, sent: &[usize], refusal: &Error) -> Result<(), Error> {
        if !self.job.suspicion.may_be_about_items(refusal) {
            return Err(self.refuse_request(refusal));
        }
        let [item] = *sent else { return Ok(()) };
        self.refuse(item, refusal);
        self.job.suspicion.refused_alone(&self.whole.members[item]);
        self.stop_if_proven(refusal)
    }

    fn stop_if_proven(&mut self, refusal: &Error) -> Result<(), Error> {
        if self.job.suspicion.is_proven() { Err(self.refuse_request(refusal)) } else { Ok(()) }
    }

    /// After a lost reply, a refusal may come from a quota which the lost attempt filled.
    fn refuse(&mut self, item: usize, refusal: &Error) {
        let is_own_fault = self.answered_since_loss || !address::is_possible(self.email(item));
        self.outcomes[item] = Some(match &self.lost[item] {
            Some(lost) if !is_own_fault => ImportOutcome::Uncertain(lost.clone()),
            _ => ImportOutcome::Refused(refusal.clone()),
        });
    }

    fn refuse_request(&mut self, refusal: &Error) -> Error {
        for (outcome, _) in
            self.outcomes.iter_mut().zip(&self.lost).filter(|(_, lost)| lost.is_none())
        {
            outcome.get_or_insert_with(|| ImportOutcome::Refused(refusal.clone()));
        }
        // At once, since the next search begins as soon as this one ends.
        self.job.fail(refusal.clone())
    }

    /// Those of `items` that have no outcome yet.
    fn open(&self, items: &[usize]) -> Vec<usize> {
        items.iter().copied().filter(|item| self.outcomes[*item].is_none()).collect()
    }

    fn email(&self, item: usize) -> &str {
        &self.whole.members[item].email
    }

    fn domain(&self, item: usize) -> String {
        self.email(item).rsplit('@').next().unwrap_or_default().to_ascii_lowercase()
    }
}

/// Whether the server failed, or a gateway gave up waiting for it.
fn may_be_choking(error: &Error) -> bool {
    error.status().is_some_and(|status| matches!(status.as_u16(), 500 | 504 | 524))
}

/// The second half and the first, as a stack takes them.
fn halves(mut items: Vec<usize>) -> Vec<Vec<usize>> {
    vec![items.split_off(items.len() / 2), items]
}
