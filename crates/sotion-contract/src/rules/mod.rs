//! The contract: a pure function from a history to passes, findings and doubts. Each area has a
//! file, with the table of its rules at the top.

mod chance;
mod check;
mod checks;
mod compare;
mod errors;
mod expected;
mod finding;
mod further;
mod groups;
mod headers;
mod input;
mod member;
mod past;
mod profile;
mod results;
mod rule;
mod secrets;
mod selection;
mod shape;
mod status;
mod stored;
mod summary;
mod table;
#[cfg(test)]
mod tests;
mod unique;
mod usable;
mod views;
mod wants;

pub use self::chance::{ERROR_RATES, PERSISTENT_ERRORS};
pub use self::check::{Checked, check};
pub use self::checks::{Breach, Checks, Doubt, Evidence, breach};
pub use self::expected::{Expected, ExpectedResult};
pub use self::finding::{Finding, Signature};
pub use self::input::NAME_ACCEPTED;
pub use self::rule::Rule;
pub use self::selection::{Choice, Selection, is_named_by};
pub use self::table::{place_of, rule_named, rules};
