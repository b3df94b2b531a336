//! The rules of the contract, from the table of each area.

use super::chance;
use super::errors;
use super::further;
use super::groups;
use super::headers;
use super::input;
use super::member;
use super::profile;
use super::results;
use super::rule::Rule;
use super::secrets;
use super::shape;
use super::status;
use super::stored;
use super::summary;
use super::unique;
use super::usable;
use super::views;

const TABLES: [&[Rule]; 16] = [
    status::RULES,
    summary::RULES,
    results::RULES,
    shape::RULES,
    secrets::RULES,
    member::RULES,
    further::RULES,
    usable::RULES,
    unique::RULES,
    input::RULES,
    stored::RULES,
    groups::RULES,
    views::RULES,
    chance::RULES,
    errors::RULES,
    headers::RULES,
];

/// Every rule and open question of the contract, in the order in which reports list them.
pub fn rules() -> impl Iterator<Item = &'static Rule> {
    TABLES.into_iter().flatten().chain(profile::QUESTIONS)
}

pub fn rule_named(name: &str) -> Option<&'static Rule> {
    rules().find(|rule| rule.name() == name)
}

/// A rule's place in the chain of causes, which is after that of every rule that it may follow from.
fn depth(rule: &Rule) -> usize {
    rules().filter(|other| rule.may_follow(other)).map(|root| depth(root) + 1).max().unwrap_or(0)
}

/// Sorts a root cause before what may follow from it.
pub fn place_of(rule: &Rule) -> (usize, usize) {
    (depth(rule), rules().take_while(|other| other.name() != rule.name()).count())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_rule_has_a_reason_and_a_source_and_follows_only_rules_that_exist() {
        for rule in rules() {
            assert!(!rule.reason().is_empty() && !rule.source().is_empty(), "{}", rule.name());
            assert!(depth(rule) < 9, "{}", rule.name());
            for root in rule.roots {
                assert!(rules().any(|other| other.name().starts_with(root)), "{root}");
            }
        }
    }
}
