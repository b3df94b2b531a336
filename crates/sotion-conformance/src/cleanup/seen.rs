//! The members, or the groups, that reads have shown to be a run's, and what became of each.

use std::collections::{BTreeMap, HashSet};

use uuid::Uuid;

#[derive(Debug, Default)]
pub struct SeenRows {
    items: BTreeMap<Uuid, SeenRow>,
    /// Addresses, or the names of groups.
    names: HashSet<String>,
    /// The rows that were listed without a valid id, and so cannot be deleted.
    without_id: HashSet<String>,
}

#[derive(Debug)]
struct SeenRow {
    name: String,
    state: Presence,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Presence {
    Present,
    /// Its deletion has failed.
    Stuck,
    Deleted,
    /// Shown again after its deletion.
    Lingering,
}

impl SeenRows {
    pub fn see(&mut self, id: Option<Uuid>, name: String) {
        let is_new_name = self.names.insert(name.clone());
        // A reply may be cut off before an id that another shows.
        let Some(id) = id else { return self.without_id.extend(is_new_name.then_some(name)) };
        self.without_id.remove(&name);
        let item = self.items.entry(id).or_insert(SeenRow { name, state: Presence::Present });
        if item.state == Presence::Deleted {
            item.state = Presence::Lingering;
        }
    }

    /// A server may change an address, or report the wrong id, so either will do.
    pub fn has_seen(&self, id: Option<Uuid>, name: &str) -> bool {
        id.is_some_and(|id| self.items.contains_key(&id)) || self.names.contains(name)
    }

    /// All that have been seen, deleted or not.
    pub fn count(&self) -> usize {
        self.items.len() + self.without_id.len()
    }

    pub fn is_empty(&self) -> bool {
        self.names.is_empty()
    }

    pub fn to_delete(&self) -> impl Iterator<Item = (Uuid, &String)> {
        let present = self.items.iter().filter(|(_, item)| item.state == Presence::Present);
        present.map(|(id, item)| (*id, &item.name))
    }

    pub fn note_deleted(&mut self, id: Uuid) {
        self.items.entry(id).and_modify(|item| item.state = Presence::Deleted);
    }

    pub fn note_failure(&mut self, id: Uuid) {
        self.items.entry(id).and_modify(|item| item.state = Presence::Stuck);
    }

    pub fn lingering(&self) -> impl Iterator<Item = Uuid> {
        self.items.iter().filter(|(_, item)| item.state == Presence::Lingering).map(|(id, _)| *id)
    }

    /// Takes them as deleted, unless a read shows them again.
    pub fn forget_lingering(&mut self) {
        let lingering = self.items.values_mut().filter(|item| item.state == Presence::Lingering);
        lingering.for_each(|item| item.state = Presence::Deleted);
    }

    pub fn deleted(&self) -> impl Iterator<Item = (Uuid, &String)> {
        let deleted = self.items.iter().filter(|(_, item)| item.state == Presence::Deleted);
        deleted.map(|(id, item)| (*id, &item.name))
    }

    /// Each id, and whether it is deleted.
    pub fn fates(&self) -> impl Iterator<Item = (Uuid, bool)> {
        self.items.iter().map(|(id, item)| (*id, item.state == Presence::Deleted))
    }

    pub fn left(&self) -> usize {
        self.count() - self.deleted().count()
    }
}
