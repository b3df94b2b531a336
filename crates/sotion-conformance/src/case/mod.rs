//! Generate: symbolic cases. They hold no real address or id, so they can be played again and again
//! on a server that remembers.

mod address;
pub mod boundary;
pub mod defects;
pub mod generated;
pub mod names;

use std::collections::HashSet;

pub use self::address::{Casing, Class, Shape};
pub use self::defects::Defect;
pub use self::names::Name;

/// Above this size, a breach is put down to the size until a smaller case shows otherwise.
pub const LARGE_BATCH: usize = 20;
/// The trait of such a batch.
pub const LARGE: &str = "large batch";
/// A case's own slots are below this.
const SLOTS: usize = 1000;

/// A short sequence of requests.
#[derive(Clone, Debug, PartialEq)]
pub struct Case {
    pub name: String,
    pub steps: Vec<Step>,
    /// If any rules are named, the case is played only when one of them is selected.
    pub only_for: &'static [&'static str],
}

#[derive(Clone, Debug, PartialEq)]
pub enum Step {
    /// Several requests race each other.
    Send(Vec<Request>),
    Delete(Who),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Request {
    pub items: Vec<Item>,
    /// `None` leaves `accessGroupIds` out.
    pub groups: Option<Vec<Group>>,
    pub caller: Caller,
    pub unknown_fields: bool,
    pub defect: Option<&'static Defect>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Item {
    pub who: Who,
    pub casing: Casing,
    pub name: Name,
    pub paid: Option<bool>,
}

/// Items with the same `Who` have the same address, letter case aside.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Who {
    /// New at each attempt. The shapes of one slot are near twins of each other.
    Fresh { slot: usize, shape: Shape },
    /// One of the members that the run has made already. These fill large batches at no cost.
    Filler(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Group {
    /// Made for each attempt.
    Custom(u8),
    Scope,
    Unknown,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Caller {
    #[default]
    Key,
    /// With the key, through the generated client's own types.
    TypedClient,
    SecondKey,
    NoKey,
    WrongKey,
}

impl Case {
    /// A case that sends these requests one after the other.
    pub fn new(name: impl Into<String>, requests: impl IntoIterator<Item = Request>) -> Self {
        Self::of_steps(name, requests.into_iter().map(|request| Step::Send(vec![request])))
    }

    pub fn of_steps(name: impl Into<String>, steps: impl IntoIterator<Item = Step>) -> Self {
        Self { name: name.into(), steps: steps.into_iter().collect(), only_for: &[] }
    }

    pub fn only_for(self, rules: &'static [&'static str]) -> Self {
        Self { only_for: rules, ..self }
    }

    pub fn requests(&self) -> impl Iterator<Item = &Request> {
        self.steps.iter().flat_map(|step| match step {
            Step::Send(requests) => requests.as_slice(),
            Step::Delete(_) => &[],
        })
    }

    pub fn requests_mut(&mut self) -> impl Iterator<Item = &mut Request> {
        self.steps.iter_mut().flat_map(|step| match step {
            Step::Send(requests) => requests.as_mut_slice(),
            Step::Delete(_) => &mut [],
        })
    }

    pub fn items(&self) -> impl Iterator<Item = &Item> {
        self.requests().flat_map(|request| &request.items)
    }

    /// Its new addresses, each once, in the order in which they first appear.
    pub fn fresh(&self) -> Vec<Who> {
        let mut seen = HashSet::new();
        self.items()
            .map(|item| item.who)
            .filter(|who| who.is_fresh() && seen.insert(*who))
            .collect()
    }

    /// How many filler members it needs.
    pub fn fillers_needed(&self) -> usize {
        let needed = |item: &Item| if let Who::Filler(index) = item.who { index + 1 } else { 0 };
        self.items().map(needed).max().unwrap_or(0)
    }

    pub fn groups(&self) -> HashSet<Group> {
        self.requests().flat_map(|request| request.groups.iter().flatten().copied()).collect()
    }
}

impl Request {
    pub fn of(items: impl IntoIterator<Item = Item>) -> Self {
        Self { items: items.into_iter().collect(), ..Self::default() }
    }

    pub fn groups(self, groups: impl IntoIterator<Item = Group>) -> Self {
        Self { groups: Some(groups.into_iter().collect()), ..self }
    }

    pub fn by(self, caller: Caller) -> Self {
        Self { caller, ..self }
    }
}

impl Item {
    pub fn of(who: Who) -> Self {
        Self { who, casing: Casing::Lower, name: Name::Absent, paid: None }
    }

    pub fn fresh(slot: usize) -> Self {
        Self::shaped(slot, Shape::PLAIN)
    }

    pub fn shaped(slot: usize, shape: Shape) -> Self {
        Self::of(Who::Fresh { slot, shape })
    }

    pub fn filler(index: usize) -> Self {
        Self::of(Who::Filler(index))
    }

    pub fn cased(self, casing: Casing) -> Self {
        Self { casing, ..self }
    }

    pub fn named(self, name: impl Into<Name>) -> Self {
        Self { name: name.into(), ..self }
    }

    pub fn paid(self, paid: bool) -> Self {
        Self { paid: Some(paid), ..self }
    }
}

impl Who {
    pub fn is_fresh(self) -> bool {
        matches!(self, Self::Fresh { .. })
    }

    pub fn shape(self) -> Shape {
        match self {
            Self::Fresh { shape, .. } => shape,
            Self::Filler(_) => Shape::PLAIN,
        }
    }

    /// Another new address of the same shape, for the given `attempt` at a step.
    pub fn renewed(self, attempt: usize) -> Self {
        match self {
            Self::Fresh { slot, shape } => {
                Self::Fresh { slot: slot % SLOTS + attempt * SLOTS, shape }
            }
            Self::Filler(_) => self,
        }
    }

    /// The same address, or a near twin of it.
    pub fn is_kin_of(self, other: Self) -> bool {
        match (self, other) {
            (Self::Fresh { slot, .. }, Self::Fresh { slot: other, .. }) => slot == other,
            _ => self == other,
        }
    }
}
