//! Picks the requests that could break a rule. A run plays only the cases that have such a request.

use std::collections::HashSet;

use crate::case::{Case, Class, Item, LARGE_BATCH, Request, Step};

pub fn well_formed(_: &Case, request: &Request) -> bool {
    request.is_well_formed()
}

/// For a rule on what every reply has, whatever the items.
pub fn small(case: &Case, _: &Request) -> bool {
    case.items().count() <= 2 && case.fillers_needed() == 0
}

pub fn large(_: &Case, request: &Request) -> bool {
    request.is_well_formed() && request.items.len() > LARGE_BATCH
}

pub fn groups(_: &Case, request: &Request) -> bool {
    request.is_well_formed() && request.groups.iter().flatten().any(|group| group.is_custom())
}

pub fn race(case: &Case, _: &Request) -> bool {
    case.has_race() && case.fillers_needed() == 0 && case.steps.len() == 1
}

pub fn repeats(_: &Case, request: &Request) -> bool {
    let mut seen = HashSet::new();
    request.items.iter().any(|item| item.who.is_fresh() && !seen.insert(&item.who))
}

pub fn odd_address(_: &Case, request: &Request) -> bool {
    let is_odd =
        |item: &Item| item.who.shape().is_some_and(|shape| shape.class(1) != Class::Ordinary);
    request.items.iter().any(|item| is_odd(item) || item.padding.is_some())
}

/// Anything that a server may refuse.
pub fn odd(case: &Case, request: &Request) -> bool {
    let has_odd_groups = request.groups.as_ref().is_some_and(|groups| {
        groups.is_empty()
            || HashSet::<_>::from_iter(groups.iter().filter(|group| group.is_custom())).len()
                < groups.len()
    });
    !request.is_well_formed()
        || request.unknown_fields
        || has_odd_groups
        || case.steps.iter().any(|step| matches!(step, Step::DeleteGroup(_)))
        || odd_address(case, request)
        || request.items.iter().any(|item| !item.name.is_ordinary())
}
