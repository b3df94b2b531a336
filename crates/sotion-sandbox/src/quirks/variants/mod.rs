//! Behaviour that the contract allows, alone and in any mix. The order of the tables is that of the
//! layers, outermost first.

mod addresses;
mod chance;
mod environment;
mod input;
mod replies;

use super::Quirk;

pub const TABLES: [&[Quirk]; 5] = [
    environment::VARIANTS,
    replies::VARIANTS,
    addresses::VARIANTS,
    chance::VARIANTS,
    input::VARIANTS,
];
