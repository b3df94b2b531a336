//! Judge: pure functions from what was sent, what came back and what the site shows, to findings.

mod chance;
mod checks;
mod compare;
mod errors;
mod finding;
mod groups;
mod headers;
mod input;
mod member;
mod past;
mod profile;
mod results;
mod rule;
mod schema;
mod selection;
mod shape;
mod status;
mod stored;
mod summary;
mod table;
mod unique;
mod views;
mod wants;

pub use self::checks::{Doubt, Judgement};
pub use self::finding::{Evidence, Finding, Signature};
pub use self::profile::Answer;
pub use self::rule::{Need, Rule};
pub use self::schema::unexercised_fields;
pub use self::selection::Selection;
pub use self::table::{ERROR_RATES, PERSISTENT_ERRORS};

/// Every rule and open question of the contract, in the order in which reports list them.
pub fn rules() -> impl Iterator<Item = &'static Rule> {
    table::TABLES.into_iter().flatten().chain(profile::QUESTIONS)
}

pub fn rule_named(name: &str) -> Option<&'static Rule> {
    rules().find(|rule| rule.name() == name)
}

#[cfg(test)]
mod tests {
    use sotion_client::MAX_BATCH_SIZE;

    use super::*;

    #[test]
    fn every_rule_has_a_reason_and_a_source_and_follows_only_rules_that_exist() {
        for rule in rules() {
            assert!(!rule.reason().is_empty() && !rule.source().is_empty(), "{}", rule.name());
            assert!(rule.depth() < 9, "{}", rule.name());
            for root in rule.roots {
                assert!(rules().any(|other| other.name().starts_with(root)), "{root}");
            }
        }
    }

    #[test]
    fn the_texts_give_the_specs_limit() {
        for rule in
            rules().filter(|rule| ["limits.accepted", "limits.oversize"].contains(&rule.name()))
        {
            let limit = format!(" {MAX_BATCH_SIZE} items");
            assert!(
                rule.reason().contains(&limit) && rule.source().contains(&limit),
                "the spec's maxItems is now {MAX_BATCH_SIZE}: change the texts of {} in \
                 judge/rules/status.rs",
                rule.name()
            );
        }
    }
}
