//! The counts of an import.

use std::fmt;

use serde::{Serialize, Serializer};

use super::outcome::{ImportOutcome, Imported};
use crate::error::Error;

const MOST_PROBLEMS: usize = 100;

/// The outcomes of an import, counted. The other counts, but for `created_or_existing`, add up to
/// `total`.
#[derive(Clone, Debug, Default, Serialize)]
#[must_use = "some members may not have been imported"]
#[non_exhaustive]
pub struct ImportSummary {
    /// The inputs that have an outcome.
    pub total: u64,
    /// Members that this import created.
    pub created: u64,
    /// Inputs whose address was taken, and that changed nothing. Without
    /// [`update_existing`](crate::ImportBuilder::update_existing) these members may be outside the
    /// groups, and this includes [`CreatedOrExisting`](ImportOutcome::CreatedOrExisting).
    pub existing: u64,
    /// How many of `existing` this import may have created: a reply was lost, and the site could
    /// not tell them apart.
    pub created_or_existing: u64,
    /// Existing members that were changed.
    pub updated: u64,
    /// Existing members that could not be brought in line.
    pub not_updated: u64,
    /// Inputs that the server failed or refused.
    pub failed: u64,
    /// Inputs that may or may not have been created.
    pub uncertain: u64,
    /// Inputs that were read and never got through.
    pub not_sent: u64,
    /// The first 100 outcomes that have an [error](ImportOutcome::error).
    pub problems: Vec<Imported>,
    /// What ended the import early.
    #[serde(serialize_with = "as_text")]
    pub error: Option<Error>,
}

impl ImportSummary {
    /// Whether the import ran to its end, and no outcome has an error.
    pub fn is_complete(&self) -> bool {
        self.error.is_none() && self.created + self.existing + self.updated == self.total
    }

    pub(super) fn count(&mut self, imported: &Imported) {
        use ImportOutcome::*;
        let (count, is_problem) = match imported.outcome {
            Created(_) | CreatedWithoutDetails => (&mut self.created, false),
            Conflict(_) | CreatedOrExisting | Unchanged { .. } | Repeated => {
                self.created_or_existing += u64::from(imported.is_created_or_existing);
                (&mut self.existing, false)
            }
            Updated { .. } => (&mut self.updated, false),
            NotUpdated { .. } => (&mut self.not_updated, true),
            Failed(_) | Refused(_) => (&mut self.failed, true),
            Uncertain(_) | Unrecognized(_) => (&mut self.uncertain, true),
            NotSent(_) => (&mut self.not_sent, true),
        };
        *count += 1;
        self.total += 1;
        if is_problem && self.problems.len() < MOST_PROBLEMS {
            self.problems.push(imported.clone());
        }
    }
}

fn as_text<S: Serializer>(error: &Option<Error>, serializer: S) -> Result<S::Ok, S::Error> {
    error.as_ref().map(Error::to_string).serialize(serializer)
}

impl fmt::Display for ImportSummary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} created", self.created)?;
        if self.existing > 0 {
            write!(f, ", {} existing", self.existing)?;
        }
        if self.created_or_existing > 0 {
            write!(f, " ({} perhaps created by this import)", self.created_or_existing)?;
        }
        let others = [
            (self.updated, "updated"),
            (self.not_updated, "not updated"),
            (self.failed, "failed"),
            (self.uncertain, "uncertain"),
            (self.not_sent, "not sent"),
        ];
        for (count, what) in others.into_iter().filter(|(count, _)| *count > 0) {
            write!(f, ", {count} {what}")?;
        }
        self.error.iter().try_for_each(|error| write!(f, "; stopped: {error}"))
    }
}
