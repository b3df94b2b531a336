//! Faults in the status, the headers and the check of the key.

use axum::http::HeaderValue;
use axum::http::header::AUTHORIZATION;
use uuid::Uuid;

use crate::quirks::call::Call;
use crate::quirks::reply::Reply;
use crate::quirks::{Quirk, on_batches};

pub const FAULTS: &[Quirk] = &[
    on_batches("status-200", "A batch gets 200.", |call| call.forward().with_status(207, 200)),
    on_batches("status-201-if-all-created", "A batch with no failure gets 201.", |call| {
        let reply = call.forward();
        if reply.count("conflict") == 0 { reply.with_status(207, 201) } else { reply }
    }),
    on_batches("status-409-if-none-created", "A batch with no success gets 409.", |call| {
        let reply = call.forward();
        if reply.count("created") == 0 { reply.with_status(207, 409) } else { reply }
    }),
    on_batches("intermittent-500", "One batch in twelve gets 500.", |call| {
        call.refuse_if(call.once_in(12), 500, "Deadlock.")
    }),
    on_batches("text-content-type", "The reply is labelled text/plain.", |call| {
        call.forward().with_header("content-type", "text/plain")
    }),
    on_batches("fractional-limit", "X-RateLimit-Limit is not an integer.", |call| {
        call.forward().with_number("x-ratelimit-limit", |limit| format!("{limit}.0"))
    }),
    on_batches("reset-in-milliseconds", "X-RateLimit-Reset is in milliseconds.", |call| {
        call.forward().with_number("x-ratelimit-reset", |reset| reset.saturating_mul(1000))
    }),
    on_batches("reset-as-delay", "X-RateLimit-Reset counts from now.", |call| {
        call.forward().with_number("x-ratelimit-reset", |_| 60)
    }),
    on_batches("negative-remaining", "X-RateLimit-Remaining is below zero.", |call| {
        call.forward().with_number("x-ratelimit-remaining", |_| -1)
    }),
    on_batches("constant-request-id", "Every reply has the same X-Request-Id.", |call| {
        call.forward().with_header("x-request-id", Uuid::from_u128(0x4000_8000_0000_0000_0001))
    }),
    on_batches("short-request-id", "X-Request-Id is not a UUID.", |call| {
        call.forward().with_header("x-request-id", Uuid::new_v4().simple())
    }),
    on_batches("no-request-id", "X-Request-Id is missing.", |call| {
        let mut reply = call.forward();
        reply.headers.remove("x-request-id");
        reply
    }),
    on_batches("no-key-accepted", "A request with no key is served.", |call| {
        if call.parts.headers.contains_key(AUTHORIZATION) {
            call.forward()
        } else {
            as_first_site(call)
        }
    }),
    on_batches("any-key-accepted", "A request with a wrong key is served.", |call| {
        if call.parts.headers.contains_key(AUTHORIZATION) && call.site().is_none() {
            as_first_site(call)
        } else {
            call.forward()
        }
    }),
    on_batches(
        "key-checked-last",
        "A request with a bad key gets 401, after its members are stored.",
        |call| {
            if call.site().is_none() {
                as_first_site(call.clone());
            }
            call.forward()
        },
    ),
];

fn as_first_site(mut call: Call<'_>) -> Reply {
    if let Ok(key) = HeaderValue::try_from(format!("Bearer {}", call.stack.app.sites[0].key)) {
        call.parts.headers.insert(AUTHORIZATION, key);
    }
    call.forward()
}
