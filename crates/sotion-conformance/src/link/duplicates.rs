//! Learns which conflicts a faulty target misses. On such a target a batch can create far more
//! members than it has new addresses, and they have to be deleted too.

use std::collections::HashSet;
use std::sync::Mutex;

use crate::case::LARGE_BATCH;
use crate::history::{Exchange, Sent, SentItem, Status};
use crate::sync::lock;

const UNTOLD: usize = usize::MAX;

/// The reasons why an item should get `conflict`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Conflict {
    /// A member's address as it is stored. A target that misses this misses the others too.
    Exact,
    Respelt,
    /// The address of a member that has been edited.
    Edited,
    /// A further copy of a new address.
    Copy,
}

#[derive(Debug, Default)]
pub struct Duplicates(Mutex<Seen>);

#[derive(Debug, Default)]
struct Seen {
    count: usize,
    missed: HashSet<Conflict>,
    owes_a_full_batch: bool,
}

impl Duplicates {
    pub fn count(&self) -> usize {
        lock(&self.0).count
    }

    pub fn observe(&self, exchange: &Exchange) {
        let created = exchange.pairs().filter(|pair| pair.is(Status::Created));
        let seen = &mut *lock(&self.0);
        for conflict in conflicts(created.map(|pair| pair.item())) {
            seen.count = seen.count.saturating_add(1);
            // In a large batch, the item's place is a likelier cause than its spelling.
            let is_large = exchange.sent.items.len() > LARGE_BATCH;
            let is_any = is_large && conflict == Conflict::Respelt;
            seen.missed.insert(if is_any { Conflict::Exact } else { conflict });
        }
    }

    /// Call this when a list shows duplicates that no reply reported. Their number is then unknown.
    pub fn note_unreported(&self) {
        let seen = &mut *lock(&self.0);
        (seen.count, seen.missed) = (UNTOLD, [Conflict::Exact].into());
    }

    /// Whether a conflict may in fact have created a duplicate.
    pub fn are_unreported(&self) -> bool {
        self.count() == UNTOLD
    }

    /// Lets one full batch through, whatever it may create. A run with a baseline needs that for its
    /// verdict, since the duplicates may be a known failure.
    pub fn allow_a_full_batch(&self) {
        lock(&self.0).owes_a_full_batch = true;
    }

    /// Whether the request could bring the number of duplicates well above `most`.
    pub fn would_flood(&self, sent: &Sent, most: usize) -> bool {
        match sent.items.len() {
            // A target that keeps to its limit creates nobody from it.
            size if size > sent.spec.limit() => false,
            size if size == sent.spec.limit()
                && std::mem::take(&mut lock(&self.0).owes_a_full_batch) =>
            {
                false
            }
            _ => self.at_risk(sent) > most.saturating_sub(self.count()).max(LARGE_BATCH),
        }
    }

    /// How many duplicates the request may create, going by what the target has done so far.
    pub fn at_risk(&self, sent: &Sent) -> usize {
        let missed = &lock(&self.0).missed;
        let is_missed =
            |conflict: &Conflict| missed.contains(conflict) || missed.contains(&Conflict::Exact);
        if missed.is_empty() { 0 } else { conflicts(sent.items.iter()).filter(is_missed).count() }
    }
}

fn conflicts<'a>(items: impl Iterator<Item = &'a SentItem>) -> impl Iterator<Item = Conflict> {
    let mut seen = HashSet::new();
    items.filter_map(move |item| match item.prior.is_member() {
        true if item.past.iter().any(|state| state.is_an_edit()) => Some(Conflict::Edited),
        true if item.email == item.address => Some(Conflict::Exact),
        true => Some(Conflict::Respelt),
        false => (!seen.insert(&item.who)).then_some(Conflict::Copy),
    })
}
