//! What became of each row, or would become of it.

use std::borrow::Cow;

use sotion_client::{ImportOutcome, Plan};

use crate::list::{Kind, List};

#[derive(Clone, Copy, PartialEq)]
pub enum Outcome {
    New,
    Created,
    Existing,
    Updated,
    Repeated,
    Invalid,
    Failed,
    NotUpdated,
    Uncertain,
    NotSent,
}

impl Outcome {
    pub const ALL: [Self; 10] = [
        Self::New,
        Self::Created,
        Self::Existing,
        Self::Updated,
        Self::Repeated,
        Self::Invalid,
        Self::Failed,
        Self::NotUpdated,
        Self::Uncertain,
        Self::NotSent,
    ];

    /// As the results file has it.
    pub fn name(self) -> &'static str {
        match self {
            Self::New => "new",
            Self::Created => "created",
            Self::Existing => "existing",
            Self::Updated => "updated",
            Self::Repeated => "repeated",
            Self::Invalid => "invalid",
            Self::Failed => "failed",
            Self::NotUpdated => "not_updated",
            Self::Uncertain => "uncertain",
            Self::NotSent => "not_sent",
        }
    }

    pub fn is_problem(self) -> bool {
        !matches!(self, Self::New | Self::Created | Self::Existing | Self::Updated | Self::Repeated)
    }
}

pub struct Outcomes<'a> {
    pub list: &'a List,
    /// For each entry, its outcome and the position of its reason.
    rows: Vec<(Outcome, u32)>,
    reasons: Vec<Box<str>>,
}

impl<'a> Outcomes<'a> {
    pub fn new(list: &'a List) -> Self {
        let rows = list.entries().iter().map(|entry| match entry.kind {
            Kind::Member => (Outcome::NotSent, 1),
            Kind::Invalid(_) => (Outcome::Invalid, 0),
            Kind::Repeat { .. } => (Outcome::Repeated, 0),
        });
        let reasons = vec!["".into(), "the import stopped before this row".into()];
        Self { list, rows: rows.collect(), reasons }
    }

    pub fn plan(&mut self, at: usize, plan: &Plan, update: bool) {
        match plan {
            Plan::Existing { changes, .. } if !changes.is_empty() => {
                let verb = if update { "would be updated" } else { "--update would change it" };
                self.set(at, Outcome::Existing, &format!("{verb}: {changes}"));
            }
            Plan::Existing { .. } => self.set(at, Outcome::Existing, ""),
            Plan::Repeated => self.set(at, Outcome::Repeated, "an earlier row has this address"),
            Plan::Invalid => self.set(at, Outcome::Invalid, "it is not an address"),
            _ => self.set(at, Outcome::New, ""),
        }
    }

    pub fn record(&mut self, at: usize, imported: &ImportOutcome) {
        let (outcome, reason): (_, Cow<'_, str>) = match imported {
            ImportOutcome::Created(_) | ImportOutcome::CreatedWithoutDetails => {
                (Outcome::Created, "".into())
            }
            ImportOutcome::Conflict(_) => {
                (Outcome::Existing, "a member already; not changed".into())
            }
            ImportOutcome::Unchanged { .. } => (Outcome::Existing, "as the list has it".into()),
            ImportOutcome::CreatedOrExisting => {
                (Outcome::Existing, "a reply was lost, so this import may have created it".into())
            }
            ImportOutcome::Updated { changes, .. } => {
                (Outcome::Updated, changes.to_string().into())
            }
            ImportOutcome::Repeated => {
                (Outcome::Repeated, "an earlier row has this address".into())
            }
            other => {
                let outcome = match other {
                    ImportOutcome::Failed(_) | ImportOutcome::Refused(_) => Outcome::Failed,
                    ImportOutcome::NotUpdated { .. } => Outcome::NotUpdated,
                    ImportOutcome::NotSent(_) => Outcome::NotSent,
                    _ => Outcome::Uncertain,
                };
                (outcome, other.error().map(|it| it.to_string()).unwrap_or_default().into())
            }
        };
        self.set(at, outcome, &reason);
    }

    fn set(&mut self, at: usize, outcome: Outcome, reason: &str) {
        // Neighbours mostly share a reason.
        let mut recent = (0..self.reasons.len()).rev().take(4).chain([0]);
        let position = recent.find(|it| *self.reasons[*it] == *reason).unwrap_or_else(|| {
            self.reasons.push(reason.into());
            self.reasons.len() - 1
        });
        self.rows[at] = (outcome, position as u32);
    }

    pub fn outcome(&self, at: usize) -> Outcome {
        self.rows[at].0
    }

    pub fn reason(&self, at: usize) -> Cow<'_, str> {
        match self.list.entries()[at].kind {
            Kind::Member => (*self.reasons[self.rows[at].1 as usize]).into(),
            Kind::Invalid(flaw) => flaw.reason().into(),
            Kind::Repeat { first, other_name, other_paid } => {
                let line = self.list.entries()[first as usize].line;
                let name =
                    if other_name { "; the names disagree, and the first is kept" } else { "" };
                let paid = if other_paid { "; they disagree on paid, and yes is kept" } else { "" };
                format!("merged into line {line}{name}{paid}").into()
            }
        }
    }

    pub fn count(&self, outcome: Outcome) -> usize {
        self.rows.iter().filter(|row| row.0 == outcome).count()
    }

    pub fn has_problems(&self) -> bool {
        self.rows.iter().any(|row| row.0.is_problem())
    }
}
