//! Gateways that throttle with no headers, name a pause, or compress.

use std::io::Write;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use axum::http::Method;
use axum::response::IntoResponse;
use flate2::Compression;
use flate2::write::GzEncoder;
use serde_json::Value;

use crate::gateway::{self, answer};
use crate::{LivedIn, SHORT, User, paused};

#[tokio::test]
async fn a_limit_with_no_headers_slows_the_run_and_is_not_blamed() {
    const RATE: f64 = 150.0;
    const BURST: f64 = 10.0;
    let check = async |status| {
        let site = LivedIn::start(&[]).await;
        let bucket = Arc::new(Mutex::new((BURST, Instant::now())));
        let refused_writes = Arc::new(AtomicUsize::new(0));
        let counter = Arc::clone(&refused_writes);
        let url = gateway::start(site.url(), move |call| {
            let (tokens, filled) = &mut *bucket.lock().unwrap();
            let gap = std::mem::replace(filled, Instant::now()).elapsed();
            *tokens = (*tokens + gap.as_secs_f64() * RATE).min(BURST);
            let is_served = *tokens >= 1.0;
            *tokens -= f64::from(is_served);
            counter.fetch_add((!is_served && call.is(Method::POST, "")).into(), SeqCst);
            async move { if is_served { call.forward().await } else { answer(status, "<html>") } }
        });
        let user = User::of(&url.await);
        let run = user.run("--case full-batch --json report.json").await;
        // Timing decides whether the limit meets a write. A 503 does not say that it was not passed on.
        let is_a_write_open = status == 503 && refused_writes.load(SeqCst) > 0;
        run.is(0, if is_a_write_open { "may yet take effect" } else { "nothing is left" });
        site.assert_as_it_was();
        let cost = &user.json("report.json")["cost"];
        let refused = cost["throttled"].as_u64().unwrap() + cost["lost_replies"].as_u64().unwrap();
        assert!(refused < 100, "{status}: {cost}");
    };
    tokio::join!(check(429), check(503));
}

#[tokio::test]
async fn a_limiter_that_counts_members_and_says_nothing_does_not_hold_up_the_deletions() {
    let (site, start) = (LivedIn::start(&[]).await, Instant::now());
    let spent = Arc::new(Mutex::new((0, 0)));
    let url = gateway::start(site.url(), move |call| {
        let body: Value = serde_json::from_slice(&call.body).unwrap_or_default();
        let cost = body["members"].as_array().map_or(1, Vec::len);
        let (window, used) = &mut *spent.lock().unwrap();
        if std::mem::replace(window, start.elapsed().as_secs()) != *window {
            *used = 0;
        }
        let is_served = *used + cost <= 600;
        *used += if is_served { cost } else { 0 };
        async move { if is_served { call.forward().await } else { answer(429, "") } }
    });
    // At the pace of the batches, the deletions alone would take ten minutes.
    let args = "--case full-batch,full-of-conflicts,round-sizes,full-and-mixed --max-time 3m";
    User::of(&url.await).run(args).await.is(0, " throttled").is(0, "nothing is left");
    site.assert_as_it_was();
}

#[tokio::test(start_paused = true)]
async fn a_503_for_a_batch_is_not_blamed_while_small_ones_pass_in_a_spent_window() {
    let (site, refusals) = (LivedIn::start(&[]).await, Arc::new(AtomicUsize::new(0)));
    let url = gateway::start(site.url(), move |call| {
        let is_refused = call.body.len() > 1000 && refusals.fetch_add(1, SeqCst) < 10;
        async move { if is_refused { answer(503, "") } else { call.forward().await } }
    });
    let steps = r#"[{"send":[{"items":[{"who":{"slot":0,"shape":"<ab@>"},"and_more":27}]}]}]"#;
    let suite = paused::suite(paused::target(&url.await)).case(steps).strict(true);
    paused::run(suite).await.0.is(0, "CONFORMS").is(0, "10 writes got no answer");
    site.assert_as_it_was();
}

#[tokio::test]
async fn a_pause_that_a_503_names_is_kept() {
    let site = LivedIn::start(&[]).await;
    let pause_ends = Arc::new(Mutex::new(None));
    let url = gateway::start(site.url(), move |call| {
        let mut pause_ends = pause_ends.lock().unwrap();
        if call.bulk_number == 1 {
            *pause_ends = Some(Instant::now() + Duration::from_secs(2));
        }
        let is_paused = pause_ends.is_some_and(|end| Instant::now() < end);
        let pause = ([("retry-after", "2")], answer(503, "")).into_response();
        async move { if is_paused { pause } else { call.forward().await } }
    });
    let user = User::of(&url.await);
    user.run("--case one-member --json report.json").await.is(0, "Waiting 2 s");
    assert_eq!(user.json("report.json")["cost"]["lost_replies"], 1);
    site.assert_as_it_was();
}

#[tokio::test]
async fn compressed_replies_are_judged_and_cleaned_up_as_plain_ones() {
    let site = LivedIn::start(&[]).await;
    let url = gateway::start(site.url(), async |call| {
        let gzip = |body: &[u8]| {
            let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
            encoder.write_all(body).unwrap();
            encoder.finish().unwrap()
        };
        let in_two_parts = |body: Vec<u8>| body.chunks(body.len() / 2 + 1).flat_map(gzip).collect();
        ([("content-encoding", "gzip")], call.forward_bytes(in_two_parts).await).into_response()
    });
    User::of(&url.await).run(&format!("{SHORT} --strict")).await.is(0, "nothing is left");
    site.assert_as_it_was();
}

#[tokio::test]
async fn two_quick_runs_share_a_rate_limit() {
    let sandbox = sotion_sandbox::Sandbox::builder().rate_limit(300, Duration::from_mins(1));
    let sandbox = sandbox.latency(Duration::from_millis(50)).start().unwrap();
    let user = User::of(sandbox.base_url());
    let (first, second) = tokio::join!(user.run("--quick"), user.run("--quick"));
    first.is(0, "CONFORMS");
    second.is(0, "CONFORMS");
}
