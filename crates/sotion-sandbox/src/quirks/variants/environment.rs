//! Lawful variants of the environment: gateways, replicas, clocks, and operations that are missing.

use std::time::{Duration, SystemTime};

use axum::http::header::TRANSFER_ENCODING;
use chrono::{DateTime, TimeDelta, Utc};
use serde_json::{Value, json};

use crate::quirks::call::Call;
use crate::quirks::reply::{Reply, id_of};
use crate::quirks::{Quirk, on_all, on_batches};

const LAG: TimeDelta = TimeDelta::milliseconds(300);
const NEW_MEMBER_TIME: Duration = Duration::from_millis(250);
const SKEW_SECONDS: u32 = 3 * 3600;
const ATTACK_SIGNS: [&str; 4] = ["<script", "' or ", "${", "../"];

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
        "gateway-timeouts",
        "Some requests get 408, or take effect and get 520 or 524.",
        |call| {
            if !fails_by_chance(&call) {
                return call.forward();
            }
            if call.once_in(3) {
                return Reply::from_gateway(408);
            }
            call.forward();
            Reply::from_gateway(if call.once_in(2) { 520 } else { 524 })
        },
    ),
    on_all("firewall", "A body with text that looks like an attack gets an HTML 403.", |call| {
        // It decodes JSON, so that escapes make no difference.
        let text = match &call.json {
            Value::Null => String::from_utf8_lossy(&call.raw).to_lowercase(),
            json => json.to_string().to_lowercase(),
        };
        if ATTACK_SIGNS.iter().any(|sign| text.contains(sign)) {
            Reply::from_gateway(403)
        } else {
            call.forward()
        }
    }),
    on_all("size-firewall", "A body of over 8 kB gets a JSON 403, so no run can pass.", |call| {
        if call.raw.len() <= 8192 {
            return call.forward();
        }
        let refusal = Reply { body: json!({ "message": "Forbidden" }), ..Reply::from_gateway(403) };
        refusal.with_header("content-type", "application/json")
    }),
    on_all("length-required", "A chunked body gets 411.", |call| {
        call.refuse_if(call.header(TRANSFER_ENCODING) == "chunked", 411, "Send a Content-Length.")
    }),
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
    on_batches(
        "slow-members",
        "A batch takes 250 ms for each new member, and goes on after its client has left.",
        |call| {
            let new = call.new_items().into_iter().filter(|is_new| *is_new);
            new.for_each(|_| std::thread::sleep(NEW_MEMBER_TIME));
            call.forward()
        },
    ),
    on_all("skewed-clock", "The server's clock is three hours behind.", |call| {
        let date =
            httpdate::fmt_http_date(SystemTime::now() - Duration::from_secs(SKEW_SECONDS.into()));
        call.forward()
            .with_header("date", date)
            .with_times_shifted(-TimeDelta::seconds(SKEW_SECONDS.into()))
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
    on_all("whole-second-reads", "Reads give timestamps in whole seconds.", |call| {
        if !call.is_read() {
            return call.forward();
        }
        call.forward().with_timestamps(|time| match time.split_once('.') {
            Some((whole, rest)) => {
                [whole, rest.trim_start_matches(|c: char| c.is_ascii_digit())].concat()
            }
            None => time.into(),
        })
    }),
    // Inside the two that change timestamps, since it needs the true ones.
    on_all("read-lag", "Reads miss members that are less than 300 ms old.", lag_reads),
    on_all("ignored-search", "GET /members ignores its `q` and `email` filters.", |call| {
        if call.path() != "/members" {
            return call.forward();
        }
        call.with_query(|name, value| {
            (!matches!(name, "q" | "email")).then(|| format!("{name}={value}"))
        })
    }),
];

/// Bulk calls are few and matter most, so they fail more often.
fn fails_by_chance(call: &Call<'_>) -> bool {
    call.once_in(if call.is_bulk() { 15 } else { 100 })
}

fn lag_reads(call: Call<'_>) -> Reply {
    let reply = call.forward();
    if !call.is_read() {
        return reply;
    }
    let horizon = Utc::now() - LAG;
    let is_young = |time: &str| time.parse::<DateTime<Utc>>().is_ok_and(|time| time > horizon);
    let is_unseen = |member: &Value| member["registeredAt"].as_str().is_some_and(is_young);
    if is_unseen(&reply.body["data"]) {
        return reply.refusing(404, "No such member.");
    }
    reply.with_list(|rows| rows.retain(|row| !is_unseen(row))).with_results(|_, row| {
        if let Some((group, count)) = id_of(row).zip(row["memberCount"].as_u64()) {
            let members = call.members_of(group);
            let unseen = members.iter().filter(|member| is_young(&member.created_at)).count();
            row["memberCount"] = json!(count.saturating_sub(unseen as u64));
        }
    })
}
