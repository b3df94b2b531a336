use std::fmt;
use std::ops::AddAssign;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::text::counted;

/// What was deleted, and what is left. Its `Display` is one sentence.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Cleanup {
    /// Whether the clean-up was skipped on purpose.
    pub kept: bool,
    /// Whether the target is on loopback and has no way to delete members. Those that are left then
    /// do not cost the run its verdict.
    #[serde(default)]
    pub is_not_offered: bool,
    /// Members that a read has shown to be gone.
    pub members_deleted: u64,
    /// Groups that a read has shown to be gone.
    pub groups_deleted: u64,
    /// Members that are still on the site.
    pub members_left: u64,
    /// Members that the target says it has deleted, and that no read has shown to be gone.
    #[serde(default)]
    pub members_unconfirmed: u64,
    /// Members that may have been stored, or may yet be, and that the tag has not found.
    pub members_in_doubt: u64,
    /// Groups that may still be on the site.
    pub groups_left: u64,
    /// What went wrong.
    pub problem: Option<String>,
    /// The places that could not be searched, if there was no ledger to say whether the run used
    /// them. It is assumed that it did not.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub unsearched: Vec<String>,
    /// A command that finishes a run's clean-up, if that is not complete.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub command: Option<String>,
}

impl Cleanup {
    /// Whether the site is known to have nothing left of the run.
    pub fn is_complete(&self) -> bool {
        self.leftovers() == 0 && self.problem.is_none()
    }

    /// Why the run cannot pass, if it knows that it has left members and should not have.
    pub(crate) fn obstacle(&self) -> Option<String> {
        (self.members_left > 0 && !self.kept && !self.is_not_offered).then(|| {
            format!("the run has left {} on the site", counted(self.members_left, "member"))
        })
    }

    fn leftovers(&self) -> u64 {
        self.members_left + self.members_unconfirmed + self.members_in_doubt + self.groups_left
    }
}

impl AddAssign for Cleanup {
    fn add_assign(&mut self, other: Self) {
        self.members_deleted += other.members_deleted;
        self.groups_deleted += other.groups_deleted;
        self.members_left += other.members_left;
        self.members_unconfirmed += other.members_unconfirmed;
        self.members_in_doubt += other.members_in_doubt;
        self.groups_left += other.groups_left;
        self.problem = self.problem.take().or(other.problem);
        self.unsearched.extend(other.unsearched);
    }
}

impl fmt::Display for Cleanup {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let both = |members, groups| {
            format!("{} and {}", counted(members, "member"), counted(groups, "group"))
        };
        let left = both(self.members_left, self.groups_left);
        if self.kept {
            write!(f, "kept {left}")?;
        } else {
            write!(f, "deleted {}", both(self.members_deleted, self.groups_deleted))?;
            if self.is_complete() {
                write!(f, "; nothing is left")?;
                if !self.unsearched.is_empty() {
                    write!(
                        f,
                        " where it could look. Not searched: {}",
                        self.unsearched.join("; ")
                    )?;
                }
            } else if self.members_left + self.groups_left > 0 {
                write!(f, "; could not delete {left}")?;
            }
        }
        if self.members_unconfirmed > 0 && !self.kept {
            let members = counted(self.members_unconfirmed, "member");
            write!(f, "; no read confirms the deletion of {members}")?;
        }
        if self.members_in_doubt > 0 {
            write!(f, "; up to {} more may have been stored", self.members_in_doubt)?;
        }
        self.problem.as_ref().map_or(Ok(()), |problem| write!(f, "; {problem}"))
    }
}
