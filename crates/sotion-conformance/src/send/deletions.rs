//! What a run has deleted. A row counts once, however often a target confirms its deletion.

use std::collections::HashSet;

use uuid::Uuid;

use crate::report::Cleanup;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Member,
    Group,
}

#[derive(Debug, Default)]
pub struct Deletions {
    members: HashSet<Uuid>,
    groups: HashSet<Uuid>,
    /// How many deleted members have had their id reused by a new member.
    replaced: u64,
}

impl Deletions {
    /// A deletion is taken back when a read shows that the row is still there.
    pub fn set(&mut self, kind: Kind, id: Uuid, is_deleted: bool) {
        let ids = if kind == Kind::Member { &mut self.members } else { &mut self.groups };
        _ = if is_deleted { ids.insert(id) } else { ids.remove(&id) };
    }

    pub fn note_new_member(&mut self, id: Uuid) {
        self.replaced += u64::from(self.members.remove(&id));
    }

    pub fn counts(&self) -> Cleanup {
        Cleanup {
            members_deleted: self.members.len() as u64 + self.replaced,
            groups_deleted: self.groups.len() as u64,
            ..Cleanup::default()
        }
    }
}
