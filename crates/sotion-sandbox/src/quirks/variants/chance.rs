//! Sporadic errors. Together they would pass the lawful 5%, so only the first that is chosen acts.

use crate::api::is_valid_address;
use crate::quirks::call::Call;
use crate::quirks::reply::Reply;
use crate::quirks::{Quirk, on_batches};

pub const VARIANTS: &[Quirk] = &[
    on_batches("frequent-errors", "Four good items in a hundred get `error`.", |call| {
        fail_good_items(call, |call| call.percent(4))
    }),
    on_batches("periodic-errors", "Every 50th good item gets `error`, across requests.", |call| {
        // Or a batch that is sent again would fail at the same positions, which is a breach.
        if call.items().len().is_multiple_of(50) {
            call.is_every_nth(50);
        }
        fail_good_items(call, |call| call.is_every_nth(50))
    }),
    on_batches("sporadic-errors", "One good item in a hundred gets `error`.", |call| {
        fail_good_items(call, |call| call.once_in(100))
    }),
];

fn fail_good_items(mut call: Call<'_>, fails: impl Fn(&Call<'_>) -> bool) -> Reply {
    if std::mem::replace(&mut call.has_sporadic_errors, true) {
        return call.forward();
    }
    call.fail_if(|email| is_valid_address(email) && fails(&call))
}
