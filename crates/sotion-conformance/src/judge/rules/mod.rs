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
mod unique;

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
