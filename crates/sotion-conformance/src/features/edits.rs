//! The edits of a case that take a trait out of it.

use std::collections::HashSet;

use crate::case::{
    Caller, Case, Change, Class, Item, LARGE_BATCH, Model, Policy, Request, Shape, State, Step, Who,
};

/// Drops the steps that lead to a state. A member that was made singly is made by a batch instead.
pub fn without_state(case: &mut Case, state: State) {
    // A member that keeps its address is met under that one by the later steps.
    for step in case.steps.clone() {
        if let (State::ChangedAddress, Step::Change(old, Change::Address(new))) = (state, step) {
            case.replace(&new, &old);
        }
    }
    let (mut model, last) = (Model::default(), case.steps.len().saturating_sub(1));
    let steps =
        std::mem::take(&mut case.steps).into_iter().enumerate().filter_map(|(place, step)| {
            let is_refused = step.requests().iter().any(|it| !model.takes(it, Policy::Strict));
            model.foresee(&step, Policy::Strict);
            match step {
                Step::Create(item) if state == State::MadeSingly => {
                    Some(Request::of([item]).into())
                }
                _ if state == State::AfterARefusal && is_refused && place < last => None,
                _ if step.states().contains(&state) => None,
                step => Some(step),
            }
        });
    case.steps = steps.collect();
}

/// Gives some addresses another shape. Addresses that were distinct stay distinct.
pub fn reshape(case: &mut Case, change: impl Fn(&Shape) -> Option<Shape>) {
    let mut taken: HashSet<_> = case.fresh().into_iter().cloned().collect();
    for who in Vec::from_iter(case.fresh().into_iter().cloned()) {
        let Who::Fresh { slot, shape } = &who else { continue };
        // No mail may go to a domain that the user has not named.
        let is_safe = |new: &Shape| !is_abroad(new) || new.parts().1 == shape.parts().1;
        let Some(shape) = change(shape).filter(|new| new != shape && is_safe(new)) else {
            continue;
        };
        let mut new = Who::Fresh { slot: *slot, shape: shape.clone() };
        if !taken.insert(new.clone()) {
            new = Who::Fresh { slot: case.free_slot(), shape };
        }
        case.replace(&who, &new);
    }
}

/// Only a case of the user's own has such an address.
pub fn is_abroad(shape: &Shape) -> bool {
    !shape.is_under_the_domain() && shape.class(1) != Class::NonAddress
}

/// Leaves no group twice in a list, and no list empty.
pub fn plain_group_lists(case: &mut Case) {
    for request in case.requests_mut() {
        let mut seen = HashSet::new();
        request.groups.take_if(|groups| {
            groups.retain(|group| seen.insert(*group));
            groups.is_empty()
        });
    }
}

pub fn unpadded(case: &mut Case) {
    case.items_mut().for_each(|item| item.padding = None);
}

pub fn ordinary(case: &mut Case) {
    unpadded(case);
    plain(case, Class::Borderline);
}

pub fn plain(case: &mut Case, class: Class) {
    reshape(case, |shape| (shape.class(1) == class).then(|| Shape::PLAIN.into()));
}

pub fn without_paid(case: &mut Case, paid: bool) {
    case.items_mut().for_each(|item| _ = item.paid.take_if(|sent| *sent == paid));
}

pub fn with_the_key(case: &mut Case, is_replaced: fn(Caller) -> bool) {
    let requests = case.requests_mut().filter(|request| is_replaced(request.caller));
    requests.for_each(|request| request.caller = Caller::Key);
}

/// Gives every mention of an address but the first a new one, and every filler too.
pub fn all_new(case: &mut Case) {
    let (mut seen, mut slots) = (HashSet::new(), case.free_slot()..);
    for item in case.items_mut().filter(|it| !it.who.is_fresh() || !seen.insert(it.who.clone())) {
        let shape = item.who.shape().cloned().unwrap_or(Shape::PLAIN.into());
        item.who = Who::Fresh { slot: slots.next().unwrap_or_default(), shape };
    }
}

/// Sends the requests of a race one after the other. The one with the item at fault goes last, so
/// that it still conflicts with the others.
pub fn in_turn(case: &mut Case) {
    let steps = std::mem::take(&mut case.steps).into_iter().flat_map(|step| match step {
        Step::Send(mut requests) => {
            requests.sort_by_key(|request| request.items.iter().any(|item| item.is_witness));
            requests.into_iter().map(Step::from).collect()
        }
        other => vec![other],
    });
    case.steps = steps.collect();
}

/// In a small batch, the first copy moves to a request of its own, so that the conflict stays. In a
/// large one, fillers take the place of the further copies, so that the size stays.
pub fn without_repeats(case: &mut Case) {
    let mut steps = Vec::new();
    for mut step in std::mem::take(&mut case.steps) {
        for request in step.requests_mut() {
            let mut order: Vec<_> = (0..request.items.len()).rev().collect();
            order.sort_by_key(|position| !request.items[*position].is_witness);
            let mut seen = HashSet::new();
            order.retain(|position| !seen.insert(request.items[*position].who.clone()));
            if request.items.len() > LARGE_BATCH {
                for position in order {
                    request.items[position].who = Item::filler(position).who;
                }
            } else if !order.is_empty() {
                order.sort_by_key(|position| std::cmp::Reverse(*position));
                let mut moved =
                    Vec::from_iter(order.into_iter().map(|it| request.items.remove(it)));
                seen.clear();
                moved.reverse();
                moved.retain(|item| seen.insert(item.who.clone()));
                steps.push(Request { items: moved, ..request.clone() }.into());
            }
        }
        steps.push(step);
    }
    case.steps = steps;
}
