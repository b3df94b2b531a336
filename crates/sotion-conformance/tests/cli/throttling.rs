//! Gateways that throttle with no headers, name a pause, or compress.

use std::io::Write;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use axum::response::IntoResponse;
use flate2::Compression;
use flate2::write::GzEncoder;

use crate::gateway::{self, answer};
use crate::{LivedIn, SHORT, User};

#[tokio::test]
async fn a_limit_with_no_headers_slows_the_run_and_is_not_blamed() {
    const RATE: f64 = 150.0;
    const BURST: f64 = 10.0;
    let check = async |status| {
        let site = LivedIn::start(&[]).await;
        let bucket = Arc::new(Mutex::new((BURST, Instant::now())));
        let url = gateway::start(site.url(), move |call| {
            let (tokens, filled) = &mut *bucket.lock().unwrap();
            let gap = std::mem::replace(filled, Instant::now()).elapsed();
            *tokens = (*tokens + gap.as_secs_f64() * RATE).min(BURST);
            let is_served = *tokens >= 1.0;
            *tokens -= f64::from(is_served);
            async move { if is_served { call.forward().await } else { answer(status, "<html>") } }
        });
        let user = User::of(&url.await);
        user.run("--case full-batch --json report.json").await.is(0, "nothing is left");
        site.assert_as_it_was();
        let cost = &user.json("report.json")["cost"];
        let refused = cost["throttled"].as_u64().unwrap() + cost["lost_replies"].as_u64().unwrap();
        assert!(refused < 100, "{status}: {cost}");
    };
    tokio::join!(check(429), check(503));
}

#[tokio::test]
async fn a_pause_that_a_503_names_is_kept_and_costs_no_wait_for_late_writes() {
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
    let output = user.run("--case one-member --json report.json").await;
    assert!(!output.is(0, "Waiting 2 s").text.contains("late writes"));
    assert_eq!(user.json("report.json")["cost"]["lost_replies"], 1);
    site.assert_as_it_was();
}

#[tokio::test]
async fn compressed_replies_are_judged_and_cleaned_up_as_plain_ones() {
    let site = LivedIn::start(&[]).await;
    let url = gateway::start(site.url(), async |call| {
        let gzip = |body: Vec<u8>| {
            let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
            encoder.write_all(&body).unwrap();
            encoder.finish().unwrap()
        };
        ([("content-encoding", "gzip")], call.forward_bytes(gzip).await).into_response()
    });
    User::of(&url.await).run(&format!("{SHORT} --strict")).await.is(0, "nothing is left");
    site.assert_as_it_was();
}
