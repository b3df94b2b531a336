//! What a report says is true, whole, and free of other people's data.

use axum::http::Method;
use serde_json::json;

use crate::gateway::{self, answer};
use crate::{LivedIn, SHORT, User};

#[tokio::test]
async fn every_breach_that_is_announced_is_in_the_report() {
    let user = User::of("");
    for fault in ["paid-by-default", "total-off-by-one", "charset-refused", "name-policy"] {
        let run = format!("--sandbox --case respelt --case quick-batches --fault {fault}");
        let output = user.run(&format!("{run} --strict --json report.json")).await;
        let (report, prefix) = (user.json("report.json"), "Found a breach of ");
        for line in output.text.lines().filter_map(|line| line.strip_prefix(prefix)) {
            let name = line.split(',').next().unwrap();
            let rule = report["rules"].as_array().unwrap().iter().find(|rule| rule["name"] == name);
            assert_eq!(rule.unwrap()["status"], "failed", "{}", output.text);
        }
        assert_eq!(
            output.text.contains(prefix),
            ["paid-by-default", "total-off-by-one"].contains(&fault)
        );
    }
}

#[tokio::test]
async fn a_header_that_repeats_a_setting_spoils_neither_the_guard_nor_the_commands() {
    let site = LivedIn::start(&["total-off-by-one"]).await;
    let url = gateway::start(site.url(), async |call| {
        call.forward_and(|body| body.replace(r#""slug":"alpha""#, r#""slug":"acme-staging""#)).await
    });
    let headers = "-H 'X-Tenant: acme-staging' -H 'X-Purpose: conformance'";
    let output =
        User::of(&url.await).run(&format!("{SHORT} --site acme-staging {headers} --keep")).await;
    output
        .is(1, "replay        sotion-conformance run --base-url")
        .is(1, "--site acme-staging --header");
    output.is(1, r#"--header 'X-Purpose: '"$SOTION_HEADER_X_PURPOSE" --run sct"#);
    assert!(!output.text.contains("[redacted]"), "{}", output.text);
}

#[tokio::test]
async fn a_rules_whole_name_is_no_prefix() {
    let output = User::of("").run("--sandbox --case race-for-ten --skip unique.race -v").await;
    assert!(output.is(0, "unique.race-losers").text.lines().all(|it| !it.contains("unique.race ")));
}

#[tokio::test]
async fn no_real_member_is_quoted() {
    let site = LivedIn::start(&["ignored-search"]).await;
    let url = gateway::start(site.url(), async |call| {
        call.forward_and(|body| body.replace("nextCursor", "next")).await
    });
    let broken_list =
        User::of(&url.await).shell("sotion-conformance cleanup --run sct0123456789").await;
    broken_list.is(3, "cannot be read to its end");

    let site = LivedIn::start(&["strangers-id"]).await;
    let url = gateway::start(site.url(), async |call| {
        if call.lists_members("") { answer(404, "") } else { call.forward().await }
    });
    let wrong_id = User::of(&url.await).run("--case quick-batches").await;
    for output in [&broken_list, wrong_id.is(1, "FAIL ")] {
        assert!(!output.text.to_lowercase().contains("resident"), "{}", output.text);
    }
}

#[tokio::test]
async fn a_real_member_in_the_bulk_calls_reply_is_not_quoted() {
    let site = LivedIn::start(&[]).await;
    let url = gateway::start(site.url(), async |call| {
        let swap = |body: String| match body.parse::<serde_json::Value>() {
            Ok(mut json) if call.bulk_number > 0 && json["data"][0]["member"].is_object() => {
                json["data"][0]["member"]["email"] = json!("resident@customer.example");
                json["data"][0]["member"]["displayName"] = json!("A Resident");
                json.to_string()
            }
            _ => body,
        };
        call.forward_and(swap).await
    });
    let user = User::of(&url.await);
    let output = user.run("--case one-member --json r.json --html r.html --junit r.xml").await;
    output.is(1, "FAIL member.email").is(1, "also broke    member.name");
    for text in ["r.json", "r.html", "r.xml"].map(|it| user.read(it)).iter().chain([&output.text]) {
        assert!(!text.to_lowercase().contains("resident"), "{text}");
    }
}

#[tokio::test]
async fn the_har_has_nothing_secret_of_a_webhook() {
    let site = LivedIn::start(&[]).await;
    let url = gateway::start(site.url(), async |call| {
        let hook = json!({ "active": false, "secretPrefix": "whsec_12", "url": "https://h.example/t0ken" });
        let list = json!({ "data": [hook], "pagination": { "hasMore": false } }).to_string();
        if call.is(Method::GET, "/webhooks") { answer(200, list) } else { call.forward().await }
    });
    let user = User::of(&url.await);
    user.run(&format!("{SHORT} --har run.har")).await.is(0, "");
    let har = user.read("run.har");
    assert!(har.contains("secretPrefix") && !har.contains("whsec_") && !har.contains("t0ken"));
}

#[tokio::test]
async fn a_failure_shows_its_own_rule_the_bytes_that_were_sent_and_the_refusal() {
    let user = User::of("");
    let output = user.run("--sandbox --case respelt --fault other-key-order-500").await;
    output.is(1, "FAIL status.207 (HTTP 500, other key order").is(1, r#"[{"paid":true,"email":"#);

    let output = user.run("--sandbox --case full-batch --fault name-policy").await;
    output.is(0, "WARN name.accepted (name, symbols in name)").is(0, ", 1 warning");

    let output =
        user.run("--sandbox --case no-at-sign --fault refusal-stores-prefix --junit j.xml").await;
    output.is(0, "not to be stored, since its request got HTTP 400");
    let junit = user.read("j.xml");
    let junit = roxmltree::Document::parse(&junit).unwrap();
    let mut tests = junit.descendants().filter(|node| node.tag_name().name().starts_with("test"));
    assert!(tests.all(|node| node.has_attribute("time")));
}
