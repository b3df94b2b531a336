//! Generates the requests that a server has to turn down, in whole or in part.
//!
//! Each defect and each kind of non-address comes once by itself, since a server may refuse a whole
//! request for the first that it sees. Then they come several at a time.

use proptest::sample::{select, subsequence};

use super::grammar::Draw;
use crate::case::defects::{self, Meaning, Spoil};
use crate::case::{Defect, Group, Item, Name, Request, Shape, Step};

/// A pattern that backtracks takes about a minute to refuse a word of this length. A longer one
/// could keep a thread of the server busy for good.
const LONG_WORD: usize = 32;

/// The requests share their good item, so that a server that takes it makes one member in all.
pub fn steps(mut draw: Draw) -> Vec<Step> {
    let (good, mut slots) = (Item::fresh(0), 1..);
    let mut item = |shape: &str, defects: &[&'static Defect]| Item {
        defects: defects.to_vec(),
        ..Item::shaped(slots.next().unwrap_or_default(), shape)
    };
    let of_field = |field| Vec::from_iter(defects::ALL.iter().filter(|it| it.field() == field));
    let [of_email, of_name, of_paid] = ["email", "name", "paid"].map(of_field);
    let mut requests = Vec::from_iter(
        defects::ALL
            .iter()
            .map(|defect| spoilt(defect, item(Shape::PLAIN, &[])).about(defect.name)),
    );
    requests.extend([
        Request::of([item("@<ab.>", &[]), good.clone()]).groups([Group::Shared(0)]),
        Request::of([item("<ab@", &[])]),
        Request::of([good.clone(), item("", &[]).named(Name::PLAIN_STEM)]),
    ]);

    let shapes = draw.one(subsequence(&Shape::NON_ADDRESSES[..], 2..=3));
    let in_a_row = draw.shuffled(shapes).into_iter().map(|shape| item(shape, &[]));
    requests.push(Request::of(in_a_row.chain([good.clone()])));
    let in_a_row = [&of_email, &of_name, &of_name].map(|of| draw.one(select(of.clone())));
    let in_a_row = in_a_row.into_iter().map(|defect| item(Shape::PLAIN, &[defect]));
    requests.push(Request::of([good.clone()].into_iter().chain(in_a_row)));
    let [name, paid] = [of_name, of_paid].map(|of| draw.one(select(of)));
    let twice_spoilt = [item(Shape::PLAIN, &[name, paid]), item(Shape::NO_AT, &[paid])];
    requests.push(Request::of(draw.shuffled(twice_spoilt.into_iter().chain([good]))));

    let word = "a".repeat(LONG_WORD);
    requests.push(Request::of([item(&format!("{word}!"), &[]).named(Name::PLAIN_STEM)]));
    requests.push(Request::of([item(&format!("<ab@{word}!.>"), &[])]));
    requests.into_iter().map(Step::from).collect()
}

/// A request with a good item and this one, and the defect in this one or in the body.
pub fn spoilt(defect: &'static Defect, item: Item) -> Request {
    // With a real group, so that reading its id as a list would succeed.
    let groups = (defect.field() == "groups").then(|| vec![Group::Shared(0)]);
    match defect.spoil {
        // The good item would only be one more member to delete.
        Spoil::Item(_) if defect.meaning == Meaning::ReadOnly => {
            Request::of([Item { defects: vec![defect], ..item }])
        }
        Spoil::Item(_) => Request::of([Item::fresh(0), Item { defects: vec![defect], ..item }]),
        Spoil::Body(_) => {
            Request { defect: Some(defect), groups, ..Request::of([Item::fresh(0), item]) }
        }
    }
}
