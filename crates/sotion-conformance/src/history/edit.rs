//! A step that changes one member or one group, with real addresses and ids.

use serde_json::{Value, json};
use uuid::Uuid;

use super::{RawReply, is_lawful_name, normalized};

/// A member is named by its address, since its id is known only once it has been read.
#[derive(Clone, Debug)]
pub enum Edit {
    Create { body: Value },
    Update { address: String, body: Value },
    Join { address: String, group: Uuid },
    Leave { address: String, group: Uuid },
    Delete { address: String },
    DeleteGroup { group: Uuid, name: String },
}

impl Edit {
    /// The method and the path, as the reference writes them.
    pub fn call(&self) -> &'static str {
        match self {
            Self::Create { .. } => "POST /members",
            Self::Update { .. } => "PATCH /members/{memberId}",
            Self::Join { .. } => "POST /access-groups/{groupId}/members",
            Self::Leave { .. } => "DELETE /access-groups/{groupId}/members/{memberId}",
            Self::Delete { .. } => "DELETE /members/{memberId}",
            Self::DeleteGroup { .. } => "DELETE /access-groups/{groupId}",
        }
    }

    /// The address of the existing member that it is about.
    pub fn member(&self) -> Option<&str> {
        match self {
            Self::Update { address, .. }
            | Self::Join { address, .. }
            | Self::Leave { address, .. }
            | Self::Delete { address } => Some(address),
            Self::Create { .. } | Self::DeleteGroup { .. } => None,
        }
    }

    pub fn group(&self) -> Option<Uuid> {
        match self {
            Self::Join { group, .. }
            | Self::Leave { group, .. }
            | Self::DeleteGroup { group, .. } => Some(*group),
            Self::Create { .. } | Self::Update { .. } | Self::Delete { .. } => None,
        }
    }

    pub fn body(&self, member_id: &str) -> Option<Value> {
        match self {
            Self::Create { body } | Self::Update { body, .. } => Some(body.clone()),
            Self::Join { .. } => Some(json!({ "memberId": member_id })),
            Self::Leave { .. } | Self::Delete { .. } | Self::DeleteGroup { .. } => None,
        }
    }

    /// The address that it puts on the site.
    pub fn new_address(&self) -> Option<String> {
        self.body("")?["email"].as_str().map(normalized)
    }

    /// The address that it takes off the site.
    pub fn freed_address(&self) -> Option<&str> {
        let frees_it = matches!(self, Self::Delete { .. }) || self.new_address().is_some();
        if frees_it { self.member() } else { None }
    }

    /// A reply has to show the fields that were set. A target may answer 200 and change nothing,
    /// and the next batch would get the blame.
    pub fn is_confirmed_by(&self, reply: &RawReply) -> bool {
        let is_shown = |(field, value): (&String, &Value)| {
            let shown = &reply.json["data"][field];
            match (field.as_str(), value.as_str()) {
                ("email", Some(email)) => shown.as_str().map(normalized) == Some(normalized(email)),
                ("displayName", Some(name)) => is_lawful_name(&name.into(), Some(shown)),
                _ => shown == value,
            }
        };
        match self {
            Self::Create { body } | Self::Update { body, .. } => {
                reply.is_success() && body.as_object().into_iter().flatten().all(is_shown)
            }
            Self::Join { .. } => reply.is_success(),
            Self::Leave { .. } | Self::Delete { .. } | Self::DeleteGroup { .. } => {
                reply.confirms_deletion()
            }
        }
    }

    /// Such as `changing a@example.com with {"paid":true}`.
    pub fn describe(&self) -> String {
        match self {
            Self::Create { body } => format!("creating {body} singly"),
            Self::Update { address, body } => format!("changing {address} with {body}"),
            Self::Join { address, group } => format!("adding {address} to the group {group}"),
            Self::Leave { address, group } => format!("taking {address} out of the group {group}"),
            Self::Delete { address } => format!("deleting {address}"),
            Self::DeleteGroup { group, .. } => format!("deleting the group {group}"),
        }
    }
}
