//! What an import says of each input.

use crate::types::{BulkResult, ErrorDetail, Member, NewMember};
use crate::{Error, ItemOutcome};

/// One input of an import, and what became of it.
#[derive(Clone, Debug)]
#[must_use = "the member may not have been created"]
#[non_exhaustive]
pub struct Imported {
    /// The input's position, from 0.
    pub index: u64,
    /// The input, handed back so that it can be logged or tried again.
    pub input: NewMember,
    /// What became of it.
    pub outcome: ImportOutcome,
}

/// What became of one input of an import.
#[derive(Clone, Debug)]
#[must_use]
#[non_exhaustive]
pub enum ImportOutcome {
    /// This import created the member.
    Created(Member),
    /// The address was taken before, or by another copy in the input. The member is unchanged.
    Conflict(ErrorDetail),
    /// The address is taken, perhaps by this import: a reply was lost, and the next attempt met a
    /// conflict. The member exists, but may lack this input's name, flag and groups.
    CreatedOrExisting,
    /// The server reported this item as failed. It was not created.
    Failed(ErrorDetail),
    /// The server refused the request that carried it. It was not created.
    Refused(Error),
    /// It was sent and may have been created, and no later attempt settled the matter.
    Uncertain(Error),
    /// A status that this version does not know, or `created` with no member. It may exist.
    Unrecognized(BulkResult),
    /// It never got through to the server, because of the error that stopped the import.
    NotSent(Error),
}

impl ImportOutcome {
    /// The variant's name in snake case, for logs and reports.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Created(_) => "created",
            Self::Conflict(_) => "conflict",
            Self::CreatedOrExisting => "created_or_existing",
            Self::Failed(_) => "failed",
            Self::Refused(_) => "refused",
            Self::Uncertain(_) => "uncertain",
            Self::Unrecognized(_) => "unrecognized",
            Self::NotSent(_) => "not_sent",
        }
    }

    /// Whether the site is known to have a member with this address.
    pub fn is_member(&self) -> bool {
        matches!(self, Self::Created(_) | Self::Conflict(_) | Self::CreatedOrExisting)
    }

    /// `lost` is the error of an earlier attempt that may have written the item.
    pub(super) fn answered(outcome: ItemOutcome, lost: Option<&Error>) -> Self {
        match (outcome, lost) {
            (ItemOutcome::Created(member), _) => Self::Created(member),
            (ItemOutcome::Unrecognized(result), _) => Self::Unrecognized(result),
            (ItemOutcome::Conflict(detail), None) => Self::Conflict(detail),
            (ItemOutcome::Conflict(_), Some(_)) => Self::CreatedOrExisting,
            (ItemOutcome::Failed(detail), None) => Self::Failed(detail),
            (ItemOutcome::Failed(_), Some(lost)) => Self::Uncertain(lost.clone()),
        }
    }
}
