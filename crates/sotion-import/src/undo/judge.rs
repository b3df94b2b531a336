//! Decides how an import's steps for one address are reversed, given the member's state now.

use sotion_client::types::MemberDetail;
use sotion_client::{MemberStatus, Oddity, Reply, Uuid};

use crate::journal::{Action, Change, Step};
use crate::list::lower_case;
use crate::text::is_same_name;

pub const UNCERTAIN: &str = "it is not known whether the import created it";
pub const MAY_ARRIVE: &str =
    "a request got no answer, and may still arrive; undo again when it is 5 minutes old";

/// What an undo does to one member. The default does nothing, as for a deleted member.
#[derive(Debug, Default, PartialEq)]
pub struct Reversal {
    pub deletes: bool,
    /// The name to give back. An empty one clears it.
    pub name: Option<String>,
    pub paid: Option<bool>,
    /// The groups of the import that the member leaves.
    pub leaves: Vec<Uuid>,
    /// Why the member, or a part of the change, is kept.
    pub kept: Option<&'static str>,
    /// The steps that a later undo has to look at again.
    pub left: Vec<Step>,
}

impl Reversal {
    pub fn edits(&self) -> bool {
        self.name.is_some() || self.paid.is_some()
    }

    pub fn writes(&self) -> bool {
        self.deletes || self.edits() || !self.leaves.is_empty()
    }

    pub fn is_shown_by(&self, member: &MemberDetail) -> bool {
        !self.deletes
            && self.name.as_ref().is_none_or(|name| is_same_name(name_of(member), name))
            && self.paid.is_none_or(|paid| member.paid.unwrap_or(paid) == paid)
            && !self.leaves.iter().any(|group| is_in(member, group))
    }

    fn keep(&mut self, step: &Step, reason: &'static str) {
        self.kept.get_or_insert(reason);
        self.left.push(step.clone());
    }
}

pub struct Judge {
    /// The groups that the site gives every new member.
    pub site_groups: Vec<Uuid>,
    /// Whether the user has said that the import created those whom it may have.
    pub deletes_uncertain: bool,
}

impl Judge {
    /// Reads can lag, so a recent write that was answered is reversed even if it does not show.
    pub fn reversal(
        &self,
        email: &str,
        steps: &[Step],
        member: Option<&Reply<MemberDetail>>,
    ) -> Reversal {
        let mut reversal = Reversal::default();
        // This also guards against a server that gives the id of a deleted member to another.
        if member.is_some_and(|member| lower_case(&member.email) != email) {
            steps.iter().for_each(|step| reversal.keep(step, "its address has changed"));
            return reversal;
        }
        let id = member.map(|member| member.id);
        let is_own = |step: &&Step| step.change.id.is_none() || step.change.id == id;
        let creations = steps.iter().filter(|step| step.change.action == Action::Create);
        let (answered, mut unanswered): (Vec<_>, Vec<_>) = creations.partition(|it| it.is_answered);
        unanswered.retain(|step| id.is_none() || step.change.id != id);
        let certain = answered.iter().copied().rfind(is_own);
        let creation = id.and_then(|_| certain.or_else(|| unanswered.pop()));
        for step in unanswered.into_iter().filter(|step| step.time.is_recent()) {
            reversal.keep(step, MAY_ARRIVE);
        }
        let Some(member) = member else {
            for step in answered.into_iter().filter(|step| step.time.is_recent()) {
                match step.change.id {
                    Some(_) => reversal.deletes = true,
                    None => reversal.keep(step, MAY_ARRIVE),
                }
            }
            return reversal;
        };

        let (mut restored, mut is_overtaken) = (MemberDetail::clone(member), false);
        for step in
            steps.iter().rev().filter(is_own).filter(|it| it.change.action == Action::Update)
        {
            let is_due = step.is_answered && step.time.is_recent();
            let is_shown = take_back(&step.change, is_due, &mut restored, &mut reversal);
            if !is_shown && !step.is_answered && !is_overtaken && step.time.is_recent() {
                reversal.keep(step, MAY_ARRIVE);
            }
            is_overtaken |= step.is_answered;
        }
        let Some(creation) = creation else { return reversal };
        match self.why_not_delete(&creation.change, &restored, member.oddities()) {
            Some(reason) => reversal.keep(creation, reason),
            None if !creation.is_answered && !self.deletes_uncertain => {
                reversal.kept = None;
                reversal.keep(creation, UNCERTAIN);
            }
            None => {
                return Reversal {
                    deletes: true,
                    kept: reversal.kept,
                    left: reversal.left,
                    ..Reversal::default()
                };
            }
        }
        reversal
    }

