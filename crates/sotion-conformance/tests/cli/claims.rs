//! The clean-up claims only what a read has shown, and a run makes only what it can delete.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use axum::http::Method;
use axum::response::{IntoResponse, Response};
use serde_json::Value;
use sotion_conformance::{Cleaner, Depth, Report, Suite};
use tokio::time::Instant;

use crate::earned::without_rows;
use crate::gateway::{self, Call, answer};
use crate::slow::addresses;
use crate::{LivedIn, Output, User, paused};

const NOBODY: &str = r#"{"data":[],"pagination":{"hasMore":false,"nextCursor":null}}"#;

/// Runs with a ledger, and checks the claims that hold for every run.
async fn run(site: &LivedIn, url: &str, configure: fn(Suite) -> Suite) -> (Output, Report) {
    let dir = tempfile::tempdir().unwrap();
    let suite = paused::suite(paused::target(url)).ledger_dir(Some(dir.path().into()));
    let (output, report) = paused::run(configure(suite)).await;
    let says_clean = output.text.contains("nothing is left");
    assert_eq!(dir.path().read_dir().unwrap().count(), usize::from(!says_clean), "{report}");
    assert!(!says_clean || site.strangers() == 0, "{} are left:\n{report}", site.strangers());
    let made = site.sandbox.stats().unwrap().members_created - site.residents.len() as u64;
    assert!(report.cleanup.members_deleted <= made - site.strangers() as u64, "{report}");
    (output, report)
}

fn quick(suite: Suite) -> Suite {
    suite.depth(Depth::Quick).shrink_budget(0)
}

/// Reads lack each of the run's members until `lag` after the batch that first had it.
async fn lagging(site: &LivedIn, lag: Duration, from_bulk: usize) -> String {
    let first_sent = Arc::new(Mutex::new(HashMap::new()));
    let script = move |call: Call| {
        let first_sent = Arc::clone(&first_sent);
        async move {
            for address in addresses(&call).into_iter().filter(|_| call.bulk_number >= from_bulk) {
                first_sent
                    .lock()
                    .unwrap()
                    .entry(address.trim().to_lowercase())
                    .or_insert(Instant::now());
            }
            let is_hidden = |row: &Value| {
                let first_sent = first_sent.lock().unwrap();
                let sent = row["email"].as_str().and_then(|address| first_sent.get(address));
                sent.is_some_and(|sent| sent.elapsed() < lag)
            };
            let mut is_missing = false;
            let hide = |body: String| match body.parse::<Value>() {
                Ok(mut json) if call.is(Method::GET, "") => {
                    is_missing = is_hidden(&json["data"]);
                    if let Some(rows) = json["data"].as_array_mut() {
                        rows.retain(|row| !is_hidden(row));
                    }
                    json.to_string()
                }
                _ => body,
            };
            let reply = call.forward_and(hide).await;
            if is_missing { answer(404, "") } else { reply }
        }
    };
    gateway::start(site.url(), script).await
}

#[tokio::test(start_paused = true)]
async fn reads_that_lag_are_waited_for_or_prove_nothing() {
    for (seconds, from_bulk, saying) in [
        (3, 1, "nothing is left"),
        (8, 1, "nothing is left"),
        (20, 3, "nothing is left"),
        (600, 1, "could not delete its first member"),
        (600, 3, "not proven"),
    ] {
        let site = LivedIn::start(&[]).await;
        let url = lagging(&site, Duration::from_secs(seconds), from_bulk).await;
        let (output, _) = run(&site, &url, quick).await;
        output.is(i32::from(seconds > 5), saying);
    }
}

#[tokio::test(start_paused = true)]
async fn what_a_refusal_has_stored_is_seen_behind_a_short_lag() {
    let site = LivedIn::start(&["refusal-stores-prefix"]).await;
    let url = lagging(&site, Duration::from_secs(3), 3).await;
    let (output, _) = run(&site, &url, |suite| suite.case("no-at-sign")).await;
    output.is(0, "WARN stored.refused").is(0, "nothing is left");
}

fn challenge() -> Response {
    ([("x-amzn-waf-action", "challenge")], answer(202, "")).into_response()
}

#[tokio::test(start_paused = true)]
async fn a_challenge_that_begins_in_mid_run_deletes_nobody() {
    for only_deletions in [false, true] {
        let (site, deletions) = (LivedIn::start(&[]).await, Arc::new(AtomicUsize::new(0)));
        let url = gateway::start(site.url(), move |call| {
            let is_deletion = call.is(Method::DELETE, "/members/");
            let has_begun = deletions.fetch_add(is_deletion.into(), SeqCst) >= 12;
            let is_challenged = has_begun && (is_deletion || !only_deletions);
            async move { if is_challenged { challenge() } else { call.forward().await } }
        });
        let (output, report) = run(&site, &url.await, quick).await;
        output.is(3, &format!("NO VERDICT  the run has left {} members", site.strangers()));
        output.is(3, "a gateway (AWS WAF)");
        assert_eq!(report.cleanup.members_deleted, if only_deletions { 12 } else { 1 });
    }
}

