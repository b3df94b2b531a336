//! The fixed cases, which exercise every rule at every seed.

mod everyday;
mod large;
mod open;
mod refused;

pub use self::large::FULL_BATCH;

use super::{Case, Item, Request};

/// The plainest case. It goes first and alone, since a target that refuses it can get no verdict.
pub fn first() -> Case {
    Case::new("one-member", [Request::of([Item::fresh(0)])])
}

pub fn rest() -> Vec<Case> {
    [everyday::cases(), refused::cases(), open::cases(), large::cases()].concat()
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    #[test]
    fn names_are_unique_and_the_rules_they_serve_exist() {
        let cases = super::rest();
        assert_eq!(cases.iter().map(|case| &case.name).collect::<HashSet<_>>().len(), cases.len());
        for name in cases.iter().flat_map(|case| case.only_for) {
            assert!(crate::rules().any(|rule| rule.name() == *name), "{name}");
        }
    }
}
