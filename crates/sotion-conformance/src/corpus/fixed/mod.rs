//! The cases with names of their own. Their steps are the same at any seed.

mod everyday;
mod full;
mod large;
mod open;
mod quick;
mod rare;
mod refused;

pub use self::quick::cases as quick;
use crate::case::{Case, Item, Request, Role};
use crate::corpus::Recipe;

/// The plainest case. It goes first and alone, since a target that refuses it can get no verdict.
pub fn first() -> Case {
    Case { role: Role::Opening, ..asking("one-member", one()) }
}

/// The fixed cases of a default run: the limits, and the inputs that ask the open questions.
pub fn usual(recipe: Recipe) -> Vec<Case> {
    [everyday::cases(), refused::cases(), open::cases(), vec![full::case(recipe)], large::cases()]
        .concat()
}

/// Those that a deep run adds.
pub fn deep() -> Vec<Case> {
    [rare::cases(), large::costly()].concat()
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
    use crate::case::stored;
    use crate::corpus::generated;
    use crate::target::LONGEST_EMAIL_DOMAIN;

    fn all(recipe: Recipe) -> Vec<Case> {
        [vec![first()], usual(recipe), deep(), quick(recipe, 26)].concat()
    }

    #[test]
    fn names_are_unique() {
        let cases = all(Recipe { seed: 0, domain_length: 11 });
        let names: HashSet<_> = cases.iter().map(|case| case.name.as_str()).collect();
        assert_eq!(names.len(), cases.len());
    }

    #[test]
    fn every_case_can_be_stored_and_comes_back_as_it_was() {
        let recipe = Recipe { seed: 1, domain_length: 11 };
        for mut case in all(recipe).into_iter().chain(generated::cases(recipe, 0..generated::SET)) {
            for request in case.requests_mut() {
                request.topic = None;
            }
            let read = stored::checked(serde_json::json!(case.steps)).unwrap();
            assert_eq!(read, case.steps, "{}", case.name);
        }
    }

    #[test]
    fn every_member_can_be_found_by_its_tag_and_is_under_the_runs_domain() {
        for (seed, domain_length) in [(1, 4), (2, 11), (3, LONGEST_EMAIL_DOMAIN)] {
            let recipe = Recipe { seed, domain_length };
            let cases =
                [all(recipe), generated::cases(recipe, 0..generated::SET).collect()].concat();
            for item in cases.iter().flat_map(Case::items) {
                assert!(stored::is_safe(item), "{item:?}");
            }
        }
    }
}
