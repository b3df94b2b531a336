//! The MUST and SHOULD rules, a file for each area of the contract. To add one, add an entry to the
//! table of its area.

mod groups;
mod headers;
mod input;
mod member;
mod results;
mod shape;
mod status;
mod stored;
mod summary;
#[cfg(test)]
mod tests;
mod unique;

pub use self::member::{is_lawful_name, is_lawful_paid};
use super::Rule;

pub const TABLES: [&[Rule]; 10] = [
    status::RULES,
    summary::RULES,
    results::RULES,
    shape::RULES,
    member::RULES,
    unique::RULES,
    input::RULES,
    stored::RULES,
    groups::RULES,
    headers::RULES,
];
