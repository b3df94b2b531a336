//! Generates the requests that a server has to turn down, in whole or in part.
//!
//! Each defect of the spec's schema, and each kind of non-address, comes once by itself, since a
//! server may refuse a whole request for the first that it sees. Then each comes beside another.

use proptest::sample::{select, subsequence};

use super::Recipe;
use super::grammar::Draw;
use crate::case::defects::{self, EMAIL, GROUPS, ITEM};
use crate::case::{Defect, Group, Item, Name, Request, Shape, Step};

/// A pattern that backtracks takes about a minute to refuse a word of this length. A longer one
/// could keep a thread of the server busy for good.
const LONG_WORD: usize = 32;

/// The requests share their good item, so that a server that takes it makes one member in all.
pub fn steps(recipe: Recipe<'_>, mut draw: Draw) -> Vec<Step> {
    let (good, mut slots) = (Item::fresh(0), 1..);
    let mut item = |shape: &str, defects: &[&Defect]| Item {
        defects: defects.iter().copied().cloned().collect(),
        ..Item::shaped(slots.next().unwrap_or_default(), shape)
    };
    let all = defects::all(recipe.spec);
    let mut requests = Vec::from_iter(all.iter().map(|it| spoilt(it, item(Shape::PLAIN, &[]))));
    requests.extend([
        Request::of([item("@<ab.>", &[]), good.clone()]).groups([Group::Shared(0)]),
        Request::of([item("<ab@", &[])]),
        Request::of([good.clone(), item("", &[]).named(Name::PLAIN_STEM)]),
    ]);
    let shapes = draw.one(subsequence(&Shape::NON_ADDRESSES[..], 2..=3));
    let in_a_row = Vec::from_iter(draw.shuffled(shapes).into_iter().map(|shape| item(shape, &[])));
    requests.push(Request::of(in_a_row.iter().chain(&in_a_row).chain([&good]).cloned()));

    let of_paid = Vec::from_iter(all.iter().filter(|it| it.field() == "paid").cloned());
    let mut of_items = Vec::from_iter(all.iter().filter(|it| it.is_of_an_item()));
    of_items.retain(|defect| !defect.sets_read_only_fields());
    for at_one_place in of_items.chunk_by(|a, b| a.place == b.place) {
        let items = at_one_place.iter().flat_map(|defect| match defect.place.as_str() {
            // Nothing is left of such an item, so the second defect is that of its neighbour.
            ITEM => vec![item(Shape::PLAIN, &[defect]), item(Shape::PLAIN, &[defect])],
            EMAIL => vec![item(Shape::PLAIN, &[defect, &draw.one(select(of_paid.clone()))])],
            _ => vec![item(Shape::NO_AT, &[defect])],
        });
        let items = Vec::from_iter(items.chain([good.clone()]));
        requests.push(Request::of(draw.shuffled(items)));
    }
    for defect in all.iter().filter(|it| !it.is_of_an_item() && it.place.starts_with(GROUPS)) {
        requests.push(spoilt(defect, item(Shape::NO_AT, &[])));
    }

    let word = "a".repeat(LONG_WORD);
    requests.push(Request::of([item(&format!("{word}!"), &[]).named(Name::PLAIN_STEM)]));
    requests.push(Request::of([item(&format!("<ab@{word}!.>"), &[])]));
    requests.into_iter().map(Step::from).collect()
}

/// A request with a good item and this one, and the defect in this one or in the body.
pub fn spoilt(defect: &Defect, item: Item) -> Request {
    if !defect.is_of_an_item() {
        // With a real group, so that reading its id as a list would succeed.
        let groups = (defect.place == GROUPS).then(|| vec![Group::Shared(0)]);
        return Request {
            defect: Some(defect.clone()),
            groups,
            ..Request::of([Item::fresh(0), item])
        };
    }
    let item = Item { defects: vec![defect.clone()], ..item };
    // Beside fields that may be ignored, the good item would only be one more member to delete.
    let good = (!defect.sets_read_only_fields()).then(|| Item::fresh(0));
    let topic = ["text-paid"].into_iter().find(|name| defect.to_string() == *name);
    Request { topic, ..Request::of(good.into_iter().chain([item])) }
}
