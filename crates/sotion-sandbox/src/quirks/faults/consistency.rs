//! Faults that answer an open question in two ways, each of which would be lawful alone.

use serde_json::json;

use crate::api::is_valid_address;
use crate::quirks::call::Call;
use crate::quirks::{Quirk, on_batches};

pub const FAULTS: &[Quirk] = &[
    on_batches("large-batches-reversed", "Results are reversed only above 100 items.", |call| {
        let reply = call.forward();
        if is_large(&call) { reply.with_list(|results| results.reverse()) } else { reply }
    }),
    on_batches("large-batches-untrimmed", "Names are trimmed only up to 100 items.", |call| {
        if is_large(&call) { call.forward() } else { call.with_names(|name| json!(name.trim())) }
    }),
    on_batches(
        "bad-address-refuses-large-batch",
        "A bad address fails its item, or above 100 items the request.",
        |call| call.fail_if(|email| !is_large(&call) && !is_valid_address(email)),
    ),
    on_batches(
        "bad-address-refuses-with-groups",
        "A bad address fails its item, or with groups the request.",
        |call| {
            let has_groups = !call.group_ids().is_empty();
            call.fail_if(|email| !has_groups && !is_valid_address(email))
        },
    ),
];

fn is_large(call: &Call<'_>) -> bool {
    call.items().len() > 100
}
