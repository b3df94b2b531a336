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
    /// Whether the change is only planned. It is dropped at the end unless it has been confirmed.
    is_planned: bool,
}

/// Nearly every change is a creation with the list's own name and flag. Those are stored without
/// a copy of either, to save memory.
#[derive(Clone, Copy)]
enum Stored {
    AsListed { action: Action, group_list: u32 },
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
            Stored::AsListed { action, group_list } => {
                self.as_listed(at, action, &self.group_lists[group_list as usize])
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
        let stored = if change == self.as_listed(at, change.action, &change.joined) {
            let position =
                self.group_list_positions.entry(change.joined).or_insert_with_key(|ids| {
                    self.group_lists.push(ids.clone());
                    self.group_lists.len() as u32 - 1
                });
            Stored::AsListed { action: change.action, group_list: *position }
        } else if let Some(stored @ Stored::Other { change: old }) = self.slots[at].change {
            self.changes[old as usize] = change;
            stored
        } else {
            self.changes.push(change);
            Stored::Other { change: self.changes.len() as u32 - 1 }
        };
        self.slots[at] = Slot { id, change: Some(stored), is_planned: false };
    }

    /// Plans to create a member that the site lacks. This replaces an earlier `PerhapsCreated`,
    /// since that attempt has evidently created nobody.
    pub fn plan_creation(&mut self, at: usize) {
        if self.change(at).is_none_or(|earlier| earlier.action == Action::PerhapsCreated) {
            self.set(at, None, self.as_listed(at, Action::PerhapsCreated, &[]));
            self.slots[at].is_planned = true;
        }
    }

    /// A plan that is never carried out must not replace the old values of an earlier run.
    pub fn plan_update(&mut self, at: usize, id: Uuid, update: Change) {
        if self.slots[at].change.is_none() {
            self.set(at, Some(id), update);
            self.slots[at].is_planned = true;
        }
    }

    /// Keeps the planned change, for a write that may have been made. An undo checks the member
    /// first, so this does no harm if the write was not made.
    pub fn confirm_plan(&mut self, at: usize) {
        self.slots[at].is_planned = false;
    }

    pub fn withdraw_plans(&mut self) {
        for slot in self.slots.iter_mut().filter(|slot| slot.is_planned) {
            (slot.change, slot.is_planned) = (None, false);
        }
    }

    /// Adds an update to what earlier runs did to the same member.
    pub fn add_update(&mut self, at: usize, id: Uuid, update: Change) {
        let slot = self.slots[at];
        let change = match self.change(at) {
            Some(earlier) if !slot.is_planned && slot.id.is_none_or(|it| it == id) => {
                earlier.followed_by(update)
            }
            _ => update,
        };
        self.set(at, Some(id), change);
    }
}
