//! Breaches of the contract, a table for each area. The order of the tables is that of the layers,
//! outermost first: those that garble a reply come before those that rely on its shape.

mod envelope;
mod input;
mod members;
mod results;
mod state;
mod uniqueness;

use super::Quirk;

pub const TABLES: [&[Quirk]; 6] = [
    envelope::FAULTS,
    results::FAULTS,
    input::FAULTS,
    members::FAULTS,
    uniqueness::FAULTS,
    state::FAULTS,
];