    /// It compares values and ignores `updatedAt`, because the API does not promise that every
    /// change moves that time. Having left a group does not count as a change, because the owner's
    /// first reaction to a wrong import may be to delete its group.
    fn why_not_delete(
        &self,
        creation: &Change,
        member: &MemberDetail,
        oddities: &[Oddity],
    ) -> Option<&'static str> {
        let is_given = |id: Uuid| creation.groups.contains(&id) || self.site_groups.contains(&id);
        if oddities.iter().any(may_hide_a_change) {
            Some("the site's record of it cannot be read, so it may have logged in or changed")
        } else if member.verified == Some(true) || member.last_login_at.is_some() {
            Some("it has logged in")
        } else if member.status.as_ref().is_some_and(|status| *status != MemberStatus::ACTIVE) {
            Some("it has been blocked, or is no longer active")
        } else if !is_same_name(name_of(member), creation.name.as_deref().unwrap_or_default()) {
            Some("its name has changed")
        } else if member.paid.is_some_and(|paid| paid != creation.paid.unwrap_or(false)) {
            Some("its paid flag has changed")
        } else if !member.access_groups.iter().all(|group| group.id.is_some_and(is_given)) {
            Some("it has joined another group")
        } else {
            None
        }
    }
}

/// Reverses an update in a copy of the member, and returns whether the member showed it. A value is
/// given back only while the member has what the import wrote, or is due to show it.
fn take_back(
    change: &Change,
    is_due: bool,
    member: &mut MemberDetail,
    reversal: &mut Reversal,
) -> bool {
    let mut is_shown = false;
    if let Some(new) = &change.name {
        let old = change.old_name.clone().unwrap_or_default();
        let (has_new, has_old) =
            (is_same_name(name_of(member), new), is_same_name(name_of(member), &old));
        if has_new || (has_old && is_due) {
            (member.display_name, reversal.name) = (Some(old.clone()), Some(old));
        } else if !has_old {
            reversal.kept.get_or_insert(
                "its name was changed after the import, so the old name is not restored",
            );
        }
        is_shown |= has_new;
    }
    if change.paid.is_some() && (member.paid == change.paid || is_due) {
        is_shown |= member.paid == change.paid;
        member.paid = Some(change.old_paid.unwrap_or(false));
        reversal.paid = member.paid;
    }
    for group in &change.groups {
        if (is_in(member, group) || is_due) && !reversal.leaves.contains(group) {
            reversal.leaves.push(*group);
        }
        is_shown |= is_in(member, group);
        member.access_groups.retain(|it| it.id != Some(*group));
    }
    is_shown
}

fn name_of(member: &MemberDetail) -> &str {
    member.display_name.as_deref().unwrap_or_default()
}

fn is_in(member: &MemberDetail, group: &Uuid) -> bool {
    member.access_groups.iter().any(|it| it.id == Some(*group))
}

/// The client leaves out a value that it cannot read, such as the time of a login without a zone.
fn may_hide_a_change(oddity: &Oddity) -> bool {
    let unused = ["/createdAt", "/updatedAt", "/registeredAt"];
    oddity.left_out && !unused.iter().any(|field| oddity.path.ends_with(field))
}
