//! What can happen in a case.

use serde::{Deserialize, Serialize};

use super::{Group, Item, Name, Request, State, Who};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Step {
    /// Bulk requests. If there are several, they race each other.
    Send(Vec<Request>),
    /// The call that creates one member.
    Create(Item),
    Change(Who, Change),
    Delete(Who),
    DeleteGroup(Group),
    /// The audit asks the same again, so that a cached answer shows.
    LookUp(Who, Filter),
    /// Reads the group's list and its `memberCount`, as the audit does later.
    ReadGroup(Group),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Change {
    Address(Who),
    Name(Name),
    Paid(bool),
    Blocked(bool),
    Join(Group),
    Leave(Group),
}

/// The ways in which `GET /members` can show an address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Filter {
    Email,
    Search,
    /// A search among the active members that have this value of `paid`.
    Paid(bool),
    /// The first page of the list with no filter.
    Unfiltered,
}

impl Step {
    pub fn requests(&self) -> &[Request] {
        if let Self::Send(requests) = self { requests } else { &[] }
    }

    pub fn requests_mut(&mut self) -> &mut [Request] {
        if let Self::Send(requests) = self { requests } else { &mut [] }
    }

    pub fn is_batch(&self) -> bool {
        matches!(self, Self::Send(_))
    }

    /// Every mention of an address, in order.
    pub fn whos(&self) -> Vec<&Who> {
        match self {
            Self::Send(requests) => Vec::from_iter(requests.iter().flat_map(|request| {
                request.items.iter().map(|item| &item.who).chain(&request.beside_deletion)
            })),
            Self::Change(who, Change::Address(new)) => vec![who, new],
            Self::Create(Item { who, .. })
            | Self::Change(who, _)
            | Self::Delete(who)
            | Self::LookUp(who, _) => vec![who],
            Self::DeleteGroup(_) | Self::ReadGroup(_) => Vec::new(),
        }
    }

    pub fn whos_mut(&mut self) -> Vec<&mut Who> {
        match self {
            Self::Send(requests) => Vec::from_iter(requests.iter_mut().flat_map(|request| {
                let of_items = request.items.iter_mut().map(|item| &mut item.who);
                of_items.chain(&mut request.beside_deletion)
            })),
            Self::Change(who, Change::Address(new)) => vec![who, new],
            Self::Create(Item { who, .. })
            | Self::Change(who, _)
            | Self::Delete(who)
            | Self::LookUp(who, _) => vec![who],
            Self::DeleteGroup(_) | Self::ReadGroup(_) => Vec::new(),
        }
    }

    /// Every mention of a group.
    pub fn groups(&self) -> Vec<Group> {
        match self {
            Self::Send(requests) => {
                requests.iter().flat_map(|it| it.groups.iter().flatten()).copied().collect()
            }
            Self::Change(_, Change::Join(group) | Change::Leave(group))
            | Self::DeleteGroup(group)
            | Self::ReadGroup(group) => vec![*group],
            Self::Create(_) | Self::Change(..) | Self::Delete(_) | Self::LookUp(..) => Vec::new(),
        }
    }

    pub fn groups_mut(&mut self) -> Vec<&mut Group> {
        match self {
            Self::Send(requests) => {
                requests.iter_mut().flat_map(|it| it.groups.iter_mut().flatten()).collect()
            }
            Self::Change(_, Change::Join(group) | Change::Leave(group))
            | Self::DeleteGroup(group)
            | Self::ReadGroup(group) => vec![group],
            Self::Create(_) | Self::Change(..) | Self::Delete(_) | Self::LookUp(..) => Vec::new(),
        }
    }

    /// The states that it can bring about.
    pub fn states(&self) -> &'static [State] {
        use State::*;
        match self {
            Self::Send(_) => &[],
            Self::Create(_) => &[MadeSingly],
            Self::Change(_, Change::Address(_)) => &[ChangedAddress, FormerAddress],
            Self::Change(_, Change::Name(_)) => &[ChangedName],
            Self::Change(_, Change::Paid(_)) => &[ChangedPaid],
            Self::Change(_, Change::Blocked(true)) => &[Blocked],
            Self::Change(_, Change::Blocked(false)) => &[Unblocked],
            Self::Change(_, Change::Join(_)) => &[Joined],
            Self::Change(_, Change::Leave(_)) => &[Left, GroupThatLostAMember, EmptiedGroup],
            Self::Delete(_) => &[Deleted, GroupThatLostAMember, EmptiedGroup],
            Self::DeleteGroup(_) => &[OfADeletedGroup, DeletedGroup],
            Self::LookUp(..) => &[LookedUp],
            Self::ReadGroup(_) => &[GroupThatWasRead],
        }
    }

    /// About how many requests it takes, beyond the deletion of what the case has made.
    pub fn cost(&self) -> u64 {
        match self {
            Self::Send(requests) => {
                let deletions = requests.iter().filter(|it| it.beside_deletion.is_some());
                (requests.len() + deletions.count()) as u64
            }
            Self::DeleteGroup(_) => 0,
            // A member is read before it is deleted.
            Self::Create(_) | Self::Change(..) | Self::Delete(_) => 1,
            // The audit looks an address up again, and a group has its list and its count.
            Self::LookUp(..) | Self::ReadGroup(_) => 2,
        }
    }
}

impl From<Request> for Step {
    fn from(request: Request) -> Self {
        Self::Send(vec![request])
    }
}
