//! Pure ways to make a case smaller or plainer. The witness is the item at fault, if there is one.

use std::collections::{BTreeSet, HashSet};

use crate::bind::Spelt;
use crate::case::{
    Caller, Case, Casing, Group, Item, LARGE_BATCH, Name, Request, Shape, Step, Who,
};

pub const SIMPLIFICATIONS: [fn(&mut Case); 14] = [
    |case| case.requests_mut().for_each(|request| request.beside_deletion = None),
    |case| case.requests_mut().for_each(|request| request.is_resend = false),
    |case| case.requests_mut().for_each(|request| request.spellings.clear()),
    bare,
    |case| case.requests_mut().for_each(|request| request.groups = None),
    |case| groups(case).for_each(|groups| groups.truncate(1)),
    |case| groups(case).for_each(|groups| _ = groups.drain(..groups.len().saturating_sub(1))),
    |case| {
        let typed = case.requests_mut().filter(|request| request.caller == Caller::TypedClient);
        typed.for_each(|request| request.caller = Caller::Key);
    },
    |case| case.requests_mut().for_each(|request| request.unknown_fields = false),
    |case| {
        case.items_mut()
            .filter(|item| !is_known_by_name(item))
            .for_each(|item| item.name = Name::Absent)
    },
    |case| case.items_mut().for_each(|item| item.paid = None),
    |case| case.items_mut().for_each(|item| item.casing = Casing::Lower),
    plain_addresses,
    no_repeats,
];

pub const ITEM_SIMPLIFICATIONS: [fn(&mut Item); 5] = [
    |item| item.name = if is_known_by_name(item) { Name::PLAIN_STEM } else { Name::Absent },
    |item| {
        item.name = match item.name {
            Name::Text(_) => "Reader".into(),
            Name::Stem(_) => Name::PLAIN_STEM,
            ref name => name.clone(),
        }
    },
    |item| item.paid = None,
    |item| item.casing = Casing::Lower,
    |item| item.padding = [""; 2],
];

/// Which items a request keeps as it is cut down.
#[derive(Clone, Copy)]
pub enum Keep {
    Front,
    Back,
    Ends,
}

/// Whether its member could not be cleaned up without its name.
fn is_known_by_name(item: &Item) -> bool {
    item.who.shape().is_some_and(|shape| !shape.is_marked())
}

/// With no witness, the last request's first item stands in.
fn suspect(case: &Case) -> Option<Who> {
    case.witness().or(case.requests().last()?.items.first()).map(|item| item.who.clone())
}

pub fn only_the_witness(case: &mut Case) {
    let witness = suspect(case);
    retain_items(case, |_, _, item| Some(&item.who) == witness.as_ref());
}

pub fn only_its_kin(case: &mut Case) {
    let witness = suspect(case);
    retain_items(case, |_, _, item| witness.as_ref().is_some_and(|who| item.who.is_kin_of(who)));
}

fn step_at_fault(case: &Case) -> Option<&Step> {
    let has_witness = |step: &&Step| {
        step.requests().iter().flat_map(|request| &request.items).any(|item| item.is_witness)
    };
    case.steps.iter().find(has_witness).or(case.steps.last())
}

pub fn without_other_steps(case: &mut Case) {
    case.steps = Vec::from_iter(step_at_fault(case).cloned());
}

/// Keeps the step at fault, and of the others only what concerns its addresses.
pub fn only_its_step(case: &mut Case) {
    let step = step_at_fault(case);
    let items = step.into_iter().flat_map(Step::requests).flat_map(|request| &request.items);
    let kept: HashSet<_> = items.map(|item| item.who.clone()).collect();
    retain_items(case, |_, _, item| kept.contains(&item.who));
}

/// Existing members in place of new ones keep the size and the positions, at no cost.
pub fn fillers_for_bystanders(case: &mut Case) {
    only_its_step(case);
    let witness = case.witness().map(|item| item.who.clone());
    for (position, item) in
        case.requests_mut().flat_map(|request| request.items.iter_mut().enumerate())
    {
        if Some(&item.who) != witness.as_ref() {
            item.who = Item::filler(position).who;
        }
    }
}

/// Nothing but addresses in lower case.
pub fn bare(case: &mut Case) {
    case.requests_mut().for_each(|request| request.groups = None);
    for item in case.items_mut().filter(|item| !is_known_by_name(item)) {
        *item = Item { is_witness: item.is_witness, ..Item::of(item.who.clone()) };
    }
}

/// New addresses in place of the fillers. A case that needs none needs no set-up.
pub fn no_fillers(case: &mut Case) {
    for who in fillers_in(case, |_| true) {
        case.replace(&who, &Item::fresh(free_slot(case)).who);
    }
}

/// Makes members of its own in place of the fillers that `is_wanted` picks, which other cases
/// change.
pub fn own_members(case: &mut Case, fillers: &[Spelt], is_wanted: impl Fn(&Item) -> bool) {
    let mut set_up = Vec::new();
    for who in fillers_in(case, is_wanted) {
        let Who::Filler(index) = who else { continue };
        let is_paid = case.items().any(|item| item.who == who && item.paid == Some(true));
        let own = Item::shaped(free_slot(case), fillers[index].shape.clone())
            .named("Earlier Name")
            .paid(!is_paid);
        case.replace(&who, &own.who);
        set_up.push(own);
    }
    if !set_up.is_empty() {
        case.steps.insert(0, Request::of(set_up).into());
    }
}

