//! Tells what an import would do, by reading alone.

use std::fmt;
use std::pin::pin;
use std::time::Duration;

use futures_util::{Stream, StreamExt};
use serde::Serialize;
use uuid::Uuid;

use super::directory::{Directory, Found};
use super::groups;
use super::job::Job;
use super::outcome::Changes;
use crate::address;
use crate::error::Error;
use crate::pace::GROWTH;
use crate::types::{MAX_BATCH_SIZE, NewMember};

/// What an import would find for one input.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(tag = "plan", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Plan {
    /// It would be created, unless the server refuses it.
    New,
    /// The site has this member.
    #[non_exhaustive]
    Existing {
        /// Its id.
        id: Uuid,
        /// What an [update](crate::ImportBuilder::update_existing) would change, leaving aside
        /// groups that are yet to be created.
        changes: Changes,
        /// Whether the site has blocked the member. An import never unblocks anyone.
        is_blocked: bool,
    },
    /// An earlier input has the same address.
    Repeated,
    /// It is no address: it lacks an `@` or a whole domain, or has a space, a curly quote, a
    /// replacement character or the like.
    Invalid,
}

/// What an import would do. `new`, `existing`, `repeated` and `invalid` add up to `total`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[must_use]
#[non_exhaustive]
pub struct Preview {
    /// The inputs.
    pub total: u64,
    /// Those that would be created, unless the server refuses them.
    pub new: u64,
    /// Those that the site has.
    pub existing: u64,
    /// Those whose address came earlier in the input.
    pub repeated: u64,
    /// Those that are no address.
    pub invalid: u64,
    /// The existing members that an update would change. They are counted with or without one.
    pub differing: u64,
    /// The existing members that are outside at least one of the groups.
    pub outside_groups: u64,
    /// The groups that would be created.
    pub new_groups: Vec<String>,
    /// About how many requests the import would send, if none is refused.
    pub requests: u64,
    /// The time for those, as far as it has been measured: how fast the server answers a read, the
    /// rate limit that it announces, and any batches that this client has sent before.
    pub expected_time: Duration,
    /// What may come on top, because no creation has been timed yet: 500 ms for each new member,
    /// as on a slow server. A fast one needs next to none of it. Zero once one has been timed.
    pub unmeasured_time: Duration,
}

pub(super) async fn run<S: Stream<Item = NewMember>>(
    job: Job,
    input: S,
    mut each: impl FnMut(&NewMember, &Plan),
) -> Result<Preview, Error> {
    let groups = groups::resolve(&job, false).await?;
    let mut preview = Preview { new_groups: groups.missing, ..Preview::default() };
    let (mut input, mut directory, mut updates) = (pin!(input.fuse()), Directory::default(), 0);
    while !input.is_done() {
        let mut batch = Vec::with_capacity(MAX_BATCH_SIZE);
        let fill = async {
            while batch.len() < MAX_BATCH_SIZE {
                let Some(member) = input.next().await else { break };
                batch.push(member);
            }
        };
        job.unless_halted(fill).await?;
        for (member, plan) in
            batch.iter().zip(plan(&job, &mut directory, &batch, &groups.ids).await?)
        {
            updates += preview.count(&plan);
            each(member, &plan);
        }
    }
    // An update reads about as much as this preview has.
    let updating = if job.settings.update { updates + job.calls() } else { 0 };
    if job.calls() == 0 {
        // Any read shows the server's speed and its rate limit.
        job.call(|| job.client.list_members().limit(1)).await?;
    }
    let others = preview.invalid + preview.new_groups.len() as u64 + updating;
    preview.requests = batches_for(&job, preview.total) + others;
    let pace = job.pacer().pace();
    preview.expected_time =
        pace.time_for(preview.requests, preview.total, job.settings.most_at_once());
    preview.unmeasured_time = pace.unmeasured_time(preview.new);
    Ok(preview)
}

/// On a server that keeps up with the batches as they grow.
fn batches_for(job: &Job, members: u64) -> u64 {
    let largest = job.settings.batches.size.unwrap_or(MAX_BATCH_SIZE) as u64;
    let (mut size, mut left, mut batches) = (job.batching().size as u64, members, 0);
    while left > 0 && size < largest {
        (left, batches) = (left.saturating_sub(size), batches + 1);
        size *= GROWTH as u64;
    }
    batches + left.div_ceil(largest)
}

async fn plan(
    job: &Job,
    directory: &mut Directory,
    batch: &[NewMember],
    groups: &[Uuid],
) -> Result<Vec<Plan>, Error> {
    let (mut plans, mut wanted) = (Vec::with_capacity(batch.len()), Vec::new());
    for member in batch {
        plans.push(if !address::is_possible(&member.email) {
            Plan::Invalid
        } else if directory.is_first_copy(member) {
            wanted.push(member);
            Plan::New
        } else {
            Plan::Repeated
        });
    }
    let found = directory.find(job, &wanted, groups, false).await?;
    for (plan, found) in plans.iter_mut().filter(|plan| **plan == Plan::New).zip(found) {
        if let Some(Found { id, changes, is_blocked }) = found {
            *plan = Plan::Existing { id, changes, is_blocked };
        }
    }
    Ok(plans)
}

impl Preview {
    /// Returns the writes that an update of this input would take.
    fn count(&mut self, plan: &Plan) -> u64 {
        self.total += 1;
        match plan {
            Plan::New => self.new += 1,
            Plan::Repeated => self.repeated += 1,
            Plan::Invalid => self.invalid += 1,
            Plan::Existing { changes, .. } => {
                let joins = (changes.groups.len() + self.new_groups.len()) as u64;
                let writes =
                    joins + u64::from(changes.display_name.is_some() || changes.paid.is_some());
                self.existing += 1;
                self.differing += u64::from(writes > 0);
                self.outside_groups += u64::from(joins > 0);
                return writes;
            }
        }
        0
    }
}

impl fmt::Display for Preview {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { new, existing, differing, repeated, invalid, .. } = self;
        write!(
            f,
            "{new} new, {existing} existing ({differing} differing), {repeated} repeated, \
             {invalid} invalid"
        )
    }
}