#[tokio::test(start_paused = true)]
async fn a_batch_that_is_stored_long_after_its_gateway_error_keeps_the_ledger() {
    let (site, has_failed) = (LivedIn::start(&[]).await, Arc::new(AtomicBool::new(false)));
    let url = gateway::start(site.url(), move |call| {
        let is_late = addresses(&call).len() == 3 && !has_failed.swap(true, SeqCst);
        async move {
            if !is_late {
                return call.forward().await;
            }
            tokio::spawn(async move {
                tokio::time::sleep(Duration::from_secs(30)).await;
                call.forward().await
            });
            answer(504, "")
        }
    });
    let (output, _) = run(&site, &url.await, |suite| suite.case("three-groups")).await;
    output
        .is(0, "not proven, since 1 write got no answer")
        .is(0, "to finish it: sotion-conformance cleanup");
}

#[tokio::test(start_paused = true)]
async fn a_list_that_shows_nobody_proves_nothing() {
    let site = LivedIn::start(&["refusal-stores-prefix"]).await;
    let url = gateway::start(site.url(), async |call| {
        if call.lists_members("") { answer(200, NOBODY) } else { call.forward().await }
    });
    let (output, _) = run(&site, &url.await, quick).await;
    assert!(output.text.contains("not proven") && site.strangers() > 0, "{}", output.text);
}

#[tokio::test(start_paused = true)]
async fn a_run_that_cannot_delete_stops_after_one_member() {
    for (status, body, saying) in [
        (403, r#"{"error":"This key may not delete."}"#, "got HTTP 403"),
        (500, "", "got HTTP 500"),
        (200, "<html>Log in</html>", "login page"),
        (204, "", "still lists what it said it had deleted"),
    ] {
        let site = LivedIn::start(&[]).await;
        let url = gateway::start(site.url(), move |call| async move {
            if call.is(Method::DELETE, "") { answer(status, body) } else { call.forward().await }
        });
        let (output, report) = run(&site, &url.await, |suite| suite).await;
        output.is(3, "could not delete its first member").is(3, saying).is(3, "--keep");
        assert_eq!((site.strangers(), report.cleanup.members_left), (1, 1));
    }
}

#[tokio::test]
async fn members_may_stay_on_a_local_draft_with_no_delete_operation() {
    let site = LivedIn::start(&[]).await;
    let url = gateway::start(site.url(), async |call| {
        if call.is(Method::DELETE, "/members/") { answer(405, "") } else { call.forward().await }
    });
    let user = User::of(&url.await);
    user.run(crate::SHORT).await.is(0, "could not delete 4 members").is(0, "HTTP 405");
    assert_eq!((site.strangers(), user.ledgers().len()), (4, 1));
}

#[tokio::test(start_paused = true)]
async fn a_deletion_that_only_hides_a_member_from_the_lists_proves_nothing() {
    let (site, hidden) = (LivedIn::start(&[]).await, Arc::new(Mutex::new(String::new())));
    let url = gateway::start(site.url(), move |call| {
        let hidden = Arc::clone(&hidden);
        async move {
            if call.is(Method::DELETE, "/members/") {
                *hidden.lock().unwrap() += call.parts.uri.path();
                return answer(204, "");
            }
            let is_hidden = |row: &Value| {
                row["id"].as_str().is_some_and(|id| hidden.lock().unwrap().contains(id))
            };
            without_rows(call, is_hidden).await
        }
    });
    let url = url.await;
    let (output, _) = run(&site, &url, |suite| suite.case("three-groups")).await;
    output.is(3, "could not delete its first member");

    let suite = paused::suite(paused::target(&url)).case("three-groups").keep(true);
    let tag = paused::run(suite).await.1.run.tag.parse().unwrap();
    let cleanup =
        Cleaner::new(paused::target(&url)).tag(tag).run().await.unwrap().remove(0).cleanup;
    assert_eq!(cleanup.members_deleted, 0);
    assert!(cleanup.to_string().ends_with("still shows a deleted member"), "{cleanup}");
}

#[tokio::test(start_paused = true)]
async fn a_404_for_a_deletion_is_settled_by_a_read() {
    for (unfound, is_done, code, saying) in
        [(0..1, true, 0, "nothing is left"), (2..usize::MAX, false, 3, "yet it is listed")]
    {
        let (site, deletions) = (LivedIn::start(&[]).await, Arc::new(AtomicUsize::new(0)));
        let url = gateway::start(site.url(), move |call| {
            let is_unfound = call.is(Method::DELETE, "/members/")
                && unfound.contains(&deletions.fetch_add(1, SeqCst));
            async move {
                if !is_unfound {
                    return call.forward().await;
                } else if is_done {
                    call.forward().await;
                }
                answer(404, "")
            }
        });
        let (output, _) = run(&site, &url.await, |suite| suite.case("three-groups")).await;
        output.is(code, saying);
    }
}
