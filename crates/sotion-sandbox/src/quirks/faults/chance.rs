//! Faults that pass for sporadic errors, and are too many or too regular for that.

use std::collections::HashSet;

use crate::api::is_valid_address;
use crate::quirks::{Quirk, on_batches};

pub const FAULTS: &[Quirk] = &[
    on_batches(
        "every-second-item-fails",
        "Every second good item gets `error`, across requests.",
        |call| call.fail_if(|email| is_valid_address(email) && call.is_every_nth(2)),
    ),
    on_batches("errors-12-percent", "12 good items in a hundred get `error`.", |call| {
        call.fail_if(|email| is_valid_address(email) && call.percent(12))
    }),
    on_batches("errors-40-percent", "40 good items in a hundred get `error`.", |call| {
        call.fail_if(|email| is_valid_address(email) && call.percent(40))
    }),
    on_batches("creates-450-at-most", "New items beyond a request's 450th get `error`.", |call| {
        let items = call.addresses().into_iter().zip(call.new_items());
        let late: HashSet<_> =
            items.filter_map(|(email, is_new)| is_new.then_some(email)).skip(450).collect();
        call.fail_if(|email| is_valid_address(email) && late.contains(&email.to_lowercase()))
    }),
];
