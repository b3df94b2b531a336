//! Imports of 3,000 members under limiters and refusals, on a paused clock.

use std::sync::{Arc, Mutex};
use std::time::{Duration, UNIX_EPOCH};

use axum::response::{IntoResponse, Response};
use serde_json::{Value, json};
use sotion_client::{Client, ErrorKind, ImportSummary, NewMember, RetryPolicy, Uuid};
use tokio::time::Instant;

use crate::{KEY, Scripted, all, keep_ticking, numbered, reply};

/// Answers from the whole seconds since the start, and the request. Returns the requests too.
async fn import(
    members: impl Iterator<Item = NewMember>,
    answer: impl FnMut(u64, &Value) -> Response + Send + 'static,
) -> (ImportSummary, usize) {
    keep_ticking();
    let (answer, start) = (Arc::new(Mutex::new(answer)), Instant::now());
    let server =
        Scripted::start(move |_, body| answer.lock().unwrap()(start.elapsed().as_secs(), &body))
            .await;
    let client = Client::builder(KEY).base_url(&server.base_url).timeout(Duration::from_hours(1));
    let summary = client.build().unwrap().import(members).groups([Uuid::max()]).run().await;
    (summary, server.requests())
}

fn size(request: &Value) -> u64 {
    request["members"].as_array().map_or(0, Vec::len) as u64
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Tells {
    Headers,
    HeadersOnSuccess,
    RetryAfter,
    Nothing,
}

#[derive(Clone, Copy, Debug)]
struct Limiter {
    allowance: u64,
    seconds: u64,
    counts_members: bool,
    counts_refusals: bool,
    /// What someone else has used of the first window.
    used: u64,
    tells: Tells,
}

impl Limiter {
    async fn run(self) -> usize {
        let (mut window, mut used) = (0, self.used);
        let (summary, requests) = import(numbered(3000), move |now, request| {
            if now / self.seconds != window {
                (window, used) = (now / self.seconds, 0);
            }
            let cost = if self.counts_members { size(request) } else { 1 };
            let is_served = used + cost <= self.allowance;
            used += if is_served || self.counts_refusals { cost } else { 0 };
            let mut reply = if is_served { all("created", request) } else { reply(429, "") };
            let (end, headers) = ((window + 1) * self.seconds, reply.headers_mut());
            if self.tells == Tells::Headers || (self.tells == Tells::HeadersOnSuccess && is_served)
            {
                let date = httpdate::fmt_http_date(UNIX_EPOCH + Duration::from_secs(now));
                headers.insert("date", date.parse().unwrap());
                headers.insert("x-ratelimit-limit", self.allowance.into());
                headers.insert("x-ratelimit-remaining", self.allowance.saturating_sub(used).into());
                headers.insert("x-ratelimit-reset", end.into());
            } else if self.tells == Tells::RetryAfter && !is_served {
                headers.insert("retry-after", (end - now).into());
            }
            reply
        })
        .await;
        assert_eq!((summary.created, summary.is_complete()), (3000, true), "{self:?}: {summary}");
        requests
    }
}

const EVERY_WAY: [Tells; 4] =
    [Tells::Headers, Tells::HeadersOnSuccess, Tells::RetryAfter, Tells::Nothing];

#[tokio::test(start_paused = true)]
async fn a_limiter_that_counts_members_lets_everyone_through() {
    for tells in EVERY_WAY {
        for (allowance, counts_refusals) in [(600, false), (600, true), (100, false), (100, true)] {
            let limiter = Limiter {
                allowance,
                seconds: 8,
                counts_members: true,
                counts_refusals,
                used: 0,
                tells,
            };
            let (requests, windows) = (limiter.run().await, 3000 / allowance as usize);
            let most = if tells == Tells::Headers { 2 * windows + 8 } else { 12 * windows };
            assert!(requests <= most, "{limiter:?}: {requests}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_spent_window_is_waited_out_and_batches_grow_back() {
    for tells in EVERY_WAY {
        for (allowance, most) in [(100, 30), (2, 90), (1, 130)] {
            let limiter = Limiter {
                allowance,
                seconds: 60,
                counts_members: false,
                counts_refusals: false,
                used: allowance,
                tells,
            };
            let requests = limiter.run().await;
            assert!(requests <= most, "{limiter:?}: {requests}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_pause_an_outage_and_a_408_are_outlasted() {
    let (summary, requests) = import(numbered(3000), |now, request| match now {
        ..30 => ([("retry-after", "30")], reply(503, "")).into_response(),
        _ => all("created", request),
    })
    .await;
    assert_eq!((summary.created, requests), (3000, 9));

    for (status, seconds) in [(503, 100), (408, 1), (408, 100)] {
        let (summary, requests) = import(numbered(3000), move |now, request| {
            if now < seconds { reply(status, "<html>") } else { all("created", request) }
        })
        .await;
        assert!(summary.created == 3000 && requests < 35, "{status}: {summary} in {requests}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_limiter_that_never_relents_stops_the_import_with_nothing_lost() {
    let (summary, requests) = import(numbered(3000), |_, _| reply(429, "")).await;
    assert_eq!((summary.not_sent, summary.error.unwrap().kind()), (3000, ErrorKind::RateLimited));
    assert!((10..50).contains(&requests), "{requests}");

    let server = Scripted::start(|_, _| reply(429, "")).await;
    let client = crate::quick(KEY, &server.base_url).timeout(Duration::from_hours(1));
    let client = client.retry(RetryPolicy::none()).build().unwrap();
    tokio::time::resume();
    assert_eq!((client.import(numbered(1)).run().await.not_sent, server.requests()), (1, 1));
}

#[tokio::test]
async fn a_refusal_of_the_request_costs_few_requests_whatever_it_says() {
    for words in ["Your plan allows 100 members.", "members[0].email is invalid", "group"] {
        let (summary, requests) = import(numbered(3000), move |_, _| reply(422, words)).await;
        assert_eq!((summary.failed, summary.not_sent, requests), (6, 2994, 7), "{words}");
    }
    let mut stored = 0;
    let (summary, requests) = import(numbered(3000), move |_, request| {
        if stored + size(request) > 100 {
            return reply(422, "Your plan allows 100 members.");
        }
        stored += size(request);
        all("created", request)
    })
    .await;
    assert!(summary.created == 100 && summary.error.is_some(), "{summary}");
    assert!(requests <= 60, "{requests}");
}

#[tokio::test]
async fn a_refusal_of_items_costs_only_those_whatever_it_says() {
    for (status, words, blocked) in
        [(422, "no such group", 700..701), (403, "<html>", 3..4), (400, "plan", 600..900)]
    {
        let count = blocked.len() as u64;
        let members = numbered(3000).enumerate().map(|(n, member)| {
            if blocked.contains(&n) {
                NewMember::new(format!("m{n}@blocked.example"))
            } else {
                member
            }
        });
        let (summary, requests) = import(members, move |_, request| {
            let mut items = request["members"].as_array().unwrap().iter();
            let is_refused = items.any(|item| item["email"].as_str().unwrap().contains("@blocked"));
            if is_refused { reply(status, words) } else { all("created", request) }
        })
        .await;
        assert_eq!(
            (summary.created, summary.failed + summary.not_sent),
            (3000 - count, count),
            "{words}"
        );
        assert!(summary.error.is_none() && requests < 80, "{words}: {requests}");
    }
}

#[tokio::test]
async fn a_blocked_domain_at_the_top_of_a_list_does_not_stop_the_rest() {
    let blocked = (0..60).map(|n| NewMember::new(format!("m{n}@blocked.example")));
    let (summary, _) = import(blocked.chain(numbered(1000)), |_, request| {
        let is_refused = request.to_string().contains("@blocked");
        if is_refused { reply(422, "no") } else { all("created", request) }
    })
    .await;
    assert_eq!(summary.to_string(), "1000 created, 9 failed, 51 not sent");
}

#[tokio::test(start_paused = true)]
async fn a_single_call_outlasts_a_limiter_only_if_it_is_told_to() {
    keep_ticking();
    for outlast in [false, true] {
        let start = Instant::now();
        let server = Scripted::start(move |_, _| match start.elapsed().as_secs() {
            ..100 => reply(503, ""),
            _ => reply(200, json!({ "data": { "slug": "s" } })),
        });
        let builder = Client::builder(KEY).base_url(server.await.base_url);
        let client = builder.retry(RetryPolicy::default().outlast_limiters(outlast)).build();
        assert_eq!(client.unwrap().get_site().await.is_ok(), outlast);
    }
}

#[tokio::test(start_paused = true)]
async fn a_batch_that_the_server_fails_on_is_split_unless_all_do() {
    let has = |request: &Value, email: &str| request.to_string().contains(email);
    for email in ["m0@", "m777@"] {
        let (summary, requests) = import(numbered(3000), move |_, request| {
            if has(request, email) { reply(500, "") } else { all("created", request) }
        })
        .await;
        assert_eq!((summary.created, summary.uncertain), (2999, 1), "{email}: {summary}");
        assert!(summary.error.is_none() && requests < 35, "{email}: {requests}");
    }
    let (summary, _) = import(numbered(1000), |_, request| {
        if size(request) > 200 { reply(504, "") } else { all("created", request) }
    })
    .await;
    assert_eq!((summary.created, summary.is_complete()), (1000, true), "{summary}");

    // The first batch, and the second of two members that are tried alone.
    let (summary, requests) = import(numbered(500), |_, _| reply(500, "")).await;
    assert_eq!((summary.uncertain, summary.error.is_some(), requests), (21, true, 8));
}

#[tokio::test(start_paused = true)]
async fn a_pause_that_comes_with_a_502_is_kept() {
    let (summary, requests) = import(numbered(500), |now, request| match now {
        ..30 => ([("retry-after", "30")], reply(502, "")).into_response(),
        _ => all("created", request),
    })
    .await;
    // The failure, one look at the site, and three growing batches.
    assert_eq!((summary.created, requests), (500, 5));
}

#[tokio::test]
async fn a_preview_gives_up_at_once_where_no_list_can_be_had() {
    for (status, most) in [(400, 2), (500, 12)] {
        let server = Scripted::start(move |_, _| reply(status, "")).await;
        let error = server.client().import(numbered(1200)).preview().await.unwrap_err();
        assert!(server.requests() <= most, "{error}: {}", server.requests());
    }
}

#[tokio::test]
async fn a_firewall_that_blocks_one_update_costs_only_that_member() {
    let server = Scripted::start(|_, body| match &body {
        Value::Null => {
            let row = |n| json!({ "id": Uuid::from_u128(n), "email": format!("m{n}@example.com") });
            let rows = Vec::from_iter((0..30).map(row));
            reply(200, json!({ "data": rows, "pagination": { "hasMore": false } }))
        }
        _ if body.get("members").is_some() => all("conflict", &body),
        _ if body["displayName"] == "m3@example.com" => reply(403, "<html>"),
        _ => reply(204, ""),
    })
    .await;
    let named = numbered(30).map(|member| member.clone().display_name(member.email));
    let summary = server.client().import(named).update_existing(true).run().await;
    assert_eq!((summary.updated, summary.error.is_none()), (29, true), "{summary}");
}
