//! The fixed cases, which exercise every rule at every seed.

mod everyday;
mod large;
mod open;
mod refused;

pub use self::large::FULL_BATCH;

use super::{Case, Item, Request};

/// The plainest case. It goes first and alone, since a target that refuses it can get no verdict.
pub fn first() -> Case {
    Case::new("one-member", [Request::of([Item::fresh(0)])])
}

pub fn rest() -> Vec<Case> {
    [everyday::cases(), refused::cases(), open::cases(), large::cases()].concat()
}
