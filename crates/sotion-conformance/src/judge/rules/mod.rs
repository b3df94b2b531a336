//! The MUST and SHOULD rules, a file for each area of the contract. To add one, add an entry to the
//! table of its area.

mod chance;
mod compare;
mod errors;
mod groups;
mod headers;
mod input;
mod member;
mod past;
mod results;
mod shape;
mod status;
mod stored;
mod summary;
mod unique;
mod views;

pub use self::chance::{ERROR_RATES, PERSISTENT_ERRORS};
pub use self::input::{NAME_ACCEPTED, SPELLING};
pub use self::status::STATUS;
pub use self::stored::STORED;
use super::Rule;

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
