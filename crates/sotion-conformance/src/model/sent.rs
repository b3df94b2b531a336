//! A request with real addresses and ids.

use std::collections::{BTreeSet, HashSet};
use std::sync::OnceLock;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use sotion_client::MAX_BATCH_SIZE;
use sotion_client::raw::Bytes;
use uuid::Uuid;

use super::Prior;
use crate::case::defects::Spoils;
use crate::case::{Caller, Class, Defect, Group, Name, Who};

/// Which key's site.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Default, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Site {
    #[default]
    First,
    Second,
}

impl Site {
    pub const BOTH: [Self; 2] = [Self::First, Self::Second];

    pub fn of(caller: Caller) -> Self {
        if caller == Caller::SecondKey { Self::Second } else { Self::First }
    }

    pub fn other(self) -> Self {
        if self == Self::First { Self::Second } else { Self::First }
    }
}

/// A request as it goes out, with what was known of each address beforehand.
#[derive(Debug)]
pub struct Sent {
    pub items: Vec<SentItem>,
    pub groups: Option<Vec<(Group, Uuid)>>,
    pub caller: Caller,
    pub unknown_fields: bool,
    pub defect: Option<&'static Defect>,
    pub content_type: &'static str,
    pub body: Bytes,
    pub traits: OnceLock<BTreeSet<&'static str>>,
}

#[derive(Debug)]
pub struct SentItem {
    pub who: Who,
    pub email: String,
    /// The address as a server has to store it.
    pub address: String,
    pub name: Name,
    pub paid: Option<bool>,
    pub prior: Prior,
}

/// The form in which two spellings of one address are equal.
pub fn normalized(email: &str) -> String {
    email.trim().to_lowercase()
}

impl Sent {
    pub fn site(&self) -> Site {
        Site::of(self.caller)
    }

    pub fn has_key(&self) -> bool {
        !matches!(self.caller, Caller::NoKey | Caller::WrongKey)
    }

    /// Whether this is the contract's *valid batch*, which a server has no right to refuse.
    pub fn is_valid(&self) -> bool {
        (1..=MAX_BATCH_SIZE).contains(&self.items.len()) && self.is_valid_but_for_size()
    }

    pub fn is_valid_but_for_size(&self) -> bool {
        let groups_are_plain = self.groups.as_ref().is_none_or(|groups| {
            let distinct_custom: HashSet<_> = self.custom_groups().collect();
            !groups.is_empty() && distinct_custom.len() == groups.len()
        });
        self.has_key()
            && self.defect.is_none()
            && !self.unknown_fields
            && groups_are_plain
            && self
                .items
                .iter()
                .all(|item| item.class() == Class::Ordinary && item.name.is_ordinary())
    }

    /// How many of its items may be created in spite of its defect.
    pub fn unspoilt_items(&self) -> usize {
        match self.defect.map(|defect| defect.spoils) {
            Some(Spoils::Request) => 0,
            Some(Spoils::LastItem) => self.items.len().saturating_sub(1),
            Some(Spoils::Nothing) | None => self.items.len(),
        }
    }

    pub fn custom_groups(&self) -> impl Iterator<Item = Uuid> {
        let groups = self.groups.iter().flatten();
        groups.filter(|(group, _)| matches!(group, Group::Custom(_))).map(|(_, id)| *id)
    }

    /// None where the list has an unknown or a scope group in it, since what that does is open.
    pub fn groups_to_join(&self) -> impl Iterator<Item = Uuid> {
        let is_open = self.names_group(Group::Unknown) || self.names_group(Group::Scope);
        self.custom_groups().filter(move |_| !is_open)
    }

    pub fn names_group(&self, wanted: Group) -> bool {
        self.groups.iter().flatten().any(|(group, _)| *group == wanted)
    }

    /// The addresses that it may create, each once.
    pub fn new_addresses(&self) -> Vec<String> {
        let mut seen = HashSet::new();
        let new = self.items.iter().filter(|item| !item.prior.is_member() && seen.insert(item.who));
        new.map(|item| item.address.clone()).collect()
    }
}

impl SentItem {
    pub fn class(&self) -> Class {
        self.who.shape().class()
    }

    pub fn json(&self) -> Value {
        let mut item = json!({ "email": self.email });
        if self.name != Name::Absent {
            item["displayName"] = json!(self.name.text());
        }
        if let Some(paid) = self.paid {
            item["paid"] = json!(paid);
        }
        item
    }
}
