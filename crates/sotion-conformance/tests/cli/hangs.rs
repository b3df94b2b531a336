//! Targets that hang on some input.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use crate::gateway;
use crate::slow::addresses;
use crate::{LivedIn, SHORT, User};

#[tokio::test]
async fn an_input_that_hangs_the_target_is_a_warning_with_a_smallest_case() {
    let site = LivedIn::start(&[]).await;
    let url = gateway::start(site.url(), async |call| {
        if addresses(&call).iter().any(|address| !address.contains('@')) {
            std::future::pending::<()>().await;
        }
        call.forward().await
    });
    let user = User::of(&url.await);
    let args = "--case no-at-sign,full-batch --timeout 3 --json report.json";
    user.run(args).await.is(0, "WARN input.no-5xx (no reply").is(0, "nothing is left");
    site.assert_as_it_was();
    let report = user.json("report.json");
    assert_eq!(report["failures"].as_array().unwrap().len(), 1);
    assert_eq!(report["failures"][0]["minimal"], true);
    // The full batch is played after the request that hangs.
    assert!(report["cost"]["members_created"].as_u64() > Some(500));
}

#[tokio::test]
async fn a_request_that_takes_the_whole_target_down_is_named() {
    let (site, is_down) = (LivedIn::start(&[]).await, Arc::new(AtomicBool::new(false)));
    let url = gateway::start(site.url(), move |call| {
        is_down.fetch_or(addresses(&call).len() == 3, SeqCst);
        let hangs = call.bulk_number > 0 && is_down.load(SeqCst);
        async move { if hangs { std::future::pending().await } else { call.forward().await } }
    });
    let output = User::of(&url.await).run(&format!("{SHORT} --timeout 2 --keep")).await;
    output.is(3, "is unreachable").is(3, "The first bulk request that failed was {");
}