/// The same for the shared groups.
pub fn own_groups(case: &mut Case) {
    let mut set_up = BTreeSet::new();
    for group in groups(case).flatten() {
        if let Group::Shared(number) = *group {
            *group = Group::Own(100 + number);
            set_up.insert(*group);
        }
    }
    if !set_up.is_empty() {
        case.steps.insert(0, Request::of([Item::fresh(free_slot(case))]).groups(set_up).into());
    }
}

fn fillers_in(case: &Case, is_wanted: impl Fn(&Item) -> bool) -> Vec<Who> {
    let mut seen = HashSet::new();
    let fillers = case.items().filter(|item| !item.who.is_fresh() && is_wanted(item));
    fillers.map(|item| item.who.clone()).filter(|who| seen.insert(who.clone())).collect()
}

fn free_slot(case: &Case) -> usize {
    let after = |item: &Item| if let Who::Fresh { slot, .. } = item.who { slot + 1 } else { 0 };
    case.items().map(after).max().unwrap_or(0)
}

/// Keeps apart the addresses that were apart.
fn plain_addresses(case: &mut Case) {
    let is_plain = |who: &&Who| who.shape().is_some_and(|shape| shape.as_str() == Shape::PLAIN);
    for who in Vec::from_iter(case.fresh().into_iter().filter(|who| !is_plain(who)).cloned()) {
        case.replace(&who, &Item::fresh(free_slot(case)).who);
    }
}

/// For a large batch that only happens to be full of a few addresses.
fn no_repeats(case: &mut Case) {
    let witness = case.witness().map(|item| item.who.clone());
    for request in case.requests_mut().filter(|request| request.items.len() > LARGE_BATCH) {
        let mut seen: HashSet<_> = request
            .items
            .iter()
            .any(|item| item.is_witness)
            .then(|| witness.clone())
            .flatten()
            .into_iter()
            .collect();
        for (position, item) in request.items.iter_mut().enumerate().rev() {
            if item.who.is_fresh() && !item.is_witness && !seen.insert(item.who.clone()) {
                item.who = Item::filler(position).who;
            }
        }
    }
}

/// Numbers the slots from 0, so that a reader tells the addresses apart at a glance.
pub fn renumber(case: &mut Case) {
    let mut slots = Vec::new();
    for who in case.whos_mut() {
        if let Who::Fresh { slot, .. } = who {
            slots.extend((!slots.contains(slot)).then_some(*slot));
            *slot = slots.iter().position(|old| old == slot).unwrap_or_default();
        }
    }
}

pub fn without_request(case: &mut Case, request: usize) {
    retain_items(case, |index, _, _| index != request);
}

pub fn without_item(case: &mut Case, request: usize, position: usize) {
    retain_items(case, |index, place, _| (index, place) != (request, position));
}

/// The positions in a request of all but the witness and the first copy of its address.
pub fn bystanders(case: &Case, request: usize) -> Vec<usize> {
    let items = case.requests().nth(request).map_or(&[][..], |request| &request.items);
    let first =
        items.iter().position(|item| case.witness().is_some_and(|witness| witness.who == item.who));
    (0..items.len())
        .filter(|position| Some(*position) != first && !items[*position].is_witness)
        .collect()
}

pub fn keeping(case: &Case, request: usize, keep: Keep, count: usize) -> Case {
    let bystanders = bystanders(case, request);
    let front = match keep {
        Keep::Front => count,
        Keep::Back => 0,
        Keep::Ends => count.div_ceil(2),
    };
    let dropped = &bystanders[front..bystanders.len() - (count - front)];
    let mut case = case.clone();
    retain_items(&mut case, |index, position, _| {
        index != request || dropped.binary_search(&position).is_err()
    });
    case
}

/// A request that loses all its items goes too: an empty one would ask another question. So does a
/// look-up or a deletion of an address that is gone.
fn retain_items(case: &mut Case, keep: impl Fn(usize, usize, &Item) -> bool) {
    let before: HashSet<_> = case.fresh().into_iter().cloned().collect();
    let mut indexes = 0..;
    case.steps.retain_mut(|step| {
        let Step::Send(requests) = step else { return true };
        requests.retain_mut(|request| {
            let (index, was_empty, mut positions) =
                (indexes.next().unwrap_or_default(), request.items.is_empty(), 0..);
            request.items.retain(|item| keep(index, positions.next().unwrap_or_default(), item));
            was_empty || !request.items.is_empty()
        });
        !requests.is_empty()
    });
    let after: HashSet<_> = case.fresh().into_iter().cloned().collect();
    case.steps.retain(|step| match step {
        Step::Delete(who) | Step::LookUp(who, _) => after.contains(who) || !before.contains(who),
        Step::Send(_) => true,
    });
}

fn groups(case: &mut Case) -> impl Iterator<Item = &mut Vec<Group>> {
    case.requests_mut().flat_map(|request| &mut request.groups)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cutting_keeps_the_witness_and_the_chosen_end() {
        let item = |slot| Item { is_witness: slot == 0, ..Item::fresh(slot) };
        let case = |slots: Vec<usize>| Case::new("", [Request::of(slots.into_iter().map(item))]);
        for (keep, count, slots) in [
            (Keep::Front, 0, vec![0]),
            (Keep::Front, 1, vec![1, 0]),
            (Keep::Back, 1, vec![0, 4]),
            (Keep::Ends, 2, vec![1, 0, 4]),
        ] {
            assert_eq!(keeping(&case(vec![1, 2, 0, 3, 4]), 0, keep, count), case(slots));
        }
        assert_eq!(keeping(&case(vec![1, 2]), 0, Keep::Front, 0).steps, []);
    }
}
