//! Pure ways to make a case smaller or plainer. The witness is the item at fault, if there is one.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::Arc;

use super::reduce::FEW;
use crate::case::{
    Caller, Case, Casing, Group, Item, LARGE_BATCH, Name, Request, Shape, Step, Who,
};
use crate::features::traits;
use crate::history::BoundAddress;
use crate::rules::Finding;

/// Takes something out of a case.
pub type Removal = Arc<dyn Fn(&mut Case) + Send + Sync>;

const OF_ITEMS: [fn(&mut Item); 4] = [
    |item| item.name = if item.is_known_by_name() { Name::PLAIN_STEM } else { Name::Absent },
    |item| item.paid = None,
    |item| item.casing = Casing::Lower,
    |item| item.padding = None,
];

/// The finding's case, with members and groups of its own where other cases could change what it
/// shows.
pub fn self_contained(finding: &Finding, fillers: &[BoundAddress]) -> Case {
    let mut case = finding.case();
    own_members(&mut case, fillers, |item| item.is_witness);
    if finding.is_about_state {
        own_groups(&mut case, finding.breach.needs_another_group);
    }
    case
}

pub fn groups_of(case: &Case) -> Vec<Removal> {
    let removal = |it| Arc::new(move |case: &mut Case| case.retain_groups(|other| other != it));
    case.groups().into_iter().map(|group| removal(group) as Removal).collect()
}

pub fn without_trait(name: &'static str) -> Removal {
    Arc::new(move |case| traits::remove(name, case))
}

/// A removal for each group, and for each field of each item. In a large case the items other than
/// the witness count as one.
pub fn details_of(case: &Case) -> Vec<Removal> {
    let mut removals = groups_of(case);
    let mut add = |removal: Removal| removals.push(removal);
    let (count, items) = (case.items().count(), Vec::from_iter(case.items()));
    let (singles, others): (Vec<_>, Vec<_>) =
        (0..count).partition(|index| count <= FEW || items[*index].is_witness);
    for set in singles.into_iter().map(|index| vec![index]).chain([others]) {
        let defects = Vec::from_iter(set.iter().flat_map(|index| items[*index].defects.clone()));
        for defect in defects {
            add(of_items(&set, move |item| item.defects.retain(|other| *other != defect)));
        }
        for field in
            BTreeSet::from_iter(set.iter().flat_map(|it| items[*it].further.keys().cloned()))
        {
            add(of_items(&set, move |item| _ = item.further.remove(&field)));
        }
        for change in OF_ITEMS {
            add(of_items(&set, change));
        }
        add(Arc::new(move |case| plain_addresses(case, &set)));
    }
    add(Arc::new(plain_calls));
    add(Arc::new(plainest_refusals));
    removals
}

/// Neither of these shows in a request.
fn plain_calls(case: &mut Case) {
    for request in case.requests_mut() {
        request.is_resend = false;
        if request.caller == Caller::TypedClient {
            request.caller = Caller::Key;
        }
    }
}

