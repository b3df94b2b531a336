//! Requests that a server has to refuse, in whole or in part. Each has a good item too, to show
//! what a refusal leaves behind.

use super::{asking, one};
use crate::case::Group::{Foreign, Scope, Shared};
use crate::case::{Caller, Case, Defect, Item, Name, Request, Shape, defects};

pub fn cases() -> Vec<Case> {
    let (good, bad) = (Item::fresh(0), |shape| Item::shaped(1, shape));
    let no_at = [good.clone(), bad(Shape::NO_AT), Item::fresh(2).named("After It").paid(true)];
    vec![
        asking("empty-batch", Request::of([])),
        Case::new("no-key", [one().by(Caller::NoKey)]),
        Case::new("wrong-key", [one().by(Caller::WrongKey)]),
        Case::new(
            "no-at-sign",
            [
                Request::of(no_at.clone()).about("no-at-sign"),
                Request::of(no_at).groups([Shared(0)]),
            ],
        ),
        Case::new(
            "no-local-part",
            [Request::of([bad("@<ab.>"), good.clone()]).groups([Shared(0)])],
        ),
        Case::new("no-domain", [Request::of([bad("<ab@")])]),
        Case::new("empty-address", [Request::of([good, bad("").named(Name::PLAIN_STEM)])]),
        asking("scope-group", one().groups([Scope])),
        Case::new("scope-group-second", [one().groups([Shared(0), Scope])]),
        asking("foreign-group", one().groups([Foreign])),
        Case::new("malformed-bodies", malformed(|_| true)),
    ]
}

/// They share their good item, so that a server that takes it makes one member in all.
pub fn malformed(is_wanted: fn(&Defect) -> bool) -> impl Iterator<Item = Request> {
    defects::ALL
        .iter()
        .zip(1..)
        .filter(move |(defect, _)| is_wanted(defect))
        .map(|(defect, slot)| spoilt(defect, slot).about(defect.name))
}

pub fn spoilt(defect: &'static Defect, slot: usize) -> Request {
    // With a real group, so that reading it as a list would succeed.
    let groups = (defect.name == "text-groups").then(|| vec![Shared(0)]);
    Request { defect: Some(defect), groups, ..Request::of([0, slot].map(Item::fresh)) }
}
