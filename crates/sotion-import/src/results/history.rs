//! For each entry of a list, its member's id and what this run and earlier ones have done to it.

use foldhash::{HashMap, HashSet};
use sotion_client::Uuid;

use super::change::{Action, Change};
use crate::list::List;

pub struct History<'a> {
    list: &'a List,
    slots: Vec<Slot>,
    changes: Vec<Change>,
    group_lists: Vec<Box<[Uuid]>>,
    group_list_positions: HashMap<Box<[Uuid]>, u32>,
    /// The groups that an import created.
    pub new_groups: HashSet<Uuid>,
}

#[derive(Clone, Copy, Default)]
struct Slot {
    id: Option<Uuid>,
    change: Option<Stored>,
}

/// Nearly every change is a creation with the list's own name and flag. Those need no copy of
/// either, which keeps a million small.
#[derive(Clone, Copy)]
enum Stored {
    CreatedAsListed { group_list: u32 },
    Other { change: u32 },
}

impl<'a> History<'a> {
    pub fn new(list: &'a List) -> Self {
        Self {
            list,
            slots: vec![Slot::default(); list.entries().len()],
            changes: Vec::new(),
            group_lists: Vec::new(),
            group_list_positions: HashMap::default(),
            new_groups: HashSet::default(),
        }
    }

    pub fn id(&self, at: usize) -> Option<Uuid> {
        self.slots[at].id
    }

    pub fn change(&self, at: usize) -> Option<Change> {
        Some(match self.slots[at].change? {
            Stored::CreatedAsListed { group_list } => {
                self.as_listed(at, Action::Created, &self.group_lists[group_list as usize])
            }
            Stored::Other { change } => self.changes[change as usize].clone(),
        })
    }

    pub fn as_listed(&self, at: usize, action: Action, groups: &[Uuid]) -> Change {
        let paid = self.list.entries()[at].paid == Some(true);
        Change::creation(action, self.list.name(at), paid, groups)
    }

    /// Notes the id that the site shows. A change keeps the id of the member that it was made to.
    pub fn found(&mut self, at: usize, id: Uuid) {
        let slot = &mut self.slots[at];
        if slot.change.is_none() || slot.id.is_none() {
            slot.id = Some(id);
        }
    }

    pub fn set(&mut self, at: usize, id: Option<Uuid>, change: Change) {
        let stored = if change == self.as_listed(at, Action::Created, &change.joined) {
            let position =
                self.group_list_positions.entry(change.joined).or_insert_with_key(|ids| {
                    self.group_lists.push(ids.clone());
                    self.group_lists.len() as u32 - 1
                });
            Stored::CreatedAsListed { group_list: *position }
        } else {
            self.changes.push(change);
            Stored::Other { change: self.changes.len() as u32 - 1 }
        };
        self.slots[at] = Slot { id, change: Some(stored) };
    }

    /// Adds an update to what earlier runs did to the same member.
    pub fn add_update(&mut self, at: usize, id: Uuid, update: Change) {
        let change = match self.change(at) {
            Some(earlier) if self.id(at).is_none_or(|it| it == id) => earlier.followed_by(update),
            _ => update,
        };
        self.set(at, Some(id), change);
    }
}
