//! Judge: pure functions from what was sent, what came back and what was known, to findings.

mod profile;
mod rule;
mod rules;
mod schema;
mod selection;

pub use self::profile::Answer;
pub use self::rule::{Finding, Judgement, Need, Rule, Signature, Work};
pub use self::selection::Selection;

/// Every rule and open question of the contract, in the order in which reports list them.
pub fn rules() -> impl Iterator<Item = &'static Rule> {
    rules::TABLES.into_iter().flatten().chain(profile::QUESTIONS)
}
