//! Leave nothing behind, and touch nothing else.

use std::sync::Arc;
use std::time::Duration;

use axum::http::Method;
use sotion_client::{Batch, Client, NewMember};
use tokio::process::{Child, Command};
use tokio::signal::unix::{self, SignalKind};
use tokio::sync::Notify;

use crate::gateway::{self, answer};
use crate::{KEY, LivedIn, Output, SECOND_KEY, SHORT, User};

/// Starts a run, and returns while its first request with a group is stored and not yet answered.
async fn caught_in_the_act(site: &LivedIn, args: &str) -> (User, Child) {
    caught_running(site, &format!("exec sotion-conformance run {args}")).await
}

async fn caught_running(site: &LivedIn, line: &str) -> (User, Child) {
    let stored = Arc::new(Notify::new());
    let tell = Arc::clone(&stored);
    let url = gateway::start(site.url(), move |call| {
        let tell = Arc::clone(&tell);
        async move {
            let reply = call.forward().await;
            if reply.status() == 207
                && String::from_utf8_lossy(&call.body).contains("accessGroupIds")
            {
                tell.notify_one();
                tokio::time::sleep(Duration::from_secs(2)).await;
            }
            reply
        }
    });
    let user = User::of(&url.await);
    let child = user.spawn(line);
    stored.notified().await;
    assert!(site.strangers() > 0);
    (user, child)
}

async fn signal(child: &Child, name: &str) {
    let line = format!("kill -{name} {}", child.id().unwrap());
    assert!(Command::new("sh").args(["-c", &line]).status().await.unwrap().success());
}

