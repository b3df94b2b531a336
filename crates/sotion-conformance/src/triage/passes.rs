//! Pure ways to make a case smaller or plainer. The witness is the item at fault, if there is one.

use std::collections::{BTreeSet, HashMap, HashSet};

use sotion_client::MAX_BATCH_SIZE;

use crate::case::{
    Caller, Case, Casing, Group, Item, LARGE_BATCH, Model, Name, Policy, Request, Shape, Step, Who,
};
use crate::history::BoundAddress;
use crate::history::traits;

/// Large simplifications, each of which removes several traits in one try.
pub const SIMPLIFICATIONS: [fn(&mut Case); 10] = [
    plainest_refusals,
    |case| case.requests_mut().for_each(|request| request.is_resend = false),
    |case| case.requests_mut().for_each(|request| request.spellings.clear()),
    bare,
    |case| case.retain_groups(|_| false),
    |case| groups(case).for_each(|groups| _ = groups.drain(..groups.len().saturating_sub(1))),
    |case| {
        let typed = case.requests_mut().filter(|request| request.caller == Caller::TypedClient);
        typed.for_each(|request| request.caller = Caller::Key);
    },
    |case| traits::remove(traits::NAME, case),
    |case| case.items_mut().for_each(|item| item.paid = None),
    plain_addresses,
];

pub const ITEM_SIMPLIFICATIONS: [fn(&mut Item); 5] = [
    |item| item.name = if item.is_known_by_name() { Name::PLAIN_STEM } else { Name::Absent },
    |item| {
        item.name = match item.name {
            Name::Text(_) => "Reader".into(),
            Name::Stem(_) => Name::PLAIN_STEM,
            ref name => name.clone(),
        }
    },
    |item| item.paid = None,
    |item| item.casing = Casing::Lower,
    |item| item.padding = None,
];

/// Which items a request keeps as it is cut down.
#[derive(Clone, Copy)]
pub enum Keep {
    Front,
    Back,
    Ends,
}

/// With no witness, the last request's first item stands in.
fn suspect(case: &Case) -> Option<Who> {
    case.witness().or(case.requests().last()?.items.first()).map(|item| item.who.clone())
}

pub fn only_the_witness(case: &mut Case) {
    let witness = suspect(case);
    retain_items(case, |_, _, item| Some(&item.who) == witness.as_ref());
}

/// Keeps at most so many items before the witness in its request, and so many after it.
pub fn only_around_the_witness(case: &mut Case, before: usize, after: usize) {
    for request in case.requests_mut() {
        if let Some(position) = request.items.iter().position(|item| item.is_witness) {
            request.items.truncate(position + after + 1);
            request.items.drain(..position.saturating_sub(before));
        }
    }
}

pub fn only_its_kin(case: &mut Case) {
    let witness = suspect(case);
    retain_items(case, |_, _, item| witness.as_ref().is_some_and(|who| item.who.is_kin_of(who)));
}

/// The step that has the witness, or else the last.
pub fn place_at_fault(case: &Case) -> usize {
    let has_witness = |step: &Step| {
        step.requests().iter().flat_map(|request| &request.items).any(|item| item.is_witness)
    };
    case.steps.iter().position(has_witness).unwrap_or(case.steps.len().saturating_sub(1))
}

fn step_at_fault(case: &Case) -> Option<&Step> {
    case.steps.get(place_at_fault(case))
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
    case.retain_groups(|_| false);
    for item in case.items_mut().filter(|item| !item.is_known_by_name()) {
        let Item { who, defects, is_witness, .. } = item.clone();
        *item = Item { defects, is_witness, ..Item::of(who) };
    }
}

/// New addresses in place of the fillers. A case that needs none needs no set-up.
pub fn no_fillers(case: &mut Case) {
    for who in fillers_in(case, |_| true) {
        case.replace(&who, &Item::fresh(case.free_slot()).who);
    }
}

/// Replaces the fillers that `is_wanted` picks with members that the case creates itself, since
/// other cases may change a filler.
pub fn own_members(case: &mut Case, fillers: &[BoundAddress], is_wanted: impl Fn(&Item) -> bool) {
    let mut set_up = Vec::new();
    for who in fillers_in(case, is_wanted) {
        let Who::Filler(index) = who else { continue };
        let is_paid = case.items().any(|item| item.who == who && item.paid == Some(true));
        let own = Item::shaped(
            case.free_slot(),
            fillers.get(index).map_or(Shape::PLAIN.into(), |filler| filler.shape.clone()),
        )
        .named("Earlier Name")
        .paid(!is_paid);
        case.replace(&who, &own.who);
        set_up.push(own);
    }
    if !set_up.is_empty() {
        case.steps.insert(0, Request::of(set_up).into());
    }
}