/// `set` has the numbers of some of the case's items, in order.
fn of_items(set: &[usize], change: impl Fn(&mut Item) + Send + Sync + 'static) -> Removal {
    let set = set.to_vec();
    Arc::new(move |case| {
        for (_, item) in case.items_mut().enumerate().filter(|it| set.binary_search(&it.0).is_ok())
        {
            change(item);
        }
    })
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
fn place_at_fault(case: &Case) -> usize {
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

/// Moves the second of two near addresses to a request of its own. A failure that still comes then
/// does not need both in one batch, and so explains findings of either form.
pub fn witness_apart(case: &mut Case) {
    let place = place_at_fault(case);
    if let Some(Step::Send(requests)) = case.steps.get_mut(place)
        && let [request] = &mut requests[..]
        && let [first, second] = &request.items[..]
        && second.is_witness
        && first.who != second.who
        && first.who.is_kin_of(&second.who)
    {
        let earlier = Request { items: vec![request.items.remove(0)], ..request.clone() };
        case.steps.insert(place, earlier.into());
    }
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
        let Item { who, defects, may_be_refused, is_witness, .. } = item.clone();
        *item = Item { defects, may_be_refused, is_witness, ..Item::of(who) };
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
        .cased(fillers.get(index).map_or(Casing::Lower, |filler| filler.first_casing))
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
    // The other case's group may have been the newest, and groups are made in this order.
    let last = Group::Own(FIRST_NUMBER + Group::SHARED.len() as u8);
    let mut set_up = BTreeSet::from_iter(and_one_more.then_some(last));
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
        if !request.is_valid() {
            *request = Request::default();
        }
    }
}

/// Makes the addresses of these items plain. Addresses that were distinct stay distinct.
fn plain_addresses(case: &mut Case, set: &[usize]) {
    let is_odd = |who: &Who| who.shape().is_some_and(|shape| shape.as_str() != Shape::PLAIN);
    let items = case.items().enumerate().filter(|(index, _)| set.binary_search(index).is_ok());
    for who in Vec::from_iter(items.map(|(_, item)| item.who.clone()).filter(is_odd)) {
        case.replace(&who, &Item::fresh(case.free_slot()).who);
    }
}

/// The case with its slots and its fillers numbered from 0, and with nothing left of the run that it
/// came from, so that two cases that mean the same are equal.
pub fn renumbered(case: &Case) -> Case {
    let mut case = Case::of_steps("", case.steps.clone());
    let (mut slots, mut fillers) = (HashMap::new(), HashMap::new());
    for who in case.whos_mut() {
        let (number, new_numbers) = match who {
            Who::Fresh { slot, .. } => (slot, &mut slots),
            Who::Filler(index) => (index, &mut fillers),
        };
        let next = new_numbers.len();
        *number = *new_numbers.entry(*number).or_insert(next);
    }
    for request in case.requests_mut() {
        request.topic = None;
    }
    case
}

/// Uses at most this many different fillers, and repeats them so that each batch keeps its size.
pub fn fold_fillers(case: &mut Case, fillers: usize) {
    for who in case.whos_mut() {
        if let Who::Filler(index) = who {
            *index %= fillers;
        }
    }
}

/// The case with each batch that failed for its size a quarter larger, if it has one. A reduction
/// stops at the very limit, and if that is in bytes, other addresses could put it just under.
pub fn with_a_margin(case: &Case, limit: usize) -> Option<Case> {
    let (mut larger, mut slots) = (case.clone(), case.free_slot()..);
    for request in larger.requests_mut().filter(|request| request.items.len() > LARGE_BATCH) {
        let size = request.items.len();
        let last = request.items[size - 1].clone();
        for (place, slot) in (size..limit.min(size + size / 4)).zip(&mut slots) {
            let Item { who, .. } =
                if last.who.is_fresh() { Item::fresh(slot) } else { Item::filler(place) };
            request.items.push(Item { who, ..last.clone() });
        }
    }
    (case.witness().is_none() && larger != *case).then_some(larger)
}

/// The case with only some requests and other steps. Each is named by the place of its step, and its
/// own place in that.
pub fn with_requests(case: &Case, is_kept: impl Fn((usize, usize)) -> bool) -> Case {
    let steps = case.steps.iter().enumerate().filter_map(|(place, step)| {
        let Step::Send(requests) = step else { return is_kept((place, 0)).then(|| step.clone()) };
        let kept = requests.iter().enumerate().filter(|(racer, _)| is_kept((place, *racer)));
        let kept = Vec::from_iter(kept.map(|(_, request)| request.clone()));
        (!kept.is_empty()).then_some(Step::Send(kept))
    });
    Case::of_steps(&case.name, steps)
}

/// The positions in a request after the witness, or the others. The witness and the first copy of its
/// address are none of them.
pub fn bystanders(case: &Case, request: usize, is_after: bool) -> Vec<usize> {
    let items = case.requests().nth(request).map_or(&[][..], |request| &request.items);
    let (address, witness) =
        (case.witness().map(|it| &it.who), items.iter().position(|it| it.is_witness));
    let first = items.iter().position(|item| Some(&item.who) == address);
    let is_on_that_side = |at: &usize| witness.is_some_and(|witness| *at > witness) == is_after;
    (0..items.len())
        .filter(|at| ![first, witness].contains(&Some(*at)))
        .filter(is_on_that_side)
        .collect()
}

/// Keeps the items that `keep` picks. A request that loses all its items is dropped, since an empty
/// batch would test something else. So is a step about an address that is gone.
pub fn retain_items(case: &mut Case, keep: impl Fn(usize, usize, &Item) -> bool) {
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
    fn the_witness_and_the_first_copy_of_its_address_are_no_bystanders() {
        let mut items = [1, 0, 2, 0, 0, 3].map(Item::fresh);
        items[3].is_witness = true;
        let case = Case::new("", [Request::of(items)]);
        assert_eq!([false, true].map(|it| bystanders(&case, 0, it)), [[0, 2], [4, 5]]);
    }

    #[test]
    fn with_all_its_details_removed_a_case_is_plain() {
        let item = Item::shaped(0, "<a.b@>").named("Zoë").paid(true).padded(" ", "");
        let request =
            Request::of([item.cased(Casing::Upper)]).groups([Group::Own(0), Group::Scope]);
        let mut case = Case::new("", [request.by(Caller::TypedClient)]);
        for removal in details_of(&case) {
            removal(&mut case);
        }
        assert_eq!(renumbered(&case), Case::new("", [Request::of([Item::fresh(0)])]));
    }
}
