//! What an import says of each input.

use std::fmt;

use serde::{Serialize, Serializer};
use uuid::Uuid;

use crate::batch::ItemOutcome;
use crate::error::{Error, ErrorKind};
use crate::lenient::Oddity;
use crate::text::quote;
use crate::types::{BulkResult, BulkStatus, ErrorDetail, Member, NewMember};

/// One input of an import, and what became of it.
///
/// It serialises as one flat row: `index`, `email`, `outcome`, `id`, `changes` and `error`.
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
    /// What was odd in its result. The first input of a request also has what was odd in the reply
    /// as a whole.
    pub oddities: Vec<Oddity>,
    /// Whether the address is a member's, and the site could not show whether this import created
    /// it. That is so for [`CreatedOrExisting`](ImportOutcome::CreatedOrExisting), and stays so when
    /// an update then gives it another outcome.
    pub is_created_or_existing: bool,
    /// Whether an attempt at creating it got no reply, and no later one created it. Its outcome
    /// then rests on what the site showed.
    #[doc(hidden)]
    pub is_inferred: bool,
    /// Whether an update found the member blocked.
    #[doc(hidden)]
    pub is_blocked: bool,
}

/// What became of one input of an import.
///
/// It serialises as one flat row: `outcome`, `id`, `changes` and `error`.
#[derive(Clone, Debug)]
#[must_use]
#[non_exhaustive]
pub enum ImportOutcome {
    /// This import created the member, as the reply says, or as the site shows if that was lost.
    Created(Member),
    /// The address was taken before, or by another copy in the input. The member is unchanged:
    /// it has not got this input's name, flag or groups.
    Conflict(ErrorDetail),
    /// The address is taken, perhaps by this import: a reply was lost, and the site does not show
    /// whether the member is older. It exists, but may lack this input's name, flag and groups.
    CreatedOrExisting,
    /// The server reported this item as failed. It was not created.
    Failed(ErrorDetail),
    /// The server refused it when it was sent alone, or refused its request for a reason that is
    /// no member's, such as the key. It was not created.
    Refused(Error),
    /// It was sent and may have been created, and no later attempt settled the matter.
    Uncertain(Error),
    /// A status that this version does not know. It may exist.
    Unrecognized(BulkResult),
    /// The server has not judged it: the import stopped first, or gave up on its domain.
    NotSent(Error),
    /// This import created the member, and the reply has no record of it that can be read.
    CreatedWithoutDetails,
    /// The member existed, and an [update](crate::ImportBuilder::update_existing) changed it.
    #[non_exhaustive]
    Updated {
        /// Its id.
        id: Uuid,
        /// What was changed.
        changes: Changes,
    },
    /// An update found the member as its input asks. It existed, or the reply to its creation was
    /// lost.
    #[non_exhaustive]
    Unchanged {
        /// Its id.
        id: Uuid,
    },
    /// The member exists, and an update could not bring it in line.
    #[non_exhaustive]
    NotUpdated {
        /// Its id, if it was found.
        id: Option<Uuid>,
        /// What is known to have been changed before the error.
        changes: Changes,
        /// Why the rest was not.
        error: Error,
    },
    /// An update passed over this input, because an earlier one has the same address.
    Repeated,
}

/// What an update changes in an existing member, with the old values that would reverse it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Changes {
    /// The new name, if it changes.
    pub display_name: Option<String>,
    /// The new flag, if it changes.
    pub paid: Option<bool>,
    /// The groups that it joins.
    pub groups: Vec<Uuid>,
    /// The name that `display_name` replaces. `None` if the member had none, or the name stays.
    pub old_display_name: Option<String>,
    /// The flag that `paid` replaces. `None` if the site did not know it, or the flag stays.
    pub old_paid: Option<bool>,
}

impl Changes {
    /// Whether nothing changes.
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}

impl Imported {
    pub(super) fn new(index: u64, input: NewMember, outcome: ImportOutcome) -> Self {
        let is_created_or_existing = matches!(outcome, ImportOutcome::CreatedOrExisting);
        Self {
            index,
            input,
            outcome,
            oddities: Vec::new(),
            is_created_or_existing,
            is_inferred: false,
            is_blocked: false,
        }
    }

    /// The [error of its outcome](ImportOutcome::error).
    pub fn error(&self) -> Option<Error> {
        self.outcome.error()
    }
}

