//! What a failure shows, and the record of the exchanges.

use axum::response::IntoResponse;
use har::v1_2::Entries;
use serde_json::json;

use crate::gateway::{self, answer};
use crate::reports::FILES;
use crate::{KEY, LivedIn, SECOND_KEY, SHORT, User};

fn entries(user: &User) -> Vec<Entries> {
    match serde_json::from_str::<har::Har>(&user.read("out/run.har")).unwrap().log {
        har::Spec::V1_2(log) => log.entries,
        other => panic!("{other:?}"),
    }
}

#[tokio::test]
async fn every_view_has_the_reply_the_source_and_the_date() {
    let user = User::of("");
    let args = format!("--sandbox --case one-member --fault total-off-by-one {FILES}");
    let output = user.run(&args).await;
    let report = user.json("out/report.json");
    let (failure, date) = (&report["failures"][0], report["run"]["started_at"].as_str().unwrap());
    assert_eq!(failure["reply"]["pointer"], "/summary/total");
    assert_eq!(failure["requests"][0]["at_fault"], true);
    chrono::DateTime::parse_from_rfc3339(date).unwrap();

    let (junit, page) = (user.read("out/junit.xml"), user.read("out/report.html"));
    for (view, mark) in [(&output.text, ":»2«"), (&junit, ":»2«"), (&page, ":<mark>2</mark>")] {
        let source = "is the number of items submitted";
        for part in [mark, source, "also broke", "summary.sum", "‹ann›ab@", &date[..19]] {
            assert!(view.contains(part), "{part}: {view}");
        }
    }
    assert!(page.contains("Combinations: ") && !user.read("out/report.json").contains('‹'));
    let coloured = user.with("CLICOLOR_FORCE", "1").run(&args).await;
    assert!(coloured.text.contains("m»2«\u{1b}[0m"), "{}", coloured.text);
}

#[tokio::test]
async fn the_item_at_fault_is_marked_in_a_large_request() {
    let user = User::of("");
    let args = "--sandbox --case full-batch --fault paid-lost-after-400 --shrink-budget 0";
    let output = user.run(&format!("{args} --json report.json")).await;
    let report = user.json("report.json");
    let request = report["failures"][0]["requests"].as_array().unwrap().last().unwrap();
    let item = request["item_at_fault"].as_u64().unwrap();
    assert!(item >= 400 && request["body"]["members"][item as usize]["paid"] == true);
    output.is(1, &format!("…{} more…,»{{", item - 2));
}

#[tokio::test]
async fn a_quick_run_says_what_it_left_out_in_short_lines() {
    let user = User::of("");
    let output = user.run("--sandbox --quick --html report.html").await;
    output
        .is(0, "open questions: not tested at this depth; use a default run\n")
        .is(0, "views.paging");
    assert!(output.text.lines().all(|line| line.len() < 130), "{}", output.text);
    assert!(user.read("report.html").contains("a quick run leaves out"));
}

#[tokio::test]
async fn the_har_has_every_exchange_and_no_secret() {
    let site = LivedIn::start(&[]).await;
    let url = gateway::start(site.url(), async |call| {
        if call.bulk_number == 1 {
            return answer(429, format!("{SECOND_KEY} gateway-secret"));
        }
        // As a server might spell the key in JSON.
        let echo = json!(KEY).to_string().replace("so_", "so\\u005f");
        let reply = call.forward_and(|body| body.replace("\"Sandbox site alpha\"", &echo)).await;
        let headers =
            [("set-cookie", "session=hush"), ("x-pin", "hush"), ("x-echo", "gateway-secret")];
        (headers, reply).into_response()
    });
    let user = User::of(&url.await).with("SOTION_SECOND_API_KEY", SECOND_KEY);
    let args = "-H 'X-Gate: gateway-secret' -H 'X-Pin: hush' --har out/run.har --json report.json";
    user.run(&format!("{SHORT} {args}")).await.is(0, "deleted 4 members");

    let (entries, text) = (entries(&user), user.read("out/run.har"));
    assert_eq!(user.json("report.json")["cost"]["requests"], entries.len());
    let deletions = entries.iter().filter(|entry| entry.request.method == "DELETE");
    assert_eq!(deletions.filter(|entry| entry.request.url.contains("/members/")).count(), 4);
    let refused = entries.iter().find(|entry| entry.response.status == 429).unwrap();
    assert_eq!(refused.response.content.text.as_deref(), Some("[redacted] [redacted]"));
    assert!(refused.request.post_data.clone().unwrap().text.unwrap().contains("@example.com"));
    for secret in ["sandbox_alpha_key", SECOND_KEY, "gateway-secret", "hush"] {
        assert!(!text.contains(secret), "{secret}");
    }
}

#[tokio::test]
async fn the_har_has_lost_replies_and_is_whole_after_a_kill() {
    let site = LivedIn::start(&[]).await;
    let (tell, mut repeated) = tokio::sync::mpsc::unbounded_channel();
    let url = gateway::start(site.url(), move |call| {
        if call.bulk_number == 2 {
            tell.send(()).ok();
        }
        async move {
            if call.bulk_number > 0 { std::future::pending().await } else { call.forward().await }
        }
    });
    let user = User::of(&url.await);
    let mut child = user.spawn("exec sotion-conformance run --timeout 2 --har out/run.har");
    repeated.recv().await.unwrap();
    child.kill().await.unwrap();
    let is_lost = |entry: &Entries| entry.response.status == 0 && entry.request.method == "POST";
    assert!(entries(&user).iter().any(is_lost));
}

#[tokio::test]
async fn a_har_that_cannot_grow_is_named_and_does_not_stop_the_run() {
    let site = LivedIn::start(&[]).await;
    let line = format!("trap '' XFSZ; ulimit -f 16; sotion-conformance run {SHORT} --har run.har");
    User::of(site.url()).shell(&line).await.is(0, "\"run.har\" is incomplete");
    site.assert_as_it_was();
}
