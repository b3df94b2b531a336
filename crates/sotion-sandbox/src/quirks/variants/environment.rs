//! Lawful variants of the environment: gateways, replicas, clocks, and operations that are missing.

use std::time::{Duration, SystemTime};

use axum::http::Method;
use chrono::{DateTime, TimeDelta, Utc};
use serde_json::Value;

use crate::quirks::call::Call;
use crate::quirks::reply::Reply;
use crate::quirks::{Quirk, on_all};

const LAG: TimeDelta = TimeDelta::milliseconds(300);
const SKEW_SECONDS: u32 = 3 * 3600;

pub const VARIANTS: &[Quirk] = &[
    on_all(
        "flaky-gateway",
        "Some requests get 502, 503 or 504, before or after they took effect.",
        |call| match (fails_by_chance(&call), call.once_in(2)) {
            (false, _) => call.forward(),
            (true, true) => Reply::from_gateway(503),
            (true, false) => {
                call.forward();
                Reply::from_gateway(if call.once_in(2) { 502 } else { 504 })
            }
        },
    ),
    on_all(
        "dropped-replies",
        "Some requests take effect, and then the connection breaks.",
        |call| Reply { dropped: fails_by_chance(&call), ..call.forward() },
    ),
    on_all("throttling", "Some requests get 429 although the headers showed room.", |call| {
        if fails_by_chance(&call) {
            Reply::from_gateway(429).with_header("retry-after", 0)
        } else {
            call.forward()
        }
    }),
    on_all("skewed-clock", "The server's clock is three hours behind.", |call| {
        let date =
            httpdate::fmt_http_date(SystemTime::now() - Duration::from_secs(SKEW_SECONDS.into()));
        call.forward()
            .with_header("date", date)
            .with_number("x-ratelimit-reset", |reset| reset - i64::from(SKEW_SECONDS))
    }),
    on_all(
        "bare-errors",
        "Errors carry no rate-limit headers, Retry-After or request id.",
        |call| {
            let mut reply = call.forward();
            if reply.status >= 400 {
                for name in [
                    "x-ratelimit-limit",
                    "x-ratelimit-remaining",
                    "x-ratelimit-reset",
                    "x-request-id",
                    "retry-after",
                ] {
                    reply.headers.remove(name);
                }
            }
            reply
        },
    ),
    on_all("bulk-only", "Every operation but the bulk call gets 404.", |call| {
        if call.is_bulk() { call.forward() } else { Reply::from_gateway(404) }
    }),
    on_all("no-scope-group", "The site has no scope group.", |call| {
        call.forward().with_list(|rows| rows.retain(|row| row["type"] != "scope"))
    }),
    on_all("read-lag", "Reads miss members that are less than 300 ms old.", |call| {
        let reply = call.forward();
        match call.parts.method {
            Method::GET if is_young(&reply.body["data"]) => reply.refusing(404, "No such member."),
            Method::GET => reply.with_list(|rows| rows.retain(|row| !is_young(row))),
            _ => reply,
        }
    }),
    on_all("ignored-search", "GET /members ignores its `q` and `email` filters.", |mut call| {
        let query = call.parts.uri.query().unwrap_or_default().split('&');
        let kept: Vec<_> =
            query.filter(|pair| !pair.starts_with("q=") && !pair.starts_with("email=")).collect();
        if let Ok(uri) = format!("{}?{}", call.parts.uri.path(), kept.join("&")).parse() {
            call.parts.uri = uri;
        }
        call.forward()
    }),
];

/// Bulk calls are few and matter most, so they fail more often.
fn fails_by_chance(call: &Call<'_>) -> bool {
    call.once_in(if call.is_bulk() { 15 } else { 100 })
}

fn is_young(member: &Value) -> bool {
    let registered =
        member["registeredAt"].as_str().and_then(|time| time.parse::<DateTime<Utc>>().ok());
    registered.is_some_and(|time| Utc::now() - time < LAG)
}
