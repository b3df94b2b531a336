//! The cases with names of their own. Their steps are the same at any seed.

mod everyday;
mod full;
mod further;
mod large;
mod open;
mod quick;
mod rare;
mod refused;

use crate::case::{Case, Item, Request, Role};
use crate::corpus::Recipe;

/// In how many separate requests each core rule is tried. If a balancer picks one of two replicas at
/// random, one with a fault is left out of them all once in 256 times.
const TRIES: usize = 8;

/// The plainest case. It goes first and alone, since a target that refuses it can get no verdict.
pub fn first() -> Case {
    Case { role: Role::Opening, ..asking("one-member", one()) }
}

/// The fixed cases of a default run: the limits, and the inputs that ask the open questions.
pub fn usual(recipe: Recipe<'_>) -> Vec<Case> {
    let small = [everyday::cases(), refused::cases(), open::cases(recipe), further::cases(recipe)];
    fitted(recipe, [small.concat(), vec![full::case(recipe)], large::cases(recipe)])
}

/// Those that a deep run adds.
pub fn deep(recipe: Recipe<'_>) -> Vec<Case> {
    fitted(recipe, [rare::cases(), large::costly(recipe)])
}

/// Those of a quick run. `new_at_once` is the size of its largest batch of new members.
pub fn quick(recipe: Recipe<'_>, new_at_once: usize) -> Vec<Case> {
    fitted(recipe, [quick::cases(recipe, new_at_once), further::briefly(recipe)])
}

fn fitted<const N: usize>(recipe: Recipe<'_>, lists: [Vec<Case>; N]) -> Vec<Case> {
    lists.into_iter().flatten().map(|case| recipe.fitted(case)).collect()
}

/// The request, and copies that ask no open question.
fn on_every_replica(request: Request) -> impl Iterator<Item = Request> {
    let copy = Request { topic: None, ..request.clone() };
    [request].into_iter().chain(std::iter::repeat_n(copy, TRIES - 1))
}

/// A case of one request. It answers the open questions whose topic is the case's name.
fn asking(name: &'static str, request: Request) -> Case {
    Case::new(name, [request.about(name)])
}

fn one() -> Request {
    Request::of([Item::fresh(0)])
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;
    use crate::case::LONGEST_EMAIL_DOMAIN;
    use crate::case::{Caller, stored};
    use crate::corpus::generated;
    use crate::spec::fixtures::with_limit;

    fn all(recipe: Recipe<'_>) -> Vec<Case> {
        [vec![first()], usual(recipe), deep(recipe), quick(recipe, 26)].concat()
    }

    #[test]
    fn names_are_unique() {
        let cases = all(Recipe::at(0));
        let names: HashSet<_> = cases.iter().map(|case| case.name.as_str()).collect();
        assert_eq!(names.len(), cases.len());
    }

    #[test]
    fn a_quick_run_has_as_many_new_members_in_a_batch_as_it_is_told() {
        for size in [9, 26] {
            let cases = quick(Recipe::at(1), size);
            let first = Case::new("", cases[0].requests().take(1).cloned());
            assert_eq!(first.fresh().len(), size);
        }
    }

    #[test]
    fn every_case_can_be_stored_and_comes_back_as_it_was() {
        let recipe = Recipe::at(1);
        for mut case in all(recipe).into_iter().chain(generated::cases(recipe, 0..generated::SET)) {
            for request in case.requests_mut() {
                request.topic = None;
            }
            let read = stored::checked(serde_json::json!(case.steps)).unwrap();
            assert_eq!(read, case.steps, "{}", case.name);
        }
    }

    #[test]
    fn at_any_limit_a_batch_is_full_and_only_those_that_are_meant_to_be_are_over_it() {
        for limit in [25, 26, 70, 100, 499, 1000] {
            let recipe = Recipe { spec: &with_limit(limit), ..Recipe::at(1) };
            let generated = generated::cases(recipe, 0..generated::SET);
            let cases = Vec::from_iter(all(recipe).into_iter().chain(generated));
            for request in cases.iter().flat_map(Case::requests) {
                assert_eq!(request.items.len() > limit, request.is_oversize(), "{limit}");
            }
            assert!(cases.iter().all(|case| case.fillers_needed() <= limit));
            let mut of_new =
                cases.iter().filter(|it| it.role == Role::Fillers).flat_map(Case::requests);
            assert!(of_new.any(|request| request.items.len() == limit));
        }
    }

    #[test]
    fn each_core_rule_is_tried_in_enough_requests_for_two_replicas() {
        let generated = generated::cases(Recipe::at(1), 0..generated::SET);
        let cases = Vec::from_iter(usual(Recipe::at(1)).into_iter().chain(generated));
        let count = |is_it: &dyn Fn(&Request) -> bool| {
            cases.iter().flat_map(Case::requests).filter(|it| is_it(it)).count()
        };
        let repeats_in_capitals = |request: &Request| {
            let is_a_copy = |a: &Item, b: &Item| a.who == b.who && a.casing != b.casing;
            let new = || request.items.iter().filter(|item| item.who.is_fresh());
            new().any(|a| new().any(|b| is_a_copy(a, b)))
        };
        let counts = [
            count(&|it| it.items.is_empty()),
            count(&|it| it.items.len() == 500 && it.is_valid()),
            count(&|it| it.items.len() == 501),
            count(&|it| it.caller == Caller::NoKey),
            count(&|it| it.caller == Caller::WrongKey),
            count(&repeats_in_capitals),
        ];
        assert!(counts.iter().all(|count| *count >= TRIES), "{counts:?}");
    }

    #[test]
    fn every_member_can_be_found_by_its_tag_and_is_under_the_runs_domain() {
        for (seed, domain_length) in [(1, 4), (2, 11), (3, LONGEST_EMAIL_DOMAIN)] {
            let recipe = Recipe { domain_length, ..Recipe::at(seed) };
            let cases =
                [all(recipe), generated::cases(recipe, 0..generated::SET).collect()].concat();
            for item in cases.iter().flat_map(Case::items) {
                assert!(stored::is_safe(item), "{item:?}");
            }
        }
    }
}
