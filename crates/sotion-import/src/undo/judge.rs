//! Decides which of an import's changes to a member can be undone, given the member's state now.

use sotion_client::types::MemberDetail;
use sotion_client::{MemberStatus, Oddity, Uuid};

use crate::list::lower_case;
use crate::results::{Action, Change};
use crate::text::is_same_name;

/// What an undo does to one member. The default does nothing, as for a deleted member.
#[derive(Debug, Default, PartialEq)]
pub struct Reversal {
    pub deletes: bool,
    /// The name to give back. An empty one clears it.
    pub name: Option<Box<str>>,
    pub paid: Option<bool>,
    /// The groups of the import that the member leaves.
    pub leaves: Vec<Uuid>,
    /// Why the member, or a part of the change, is kept.
    pub kept: Option<&'static str>,
}

impl Reversal {
    pub fn edits(&self) -> bool {
        self.name.is_some() || self.paid.is_some()
    }

    pub fn restores(&self) -> bool {
        !self.deletes && (self.edits() || !self.leaves.is_empty())
    }
}

/// `oddities` are those of the reply that showed the member.
pub fn reversal(
    email: &str,
    change: &Change,
    member: &MemberDetail,
    oddities: &[Oddity],
) -> Reversal {
    let is_in = |id: &Uuid| member.access_groups.iter().any(|group| group.id == Some(*id));
    let leaves = change.joined.iter().copied().filter(is_in).collect();
    let obstacle = match change.action {
        // This also guards against a server that gives the id of a deleted member to another.
        _ if lower_case(&member.email) != lower_case(email) => Some("its address has changed"),
        Action::Updated => return Reversal { leaves, ..restoration(change, member) },
        Action::PerhapsCreated => Some("it is not known whether the import created it"),
        Action::Created if oddities.iter().any(may_hide_a_change) => {
            Some("the site's record of it cannot be read, so it may have logged in or changed")
        }
        Action::Created => why_not_delete(change, member),
    };
    match obstacle {
        Some(_) => Reversal { kept: obstacle, ..Reversal::default() },
        None => Reversal { deletes: true, leaves, ..Reversal::default() },
    }
}

/// The client leaves out a value that it cannot read, such as the time of a login without a zone.
fn may_hide_a_change(oddity: &Oddity) -> bool {
    let unused = ["/createdAt", "/updatedAt", "/registeredAt"];
    oddity.left_out && !unused.iter().any(|field| oddity.path.ends_with(field))
}

/// It compares values and ignores `updatedAt`, because the API does not promise that every change
/// moves that time. Having left a group does not count as a change, because the owner's first
/// reaction to a wrong import may be to delete its group.
fn why_not_delete(change: &Change, member: &MemberDetail) -> Option<&'static str> {
    let is_ours = |id: Option<Uuid>| id.is_some_and(|id| change.joined.contains(&id));
    if member.verified == Some(true) || member.last_login_at.is_some() {
        Some("it has logged in")
    } else if member.status.as_ref().is_some_and(|status| *status != MemberStatus::ACTIVE) {
        Some("it has been blocked, or is no longer active")
    } else if !is_same_name(member.display_name.as_deref().unwrap_or_default(), &change.new_name) {
        Some("its name has changed")
    } else if member.paid.is_some() && member.paid != change.new_paid {
        Some("its paid flag has changed")
    } else if !member.access_groups.iter().all(|group| is_ours(group.id)) {
        Some("it has joined another group")
    } else {
        None
    }
}

/// A value is given back only while the member still has what the import wrote.
fn restoration(change: &Change, member: &MemberDetail) -> Reversal {
    let mut reversal = Reversal::default();
    let name = member.display_name.as_deref().unwrap_or_default();
    if !change.new_name.is_empty() && !is_same_name(name, &change.old_name) {
        if is_same_name(name, &change.new_name) {
            reversal.name = Some(change.old_name.clone());
        } else {
            reversal.kept =
                Some("its name was changed after the import, so the old name is not restored");
        }
    }
    if member.paid == change.new_paid && change.new_paid != change.old_paid {
        reversal.paid = change.old_paid;
    }
    reversal
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    /// The sandbox has no way to log in.
    #[test]
    fn a_member_who_has_logged_in_is_not_deleted() {
        let change = Change::creation(Action::Created, "", false, &[]);
        let judge = |verified, last_login: Option<&str>| {
            let member = json!({
                "id": Uuid::nil(), "email": "a@example.com", "accessGroups": [],
                "verified": verified, "lastLoginAt": last_login,
            });
            reversal("a@example.com", &change, &serde_json::from_value(member).unwrap(), &[])
        };
        assert!(judge(Some(false), None).deletes);
        for kept in [judge(Some(true), None), judge(None, Some("2026-01-02T03:04:05Z"))] {
            assert_eq!(kept, Reversal { kept: Some("it has logged in"), ..Reversal::default() });
        }
    }
}
