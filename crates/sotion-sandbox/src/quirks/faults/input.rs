//! Faults in what the server accepts and refuses.

use serde_json::{Value, json};

use crate::api::is_valid_address;
use crate::api::limits::MAX_BATCH;
use crate::quirks::call::Outcome;
use crate::quirks::reply::Reply;
use crate::quirks::{Quirk, on_all, on_batches};

pub const FAULTS: &[Quirk] = &[
    on_batches("limit-499", "A full batch is refused.", |call| {
        call.refuse_if(call.items().len() == MAX_BATCH, 400, "Too many members.")
    }),
    on_batches("lookup-breaks-above-444", "A batch of more than 444 gets 500.", |call| {
        call.refuse_if((445..=MAX_BATCH).contains(&call.items().len()), 500, "URI too long.")
    }),
    on_batches("small-body-limit", "A body over 64 KiB gets 413.", |call| {
        call.refuse_if(call.json.to_string().len() > 64 << 10, 413, "Too large.")
    }),
    on_batches("empty-batch-accepted", "An empty batch gets 207.", |call| {
        let reply = call.forward();
        if call.items().is_empty() {
            Reply { body: json!({ "data": [] }), ..reply.with_status(400, 207) }.recounted()
        } else {
            reply
        }
    }),
    on_batches("oversize-cut-short", "Items beyond the limit are dropped.", |call| {
        call.with_list("members", |items| items.truncate(MAX_BATCH))
    }),
    on_batches("limit-counts-distinct", "Repeats do not count towards the limit.", |call| {
        let mut copies = call.earlier_copies().into_iter();
        call.with_list("members", |items| {
            if items.len() > MAX_BATCH {
                items.retain(|_| copies.next().flatten().is_none());
            }
        })
    }),
    on_batches("apostrophe-refused", "An address with an apostrophe gets `error`.", |call| {
        call.fail_if(|email| email.contains('\''))
    }),
    on_batches("subdomain-refused", "An address at a subdomain gets `error`.", |call| {
        call.fail_if(|email| {
            email.rsplit_once('@').is_some_and(|(_, domain)| domain.matches('.').count() > 1)
        })
    }),
    on_batches("long-address-refused", "An address over 80 characters gets `error`.", |call| {
        call.fail_if(|email| email.len() > 80)
    }),
    on_batches("plus-refuses-batch", "An address with a plus sign refuses the request.", |call| {
        call.refuse_if(
            call.addresses().iter().any(|email| email.contains('+')),
            400,
            "Invalid email.",
        )
    }),
    on_batches("non-address-created", "Addresses are not checked.", |call| {
        call.with_outcomes(|_, email| {
            (!is_valid_address(email)).then(|| Outcome::StoredAs(email.to_lowercase()))
        })
    }),
    on_batches("only-first-address-checked", "Only the first item's address is checked.", |call| {
        call.with_outcomes(|index, email| {
            (index > 0 && !is_valid_address(email)).then(|| Outcome::StoredAs(email.to_lowercase()))
        })
    }),
    on_batches("conflict-stops-the-rest", "Every item after a conflict gets `error`.", |call| {
        let first = call.addresses().iter().position(|email| call.existing(email).is_some());
        call.with_outcomes(|index, _| {
            first.is_some_and(|first| index > first).then_some(Outcome::Fails("error"))
        })
    }),
    on_batches("last-position-fails", "The last item of a full batch gets `error`.", |call| {
        call.with_outcomes(|index, _| (index + 1 == MAX_BATCH).then_some(Outcome::Fails("error")))
    }),
    on_all("malformed-json-500", "Malformed JSON gets 500.", |call| {
        if call.is_bulk() && call.json.is_null() {
            call.forward().with_status(400, 500)
        } else {
            call.forward()
        }
    }),
    on_all("null-item-500", "An item that is null gets 500.", |call| {
        let items = call.json["members"].as_array();
        if call.is_bulk() && items.is_some_and(|items| items.iter().any(|item| item.is_null())) {
            call.forward().with_status(400, 500)
        } else {
            call.forward()
        }
    }),
    on_batches("unknown-group-500", "An unknown group id gets 500.", |call| {
        call.forward().with_status(404, 500)
    }),
    on_batches("paid-coerced", "A `paid` that is text or a number counts as true.", |call| {
        call.with_items(|item| {
            if item["paid"].is_string() || item["paid"].is_number() {
                item["paid"] = json!(true);
            }
        })
    }),
    on_batches("name-coerced", "A name that is an object becomes \"[object Object]\".", |call| {
        call.with_items(|item| {
            if item["displayName"].is_object() {
                item["displayName"] = json!("[object Object]");
            }
        })
    }),
    on_batches("empty-group-list-500", "An empty list of groups gets 500.", |call| {
        call.refuse_if(call.json["accessGroupIds"] == json!([]), 500, "Syntax error near `()`.")
    }),
    on_batches(
        "two-defects-two-results",
        "An item with two defects gets two results.",
        |mut call| {
            let mut doubled = Vec::new();
            for (index, item) in
                call.json["members"].as_array_mut().into_iter().flatten().enumerate()
            {
                let has_a_bad_address =
                    item["email"].as_str().is_some_and(|it| !is_valid_address(it));
                if has_a_bad_address
                    && !(item["displayName"].is_string() || item["displayName"].is_null())
                {
                    item["displayName"] = Value::Null;
                    doubled.push(index);
                }
            }
            if doubled.is_empty() {
                return call.forward();
            }
            call.fail_if(|email| !is_valid_address(email)).with_list(|results| {
                results.extend(Vec::from_iter(
                    doubled.iter().filter_map(|it| results.get(*it).cloned()),
                ));
            })
        },
    ),
];
