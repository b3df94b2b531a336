//! Sends items of one batch, in as many requests as the server's pace asks for, and keeps what
//! became of each.

use std::time::Duration;

use tokio::time::Instant;
use uuid::Uuid;

use super::arrivals::{Arrivals, Departure};
use super::intent::Intent;
use super::job::{Job, is_passing};
use super::lost::{self, Losses, READ_LAG};
use super::outcome::{ImportOutcome, Imported};
use crate::address;
use crate::backoff::Backoff;
use crate::batch::{BatchResult, ItemOutcome};
use crate::driver::{Next, Policy, Wait, drive};
use crate::error::{Error, ErrorKind};
use crate::lenient::Oddity;
use crate::pace::{Ending, Permit, is_limiter};
use crate::reply::{Head, Reply};
use crate::types::{BulkCreateRequest, ErrorDetail, NewMember};

/// One batch on its way. Its items are known by their positions.
pub struct Sending<'a> {
    job: &'a Job,
    whole: BulkCreateRequest,
    outcomes: Vec<Option<ImportOutcome>>,
    /// For each item, the error of an attempt that may have written it.
    lost: Vec<Option<Error>>,
    losses: Option<Losses>,
    answered_since_loss: bool,
    oddities: Vec<(usize, Oddity)>,
    /// How many outcomes the monitor has been told of.
    counted: usize,
    /// Whether a request that the server chokes on is handed back, and not sent again.
    pub is_isolating: bool,
}

/// A request that failed in a way that one of its items may be to blame for.
pub struct Rejection {
    pub items: Vec<usize>,
    pub error: Error,
}

/// Whether the server failed, or took too long.
pub fn may_be_choking(error: &Error) -> bool {
    let is_choking = |status: u16| matches!(status, 500 | 504 | 524);
    (error.is_timeout() && error.may_have_written())
        || error.status().is_some_and(|status| is_choking(status.as_u16()))
}

/// In these methods an `Err` is fatal to the import.
impl<'a> Sending<'a> {
    pub fn new(job: &'a Job, members: Vec<NewMember>, groups: &[Uuid]) -> Self {
        Self {
            job,
            outcomes: vec![None; members.len()],
            lost: vec![None; members.len()],
            whole: BulkCreateRequest::new(members).access_group_ids(groups.iter().copied()),
            losses: None,
            answered_since_loss: false,
            oddities: Vec::new(),
            counted: 0,
            is_isolating: false,
        }
    }

    pub fn members(&self) -> &[NewMember] {
        &self.whole.members
    }

    /// Those of `items` that have no outcome yet.
    pub fn open(&self, items: &[usize]) -> Vec<usize> {
        items.iter().copied().filter(|item| self.outcomes[*item].is_none()).collect()
    }

    /// Sends `items` until each has an outcome, or a request is rejected.
    pub async fn send(&mut self, items: &[usize]) -> Result<Option<Rejection>, Error> {
        loop {
            self.count(self.outcomes.iter().flatten().count());
            let (job, items) = (self.job, self.open(items));
            if items.is_empty() {
                return Ok(None);
            }
            let backoff = Backoff::new(job.retry, job.pacer());
            let request = BatchRequest { batch: self, items, backoff, last_size: 0 };
            if let Some(rejection) = drive(job.pacer(), request).await? {
                return Ok(Some(rejection));
            }
        }
    }

    /// After a lost reply, a refusal may come from a quota which the lost attempt filled.
    pub fn refuse(&mut self, item: usize, refusal: &Error) {
        let is_own_fault =
            self.answered_since_loss || !address::is_possible(&self.members()[item].email);
        self.outcomes[item] = Some(match &self.lost[item] {
            Some(lost) if !is_own_fault => ImportOutcome::Uncertain(lost.clone()),
            _ => ImportOutcome::Refused(refusal.clone()),
        });
    }

    /// For the items of a request that was refused for a reason that holds for every item.
    pub fn refuse_all(&mut self, items: &[usize], refusal: &Error) {
        for item in items.iter().filter(|item| self.lost[**item].is_none()) {
            self.outcomes[*item] = Some(ImportOutcome::Refused(refusal.clone()));
        }
    }

    /// For an item that the server has not been asked about, and will not be.
    pub fn pass_over(&mut self, item: usize, why: &Error) {
        self.outcomes[item] = Some(match &self.lost[item] {
            Some(lost) => ImportOutcome::Uncertain(lost.clone()),
            None => ImportOutcome::NotSent(why.clone()),
        });
    }

