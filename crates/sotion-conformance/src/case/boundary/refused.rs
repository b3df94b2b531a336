//! Requests that a server has to refuse, in whole or in part. Each has a good item too, to show
//! what a refusal leaves behind.

use crate::case::Group::{Custom, Scope};
use crate::case::{Caller, Case, Item, Request, Shape, defects};

pub fn cases() -> Vec<Case> {
    let one = || Request::of([Item::fresh(0)]);
    let (good, bad) = (Item::fresh(0), |shape| Item::shaped(1, shape));
    let spoilt = defects::ALL.iter().map(|defect| {
        // With a real group, so that coercing it would succeed.
        let groups = (defect.name == "text-groups").then(|| vec![Custom(0)]);
        let request =
            Request { defect: Some(defect), groups, ..Request::of([0, 1].map(Item::fresh)) };
        Case::new(defect.name, [request]).only_for(&[
            "input.no-5xx",
            "input.types",
            "stored.refused",
        ])
    });
    let cases = [
        Case::new("empty-batch", [Request::of([])]),
        Case::new("no-key", [one().by(Caller::NoKey)]).only_for(&["keys.missing"]),
        Case::new("wrong-key", [one().by(Caller::WrongKey)]).only_for(&["keys.wrong"]),
        Case::new(
            "no-at-sign",
            [Request::of([
                good.clone(),
                bad(Shape("<ab.>")),
                Item::fresh(2).named("After It").paid(true),
            ])],
        ),
        Case::new("no-local-part", [Request::of([bad(Shape("@<ab.>")), good]).groups([Custom(0)])]),
        Case::new("no-domain", [Request::of([bad(Shape("<ab@"))])]),
        Case::new("scope-group", [one().groups([Scope])]),
        Case::new("scope-group-second", [one().groups([Custom(0), Scope])])
            .only_for(&["groups.scope"]),
    ];
    cases.into_iter().chain(spoilt).collect()
}
