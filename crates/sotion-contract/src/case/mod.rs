//! Symbolic cases. They hold no real address or id, so they can be played again and again on a
//! server that remembers.

mod address;
pub mod combination;
pub mod defects;
mod model;
pub mod names;
mod request;
mod state;
mod step;
pub mod stored;
mod validity;

use std::collections::{BTreeSet, HashSet};

use serde::{Deserialize, Serialize};

pub use self::address::{
    Casing, Class, JOINERS, LONGEST_EMAIL_DOMAIN, LONGEST_LOCAL_PART, LONGEST_ORDINARY, Shape,
};
pub use self::defects::Defect;
pub use self::model::{Fate, Fates, Member, Model, Policy, Prior, Site};
pub use self::names::Name;
pub use self::request::{Caller, Further, Group, Item, OVERSIZE, Request, Spelling, Who};
pub use self::state::{State, States};
pub use self::step::{Change, Filter, Step};
pub use self::validity::Oddity;

/// Above this size, a breach is put down to the size until a smaller case shows otherwise.
pub const LARGE_BATCH: usize = 20;
/// The trait of such a batch.
pub const LARGE: &str = "large batch";

/// How often a case with a race is played to show whether it still fails.
const TRIES_AT_A_RACE: usize = 4;

/// A short sequence of requests. It gets new addresses each time that it is played.
#[derive(Clone, Debug, PartialEq)]
pub struct Case {
    #[doc(hidden)]
    pub name: String,
    #[doc(hidden)]
    pub role: Role,
    #[doc(hidden)]
    pub steps: Vec<Step>,
    /// Whether the later steps are played only if the first creates a member.
    #[doc(hidden)]
    pub needs_acceptance: bool,
}

/// What a case is for in a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It goes first and alone, and its member is then sent again.
    Opening,
    /// Its members become the fillers.
    Fillers,
    Listed,
    /// It is generated, and needs no fillers.
    History,
    Generated,
}

/// How much of the site is read after a case that is played by itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Reads {
    Nothing,
    Lists,
    /// Also each group's `memberCount`, and the item at fault through every view.
    Everything,
}

impl Case {
    /// A case that sends these requests one after the other.
    pub fn new(name: impl Into<String>, requests: impl IntoIterator<Item = Request>) -> Self {
        Self::of_steps(name, requests.into_iter().map(Step::from))
    }
}

#[doc(hidden)]
impl Case {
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
        let whos = self.steps.iter().flat_map(Step::whos);
        whos.filter(|who| who.is_fresh() && seen.insert(*who)).collect()
    }

    /// How many filler members it needs.
    pub fn fillers_needed(&self) -> usize {
        let needed = |item: &Item| if let Who::Filler(index) = item.who { index + 1 } else { 0 };
        self.items().map(needed).max().unwrap_or(0)
    }

    pub fn groups(&self) -> BTreeSet<Group> {
        self.steps.iter().flat_map(Step::groups).collect()
    }

    /// Takes the other groups out of its requests, and drops the steps that are about them.
    pub fn retain_groups(&mut self, is_kept: impl Fn(Group) -> bool) {
        self.steps.retain(|step| step.is_batch() || step.groups().into_iter().all(&is_kept));
        for request in self.requests_mut() {
            request.groups.take_if(|groups| {
                groups.retain(|group| is_kept(*group));
                groups.is_empty()
            });
        }
    }

    pub fn has_race(&self) -> bool {
        self.steps.iter().any(|step| step.requests().len() > 1)
    }

    /// How many tries it takes to show that it passes, since racing requests do not collide every
    /// time.
    pub fn tries(&self) -> usize {
        if self.has_race() { TRIES_AT_A_RACE } else { 1 }
    }

    /// A fault may depend on which request of a race arrives first, so they take turns at that.
    pub fn in_turn(&self, turn: usize) -> Self {
        let mut case = self.clone();
        for racers in case.steps.iter_mut().map(Step::requests_mut) {
            racers.rotate_left(turn % racers.len().max(1));
        }
        case
    }

    /// The item at fault, in a case that is being shrunk.
    pub fn witness(&self) -> Option<&Item> {
        self.items().find(|item| item.is_witness)
    }

    /// Replaces one address with another in every step.
    pub fn replace(&mut self, old: &Who, new: &Who) {
        self.whos_mut().filter(|who| *who == old).for_each(|who| *who = new.clone());
    }

    /// The lowest slot above all that it uses.
    pub fn free_slot(&self) -> usize {
        let after = |who: &Who| if let Who::Fresh { slot, .. } = who { slot + 1 } else { 0 };
        self.steps.iter().flat_map(Step::whos).map(after).max().unwrap_or(0)
    }

    /// Every mention of an address, in order.
    pub fn whos_mut(&mut self) -> impl Iterator<Item = &mut Who> {
        self.steps.iter_mut().flat_map(Step::whos_mut)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_race_gets_several_tries_and_each_racer_goes_first_in_some() {
        let [first, second] = [0, 1].map(|slot| Request::of([Item::fresh(slot)]));
        let plain = Case::new("", [first.clone(), second.clone()]);
        assert_eq!((plain.tries(), plain.in_turn(1)), (1, plain));

        let race = |racers: [&Request; 2]| {
            let delete = Step::Delete(Item::fresh(0).who);
            Case::of_steps("", [Step::Send(racers.map(Request::clone).into()), delete])
        };
        let (given, turned) = (race([&first, &second]), race([&second, &first]));
        let expected = [&given, &turned, &given, &turned].map(Case::clone);
        assert_eq!(Vec::from_iter((0..given.tries()).map(|turn| given.in_turn(turn))), expected);
    }
}