    pub fn give_up_on(&mut self, item: usize, error: Error) {
        self.outcomes[item] = Some(ImportOutcome::Uncertain(error));
    }

    /// Takes out the members from `start` on, none of which has been sent.
    pub fn hand_back(&mut self, start: usize) -> Vec<NewMember> {
        self.outcomes.truncate(start);
        self.lost.truncate(start);
        self.whole.members.split_off(start)
    }

    /// Asks the site about conflicts that may have been with our own lost attempt. If the site
    /// cannot be read, they stay as they are.
    pub async fn explain_conflicts(&mut self) {
        let is_unclear = |outcome| matches!(outcome, &Some(ImportOutcome::CreatedOrExisting));
        let Some(Losses { first_sent, last_failed, .. }) = self.losses else { return };
        if !self.outcomes.iter().any(is_unclear) {
            return;
        }
        let lag = Wait::LostBatch(READ_LAG.saturating_sub(last_failed.elapsed()));
        if self.job.pause(lag).await.is_ok()
            && let Ok(arrivals) = Arrivals::since(self.job, first_sent).await
        {
            self.match_with(&arrivals);
        }
    }

    /// `first` is the index of the first input, and `stopped` the reason for any that are open.
    pub fn finish(mut self, first: u64, stopped: Option<Error>) -> Vec<Imported> {
        self.count(self.outcomes.len());
        let not_sent = || ImportOutcome::NotSent(stopped.clone().unwrap_or_else(Error::stopped));
        let outcomes = self.outcomes.into_iter().zip(self.lost);
        let mut imported: Vec<_> = (self.whole.members.into_iter().zip(outcomes).zip(first..))
            .map(|((input, (outcome, lost)), index)| {
                let is_inferred = lost.is_some();
                let outcome =
                    outcome.unwrap_or_else(|| lost.map_or_else(not_sent, ImportOutcome::Uncertain));
                Imported { is_inferred, ..Imported::new(index, input, outcome) }
            })
            .collect();
        for (item, oddity) in self.oddities {
            imported[item].oddities.push(oddity);
        }
        imported
    }

    /// An update can take far longer than its batch, so it does the counting itself.
    fn count(&mut self, settled: usize) {
        if !self.job.settings.update {
            self.job.monitor.count(settled - std::mem::replace(&mut self.counted, settled));
        }
    }

    async fn post(&self, items: &[usize]) -> Result<Reply<BatchResult>, Error> {
        if items.iter().copied().eq(0..self.outcomes.len()) {
            return self.job.client.send_bulk(&self.whole).await;
        }
        let part = BulkCreateRequest::new(items.iter().map(|item| self.members()[*item].clone()))
            .access_group_ids(self.whole.access_group_ids.clone());
        self.job.client.send_bulk(&part).await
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
        self.job.creations.note(value.outcomes.iter().filter_map(|outcome| match outcome {
            ItemOutcome::Created(member) => Some(member),
            _ => None,
        }));
        let unmatched = || {
            let message = "the reply has no result for this member; import it again to find out";
            let reply = Reply { body: body.clone(), ..Reply::bare(head.clone()) };
            Error::in_reply(ErrorKind::Unmatched, message.to_owned(), reply)
        };
        for (item, outcome) in sent.iter().zip(value.outcomes) {
            let outcome = ImportOutcome::answered(outcome, self.lost[*item].as_ref());
            if let Some(ImportOutcome::Created(_) | ImportOutcome::CreatedWithoutDetails) = outcome
            {
                self.lost[*item] = None;
            }
            self.outcomes[*item] =
                Some(outcome.unwrap_or_else(|| ImportOutcome::Uncertain(unmatched())));
        }
    }

    fn note_loss(&mut self, sent: &[usize], departure: Departure, error: &Error) {
        for item in sent {
            self.lost[*item] = Some(error.clone());
        }
        let first_sent = self.losses.map_or(departure, |losses| losses.first_sent);
        self.losses =
            Some(Losses { first_sent, last_sent: departure.instant, last_failed: Instant::now() });
        self.answered_since_loss = false;
    }

