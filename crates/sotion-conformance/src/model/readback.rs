//! What the supporting operations showed of the site after a step.

use std::collections::{HashMap, HashSet};

use serde_json::Value;
use uuid::Uuid;

use super::normalized;

/// A member as it was read, however badly formed: a faulty server's members have to be found too.
#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    pub id: Option<Uuid>,
    pub email: String,
    pub name: Option<String>,
    pub paid: Option<Value>,
    /// Only `GET /members/{id}` shows these.
    pub groups: Option<Vec<Uuid>>,
}

/// Empty where nothing could be read, and then it proves nothing.
#[derive(Debug, Default)]
pub struct Readback {
    /// By the address that was sent.
    pub rows: HashMap<String, Row>,
    /// Whether `rows` has everything that a search for the case's addresses finds.
    pub search_is_complete: bool,
    /// Addresses that the search shows more than once.
    pub doubled: HashSet<String>,
    /// Addresses that were looked up one by one, and are not there.
    pub missing: HashSet<String>,
    pub groups: HashMap<Uuid, GroupView>,
    pub scope_groups: Vec<Uuid>,
}

#[derive(Debug, Default)]
pub struct GroupView {
    pub addresses: HashSet<String>,
    pub is_complete: bool,
}

/// The id of a member or a group, if it has a valid one.
pub fn id_of(row: &Value) -> Option<Uuid> {
    row["id"].as_str()?.parse().ok()
}

impl Row {
    pub fn of(member: &Value) -> Self {
        Self {
            id: id_of(member),
            email: member["email"].as_str().unwrap_or_default().to_owned(),
            name: member["displayName"].as_str().map(str::to_owned),
            paid: member.get("paid").cloned(),
            groups: member["accessGroups"]
                .as_array()
                .and_then(|groups| groups.iter().map(id_of).collect()),
        }
    }

    /// Whether it was made with `prefix`. A name counts only for a member that has no address.
    pub fn is_marked(&self, prefix: &str) -> bool {
        let marks = |text| crate::tag::marks(prefix, text);
        marks(&self.email) || (!self.email.contains('@') && self.name.as_deref().is_some_and(marks))
    }
}

impl Readback {
    pub fn row(&self, address: &str) -> Option<&Row> {
        self.rows.get(address)
    }

    /// False only where the site was searched, and the address is not there.
    pub fn may_have(&self, address: &str) -> bool {
        self.rows.contains_key(address)
            || !(self.search_is_complete || self.missing.contains(address))
    }

    /// `None` where it cannot be told.
    pub fn is_in_group(&self, address: &str, group: Uuid) -> Option<bool> {
        let row = self.row(address);
        let stored_as = row.map(|row| normalized(&row.email));
        let by_list = self.groups.get(&group).and_then(|view| {
            let is_listed = view.addresses.contains(address)
                || stored_as.is_some_and(|stored_as| view.addresses.contains(&stored_as));
            (is_listed || view.is_complete).then_some(is_listed)
        });
        by_list.or_else(|| Some(row?.groups.as_ref()?.contains(&group)))
    }

    pub fn groups_of(&self, address: &str) -> Vec<Uuid> {
        self.groups
            .keys()
            .copied()
            .filter(|group| self.is_in_group(address, *group) == Some(true))
            .collect()
    }
}
