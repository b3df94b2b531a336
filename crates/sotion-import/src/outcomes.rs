//! What became of each row, or would become of it.

use std::borrow::Cow;

use sotion_client::Uuid;

use crate::list::{Exclusion, Kind, List};

#[derive(Clone, Copy, PartialEq)]
pub enum Outcome {
    New,
    Created,
    Existing,
    CreatedOrExisting,
    Updated,
    Repeated,
    Denied,
    Skipped,
    Blocked,
    Invalid,
    Failed,
    NotUpdated,
    Uncertain,
    NotSent,
}

impl Outcome {
    pub const ALL: [Self; 14] = [
        Self::New,
        Self::Created,
        Self::Existing,
        Self::CreatedOrExisting,
        Self::Updated,
        Self::Repeated,
        Self::Denied,
        Self::Skipped,
        Self::Blocked,
        Self::Invalid,
        Self::Failed,
        Self::NotUpdated,
        Self::Uncertain,
        Self::NotSent,
    ];

    /// Its name in the results file.
    pub fn name(self) -> &'static str {
        match self {
            Self::New => "new",
            Self::Created => "created",
            Self::Existing => "existing",
            Self::CreatedOrExisting => "created_or_existing",
            Self::Updated => "updated",
            Self::Repeated => "repeated",
            Self::Denied => "denied",
            Self::Skipped => "skipped",
            Self::Blocked => "blocked",
            Self::Invalid => "invalid",
            Self::Failed => "failed",
            Self::NotUpdated => "not_updated",
            Self::Uncertain => "uncertain",
            Self::NotSent => "not_sent",
        }
    }

    /// Whether the row should have become or changed a member, and did not.
    fn is_problem(self) -> bool {
        use Outcome::{Blocked, Failed, Invalid, NotSent, NotUpdated, Uncertain};
        matches!(self, Blocked | Invalid | Failed | NotUpdated | Uncertain | NotSent)
    }
}

pub struct Outcomes<'a> {
    pub list: &'a List,
    /// For each entry, the id of its member where that is known.
    pub ids: Vec<Option<Uuid>>,
    /// For each entry, its outcome and the position of its remark.
    rows: Vec<(Outcome, u32)>,
    remarks: Vec<Box<str>>,
}

impl<'a> Outcomes<'a> {
    pub fn new(list: &'a List) -> Self {
        let rows = list.entries().iter().map(|entry| match entry.kind {
            Kind::Member => Outcome::New,
            Kind::Invalid(_) => Outcome::Invalid,
            Kind::LeftOut(Exclusion::Denied, _) => Outcome::Denied,
            Kind::LeftOut(Exclusion::Skipped, _) => Outcome::Skipped,
            Kind::Repeat { .. } => Outcome::Repeated,
        });
        Self {
            list,
            ids: vec![None; list.entries().len()],
            rows: rows.map(|outcome| (outcome, 0)).collect(),
            remarks: vec!["".into()],
        }
    }

    pub fn set(&mut self, at: usize, outcome: Outcome, remark: &str) {
        // Neighbouring rows mostly share a remark, so only the latest few are searched.
        let mut recent = (0..self.remarks.len()).rev().take(4).chain([0]);
        let position = recent.find(|it| *self.remarks[*it] == *remark).unwrap_or_else(|| {
            self.remarks.push(remark.into());
            self.remarks.len() - 1
        });
        self.rows[at] = (outcome, position as u32);
    }

    pub fn outcome(&self, at: usize) -> Outcome {
        self.rows[at].0
    }

    pub fn reason(&self, at: usize) -> Cow<'_, str> {
        let (list, remark) = (self.list, &*self.remarks[self.rows[at].1 as usize]);
        match list.entries()[at].kind {
            Kind::Member => remark.into(),
            Kind::Invalid(flaw) => flaw.reason().into(),
            Kind::LeftOut(_, reason) => {
                let reason = list.reason(reason);
                match list.find(list.email(at)).map(|other| list.entries()[other]) {
                    Some(good) if good.kind == Kind::Member => {
                        format!("{reason}; line {} lets this address in", good.line).into()
                    }
                    _ if remark.is_empty() => reason.into(),
                    _ => format!("{reason}; {remark}").into(),
                }
            }
            Kind::Repeat { first, other_name } => {
                let line = list.entries()[first as usize].line;
                let name =
                    if other_name { "; the names disagree, and the first is kept" } else { "" };
                format!("merged into line {line}{name}").into()
            }
        }
    }

    /// The positions of the entries with this outcome.
    pub fn with(&self, outcome: Outcome) -> impl Iterator<Item = usize> {
        (0..self.rows.len()).filter(move |at| self.rows[*at].0 == outcome)
    }

    pub fn count(&self, outcome: Outcome) -> usize {
        self.with(outcome).count()
    }

    pub fn has_problems(&self) -> bool {
        self.rows.iter().any(|row| row.0.is_problem())
    }
}
