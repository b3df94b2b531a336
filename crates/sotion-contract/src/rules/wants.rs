//! Picks the requests that could break a rule. A run plays only the cases that have such a request.

use std::collections::HashSet;

use crate::case::{Case, LARGE_BATCH, Oddity, Request, Step};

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
    request.oddities().any(|oddity| matches!(oddity, Oddity::Address(..)))
}

/// Anything that a server may refuse. To it, a group that the case has deleted is an unknown one.
pub fn odd(case: &Case, request: &Request) -> bool {
    !request.is_valid() || case.steps.iter().any(|step| matches!(step, Step::DeleteGroup(_)))
}
