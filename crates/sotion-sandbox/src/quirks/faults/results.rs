//! Faults in the summary, the list of results and the shape of the reply.

use serde_json::{Value, json};

use crate::quirks::reply::remove;
use crate::quirks::{Quirk, on_batches};

pub const FAULTS: &[Quirk] = &[
    on_batches("truncated-json", "A reply with more than 200 results is cut off.", |call| {
        call.forward().with_body(|body| {
            if call.items().len() > 200 {
                *body = json!(body.to_string().trim_end_matches('}'));
            }
        })
    }),
    on_batches("no-summary", "The summary is missing.", |call| {
        call.forward().with_body(|body| remove(body, "summary"))
    }),
    on_batches("total-counts-distinct", "`total` and `failed` leave repeats out.", |call| {
        let repeats = call.earlier_copies().iter().flatten().count();
        call.forward().with_body(|body| {
            for count in ["total", "failed"] {
                body["summary"][count] =
                    json!(body["summary"][count].as_i64().map(|count| count - repeats as i64));
            }
        })
    }),
    on_batches("total-off-by-one", "`total` is one too high.", |call| {
        call.forward().with_body(|body| body["summary"]["total"] = json!(call.items().len() + 1))
    }),
    on_batches("failed-omits-conflicts", "`failed` counts only errors.", |call| {
        let reply = call.forward();
        let errors = reply.count("error");
        reply.with_body(|body| body["summary"]["failed"] = json!(errors))
    }),
    on_batches("summary-says-all-created", "The summary counts every item as created.", |call| {
        let total = call.items().len();
        call.forward().with_body(|body| {
            body["summary"] = json!({ "total": total, "created": total, "failed": 0 })
        })
    }),
    on_batches("counts-as-text", "`total` is a string.", |call| {
        call.forward().with_body(|body| {
            body["summary"]["total"] = json!(body["summary"]["total"].to_string())
        })
    }),
    on_batches(
        "counts-as-floats",
        "`total` is written as 1.0, which the client cannot read.",
        |call| {
            call.forward().with_body(|body| {
                body["summary"]["total"] = json!(body["summary"]["total"].as_f64())
            })
        },
    ),
    on_batches("repeats-unanswered", "A repeated address gets no result.", |call| {
        let mut copies = call.earlier_copies().into_iter();
        call.forward().with_list(|results| results.retain(|_| copies.next().flatten().is_none()))
    }),
    on_batches("results-capped", "Only the first 256 results are returned.", |call| {
        call.forward().with_list(|results| results.truncate(256))
    }),
    on_batches("created-without-member", "A created result has no `member`.", |call| {
        call.forward().with_each("created", |result| remove(result, "member"))
    }),
    on_batches("null-member", "A conflict has `member: null`.", |call| {
        call.forward().with_each("conflict", |result| result["member"] = Value::Null)
    }),
    on_batches("conflict-shows-member", "A conflict carries the existing member.", |call| {
        call.forward().with_each("conflict", |result| {
            if let Some(member) = result["email"].as_str().and_then(|email| call.existing(email)) {
                result["member"] = json!({ "id": member.id, "email": member.email });
            }
        })
    }),
    on_batches("null-error", "A created result has `error: null`.", |call| {
        call.forward().with_each("created", |result| result["error"] = Value::Null)
    }),
    on_batches("conflict-without-error", "A conflict has no `error`.", |call| {
        call.forward().with_each("conflict", |result| remove(result, "error"))
    }),
    on_batches("error-as-text", "An item's `error` is a string.", |call| {
        call.forward().with_each("conflict", |result| result["error"] = json!("Taken."))
    }),
    on_batches("unknown-status", "A conflict has the status `duplicate`.", |call| {
        call.forward().with_each("conflict", |result| result["status"] = json!("duplicate"))
    }),
    on_batches("sql-timestamps", "`createdAt` has no zone.", |call| {
        call.forward().with_members(|member| member["createdAt"] = json!("2026-01-02 03:04:05"))
    }),
    on_batches("numeric-ids", "A member's id is not a UUID.", |call| {
        call.forward().with_members(|member| member["id"] = json!(fastrand::u64(..).to_string()))
    }),
    on_batches("missing-field", "A member has no `lastLoginAt`.", |call| {
        call.forward().with_members(|member| remove(member, "lastLoginAt"))
    }),
];
