//! A failure's replay command and its curl lines, on a fresh server with the same fault.

use sotion_client::Client;
use sotion_conformance::Verdict;
use sotion_conformance::report::Failure;

use super::baselines::{first_report, usual_rows};
use super::commands::{replay, shell};
use crate::faults::Row;
use crate::sweep::{Counts, Ending, play};
use crate::{run, sandbox};

/// What the lines print. Tags, ids, times and request ids differ at each paste, and are left out.
async fn curl_output(quirks: &[&str], failure: &Failure) -> String {
    let sandbox = sandbox(quirks);
    let mut lines = failure.curl.split_once("; ").unwrap().1.to_owned();
    // The lines name the site's own scope group, which has another id in each sandbox.
    if failure.rule == "groups.scope" || failure.trigger.iter().any(|it| it == "scope group") {
        let client = Client::new(sandbox.key(), sandbox.base_url()).unwrap();
        let groups = client.list_access_groups().stream().all().await.unwrap();
        let scope = groups.iter().find(|group| group.name == "Handbook").unwrap();
        let old = failure.requests[0].body["accessGroupIds"][0].as_str().unwrap();
        lines = lines.replace(old, &scope.id.to_string());
    }
    let variables = vec![
        ("B", sandbox.base_url().to_string()),
        ("SOTION_API_KEY", sandbox.key().to_string()),
        ("SOTION_SECOND_API_KEY", sandbox.sites()[1].key().to_string()),
    ];
    let mask = "sed -E 's/[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}/ID/g; s/sct[0-9a-f]{10}/TAG/gi; \
                s/:[0-9]{2}:[0-9]{2}([.][0-9]+)?//g; s/^(x-ratelimit-reset: )[0-9]{10}\\b/\\1/; \
                /^(content-length|transfer-encoding)/d'";
    let output = shell(format!("{{ {lines}\n}} | {mask}"), variables).await;
    // Racing requests answer in any order, and a fault's layer may put keys in another.
    let mut pieces = match is_a_race(failure) {
        true => Vec::from_iter(output.split(['\n', ',', '{', '}', '[', ']']).map(String::from)),
        false => Vec::from_iter(output.lines().map(with_sorted_keys)),
    };
    pieces.sort_unstable();
    pieces.concat()
}

fn with_sorted_keys(line: &str) -> String {
    line.parse::<serde_json::Value>().map_or(line.into(), |json| json.to_string())
}

fn is_a_race(failure: &Failure) -> bool {
    failure.curl.contains("\nwait")
}

/// The processes of a race may start too far apart, so it gets several tries, as the docs advise.
async fn curl_shows(fault: &str, failure: &Failure) -> bool {
    let tries = if is_a_race(failure) { 10 } else { 1 };
    for _ in 0..tries {
        if curl_output(&[fault], failure).await != curl_output(&[], failure).await {
            return true;
        }
    }
    false
}

/// A fault that shows only in ids or in the seconds of a time is lost in the masking.
fn shows_in_masked_output(failure: &Failure) -> bool {
    !["member.id", "headers.request-id", "member.timestamps"].contains(&failure.rule.as_str())
        && !["id", "updatedAt"].contains(&failure.aspect.as_str())
}

/// The correct sandbox refuses a borderline address, which then cannot show how its member is kept.
fn verdict_once_fixed(failure: &Failure) -> Verdict {
    let has = |name| failure.trigger.iter().any(|it| it == name);
    let is_untestable = has("borderline address") && has("existing member");
    if is_untestable { Verdict::NoVerdict } else { Verdict::Conforms }
}

const COUNTS: Counts = Counts { least_usual: 95, ..Counts::all("fails again") };

async fn fails_again(&Row { fault, .. }: &Row) -> Ending {
    let (report, mut ending) = (first_report(fault).await, "fails again");
    for failure in &report.failures {
        if failure.intermittent {
            ending = "the report says that it could not be reproduced alone";
        } else if replay(&[fault], failure).await != Verdict::Violation {
            return Err(format!("the replay of {} passes\n{report}", failure.title()));
        } else if shows_in_masked_output(failure) && !curl_shows(fault, failure).await {
            return Err(format!("the curl lines of {} show nothing\n{report}", failure.title()));
        } else if replay(&[], failure).await != verdict_once_fixed(failure) {
            return Err(format!("the replay of {} shows no fix\n{report}", failure.title()));
        }
    }
    if report.failures.is_empty() { Err(report.to_string()) } else { Ok(ending) }
}

async fn all_fail_again(faults: &[&str]) {
    let rows = usual_rows().into_iter().filter(|row| faults.contains(&row.fault));
    play(rows.collect(), faults.len(), COUNTS, fails_again).await;
}

#[tokio::test]
async fn a_failure_comes_again_on_a_fresh_server() {
    play(usual_rows(), 2, COUNTS, fails_again).await;
}

#[tokio::test]
async fn a_failure_that_another_request_has_caused_comes_again() {
    all_fail_again(&[
        "refusal-spoils-the-next",
        "refusal-spoils-all",
        "refused-items-stored-later",
    ])
    .await;
    let failures = first_report("refused-items-stored-later").await.failures;
    assert!(failures.iter().all(|it| it.minimal && it.requests.len() == 2), "{failures:#?}");
}

#[tokio::test]
async fn a_failure_that_needs_a_race_with_the_other_site_comes_again() {
    all_fail_again(&["keys-race-for-site"]).await;
}

#[tokio::test]
async fn a_replay_gives_a_race_four_tries_with_addresses_of_their_own() {
    let racer = r#"{"items":[{"who":{"slot":0,"shape":"<ab@>"}}]}"#;
    let steps = format!(r#"[{{"send":[{racer},{racer}]}}]"#);
    let report = run(&[], |suite| suite.case(steps).only("unique.race")).await;
    // One more member is that of the case which opens every run, and one the clean-up's marker.
    assert_eq!((report.verdict, report.cost.members_created), (Verdict::Conforms, 4 + 2));
}

#[tokio::test]
async fn on_a_correct_server_the_curl_lines_print_the_same_each_time() {
    let failure = &first_report("conflict-unblocks").await.failures[0];
    assert_eq!(curl_output(&[], failure).await, curl_output(&[], failure).await);
    assert_ne!(curl_output(&[], failure).await, curl_output(&["conflict-unblocks"], failure).await);
}