#[tokio::test]
async fn ctrl_c_sigterm_and_sighup_lead_to_the_clean_up_and_a_report() {
    // If the tests run under `nohup`, a child would inherit that, unless this process has a handler.
    let _handler = unix::signal(SignalKind::hangup()).unwrap();
    for name in ["INT", "TERM", "HUP"] {
        let site = LivedIn::start(&[]).await;
        let (user, child) = caught_in_the_act(&site, "--json report.json").await;
        signal(&child, name).await;
        Output::of(child).await.is(3, "interrupted");
        site.assert_as_it_was();
        assert_eq!(
            (user.json("report.json")["verdict"].as_str(), user.ledgers().len()),
            (Some("no_verdict"), 0)
        );
    }
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn a_run_under_nohup_outlives_its_terminal() {
    let site = LivedIn::start(&[]).await;
    let line = format!("exec nohup sotion-conformance run {SHORT}");
    let (_user, child) = caught_running(&site, &line).await;
    signal(&child, "HUP").await;
    Output::of(child).await.is(0, "CONFORMS");
}

#[tokio::test]
async fn a_violation_stands_when_the_run_is_then_cut_short() {
    let site = LivedIn::start(&["total-off-by-one"]).await;
    let (_user, child) = caught_in_the_act(&site, "").await;
    signal(&child, "INT").await;
    Output::of(child).await.is(1, "FAIL summary.total");
    site.assert_as_it_was();
}

#[tokio::test]
async fn cleanup_finishes_the_job_after_a_kill_and_spares_a_living_run() {
    let site = LivedIn::start(&[]).await;
    let (user, mut child) = caught_in_the_act(&site, "").await;
    signal(&child, "STOP").await;
    user.shell("sotion-conformance cleanup").await.is(3, "still running");
    child.kill().await.unwrap();
    assert!(
        site.strangers() > 0
            && !user.read(&format!(".sotion-conformance/{}", user.ledgers()[0])).contains(KEY)
    );

    user.shell(&format!("SOTION_API_KEY={SECOND_KEY} sotion-conformance cleanup"))
        .await
        .is(3, "does not open the site");
    // The writes that were in flight are dated back, so that they no longer count as open.
    let ledger = format!(".sotion-conformance/{}", user.ledgers()[0]);
    user.write(&ledger, user.read(&ledger).replace(r#""at":"#, r#""at":1,"was_at":"#));
    user.shell("sotion-conformance cleanup").await.is(0, "nothing is left");
    site.assert_as_it_was();
    user.shell("sotion-conformance cleanup").await.is(0, "nothing of any run");
}

#[tokio::test]
async fn a_kept_run_is_cleaned_up_by_its_tag_alone() {
    let site = LivedIn::start(&["ignored-search"]).await;
    let user = User::of(site.url());
    user.run(&format!("{SHORT} --keep --json report.json"))
        .await
        .is(0, "kept 4 members and 3 groups");
    let tag = user.json("report.json")["run"]["tag"].as_str().unwrap().to_owned();

    let client = Client::new(KEY, site.url()).unwrap();
    let fan = NewMember::new(format!("fan.of.{tag}@example.com")).display_name(&tag);
    client.bulk_create(&Batch::new([fan]).unwrap()).await.unwrap();
    User::of(site.url())
        .shell(&format!("sotion-conformance cleanup --run {tag}"))
        .await
        .is(0, "deleted 4 members and 3 groups");
    assert_eq!(site.strangers(), 1);
}

#[tokio::test]
async fn a_version_1_ledger_is_cleaned_up_and_a_newer_one_is_left_alone() {
    let site = LivedIn::start(&[]).await;
    let client = Client::new(KEY, site.url()).unwrap();
    client
        .bulk_create(&Batch::new([NewMember::new("sct0123456789000001m0ab@example.com")]).unwrap())
        .await
        .unwrap();
    let user = User::of(site.url());
    let (file, ledger) = (
        ".sotion-conformance/sct0123456789.jsonl",
        include_str!("../fixtures/ledger-v1.jsonl").replace("BASE_URL", site.url()),
    );

    user.write(file, ledger.replace("\"format_version\":1", "\"format_version\":2"));
    user.shell("sotion-conformance cleanup").await.is(3, "upgrade");
    user.write(file, &ledger);
    let blind = gateway::start(site.url(), async |call| {
        if call.is(Method::GET, "/site") { call.forward().await } else { answer(404, "") }
    })
    .await;
    user.write(file, ledger.replace(site.url(), &blind));
    user.shell(&format!("sotion-conformance cleanup --base-url {blind}"))
        .await
        .is(3, "could not delete 1 member and 0 groups; up to 2 more");
    user.write(file, &ledger);
    // Old enough for its unanswered write to have landed.
    user.shell(&format!("touch -t 200101010000 {file}; sotion-conformance cleanup"))
        .await
        .is(0, "deleted 1 member");
    site.assert_as_it_was();
}

#[tokio::test]
async fn other_peoples_ids_and_an_ignored_filter_harm_nobody() {
    let site = LivedIn::start(&["strangers-id", "ignored-search"]).await;
    User::of(site.url()).run("--case deleted-address").await.is(1, "nothing is left");
    site.assert_as_it_was();
}

#[tokio::test]
async fn a_group_reply_with_the_sites_own_id_is_not_used() {
    let site = LivedIn::start(&[]).await;
    let own =
        Client::new(KEY, site.url()).unwrap().list_access_groups().stream().all().await.unwrap()[0]
            .id;
    let url = gateway::start(site.url(), move |call| async move {
        let is_create = call.is(Method::POST, "/access-groups");
        call.forward_and(|body| match body.parse::<serde_json::Value>() {
            Ok(json) if is_create => {
                body.replace(json["data"]["id"].as_str().unwrap(), &own.to_string())
            }
            _ => body,
        })
        .await
    });
    User::of(&url.await).run(SHORT).await.is(0, "not the one asked for");
    site.assert_as_it_was();
}

#[tokio::test]
async fn with_no_list_each_member_is_read_before_it_is_deleted() {
    let site = LivedIn::start(&[]).await;
    let url = gateway::start(site.url(), async |call| {
        if call.parts.uri.path().ends_with("v1/members") {
            answer(404, "")
        } else {
            call.forward().await
        }
    });
    let output = User::of(&url.await).run("--case generated-0 --case quick-batches --strict").await;
    output.is(0, "not proven, since GET /members got HTTP 404");
    site.assert_as_it_was();
}

#[tokio::test]
async fn two_runs_share_a_site_and_a_folder() {
    let site = LivedIn::start(&[]).await;
    let user = User::of(site.url());
    let (first, second) = tokio::join!(
        user.run("--seed 1 --strict --cases 4"),
        user.run("--seed 1 --strict --cases 4")
    );
    first.is(0, "nothing is left");
    second.is(0, "nothing is left");
    site.assert_as_it_was();
}

#[tokio::test]
async fn a_closed_pipe_does_not_stop_the_clean_up() {
    let site = LivedIn::start(&[]).await;
    User::of(site.url()).run(&format!("{SHORT} 2>&1 | true")).await.is(0, "");
    assert!(site.sandbox.stats().unwrap().members_created > 150);
    site.assert_as_it_was();
}
