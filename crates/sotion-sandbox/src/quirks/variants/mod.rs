//! Behaviour that the contract allows. The order of the tables is that of the layers, outermost
//! first.

mod environment;
mod open_questions;

use super::Quirk;

pub const TABLES: [&[Quirk]; 2] = [environment::VARIANTS, open_questions::VARIANTS];
