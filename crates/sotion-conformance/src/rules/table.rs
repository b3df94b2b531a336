//! The MUST and SHOULD rules, a file for each area of the contract. To add one, add an entry to the
//! table of its area.

pub use super::chance::{ERROR_RATES, PERSISTENT_ERRORS};
pub use super::input::{NAME_ACCEPTED, SPELLING};
pub use super::status::STATUS;
pub use super::stored::STORED;
use super::{
    Rule, chance, errors, groups, headers, input, member, results, shape, status, stored, summary,
    unique, views,
};

pub const TABLES: [&[Rule]; 13] = [
    status::RULES,
    summary::RULES,
    results::RULES,
    shape::RULES,
    member::RULES,
    unique::RULES,
    input::RULES,
    stored::RULES,
    groups::RULES,
    views::RULES,
    chance::RULES,
    errors::RULES,
    headers::RULES,
];
