//! Pure ways to make a case smaller or plainer. The witness is the item at fault, if there is one.

use std::collections::{HashMap, HashSet};

use sotion_client::MAX_BATCH_SIZE;

use crate::case::{Caller, Case, Casing, Item, Name, Shape, Step, Who};

pub const SIMPLIFICATIONS: [fn(&mut Case, Option<Who>); 10] = [
    bare,
    |case, _| case.requests_mut().for_each(|request| request.groups = None),
    |case, _| {
        case.requests_mut()
            .flat_map(|request| &mut request.groups)
            .for_each(|groups| groups.truncate(1))
    },
    |case, _| {
        case.requests_mut()
            .filter(|request| request.caller == Caller::TypedClient)
            .for_each(|request| request.caller = Caller::Key)
    },
    |case, _| case.requests_mut().for_each(|request| request.unknown_fields = false),
    |case, _| items(case).for_each(|item| item.name = Name::Absent),
    |case, _| items(case).for_each(|item| item.paid = None),
    |case, _| items(case).for_each(|item| item.casing = Casing::Lower),
    plain_addresses,
    no_repeats,
];

pub const ITEM_SIMPLIFICATIONS: [fn(&mut Item); 4] = [
    |item| item.name = Name::Absent,
    |item| {
        if item.name.text().is_some() {
            item.name = "Reader".into();
        }
    },
    |item| item.paid = None,
    |item| item.casing = Casing::Lower,
];

/// Which items a request keeps as it is cut down.
#[derive(Clone, Copy)]
pub enum Keep {
    Front,
    Back,
    Ends,
}

pub fn only_the_witness(case: &mut Case, witness: Option<Who>) {
    let Some(witness) = witness.or(case.items().next().map(|item| item.who)) else { return };
    retain_items(case, |_, _, item| item.who.is_kin_of(witness));
}

/// Existing members in place of new ones keep the size and the positions, at no cost.
pub fn fillers_for_bystanders(case: &mut Case, witness: Option<Who>) {
    for request in case.requests_mut() {
        for (position, item) in request.items.iter_mut().enumerate() {
            if !witness.is_some_and(|witness| item.who.is_kin_of(witness)) {
                item.who = Who::Filler(position % MAX_BATCH_SIZE);
            }
        }
    }
}

/// Nothing but addresses in lower case.
pub fn bare(case: &mut Case, _: Option<Who>) {
    case.requests_mut().for_each(|request| request.groups = None);
    items(case).for_each(|item| *item = Item::of(item.who));
}

/// A case that needs no fillers needs no set-up.
pub fn no_fillers(case: &mut Case, _: Option<Who>) {
    for item in items(case) {
        if let Who::Filler(index) = item.who {
            item.who = Who::Fresh { slot: MAX_BATCH_SIZE + index, shape: Shape::PLAIN };
        }
    }
}

/// Keeps apart the addresses that were apart.
fn plain_addresses(case: &mut Case, _: Option<Who>) {
    let fresh = case.fresh();
    if fresh.iter().any(|who| who.shape() != Shape::PLAIN) {
        let plain: HashMap<_, _> =
            fresh.into_iter().zip(0..).map(|(who, slot)| (who, Item::fresh(slot).who)).collect();
        items(case).for_each(|item| item.who = *plain.get(&item.who).unwrap_or(&item.who));
    }
}

/// For a large batch that only happens to be full of one address.
fn no_repeats(case: &mut Case, witness: Option<Who>) {
    for request in case.requests_mut().filter(|request| request.items.len() > 2) {
        let mut seen = HashSet::new();
        for (position, item) in request.items.iter_mut().enumerate().rev() {
            if !seen.insert(item.who)
                && witness.is_none_or(|witness| witness == item.who)
                && item.who.is_fresh()
            {
                item.who = Who::Filler(position % MAX_BATCH_SIZE);
            }
        }
    }
}

pub fn without_request(case: &mut Case, request: usize) {
    retain_items(case, |index, _, _| index != request);
}

pub fn without_item(case: &mut Case, request: usize, position: usize) {
    retain_items(case, |index, place, _| (index, place) != (request, position));
}

/// The positions in a request of all but the first and the last copy of the witness.
pub fn bystanders(case: &Case, witness: Option<Who>, request: usize) -> Vec<usize> {
    let items = case.requests().nth(request).map_or(&[][..], |request| &request.items);
    let is_witness = |item: &Item| Some(item.who) == witness;
    let kept = [items.iter().position(is_witness), items.iter().rposition(is_witness)];
    (0..items.len()).filter(|position| !kept.contains(&Some(*position))).collect()
}

pub fn keeping(
    case: &Case,
    witness: Option<Who>,
    request: usize,
    keep: Keep,
    count: usize,
) -> Case {
    let bystanders = bystanders(case, witness, request);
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

/// A request that loses all its items goes too: an empty one would ask another question.
fn retain_items(case: &mut Case, keep: impl Fn(usize, usize, &Item) -> bool) {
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
}

fn items(case: &mut Case) -> impl Iterator<Item = &mut Item> {
    case.requests_mut().flat_map(|request| &mut request.items)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::case::Request;

    #[test]
    fn cutting_keeps_the_witness_and_the_chosen_end() {
        let case = Case::new("", [Request::of([1, 2, 0, 3, 4].map(Item::fresh))]);
        for (keep, count, slots) in [
            (Keep::Front, 0, vec![0]),
            (Keep::Front, 1, vec![1, 0]),
            (Keep::Back, 1, vec![0, 4]),
            (Keep::Ends, 2, vec![1, 0, 4]),
        ] {
            let expected = Case::new("", [Request::of(slots.into_iter().map(Item::fresh))]);
            assert_eq!(keeping(&case, Some(Item::fresh(0).who), 0, keep, count), expected);
        }
        assert_eq!(keeping(&case, None, 0, Keep::Front, 0).steps, []);
    }
}
