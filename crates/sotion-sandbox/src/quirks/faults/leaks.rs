//! Faults that let the caller see or set what is the server's own.

use serde_json::json;

use crate::quirks::{Quirk, on_all, on_batches};
use crate::store::{Member, Window};

pub const FAULTS: &[Quirk] = &[
    on_batches(
        "conflict-shows-sql",
        "The error of a conflict has the statement that failed.",
        |call| {
            call.forward().with_conflict_errors(|email, error| {
                let statement = format!("INSERT INTO members (email) VALUES ({email})");
                error["message"] = json!(format!("{statement}: constraint failed"));
            })
        },
    ),
    on_batches(
        "conflict-names-another",
        "The error of a conflict names the oldest member.",
        |call| {
            let oldest = call.members(Window::ALL).pop().map(|member| member.email);
            call.forward().with_conflict_errors(|_, error| {
                error["message"] = json!(format!("Taken by {oldest:?}."));
            })
        },
    ),
    on_all("refusal-shows-stack", "A 400 has a stack trace.", |call| {
        let mut reply = call.forward();
        if reply.status == 400 && reply.body.is_object() {
            reply.body["stack"] = json!("Error: invalid\n    at validate (/srv/api/bulk.js:31:9)");
        }
        reply
    }),
    on_batches(
        "status-taken-over",
        "An item can set `status`, though no reply shows it.",
        |call| {
            call.then_stored(|index, member| {
                if call.items()[index]["status"] == "blocked" {
                    call.overwrite(&Member { status: "blocked".into(), ..member });
                }
            })
        },
    ),
    on_batches("born-logged-in", "A new member has a `lastLoginAt`.", |call| {
        call.forward().with_members(|member| member["lastLoginAt"] = member["createdAt"].clone())
    }),
    on_all("password-hash-shown", "Every member has a `passwordHash`.", |call| {
        call.forward()
            .with_members_anywhere(|member| member["passwordHash"] = json!("$2b$12$abcdef"))
    }),
];
