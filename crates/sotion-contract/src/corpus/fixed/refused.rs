//! Requests that a server has to refuse, for a limit or a key, or that ask an open question.

use super::{asking, on_every_replica, one};
use crate::case::Group::{Foreign, Scope, Shared};
use crate::case::{Caller, Case, Item, Request, Shape};

pub fn cases() -> Vec<Case> {
    // The good items show what a refusal leaves behind.
    let no_at = Request::of([
        Item::fresh(0),
        Item::shaped(1, Shape::NO_AT),
        Item::fresh(2).named("After It").paid(true),
    ]);
    vec![
        Case::new("empty-batch", on_every_replica(Request::of([]).about("empty-batch"))),
        Case::new("no-key", on_every_replica(one().by(Caller::NoKey))),
        Case::new("wrong-key", on_every_replica(one().by(Caller::WrongKey))),
        Case::new("no-at-sign", [no_at.clone().about("no-at-sign"), no_at.groups([Shared(0)])]),
        asking("scope-group", one().groups([Scope])),
        Case::new("scope-group-second", [one().groups([Shared(0), Scope])]),
        asking("foreign-group", one().groups([Foreign])),
    ]
}
