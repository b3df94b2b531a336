//! Breaches of the contract, a table for each area. The order of the tables is that of the layers,
//! outermost first: those that garble a reply come before those that rely on its shape.

mod addresses;
mod chance;
mod combinations;
mod consistency;
mod envelope;
mod history;
mod input;
mod interference;
mod leaks;
mod lookalikes;
mod members;
mod names;
mod races;
mod results;
mod sequences;
mod spelling;
mod state;
mod uniqueness;
mod views;

use super::Quirk;

pub const TABLES: [&[Quirk]; 19] = [
    envelope::FAULTS,
    interference::FAULTS,
    consistency::FAULTS,
    results::FAULTS,
    views::FAULTS,
    leaks::FAULTS,
    spelling::FAULTS,
    input::FAULTS,
    addresses::FAULTS,
    chance::FAULTS,
    members::FAULTS,
    names::FAULTS,
    uniqueness::FAULTS,
    lookalikes::FAULTS,
    races::FAULTS,
    combinations::FAULTS,
    sequences::FAULTS,
    history::FAULTS,
    state::FAULTS,
];
