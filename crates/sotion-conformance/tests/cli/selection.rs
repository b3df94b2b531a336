//! Choosing cases and rules, and stopping early.

use crate::{LivedIn, User};

#[tokio::test]
async fn listed_cases_can_be_played_together() {
    let user = User::of("");
    let list = user.shell("sotion-conformance cases").await;
    list.is(0, "one-member                  quick, default, deep\n").is(0, "generated-N");
    list.is(0, "no-key ").is(0, "wrong-key ");
    let run = "--sandbox --fault no-key-accepted --case wrong-key";
    user.run(run).await.is(0, "Plan: 2 cases");
    user.run(&format!("{run} --case no-key")).await.is(1, "Plan: 3 cases").is(1, "FAIL keys.");
}

#[tokio::test]
async fn a_violation_is_announced_and_fail_fast_ends_the_testing_there() {
    let site = LivedIn::start(&["total-off-by-one"]).await;
    let user = User::of(site.url());
    let output = user.run("--fail-fast --json report.json").await;
    output.is(1, "Found a breach of summary.total, in the case one-member");
    output.is(1, "FAIL summary.total").is(1, "--fail-fast ended the testing");
    assert!(user.json("report.json")["cost"]["requests"].as_u64().unwrap() < 100);
    site.assert_as_it_was();
}

#[tokio::test]
async fn the_rules_on_keys_need_next_to_nobody() {
    let site = LivedIn::start(&[]).await;
    User::of(site.url()).run("--only keys.missing,keys.wrong").await.is(0, "deleted 2 members");
    assert_eq!(site.sandbox.stats().unwrap().members_created, 150 + 2, "the first, and a marker");
}
