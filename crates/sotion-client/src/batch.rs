//! One bulk call: what goes in, and what comes out.

use uuid::Uuid;

use crate::types::{
    BulkCreateRequest, BulkResult, BulkStatus, BulkSummary, ErrorDetail, KnownBulkStatus, Member,
    NewMember,
};
use crate::{Error, ErrorKind, MAX_BATCH_SIZE};

/// From 1 to [`MAX_BATCH_SIZE`] members, for [`Client::bulk_create`](crate::Client::bulk_create).
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Batch {
    pub(crate) request: BulkCreateRequest,
}

impl Batch {
    /// A batch of these members.
    ///
    /// # Errors
    /// [`ErrorKind::InvalidInput`] for none, or more than [`MAX_BATCH_SIZE`].
    pub fn new(members: impl IntoIterator<Item = NewMember>) -> Result<Self, Error> {
        let members: Vec<_> = members.into_iter().take(MAX_BATCH_SIZE + 1).collect();
        if !(1..=MAX_BATCH_SIZE).contains(&members.len()) {
            let message = format!(
                "a batch takes 1 to {MAX_BATCH_SIZE} members, and this one has {}; \
                 `Client::import` takes any number",
                if members.is_empty() { "none" } else { "more" }
            );
            return Err(Error::new(ErrorKind::InvalidInput, message));
        }
        Ok(Self { request: BulkCreateRequest::new(members) })
    }

    /// Sets the custom groups that every created member joins.
    pub fn groups(mut self, ids: impl IntoIterator<Item = Uuid>) -> Self {
        self.request.access_group_ids = distinct(ids);
        self
    }

    /// The members, in the order of [`BatchResult::outcomes`].
    pub fn members(&self) -> &[NewMember] {
        &self.request.members
    }
}

/// A server may refuse a repeated group id.
pub(crate) fn distinct(ids: impl IntoIterator<Item = Uuid>) -> Vec<Uuid> {
    let mut seen = std::collections::HashSet::new();
    ids.into_iter().filter(|id| seen.insert(*id)).collect()
}

/// What became of a [`Batch`].
#[derive(Clone, Debug, PartialEq)]
#[must_use = "some members may not have been created"]
#[non_exhaustive]
pub struct BatchResult {
    /// One outcome for each member, in the batch's order, whatever order the server answered in.
    pub outcomes: Vec<ItemOutcome>,
    /// The server's own tally.
    pub summary: BulkSummary,
}

impl BatchResult {
    pub(crate) fn new(results: Vec<BulkResult>, summary: BulkSummary) -> Self {
        Self { outcomes: results.into_iter().map(ItemOutcome::of).collect(), summary }
    }
}

/// What became of one member of a [`Batch`].
#[derive(Clone, Debug, PartialEq)]
#[must_use]
#[non_exhaustive]
pub enum ItemOutcome {
    /// The member was created.
    Created(Member),
    /// The address is taken, by an earlier member or by another copy in the batch.
    Conflict(ErrorDetail),
    /// The member was not created, for another reason.
    Failed(ErrorDetail),
    /// A status that this version does not know, or `created` with no member. It may exist.
    Unrecognized(BulkResult),
}

impl ItemOutcome {
    fn of(result: BulkResult) -> Self {
        use KnownBulkStatus::{Conflict, Created, Error};
        match result {
            BulkResult { status: BulkStatus::Known(Created), member: Some(member), .. } => {
                Self::Created(member)
            }
            BulkResult { status: BulkStatus::Known(Conflict), error, .. } => {
                Self::Conflict(error.unwrap_or_default())
            }
            BulkResult { status: BulkStatus::Known(Error), error, .. } => {
                Self::Failed(error.unwrap_or_default())
            }
            other => Self::Unrecognized(other),
        }
    }
}
