//! Judge: pure functions from what was sent, what came back and what was known, to findings.

mod exchange;
mod model;
mod profile;
mod readback;
mod round;
mod rule;
mod rules;
mod schema;
mod selection;
mod trigger;

pub use self::exchange::{Exchange, Status};
pub use self::model::{Model, Prior};
pub use self::profile::Answer;
pub use self::readback::{GroupView, Readback, Row, id_of};
pub use self::round::{Purpose, Round};
pub use self::rule::{Finding, Judgement, Level, Need, Rule, Signature, Work};
pub use self::selection::Selection;
pub use self::trigger::{LARGE, Trigger};

/// Every rule and open question of the contract, in the order in which reports list them.
pub fn rules() -> impl Iterator<Item = &'static Rule> {
    rules::TABLES.into_iter().flatten().chain(profile::QUESTIONS)
}
