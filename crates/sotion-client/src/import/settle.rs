//! Brings every item of one batch to an outcome, by finding those that the server rejects.

use std::collections::HashSet;

use tracing::debug;
use uuid::Uuid;

use super::job::Job;
use super::outcome::Imported;
use super::sending::{Rejection, Sending, may_be_choking};
use super::suspicion::{PROBES, is_plain};
use crate::address::{self, normalized};
use crate::error::{Error, ErrorKind};
use crate::types::NewMember;

/// Up to so many suspects are each tried, however the probes fared.
const FEW: usize = 2 * PROBES;

/// Members that follow each other in the input.
pub struct Run {
    /// The index of the first.
    pub first: u64,
    pub members: Vec<NewMember>,
    /// How many to send. The others are only needed if these are refused, to see whether anyone
    /// gets through.
    pub wanted: usize,
}

pub struct Settled {
    pub imported: Vec<Imported>,
    /// The members beyond those that were wanted, unless they have outcomes too.
    pub unsent: Vec<NewMember>,
}

struct Settling<'a> {
    job: &'a Job,
    batch: Sending<'a>,
    unsent: Vec<NewMember>,
}

pub async fn batch(job: &Job, run: Run, groups: &[Uuid]) -> Settled {
    let batch = Sending::new(job, run.members, groups);
    let mut settling = Settling { job, batch, unsent: Vec::new() };
    let stopped = settling.run(run.wanted).await.err().map(|error| job.fail(error));
    settling.batch.explain_conflicts().await;
    Settled { imported: settling.batch.finish(run.first, stopped), unsent: settling.unsent }
}

