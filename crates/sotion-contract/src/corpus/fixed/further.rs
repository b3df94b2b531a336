//! A case for each field that the spec has beyond those of the contract. A server may ask more of such
//! a field than its schema says, so each value first goes alone, where a refusal hides nothing.

use serde_json::Value;

use crate::case::{Case, Further, Item, Request};
use crate::corpus::Recipe;
use crate::corpus::grammar::{Draw, values};
use crate::spec::Kind;

pub fn cases(recipe: Recipe<'_>) -> Vec<Case> {
    let of_items = recipe.spec.further_fields_of_an_item().map(|(name, schema)| {
        let values = values::notable(schema, &mut Draw::new(recipe.seed, name, 0));
        let mut slots = 0..;
        let mut item = |value: Option<&Value>| Item {
            further: value.map(|value| with(name, value)).unwrap_or_default(),
            ..Item::fresh(slots.next().unwrap_or_default())
        };
        let mut requests = Vec::from_iter(values.iter().map(|it| Request::of([item(Some(it))])));
        // The first value meets itself, beside an item without the field and one with another value.
        let mixed = [None, values.first(), values.first(), values.get(1)];
        requests.push(Request::of(mixed.map(item)));
        Case::new(format!("field-{name}"), requests)
    });
    // Such a field may switch the whole call to another mode, so it gets only its mildest value.
    let of_body = recipe.spec.further_fields_of_the_body().map(|(name, schema)| {
        let mildest = match schema.keyword("default") {
            Some(default) => default.clone(),
            None if schema.kind() == Some(Kind::Boolean) => false.into(),
            None => values::notable(schema, &mut Draw::new(recipe.seed, name, 1)).swap_remove(0),
        };
        let request =
            Request { further: with(name, &mildest), ..Request::of((0..2).map(Item::fresh)) };
        Case::new(format!("body-field-{name}"), [request])
    });
    of_items.chain(of_body).collect()
}

/// Only the first request of each, for a quick run.
pub fn briefly(recipe: Recipe<'_>) -> Vec<Case> {
    let first_request =
        |case: Case| Case::of_steps(format!("quick-{}", case.name), case.steps.into_iter().take(1));
    cases(recipe).into_iter().map(first_request).collect()
}

fn with(name: &str, value: &Value) -> Further {
    Further::from_iter([(name.to_owned(), value.clone())])
}
