//! proptest strategies for addresses, names, items and batches, from the grammars that a run draws
//! from.
//!
//! Addresses are under `example.com`. Each has a stem such as `sct0000000000000000m001`, which keeps
//! the addresses of a batch apart, and which a [`Violation`](crate::Violation) shows as `‹ann›`.

use std::fmt;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select, subsequence};
use proptest::strategy::Union;
use serde_json::{Value, json};

use crate::case::{Casing, Item, Name, Shape};
use crate::corpus::Recipe;
use crate::corpus::grammar::{self, addresses, names};
use crate::spec::Spec;
use crate::tag::blank_stem;

const DOMAIN: &str = "example.com";
/// How many different addresses of interest a batch has. Plain ones make up the rest of its size.
const MOST_ADDRESSES: usize = 8;

/// The body of a bulk request. Both `Display` and `Debug` give its JSON.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Batch {
    /// The items, as JSON objects.
    pub members: Vec<Value>,
}

impl fmt::Display for Batch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        json!({ "members": self.members }).fmt(f)
    }
}

impl fmt::Debug for Batch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// An address that a server has to take, in any letter case. Edge cases are among them: an
/// apostrophe, a plus tag, a local part that looks like a number, the greatest lengths.
pub fn address() -> impl Strategy<Value = String> {
    ordinary_item().prop_map(|item| spelt(&item, 0))
}

/// An address that a server may refuse, such as one with a doubled dot, or text that it has to
/// refuse, such as one with no `@`.
pub fn odd_address() -> impl Strategy<Value = String> {
    select(addresses::odd()).prop_map(|shape| spelt(&Item::shaped(0, shape), 0))
}

/// A name that a server has to give back as it was sent: any script, punctuation, and text that
/// looks like a number, a keyword or a template.
pub fn name() -> impl Strategy<Value = String> {
    let any = prop_oneof![names::any(), edge_name()];
    any.prop_map(|name| name.text().unwrap_or_default().into())
}

/// An item that a server has to take. Its name may be null or absent, and so may `paid` be absent.
pub fn item() -> impl Strategy<Value = Value> {
    ordinary_item().prop_map(|item| written(&item, 0))
}

/// A batch of 0 to 501 items. Most are small, with repeats in other letter cases, near twins, and
/// now and then an odd address. One in eight is full, and one in eight is over the limit.
pub fn batch() -> impl Strategy<Value = Batch> {
    batch_for(&Spec::default())
}

/// The same for the limit in your own spec.
pub fn batch_for(spec: &Spec) -> impl Strategy<Value = Batch> + use<> {
    let limit = spec.limit();
    // These mostly give the bound itself, and can still be bisected down to any smaller size.
    let up_to = |most: usize| (0..most * 50).prop_map(move |size| size.min(most));
    let size = prop_oneof![5 => Just(0), 1 => 0..limit, 1 => up_to(limit), 1 => up_to(limit + 1)];
    let placed = (kin(), any::<[Index; 3]>());
    (size, vec(placed, 0..=MOST_ADDRESSES)).prop_map(|(size, families)| {
        let count: usize = families.iter().map(|(items, _)| items.len()).sum();
        let plain = (count..size).map(|slot| written(&Item::fresh(0), slot));
        let mut members = Vec::from_iter(plain);
        for (slot, (items, places)) in families.iter().enumerate() {
            for (item, place) in items.iter().zip(places.iter().cycle()) {
                // A place shrinks to the end, so that the items come in the order of their stems.
                let place = members.len() - place.index(members.len() + 1);
                members.insert(place, written(item, slot));
            }
        }
        Batch { members }
    })
}

/// Items with one stem. They are one value, so that shrinking keeps copies together.
fn kin() -> impl Strategy<Value = Vec<Item>> {
    let copies = (ordinary_item(), vec(ordinary_item(), 0..=2)).prop_map(|(first, others)| {
        let copies = others.into_iter().map(|copy| Item { who: first.who.clone(), ..copy });
        [first.clone()].into_iter().chain(copies).collect()
    });
    let items = |shapes: Vec<Shape>| shapes.into_iter().map(|it| Item::shaped(0, it)).collect();
    let twins = subsequence(with_recipe(addresses::twins), 1..=12).prop_map(items);
    let odd = subsequence(addresses::odd(), 1).prop_map(items);
    prop_oneof![15 => ordinary_item().prop_map(|item| vec![item]), 10 => copies, 4 => twins, 1 => odd]
}

fn ordinary_item() -> impl Strategy<Value = Item> {
    let usual = with_recipe(|recipe| grammar::item(recipe, 0));
    let edge = Union::new(with_recipe(addresses::productions));
    let (shape, name) = (now_and_then(edge), now_and_then(edge_name()));
    (usual, shape, name).prop_map(|(item, shape, name)| Item {
        who: shape.map_or(item.who.clone(), |shape| Item::shaped(0, shape).who),
        name: name.unwrap_or(item.name.clone()),
        ..item
    })
}

fn edge_name() -> impl Strategy<Value = Name> {
    Union::new([names::productions(), names::code()].concat())
}

/// It shrinks to `None` first, which spares a walk through the hundreds of productions.
fn now_and_then<T: Clone + fmt::Debug>(
    value: impl Strategy<Value = T>,
) -> impl Strategy<Value = Option<T>> {
    (prop::bool::weighted(0.4), value.no_shrink()).prop_map(|(is_on, it)| is_on.then_some(it))
}

fn with_recipe<T>(make: impl FnOnce(Recipe<'_>) -> T) -> T {
    make(Recipe { seed: 0, spec: &Spec::default(), domain_length: DOMAIN.len() })
}

fn spelt(item: &Item, slot: usize) -> String {
    let spell = |shape: &Shape, casing: Casing| shape.spell(&blank_stem(slot), DOMAIN, casing);
    item.who.shape().map(|shape| spell(shape, item.casing)).unwrap_or_default()
}

fn written(item: &Item, slot: usize) -> Value {
    let mut json = json!({ "email": spelt(item, slot) });
    if item.name != Name::Absent {
        json["displayName"] = json!(item.name.text());
    }
    if let Some(paid) = item.paid {
        json["paid"] = json!(paid);
    }
    json
}