/// In these methods an `Err` is fatal to the import.
impl Settling<'_> {
    async fn run(&mut self, wanted: usize) -> Result<(), Error> {
        let Err(error) = self.settle(wanted).await else { return Ok(()) };
        let open = self.batch.open(&self.all());
        if may_be_choking(&error) && self.job.retry.max_retries > 0 && open.len() > 1 {
            self.isolate(open).await
        } else {
            Err(error)
        }
    }

    async fn settle(&mut self, wanted: usize) -> Result<(), Error> {
        let all = self.all();
        let Some(rejection) = self.send(&all[..wanted]).await? else {
            self.unsent = self.batch.hand_back(wanted);
            return Ok(());
        };
        debug!(request_id = rejection.error.request_id(), "searching a batch for its bad items");
        let _only_search = self.job.suspicion.search.lock().await;
        let (plain, odd): (Vec<_>, Vec<_>) =
            self.batch.open(&all).into_iter().partition(|item| self.is_plain(*item));

        // The plain members most likely pass together, unless they were just refused so.
        let was_all_plain = rejection.items.iter().all(|item| self.is_plain(*item));
        let rejection = if was_all_plain { Some(rejection) } else { self.send(&plain).await? };
        if let Some(rejection) = rejection {
            self.probe(&plain, &rejection.error).await?;
            self.search(self.split(&plain, &rejection), &plain).await?;
        }
        let (possible, hopeless): (Vec<_>, Vec<_>) =
            odd.iter().partition(|item| address::is_possible(self.email(**item)));
        let parts = hopeless.into_iter().map(|item| vec![item]).chain([possible]);
        self.search(parts.collect(), &[]).await
    }

    /// For items that the server has failed on at every try. One of them may be what it chokes on.
    /// Two go alone first, to tell that from an outage.
    async fn isolate(&mut self, open: Vec<usize>) -> Result<(), Error> {
        self.batch.is_isolating = true;
        let mut likeliest = open.clone();
        likeliest.sort_by_key(|item| !self.is_plain(*item));
        let controls = [likeliest[likeliest.len() / 2], likeliest[0]].map(|item| vec![item]);
        let mut parts = [halves(open), controls.to_vec()].concat();
        let mut chances = controls.len();
        while let Some(part) = parts.pop() {
            let part = self.batch.open(&part);
            match self.send(&part).await? {
                None if part.is_empty() => {}
                None => chances = FEW,
                Some(rejection) => {
                    if let [item] = rejection.items[..]
                        && may_be_choking(&rejection.error)
                    {
                        self.batch.give_up_on(item, rejection.error.clone());
                        self.job.pacer().forget_timeouts();
                        chances -= 1;
                        if chances == 0 {
                            return Err(rejection.error);
                        }
                    }
                    parts.extend(self.split(&part, &rejection));
                }
            }
        }
        Ok(())
    }

    /// Halves each refused part, last part first, until the bad items stand alone.
    async fn search(&mut self, mut parts: Vec<Vec<usize>>, plain: &[usize]) -> Result<(), Error> {
        while let Some(part) = parts.pop() {
            let Some(rejection) = self.send(&part).await? else { continue };
            if let [item] = rejection.items[..]
                && self.job.suspicion.is_raised()
            {
                // Its domain may be blocked, or by now every new member may be refused.
                let (domain, mut alike) = (self.domain(item), self.batch.open(plain));
                alike.retain(|other| self.domain(*other) == domain);
                self.probe(if alike.len() > FEW { &alike } else { plain }, &rejection.error)
                    .await?;
            }
            parts.extend(self.split(&part, &rejection));
        }
        Ok(())
    }

    /// Sends a few plain members alone, from across the batch and its domains, until one is
    /// answered.
    async fn probe(&mut self, plain: &[usize], refusal: &Error) -> Result<(), Error> {
        let (mut suspects, mut seen) = (self.batch.open(plain), HashSet::new());
        suspects.retain(|item| seen.insert(normalized(self.email(*item)).into_owned()));
        let mut domains = HashSet::new();
        let others = suspects.iter().filter(|item| domains.insert(self.domain(**item)));
        // The step is odd, or a list in which good and bad members alternate could show only bad ones.
        let spread = suspects.iter().step_by((suspects.len() / PROBES) | 1);
        let mut taken = HashSet::new();
        let probes = others.chain(spread).copied().filter(|item| taken.insert(*item));
        let probes: Vec<_> = probes.take(PROBES).collect();
        for item in &probes {
            if self.send(&[*item]).await?.is_none() {
                return Ok(());
            }
        }
        let domains: HashSet<_> = probes.iter().map(|item| self.domain(*item)).collect();
        let mut alike = self.batch.open(plain);
        alike.retain(|item| domains.contains(&self.domain(*item)));
        if alike.len() > FEW {
            let why = Error::new(
                ErrorKind::Stopped,
                "the server refused each of several other addresses at this domain, so this one \
                 was not tried alone; import it by itself to find out",
            );
            alike.iter().for_each(|item| self.batch.pass_over(*item, &why));
            self.job.suspicion.gave_up_on(alike.len());
        }
        self.stop_if_proven(refusal)
    }

    /// Sends those of `items` that are open. An item that is refused alone is settled.
    async fn send(&mut self, items: &[usize]) -> Result<Option<Rejection>, Error> {
        let rejection = self.batch.send(items).await?;
        if let Some(Rejection { items, error }) = &rejection
            && !may_be_choking(error)
        {
            if !self.job.suspicion.may_be_about_items(error) {
                self.batch.refuse_all(items, error);
                return Err(self.job.fail(error.clone()));
            }
            if let [item] = items[..] {
                self.batch.refuse(item, error);
                self.job.suspicion.refused_alone(&self.batch.members()[item]);
                self.stop_if_proven(error)?;
            }
        }
        Ok(rejection)
    }

    fn stop_if_proven(&self, refusal: &Error) -> Result<(), Error> {
        if !self.job.suspicion.is_proven() {
            return Ok(());
        }
        let why = "the import has stopped, since the server refused every member that it tried";
        // The job fails at once, since the next search begins as soon as this one ends.
        Err(self.job.fail(refusal.clone().advising(why)))
    }

    /// What is open of `part`, as a stack takes it: the halves of the rejected request, and then
    /// whatever that request had no room for.
    fn split(&self, part: &[usize], rejection: &Rejection) -> Vec<Vec<usize>> {
        let (rejected, rest) =
            self.batch.open(part).into_iter().partition(|item| rejection.items.contains(item));
        [vec![rest], halves(rejected)].concat()
    }

    fn all(&self) -> Vec<usize> {
        (0..self.batch.members().len()).collect()
    }

    fn is_plain(&self, item: usize) -> bool {
        is_plain(&self.batch.members()[item])
    }

    fn email(&self, item: usize) -> &str {
        &self.batch.members()[item].email
    }

    fn domain(&self, item: usize) -> String {
        self.email(item).rsplit('@').next().unwrap_or_default().to_ascii_lowercase()
    }
}

/// The second half and the first, as a stack takes them.
fn halves(mut items: Vec<usize>) -> Vec<Vec<usize>> {
    vec![items.split_off(items.len() / 2), items]
}
