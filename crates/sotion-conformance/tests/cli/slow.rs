//! Targets that are slow.

use std::collections::HashSet;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use serde_json::Value;

use crate::gateway::{self, Call, answer};
use crate::{LivedIn, SHORT, User, paused};

pub fn addresses(call: &Call) -> Vec<String> {
    let body: Value = serde_json::from_slice(&call.body).unwrap_or_default();
    let items = body["members"].as_array().into_iter().flatten();
    items.map(|item| item["email"].as_str().unwrap_or_default().to_owned()).collect()
}

#[tokio::test]
async fn a_batch_whose_reply_is_lost_is_not_sent_again_while_it_runs() {
    let sandbox = sotion_sandbox::Sandbox::builder().variant("slow-members".parse().unwrap());
    let sandbox = sandbox.start().unwrap();
    let (running, overlaps) = (Arc::new(Mutex::new(HashSet::new())), Arc::new(AtomicUsize::new(0)));
    let (count, has_failed) = (Arc::clone(&overlaps), Arc::new(AtomicBool::new(false)));
    let url = gateway::start(sandbox.base_url(), move |call| {
        let is_beside_itself =
            call.bulk_number > 0 && !running.lock().unwrap().insert(call.body.clone());
        count.fetch_add(is_beside_itself.into(), SeqCst);
        let is_lost = addresses(&call).len() == 3 && !has_failed.swap(true, SeqCst);
        let running = Arc::clone(&running);
        let work = tokio::spawn(async move {
            let reply = call.forward().await;
            running.lock().unwrap().remove(&call.body);
            reply
        });
        async move { if is_lost { answer(502, "") } else { work.await.unwrap() } }
    });
    let output = User::of(&url.await).run(&format!("{SHORT} --strict")).await;
    output.is(0, "to finish a batch whose reply was lost").is(0, "nothing is left");
    assert_eq!((overlaps.load(SeqCst), sandbox.members().unwrap()), (0, Vec::new()));
}

#[tokio::test(start_paused = true)]
async fn a_lost_batch_whose_members_have_all_appeared_is_not_waited_for() {
    let (site, has_failed) = (LivedIn::start(&[]).await, Arc::new(AtomicBool::new(false)));
    let url = gateway::start(site.url(), move |call| {
        let is_lost = addresses(&call).len() > 400 && !has_failed.swap(true, SeqCst);
        // From a slow start the run concludes that the large batch may take minutes.
        let is_slow = call.bulk_number > 0 && !has_failed.load(SeqCst);
        async move {
            tokio::time::sleep(Duration::from_millis(300) * is_slow.into()).await;
            let reply = call.forward().await;
            if is_lost { answer(502, "") } else { reply }
        }
    });
    let suite = paused::suite(paused::target(&url.await)).case("one-member").case("full-batch");
    let (output, report) = paused::run(suite.only("summary").keep(true)).await;
    output.is(0, "Waiting 10 s for the target to finish a batch");
    assert!(report.run.milliseconds < 60_000, "{}", output.text);
}

#[tokio::test(start_paused = true)]
async fn where_items_are_slow_one_that_failed_is_repeated_without_the_rest_of_its_batch() {
    let (site, full) = (LivedIn::start(&["name-policy"]).await, Arc::new(AtomicUsize::new(0)));
    let count = Arc::clone(&full);
    let url = gateway::start(site.url(), move |call| {
        let items = addresses(&call).len() as u32;
        count.fetch_add((items == 500).into(), SeqCst);
        async move {
            tokio::time::sleep(Duration::from_millis(30) * items).await;
            call.forward().await
        }
    });
    // Under these rules nothing is shrunk, which would send full batches of its own.
    let suite = paused::suite(paused::target(&url.await)).case("full-batch").only("summary");
    paused::run(suite.keep(true)).await.0.is(0, "CONFORMS");
    assert_eq!(full.load(SeqCst), 1);
}

#[tokio::test]
async fn the_items_are_planned_and_counted() {
    let (site, items) = (LivedIn::start(&[]).await, Arc::new(AtomicUsize::new(0)));
    let count = Arc::clone(&items);
    let url = gateway::start(site.url(), move |call| {
        count.fetch_add(addresses(&call).len(), SeqCst);
        async move { call.forward().await }
    });
    let user = User::of(&url.await);
    user.run("--case full-and-mixed --dry-run").await.is(0, "with 1022 items");
    user.run("--case full-and-mixed --json report.json").await.is(0, "CONFORMS");
    assert_eq!(user.json("report.json")["cost"]["items"], items.load(SeqCst));
}
