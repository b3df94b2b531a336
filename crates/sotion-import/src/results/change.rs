//! What imports have done to one member, which is what an undo reverses.

use sotion_client::{Changes, Uuid};

use crate::text::is_same_name;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    Created,
    /// It was sent as a new member, and no reply said whether it was created.
    PerhapsCreated,
    Updated,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Change {
    pub action: Action,
    /// Empty if the member had none.
    pub old_name: Box<str>,
    /// Empty if no name was written.
    pub new_name: Box<str>,
    pub old_paid: Option<bool>,
    /// `None` if no flag was written.
    pub new_paid: Option<bool>,
    pub joined: Box<[Uuid]>,
}

impl Change {
    pub fn creation(action: Action, name: &str, paid: bool, groups: &[Uuid]) -> Self {
        Self {
            action,
            old_name: "".into(),
            new_name: name.into(),
            old_paid: None,
            new_paid: Some(paid),
            joined: groups.into(),
        }
    }

    pub fn update(changes: &Changes) -> Self {
        Self {
            action: Action::Updated,
            old_name: changes.old_display_name.as_deref().unwrap_or_default().into(),
            new_name: changes.display_name.as_deref().unwrap_or_default().into(),
            old_paid: changes.paid.map(|_| changes.old_paid.unwrap_or(false)),
            new_paid: changes.paid,
            joined: changes.groups.as_slice().into(),
        }
    }

    /// Adds a later update. An undo goes back to the value from before the first import, unless
    /// someone else changed it between the two imports. A created member whom someone has changed
    /// must not be deleted any more, so only the later update is kept.
    pub fn followed_by(mut self, later: Self) -> Self {
        let has_other_name =
            !later.new_name.is_empty() && !is_same_name(&self.new_name, &later.old_name);
        let has_other_paid = later.new_paid.is_some() && self.new_paid != later.old_paid;
        if self.action == Action::Created && (has_other_name || has_other_paid) {
            return later;
        }
        if has_other_name {
            self.old_name = later.old_name;
        }
        if has_other_paid {
            self.old_paid = later.old_paid;
        }
        if !later.new_name.is_empty() {
            self.new_name = later.new_name;
        }
        self.new_paid = later.new_paid.or(self.new_paid);
        let more = later.joined.iter().filter(|group| !self.joined.contains(group));
        self.joined = self.joined.iter().chain(more).copied().collect();
        self
    }
}
