//! Rate limits, flaky gateways, caps, and targets that give no verdict.

use std::collections::HashSet;
use std::convert::Infallible;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use axum::body::Body;
use axum::response::{IntoResponse, Response};
use serde_json::{Value, json};
use sotion_sandbox::Sandbox;

use crate::gateway::{self, answer};
use crate::{LivedIn, SHORT, User, paused};

#[tokio::test]
async fn a_tight_rate_limit_on_a_skewed_clock_is_kept_to() {
    let sandbox = Sandbox::builder()
        .rate_limit(8, Duration::from_secs(2))
        .variant("skewed-clock".parse().unwrap())
        .variant("bare-errors".parse().unwrap());
    let sandbox = sandbox.start().unwrap();

    User::of(sandbox.base_url()).run("--case three-groups").await.is(0, "for the rate limit");
    assert_eq!(sandbox.stats().unwrap().throttled, 0);
}

#[tokio::test]
async fn a_passing_429_or_502_is_counted_and_is_no_violation() {
    let site = LivedIn::start(&[]).await;
    let url = gateway::start(site.url(), async |call| match call.bulk_number {
        1 => ([("retry-after", "1")], answer(429, "")).into_response(),
        2 | 5 => {
            call.forward().await;
            answer(502, "<html>Bad gateway</html>")
        }
        _ => call.forward().await,
    });
    User::of(&url.await)
        .run(&format!("{SHORT} --strict"))
        .await
        .is(0, "Waiting 1 s for the rate limit")
        .is(0, "1 throttled; 2 lost");
    site.assert_as_it_was();
}

#[tokio::test(start_paused = true)]
async fn a_502_that_persists_for_one_input_is_a_violation() {
    let site = LivedIn::start(&[]).await;
    let url = gateway::start(site.url(), async |call| {
        if call.body.contains(&b'\'') { answer(502, "") } else { call.forward().await }
    });
    let steps = r#"[{"send":[{"items":[{"who":{"slot":0,"shape":"<a\u0027b@>"}}]}]}]"#;
    let suite = paused::suite(paused::target(&url.await)).case(steps);
    paused::run(suite).await.0.is(1, "FAIL status.207 (HTTP 502, apostrophe)");
    site.assert_as_it_was();
}

#[tokio::test(start_paused = true)]
async fn a_write_that_lands_after_its_504_is_cleaned_up() {
    let site = LivedIn::start(&[]).await;
    let url = gateway::start(site.url(), async |call| {
        if call.bulk_number != 1 {
            return call.forward().await;
        }
        tokio::spawn(async move {
            tokio::time::sleep(Duration::from_secs(4)).await;
            call.forward().await
        });
        answer(504, "")
    });
    let suite = paused::suite(paused::target(&url.await)).case("one-member");
    paused::run(suite).await.0.is(0, "deleted 3 members and 0 groups; nothing is left");
    site.assert_as_it_was();
}

#[tokio::test]
async fn an_error_on_first_sight_of_every_address_is_a_breach_but_no_quota_or_answer() {
    let site = LivedIn::start(&[]).await;
    let seen = Arc::new(Mutex::new(HashSet::new()));
    let url = gateway::start(site.url(), move |call| {
        let email =
            serde_json::from_slice::<Value>(&call.body).unwrap_or_default()["members"][0]["email"]
                .clone();
        let is_first_sight = email.is_string() && seen.lock().unwrap().insert(email.to_string());
        let result = json!({ "email": email, "status": "error", "error": {} });
        let body =
            json!({ "data": [result], "summary": { "total": 1, "created": 0, "failed": 1 } });
        let failure = ([("content-type", "application/json")], answer(207, body.to_string()));
        async move { if is_first_sight { failure.into_response() } else { call.forward().await } }
    });
    let output = User::of(&url.await).run("--case deleted-address --verbose").await;
    output.is(1, "FAIL address.ordinary").is(1, "it can be used again");
}

async fn no_verdict_from(reply: fn() -> Response, args: &str, saying: &str) {
    let url = gateway::start("", move |_| async move { reply() }).await;
    User::of(&url).run(args).await.is(3, saying).is(3, "NO VERDICT");
}

#[tokio::test]
async fn a_useless_target_gets_a_clear_message() {
    let endless = || {
        Body::from_stream(futures_util::stream::repeat(Ok::<_, Infallible>(vec![b' '; 65536])))
            .into_response()
    };
    let silent = || {
        Body::from_stream(futures_util::stream::pending::<Result<Vec<u8>, Infallible>>())
            .into_response()
    };
    tokio::join!(
        no_verdict_from(|| answer(200, "<html>Log in</html>"), "", "a login page"),
        no_verdict_from(|| answer(404, ""), "", "has no POST /members/bulk"),
        no_verdict_from(|| answer(403, ""), "--only keys", "refused the key"),
        no_verdict_from(|| answer(503, ""), "", "unreachable (HTTP 503"),
        no_verdict_from(|| answer(429, ""), "", "throttles every request"),
        no_verdict_from(
            || ([("retry-after", "86400")], answer(429, "")).into_response(),
            "",
            "a wait of 86400 s"
        ),
        no_verdict_from(endless, "", "larger than the limit"),
        no_verdict_from(silent, "--timeout 300ms", "raise --timeout"),
        async {
            User::of("http://127.0.0.1:1").run("").await.is(3, "cannot connect");
        },
    );
}

#[tokio::test]
async fn a_quota_that_fills_in_mid_run_gives_no_verdict() {
    let site = LivedIn::start(&[]).await;
    let url = gateway::start(site.url(), async |call| {
        if call.bulk_number > 20 {
            answer(422, "Member quota reached.")
        } else {
            call.forward().await
        }
    });
    User::of(&url.await).run("--strict").await.is(3, "quota");
    site.assert_as_it_was();
}

#[tokio::test]
async fn a_cap_holds_leaves_room_for_the_clean_up_and_forbids_a_pass() {
    for (cap, most_requests, most_members) in [
        ("--max-requests 200", 200, 200),
        ("--max-members 40", 1500, 40),
        ("--max-requests 2", 2, 0),
    ] {
        let site = LivedIn::start(&[]).await;
        User::of(site.url()).run(cap).await.is(3, cap.split(' ').next().unwrap());
        let stats = site.sandbox.stats().unwrap();
        assert!(
            stats.requests - 1 <= most_requests && stats.members_created - 150 <= most_members,
            "{cap}: {stats:?}"
        );
        site.assert_as_it_was();
    }
}

#[tokio::test]
async fn max_time_ends_the_testing_and_still_cleans_up() {
    let sandbox = Sandbox::builder().latency(Duration::from_millis(100)).start().unwrap();
    User::of(sandbox.base_url()).run("--max-time 4").await.is(3, "--max-time");
    assert_eq!(sandbox.members().unwrap(), []);
}

#[tokio::test]
async fn a_key_that_is_revoked_before_the_audit_gives_no_verdict() {
    let site = LivedIn::start(&[]).await;
    let url = gateway::start(site.url(), async |call| {
        let is_audit = call.lists_members("q=") && !call.lists_members("none");
        if is_audit { answer(401, "") } else { call.forward().await }
    });
    User::of(&url.await).run("--case one-member").await.is(3, "check SOTION_API_KEY");
}
