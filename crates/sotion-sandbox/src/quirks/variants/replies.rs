//! Other lawful forms of a reply.

use serde_json::{Value, json};

use crate::quirks::{Quirk, on_all, on_batches};

pub const VARIANTS: &[Quirk] = &[
    on_batches("reversed-results", "Results come in reverse order.", |call| {
        call.forward().with_list(|results| results.reverse())
    }),
    on_batches("sorted-results", "Results come sorted by status.", |call| {
        call.forward()
            .with_list(|results| results.sort_by_key(|result| result["status"].to_string()))
    }),
    on_batches("normalised-echo", "A result's address is trimmed and in lower case.", |call| {
        call.forward().with_results(|_, result| {
            result["email"] =
                json!(result["email"].as_str().map(|email| email.trim().to_lowercase()))
        })
    }),
    on_all("text-errors", "An error body is {\"error\": \"text\"}.", |call| {
        let mut reply = call.forward();
        if let Some(message) = reply.body["error"].get("message") {
            reply.body = json!({ "error": message });
        }
        reply
    }),
    on_batches("other-codes", "A conflict has the code DUPLICATE.", |call| {
        call.forward().with_conflict_errors(|_, error| error["code"] = json!("DUPLICATE"))
    }),
    on_all("status-422", "Invalid input gets 422.", |call| call.forward().with_status(400, 422)),
    on_all("keys-403", "A missing or wrong key gets 403.", |call| {
        call.forward().with_status(401, 403)
    }),
    on_batches("charset", "The content type has a parameter and capitals.", |call| {
        call.forward().with_header("content-type", "Application/JSON; charset=utf-8")
    }),
    on_batches("extra-fields", "Replies have fields that the reference does not list.", |call| {
        let reply = call.forward().with_members(|member| member["avatar"] = Value::Null);
        reply
            .with_results(|index, result| result["row"] = json!(index))
            .with_body(|body| body["took"] = json!(1.5))
    }),
    on_all("unknown-verified", "`verified` is null.", |call| {
        call.forward().with_members_anywhere(|member| member["verified"] = Value::Null)
    }),
    on_all("offset-timestamps", "Timestamps end in +00:00, not Z.", |call| {
        call.forward().with_timestamps(|time| time.replace('Z', "+00:00"))
    }),
];
