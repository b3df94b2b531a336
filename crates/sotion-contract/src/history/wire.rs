//! The call that carries out a step which changes one member or one group.

use serde_json::Value;
use uuid::Uuid;

use super::{RawReply, is_lawful_name, normalized};

/// Stands in a body for the member's id, which is known only once the member has been read.
pub const MEMBER_ID: &str = "<member id>";

#[derive(Clone, Debug)]
pub struct Wire {
    /// The method and the path, as the reference writes them.
    pub call: &'static str,
    /// The address of the existing member that it is about.
    pub member: Option<String>,
    pub group: Option<Uuid>,
    pub body: Option<Value>,
}

impl Wire {
    /// The address that it puts on the site.
    pub fn new_address(&self) -> Option<String> {
        self.body.as_ref()?["email"].as_str().map(normalized)
    }

    /// Whether it sets fields of a member.
    pub fn sets_fields(&self) -> bool {
        self.body.is_some() && self.group.is_none()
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
        match self.body.as_ref().and_then(Value::as_object) {
            Some(fields) => {
                reply.is_success() && (!self.sets_fields() || fields.iter().all(is_shown))
            }
            None => reply.confirms_deletion(),
        }
    }
}