/// Gives the case groups of its own in place of the shared ones, and perhaps one more. Each gets the
/// past that other cases give a shared group: it has a member, and its list has been read.
pub fn own_groups(case: &mut Case, and_one_more: bool) {
    const FIRST_NUMBER: u8 = 100;
    let mut set_up = BTreeSet::from_iter(and_one_more.then_some(Group::Own(FIRST_NUMBER - 1)));
    for group in groups(case).flatten() {
        if let Group::Shared(number) = *group {
            *group = Group::Own(FIRST_NUMBER + number);
            set_up.insert(*group);
        }
    }
    if !set_up.is_empty() {
        let filling = Request::of([Item::fresh(case.free_slot())]).groups(set_up.clone());
        let reads = set_up.into_iter().map(Step::ReadGroup);
        case.steps.splice(0..0, [filling.into()].into_iter().chain(reads));
    }
}

fn fillers_in(case: &Case, is_wanted: impl Fn(&Item) -> bool) -> Vec<Who> {
    let mut seen = HashSet::new();
    let fillers = case.items().filter(|item| !item.who.is_fresh() && is_wanted(item));
    fillers.map(|item| item.who.clone()).filter(|who| seen.insert(who.clone())).collect()
}

/// Puts an empty batch in place of each earlier one that a server may refuse. A fault that follows
/// any refusal then has one smallest case, whichever refusal it was seen after.
fn plainest_refusals(case: &mut Case) {
    let place = place_at_fault(case);
    for request in case.steps[..place].iter_mut().flat_map(Step::requests_mut) {
        if !Model::default().takes(request, Policy::Strict) {
            *request = Request::default();
        }
    }
}

/// Makes every address plain. Addresses that were distinct stay distinct.
fn plain_addresses(case: &mut Case) {
    let is_plain = |who: &&Who| who.shape().is_some_and(|shape| shape.as_str() == Shape::PLAIN);
    for who in Vec::from_iter(case.fresh().into_iter().filter(|who| !is_plain(who)).cloned()) {
        case.replace(&who, &Item::fresh(case.free_slot()).who);
    }
}

/// Numbers the slots and the fillers from 0, so that two cases that mean the same are equal.
pub fn renumber(case: &mut Case) {
    let (mut slots, mut fillers) = (HashMap::new(), HashMap::new());
    for who in case.whos_mut() {
        let (number, new_numbers) = match who {
            Who::Fresh { slot, .. } => (slot, &mut slots),
            Who::Filler(index) => (index, &mut fillers),
        };
        let next = new_numbers.len();
        *number = *new_numbers.entry(*number).or_insert(next);
    }
}

/// Uses at most this many different fillers, and repeats them so that each batch keeps its size.
pub fn fold_fillers(case: &mut Case, fillers: usize) {
    for who in case.whos_mut() {
        if let Who::Filler(index) = who {
            *index %= fillers;
        }
    }
}

/// Makes each batch that failed for its size a quarter larger. Shrinking stops at the very limit,
/// and if that is in bytes, other addresses could put the same case just under it.
pub fn with_a_margin(case: &mut Case) {
    if case.witness().is_some() {
        return;
    }
    for request in case.requests_mut().filter(|request| request.items.len() > LARGE_BATCH) {
        let size = request.items.len();
        let more = (size..MAX_BATCH_SIZE.min(size + size / 4))
            .map(|place| Item { who: Item::filler(place).who, ..request.items[size - 1].clone() });
        request.items.extend(Vec::from_iter(more));
    }
}

/// The case with the request at fault cut down to `size` items, if it can be.
pub fn cut_to(case: &Case, size: usize) -> Option<Case> {
    let has_witness = |request: &Request| request.items.iter().any(|item| item.is_witness);
    let request =
        case.requests().position(has_witness).or(case.requests().count().checked_sub(1))?;
    let (items, bystanders) =
        (case.requests().nth(request)?.items.len(), bystanders(case, request));
    let count = size.checked_sub(items - bystanders.len())?;
    (size > 0 && size < items).then(|| keeping(case, request, Keep::Front, count))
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

/// Keeps the items that `keep` picks. A request that loses all its items is dropped, since an empty
/// batch would test something else. So is a step about an address that is gone.
fn retain_items(case: &mut Case, keep: impl Fn(usize, usize, &Item) -> bool) {
    let in_batches = |case: &Case| HashSet::from_iter(case.items().map(|item| item.who.clone()));
    let before = in_batches(case);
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
    let after = in_batches(case);
    case.steps.retain(|step| {
        let has_any_of = |whos: &HashSet<Who>| step.whos().iter().any(|who| whos.contains(who));
        step.is_batch() || has_any_of(&after) || !has_any_of(&before)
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