impl ImportOutcome {
    /// The variant's name in snake case, for logs and reports. Both kinds of creation are
    /// `created`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Created(_) | Self::CreatedWithoutDetails => "created",
            Self::Conflict(_) => "conflict",
            Self::CreatedOrExisting => "created_or_existing",
            Self::Failed(_) => "failed",
            Self::Refused(_) => "refused",
            Self::Uncertain(_) => "uncertain",
            Self::Unrecognized(_) => "unrecognized",
            Self::NotSent(_) => "not_sent",
            Self::Updated { .. } => "updated",
            Self::Unchanged { .. } => "unchanged",
            Self::NotUpdated { .. } => "not_updated",
            Self::Repeated => "repeated",
        }
    }

    /// Whether the site is known to have a member with this address. That says nothing of its name,
    /// flag or groups.
    pub fn is_member(&self) -> bool {
        use ImportOutcome::*;
        !matches!(self, Failed(_) | Refused(_) | Uncertain(_) | Unrecognized(_) | NotSent(_))
    }

    /// The member's id, where the import has learnt it.
    pub fn member_id(&self) -> Option<Uuid> {
        match self {
            Self::Created(Member { id, .. })
            | Self::Updated { id, .. }
            | Self::Unchanged { id } => Some(*id),
            Self::NotUpdated { id, .. } => *id,
            _ => None,
        }
    }

    /// What an update changed, if anything.
    pub fn changes(&self) -> Option<&Changes> {
        match self {
            Self::Updated { changes, .. } | Self::NotUpdated { changes, .. } => {
                Some(changes).filter(|changes| !changes.is_empty())
            }
            _ => None,
        }
    }

    /// Why the input is not known to be a member, or was not updated. `None` if all went well.
    pub fn error(&self) -> Option<Error> {
        match self {
            Self::Refused(error)
            | Self::Uncertain(error)
            | Self::NotSent(error)
            | Self::NotUpdated { error, .. } => Some(error.clone()),
            Self::Failed(detail) => Some(Error::of_item(detail)),
            Self::Unrecognized(result) => {
                let status = quote(result.status.as_str());
                let message =
                    format!("the status {status} is unknown; import it again to find out");
                Some(Error::new(ErrorKind::Undecodable, message))
            }
            _ => None,
        }
    }

    /// `lost` is the error of an earlier attempt that may have written the item.
    pub(super) fn answered(outcome: ItemOutcome, lost: Option<&Error>) -> Option<Self> {
        Some(match (outcome, lost) {
            (ItemOutcome::Created(member), _) => Self::Created(member),
            (ItemOutcome::Unrecognized(result), _) if result.status == BulkStatus::CREATED => {
                Self::CreatedWithoutDetails
            }
            (ItemOutcome::Unrecognized(result), _) => Self::Unrecognized(result),
            (ItemOutcome::Conflict(detail), None) => Self::Conflict(detail),
            (ItemOutcome::Conflict(_), Some(_)) => Self::CreatedOrExisting,
            (ItemOutcome::Failed(detail), None) => Self::Failed(detail),
            (ItemOutcome::Failed(_), Some(lost)) => Self::Uncertain(lost.clone()),
            (ItemOutcome::Unmatched, _) => return None,
        })
    }

    fn row<'a>(&self, input: Option<&'a Imported>) -> Row<'a> {
        Row {
            index: input.map(|imported| imported.index),
            email: input.map(|imported| imported.input.email.as_str()),
            outcome: self.name(),
            id: self.member_id(),
            changes: self.changes().map(Changes::to_string),
            error: self.error().map(|error| error.to_string()),
        }
    }
}

/// Flat, and with the same fields for every outcome, so that it can be a line of a CSV file.
#[derive(Serialize)]
struct Row<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    index: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    email: Option<&'a str>,
    outcome: &'static str,
    id: Option<Uuid>,
    changes: Option<String>,
    error: Option<String>,
}

impl Serialize for ImportOutcome {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.row(None).serialize(serializer)
    }
}

impl Serialize for Imported {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.outcome.row(Some(self)).serialize(serializer)
    }
}

impl fmt::Display for Changes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.display_name.iter().map(|name| format!("name set to {}", quote(name)));
        let paid = self.paid.map(|paid| format!("paid set to {paid}"));
        let groups = self.groups.iter().map(|group| format!("added to group {group}"));
        let all: Vec<_> = name.chain(paid).chain(groups).collect();
        if all.is_empty() { f.write_str("no change") } else { f.write_str(&all.join(", ")) }
    }
}

impl fmt::Display for ImportOutcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name().replace('_', " "))?;
        self.changes().iter().try_for_each(|changes| write!(f, " ({changes})"))?;
        self.error().iter().try_for_each(|error| write!(f, ": {error}"))
    }
}

impl fmt::Display for Imported {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", quote(&self.input.email), self.outcome)
    }
}
