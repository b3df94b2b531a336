//! A rule that could not have failed has not passed, and a pass that was earned once is required.

use axum::http::Method;
use serde_json::Value;

use crate::gateway::{self, answer};
use crate::{LivedIn, User};

fn rule<'a>(report: &'a Value, name: &str) -> &'a Value {
    report["rules"].as_array().unwrap().iter().find(|rule| rule["name"] == name).unwrap()
}

#[tokio::test]
async fn what_passed_in_the_baseline_is_required_unless_it_is_left_out() {
    let user = User::of("");
    user.run("--sandbox --baseline b.json --update-baseline").await.is(0, "CONFORMS");
    user.run("--sandbox --baseline b.json --quick").await.is(0, "rules not checked");

    let draft = "--sandbox --baseline b.json --quick --variant bulk-only";
    let output = user.run(&format!("{draft} --junit j.xml")).await;
    output.is(3, "passed in the baseline, and could not be checked");
    assert_eq!(output.text.matches("GET /members would unlock").count(), 1, "{}", output.text);
    assert!(output.text.matches("Notice").count() <= 2, "{}", output.text);
    let junit = user.read("j.xml");
    let junit = roxmltree::Document::parse(&junit).unwrap();
    let error = junit.descendants().find(|node| node.has_tag_name("error")).unwrap();
    assert!(error.text().unwrap().contains("passed in the baseline"));

    user.run(&format!("{draft} --only summary")).await.is(0, "CONFORMS");
    user.run(&format!("{draft} --update-baseline")).await.is(0, "no longer requires");
    user.run(draft).await.is(0, "CONFORMS");
}

#[tokio::test]
async fn a_changed_answer_is_in_the_text_of_its_junit_element() {
    let (user, run) = (User::of(""), "--sandbox --only open.result-order --baseline b.json");
    user.run(&format!("{run} --update-baseline")).await.is(0, "");
    user.run(&format!("{run} --variant reversed-results --junit j.xml")).await.is(1, "CHANGED");
    let junit = user.read("j.xml");
    let junit = roxmltree::Document::parse(&junit).unwrap();
    let failure = junit.descendants().find(|node| node.has_tag_name("failure")).unwrap();
    assert!(failure.text().unwrap().contains("it is now"));
}

#[tokio::test]
async fn a_known_duplicate_hides_no_limit() {
    let (user, run) =
        (User::of(""), "--sandbox --quick --baseline b.json --fault existing-created-again");
    user.run(&format!("{run} --update-baseline")).await.is(0, "");
    user.run(run).await.is(0, "KNOWN FAILURES");
    user.run(&format!("{run},oversize-cut-short")).await.is(1, "NEW FAILURE limits.oversize");
    user.run(&format!("{run},limit-499")).await.is(1, "NEW FAILURE limits.accepted");
}

#[tokio::test]
async fn whole_seconds_hide_no_change_of_a_time() {
    let run = "--sandbox --variant whole-second-reads --fault conflict-changes-updated-at";
    let output =
        User::of("").run(&format!("{run} --case generated-2 --only stored.unchanged")).await;
    output.is(0, "WARN stored.unchanged (updatedAt").is(0, "sleep 1");
}

#[tokio::test]
async fn a_cached_list_is_caught_on_a_site_with_several_pages() {
    let site = LivedIn::start(&["plain-list-cached"]).await;
    User::of(site.url()).run("--case generated-0").await.is(0, "WARN views.search");
    site.assert_as_it_was();
}

#[tokio::test]
async fn a_rule_is_unchecked_for_its_own_reason() {
    let site = LivedIn::start(&["existing-created-again"]).await;
    let url = gateway::start(site.url(), async |call| {
        let mut reply = call.forward().await;
        for name in ["limit", "remaining", "reset"] {
            reply.headers_mut().remove(format!("x-ratelimit-{name}"));
        }
        reply
    });
    let user = User::of(&url.await);
    user.run("--quick --json r.json").await.is(1, "rules not checked");
    let report = user.json("r.json");
    assert!(
        rule(&report, "headers.reset")["skip_reason"].to_string().contains("rate-limit headers")
    );
}

#[tokio::test]
async fn a_step_that_failed_covers_nothing() {
    let site = LivedIn::start(&[]).await;
    let url = gateway::start(site.url(), async |call| {
        let fails = call.lists_members("email=") || call.is(Method::PATCH, "");
        if fails { answer(403, r#"{"error":"No."}"#) } else { call.forward().await }
    });
    let counts = async |url: &str| {
        let user = User::of(url);
        user.run("--seed 1 --keep --json r.json").await.is(0, "");
        let coverage = &user.json("r.json")["coverage"];
        let pairs =
            coverage["combinations"].as_array().unwrap().iter().filter(|it| it["cases"] != 0);
        (
            pairs.count(),
            coverage["states"].as_object().unwrap().values().filter(|it| **it != 0).count(),
        )
    };
    let (hindered, whole) = (counts(&url.await).await, counts(site.url()).await);
    assert!(hindered.0 < whole.0 && hindered.1 < whole.1, "{hindered:?} {whole:?}");
}
