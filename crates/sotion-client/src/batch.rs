//! One bulk call: what goes in, and what comes out.

use uuid::Uuid;

use crate::error::{Error, ErrorKind};
use crate::types::{
    BulkCreateRequest, BulkResult, BulkStatus, BulkSummary, ErrorDetail, KnownBulkStatus,
    MAX_BATCH_SIZE, Member, NewMember,
};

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
#[derive(Clone, Debug)]
#[must_use = "some members may not have been created"]
#[non_exhaustive]
pub struct BatchResult {
    /// One outcome for each member, in the batch's order, whatever order the server answered in.
    pub outcomes: Vec<ItemOutcome>,
    /// The server's own tally. If it gave none that can be read, this is the tally of its results,
    /// and [`Reply::oddities`](crate::Reply::oddities) says so.
    pub summary: BulkSummary,
    /// Where each outcome's result is in the reply.
    pub(crate) rows: Vec<Option<usize>>,
}

impl BatchResult {
    pub(crate) fn new(
        results: Vec<BulkResult>,
        rows: Vec<Option<usize>>,
        summary: BulkSummary,
    ) -> Self {
        let mut results: Vec<_> = results.into_iter().map(Some).collect();
        let outcome = |row: &Option<usize>| {
            row.and_then(|row| results[row].take()).map_or(ItemOutcome::Unmatched, ItemOutcome::of)
        };
        Self { outcomes: rows.iter().map(outcome).collect(), summary, rows }
    }
}

/// The order that the server answered in makes no difference.
impl PartialEq for BatchResult {
    fn eq(&self, other: &Self) -> bool {
        self.outcomes == other.outcomes && self.summary == other.summary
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
    /// A status that this version does not know, or `created` with no member that can be read.
    /// It may exist.
    Unrecognized(BulkResult),
    /// The reply has no result for it. It may exist.
    Unmatched,
}

impl ItemOutcome {
    fn of(mut result: BulkResult) -> Self {
        use KnownBulkStatus::{Conflict, Created, Error};
        if let BulkStatus::Other(word) = &result.status
            && let Ok(known) = word.trim().to_ascii_lowercase().parse()
        {
            result.status = BulkStatus::Known(known);
        }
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
