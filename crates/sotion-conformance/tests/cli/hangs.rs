//! Targets that hang on some input.

use std::collections::HashSet;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use crate::slow::addresses;
use crate::{LivedIn, gateway, paused};

#[tokio::test(start_paused = true)]
async fn an_input_that_hangs_the_target_is_a_warning_with_a_smallest_case() {
    let site = LivedIn::start(&[]).await;
    let url = gateway::start(site.url(), async |call| {
        if addresses(&call).iter().any(|address| !address.contains('@')) {
            std::future::pending::<()>().await;
        }
        call.forward().await
    });
    let suite = paused::suite(paused::target(&url.await).timeout(Duration::from_secs(3)));
    let (output, report) = paused::run(suite.case("no-at-sign").case("full-batch")).await;
    output.is(0, "WARN input.no-5xx (no reply").is(0, "may yet take effect");
    site.assert_as_it_was();
    assert!(matches!(&report.failures[..], [failure] if failure.minimal), "{report}");
    // The full batch is played after the request that hangs.
    assert!(report.cost.members_created > 500, "{report}");
}

#[tokio::test(start_paused = true)]
async fn a_request_that_takes_the_whole_target_down_is_named() {
    let (site, is_down) = (LivedIn::start(&[]).await, Arc::new(AtomicBool::new(false)));
    let url = gateway::start(site.url(), move |call| {
        is_down.fetch_or(addresses(&call).len() == 3, SeqCst);
        let hangs = call.bulk_number > 0 && is_down.load(SeqCst);
        async move { if hangs { std::future::pending().await } else { call.forward().await } }
    });
    let suite = paused::suite(paused::target(&url.await).timeout(Duration::from_secs(2)));
    let (output, _) = paused::run(suite.case("three-groups").keep(true)).await;
    output.is(3, "is unreachable").is(3, "The first bulk request that failed was {");
}

#[tokio::test(start_paused = true)]
async fn a_size_that_hangs_the_target_is_reported_within_three_minutes() {
    let (site, seen) = (LivedIn::start(&[]).await, Arc::new(Mutex::new(HashSet::new())));
    let url = gateway::start(site.url(), move |call| {
        let (mut seen, addresses) = (seen.lock().unwrap(), addresses(&call));
        let new: HashSet<_> =
            addresses.iter().map(|it| it.to_lowercase()).filter(|it| !seen.contains(it)).collect();
        let hangs = new.len() > 25;
        seen.extend(new.into_iter().filter(|_| !hangs));
        async move { if hangs { std::future::pending().await } else { call.forward().await } }
    });
    let (output, report) = paused::run(paused::suite(paused::target(&url.await))).await;
    output.is(1, "FAIL limits.accepted (no reply, large batch)").is(1, "26 items");
    assert!(report.run.milliseconds < 180_000, "{}", output.text);
}