    /// Gives the items of lost attempts the outcomes that the site shows.
    fn match_with(&mut self, arrivals: &Arrivals) {
        let mut unclear: Vec<_> = (0..self.outcomes.len())
            .filter(|item| self.lost[*item].is_some())
            .filter(|item| {
                matches!(self.outcomes[*item], None | Some(ImportOutcome::CreatedOrExisting))
            })
            .collect();
        // Creations come first, so that the other copies of their addresses become conflicts.
        let mut reported = self.job.creations.recent_ids();
        unclear.retain(|item| match arrivals.made_from(&self.whole.members[*item]) {
            Some(member) if reported.insert(member.id) => {
                self.job.creations.note([member]);
                self.job.suspicion.answered();
                self.outcomes[*item] = Some(ImportOutcome::Created(member.clone()));
                false
            }
            _ => true,
        });
        for item in unclear {
            let (input, outcome) = (&self.whole.members[item], &mut self.outcomes[item]);
            let conflict = ImportOutcome::Conflict(ErrorDetail::default());
            match arrivals.get(input) {
                Some(member) if reported.contains(&member.id) => *outcome = Some(conflict),
                Some(_) => *outcome = Some(ImportOutcome::CreatedOrExisting),
                None if outcome.is_some() && arrivals.rules_out(input) => *outcome = Some(conflict),
                None => {}
            }
        }
    }
}

/// The policy of an import's bulk calls. It ends as soon as any of its items has an outcome.
struct BatchRequest<'s, 'a> {
    batch: &'s mut Sending<'a>,
    items: Vec<usize>,
    backoff: Backoff<'a>,
    last_size: usize,
}

impl Policy for BatchRequest<'_, '_> {
    type Output = Result<Option<Rejection>, Error>;

    fn members(&self) -> usize {
        self.items.len()
    }

    async fn attempt(&mut self, mut permit: Permit<'_>) -> Next<Self::Output> {
        let job = self.batch.job;
        self.last_size = permit.cut_to_fit(job.settings.batches, job.retry.max_wait);
        let sent = self.items[..self.last_size].to_vec();
        let members: Vec<_> = sent.iter().map(|item| &self.batch.members()[*item]).collect();
        if let Err(error) = job.announce(Intent::Create(&members)) {
            return Next::Done(Err(error));
        }
        let departure = Departure::now(job);
        let outcome = self.batch.post(&sent).await;
        let ending = permit.record(&outcome);
        match outcome {
            Ok(reply) => self.batch.record(&sent, reply),
            Err(error) if error.kind() == ErrorKind::Unmatched => {
                sent.iter().for_each(|item| self.batch.give_up_on(*item, error.clone()));
            }
            Err(error) => {
                let next = self.recover(sent, departure, ending, error).await;
                return next.unwrap_or_else(|fatal| Next::Done(Err(fatal)));
            }
        }
        Next::Done(Ok(None))
    }

    async fn during(&mut self, wait: Wait) -> Self::Output {
        Err(self.batch.job.interruption_of(wait).await)
    }
}

impl BatchRequest<'_, '_> {
    async fn recover(
        &mut self,
        sent: Vec<usize>,
        departure: Departure,
        ending: Ending,
        error: Error,
    ) -> Result<Next<Result<Option<Rejection>, Error>>, Error> {
        let (job, failed_at) = (self.batch.job, Instant::now());
        // A gateway's 408 may come after the request has been passed on.
        if error.may_have_written() || error.status().is_some_and(|status| status == 408) {
            self.batch.note_loss(&sent, departure, &error);
        }
        if let Some(losses) = self.batch.losses
            && ending.may_be_running()
            && job.retry.max_retries > 0
        {
            let asked = error.head().and_then(Head::retry_after).unwrap_or(Duration::ZERO);
            if asked > job.retry.max_wait {
                return Err(error);
            }
            let members: Vec<_> = sent.iter().map(|item| &self.batch.members()[*item]).collect();
            job.pause(Wait::Retry(asked)).await?;
            if let Some(arrivals) = lost::outwait(job, losses, &members).await? {
                self.batch.match_with(&arrivals);
            }
            if self.batch.open(&self.items).len() < self.items.len() {
                return Ok(Next::Done(Ok(None)));
            }
        }
        let is_refusal = match error.kind() {
            ErrorKind::Gateway => true,
            ErrorKind::Refused | ErrorKind::KeyRefused => !error.head().is_some_and(is_limiter),
            _ => false,
        };
        if is_refusal || (self.batch.is_isolating && may_be_choking(&error)) {
            return Ok(Next::Done(Ok(Some(Rejection { items: sent, error }))));
        }
        if job.batching().size < self.last_size {
            // A long delay before a smaller batch would be taken for the length of a window.
            self.backoff.hurry();
        }
        match self.backoff.after_as_asked(error.head(), failed_at.elapsed()) {
            Some(wait) if is_passing(&error) => Ok(Next::Again(wait)),
            _ => Err(error),
        }
    }
}
