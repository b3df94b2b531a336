//! Symbolic cases. They hold no real address or id, so they can be played again and again on a
//! server that remembers.

mod address;
pub mod combination;
pub mod defects;
pub mod fixed;
pub mod generated;
mod grammar;
pub mod names;
mod request;
pub mod stored;

use std::collections::{BTreeSet, HashSet};

use serde::{Deserialize, Serialize};
use sotion_client::MAX_BATCH_SIZE;

pub use self::address::{Casing, Class, JOINERS, Shape};
pub use self::defects::Defect;
pub use self::names::Name;
pub use self::request::{Caller, Group, Item, Request, Spelling, Who};

/// Above this size, a breach is put down to the size until a smaller case shows otherwise.
pub const LARGE_BATCH: usize = 20;
/// The trait of such a batch.
pub const LARGE: &str = "large batch";

/// What decides the cases of a run.
#[derive(Clone, Copy, Debug)]
pub struct Recipe {
    pub seed: u64,
    /// The longest addresses have to leave room for the run's domain.
    pub domain_length: usize,
}

/// A short sequence of steps.
#[derive(Clone, Debug, PartialEq)]
pub struct Case {
    pub name: String,
    pub role: Role,
    pub steps: Vec<Step>,
    /// Whether the later steps are played only if the first creates a member.
    pub needs_acceptance: bool,
}

/// The part that a case plays in a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It goes first and alone, and its member is then sent again.
    Opening,
    /// Its members become the fillers.
    Fillers,
    Listed,
    Generated,
}

/// How much of the site is read after a case that is played by itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Reads {
    Nothing,
    Lists,
    /// Also the groups' counts, and the witness in every way.
    Everything,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Step {
    /// Several requests race each other.
    Send(Vec<Request>),
    Delete(Who),
    /// The audit asks the same again, so that a cached answer shows.
    LookUp(Who, Filter),
}

/// The two ways in which `GET /members` finds an address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Filter {
    Email,
    Search,
}

impl Case {
    /// A case that sends these requests one after the other.
    pub fn new(name: impl Into<String>, requests: impl IntoIterator<Item = Request>) -> Self {
        Self::of_steps(name, requests.into_iter().map(Step::from))
    }

    pub fn of_steps(name: impl Into<String>, steps: impl IntoIterator<Item = Step>) -> Self {
        Self {
            name: name.into(),
            role: Role::Listed,
            steps: steps.into_iter().collect(),
            needs_acceptance: false,
        }
    }

    pub fn requests(&self) -> impl Iterator<Item = &Request> {
        self.steps.iter().flat_map(Step::requests)
    }

    pub fn requests_mut(&mut self) -> impl Iterator<Item = &mut Request> {
        self.steps.iter_mut().flat_map(Step::requests_mut)
    }

    pub fn items(&self) -> impl Iterator<Item = &Item> {
        self.requests().flat_map(|request| &request.items)
    }

    pub fn items_mut(&mut self) -> impl Iterator<Item = &mut Item> {
        self.requests_mut().flat_map(|request| &mut request.items)
    }

    /// Its new addresses, each once, in the order in which they first appear.
    pub fn fresh(&self) -> Vec<&Who> {
        let mut seen = HashSet::new();
        self.items()
            .map(|item| &item.who)
            .filter(|who| who.is_fresh() && seen.insert(*who))
            .collect()
    }

    /// The most members that a lawful site makes of it.
    pub fn members_at_most(&self) -> usize {
        let may_pass =
            |request: &&Request| request.caller.has_key() && request.items.len() <= MAX_BATCH_SIZE;
        let items = self.requests().filter(may_pass).flat_map(|request| {
            request.items.iter().map(|item| (request.caller == Caller::SecondKey, &item.who))
        });
        let addresses: HashSet<_> = items
            .filter(|(_, who)| who.shape().is_some_and(|shape| shape.class(1) != Class::NonAddress))
            .collect();
        addresses.len() + self.steps.iter().filter(|step| matches!(step, Step::Delete(_))).count()
    }

    /// How many filler members it needs.
    pub fn fillers_needed(&self) -> usize {
        let needed = |item: &Item| if let Who::Filler(index) = item.who { index + 1 } else { 0 };
        self.items().map(needed).max().unwrap_or(0)
    }

    pub fn groups(&self) -> BTreeSet<Group> {
        self.requests().flat_map(|request| request.groups.iter().flatten().copied()).collect()
    }

    pub fn has_race(&self) -> bool {
        self.steps.iter().any(|step| step.requests().len() > 1)
    }

    /// The item at fault, in a case that is being shrunk.
    pub fn witness(&self) -> Option<&Item> {
        self.items().find(|item| item.is_witness)
    }

    /// Gives an address another in its place, in every step.
    pub fn replace(&mut self, old: &Who, new: &Who) {
        self.whos_mut().filter(|who| *who == old).for_each(|who| *who = new.clone());
    }

    /// The lowest slot above all that it uses.
    pub fn free_slot(&self) -> usize {
        let after = |item: &Item| if let Who::Fresh { slot, .. } = item.who { slot + 1 } else { 0 };
        self.items().map(after).max().unwrap_or(0)
    }

    /// Every mention of an address, in order.
    pub fn whos_mut(&mut self) -> impl Iterator<Item = &mut Who> {
        self.steps.iter_mut().flat_map(|step| match step {
            Step::Delete(who) | Step::LookUp(who, _) => vec![who],
            Step::Send(requests) => Vec::from_iter(requests.iter_mut().flat_map(|request| {
                request
                    .items
                    .iter_mut()
                    .map(|item| &mut item.who)
                    .chain(&mut request.beside_deletion)
            })),
        })
    }
}

impl Step {
    pub fn requests(&self) -> &[Request] {
        match self {
            Self::Send(requests) => requests,
            Self::Delete(_) | Self::LookUp(..) => &[],
        }
    }

    pub fn requests_mut(&mut self) -> &mut [Request] {
        match self {
            Self::Send(requests) => requests,
            Self::Delete(_) | Self::LookUp(..) => &mut [],
        }
    }
}

impl From<Request> for Step {
    fn from(request: Request) -> Self {
        Self::Send(vec![request])
    }
}
