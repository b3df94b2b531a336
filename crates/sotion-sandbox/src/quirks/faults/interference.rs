//! Faults in which one request harms another, whoever sends that.

use std::thread::sleep;
use std::time::Duration;

use axum::http::header::AUTHORIZATION;
use serde_json::json;

use crate::quirks::call::Call;
use crate::quirks::reply::Reply;
use crate::quirks::{Quirk, on_all, on_batches};

/// Long enough for two requests that are sent at once to meet.
const WINDOW: Duration = Duration::from_millis(60);
const ABORTED: &str = "The current transaction is aborted.";

pub const FAULTS: &[Quirk] = &[
    on_all("refusal-spoils-the-next", "The batch after a 400 gets a 500.", |call| {
        after_a_refusal(&call, false)
    }),
    on_all("refusal-spoils-all", "Every batch after a 400 gets a 500.", |call| {
        after_a_refusal(&call, true)
    }),
    on_batches(
        "refused-items-stored-later",
        "The items of a batch that got a 403 are stored with the site's next batch.",
        |call| call.exclusively(store_refused_items_later),
    ),
    on_all(
        "overlap-swaps-items",
        "Of small batches that overlap, each gets the items of the last.",
        |mut call| {
            if call.is_bulk() && call.site().is_some() && (1..=10).contains(&call.items().len()) {
                call.memory().latest_items = call.items().to_vec();
                sleep(WINDOW);
                let latest = call.memory().latest_items.clone();
                call.json["members"] = latest.into();
            }
            call.forward()
        },
    ),
    on_all("keys-race-for-site", "A batch writes to the site of the latest key.", |mut call| {
        let key = call.parts.headers.get(AUTHORIZATION).cloned();
        if call.is_bulk() && call.site().is_some() {
            call.memory().latest_key = key;
            sleep(WINDOW);
            let latest = call.memory().latest_key.clone();
            latest.map(|key| call.parts.headers.insert(AUTHORIZATION, key));
        }
        call.forward()
    }),
];

fn after_a_refusal(call: &Call<'_>, is_lasting: bool) -> Reply {
    if !call.is_bulk() || call.site().is_none() {
        return call.forward();
    }
    call.exclusively(|call| {
        let is_spoilt = call.memory().is_spoilt;
        let reply = call.refuse_if(is_spoilt, 500, ABORTED);
        call.memory().is_spoilt = reply.status == 400 || (is_spoilt && is_lasting);
        reply
    })
}

fn store_refused_items_later(call: Call<'_>) -> Reply {
    let reply = call.forward();
    let Some(site) = call.site() else { return reply };
    if reply.status == 403 {
        call.memory().uncommitted.entry(site).or_default().extend_from_slice(call.items());
    } else if reply.status == 207 {
        let items = call.memory().uncommitted.remove(&site);
        if let Some(items) = items {
            let mut commit = call.clone();
            commit.json = json!({ "members": items });
            commit.forward();
        }
    }
    reply
}
