//! Failures as the user sees them.

use sotion_conformance::report::Failure;
use sotion_conformance::{Depth, Report, Suite, Verdict};

use crate::sweep::sample;
use crate::{for_each, run};

pub fn sizes(failure: &Failure) -> Vec<usize> {
    let own = failure.requests.iter().filter(|request| request.note.as_deref() != Some("set-up"));
    own.map(|request| request.body["members"].as_array().unwrap().len()).collect()
}

/// The failures of the terminal view, free of what changes from run to run.
fn assert_view(name: &str, report: &Report) {
    let view = report.to_string();
    let filters = vec![
        (r"(?i)(sct)[0-9a-f]{10}[0-9a-z]{6}", "${1}[tag]"),
        (r"(?i)'[0-9a-z]{6}(m)", "'[attempt]$1"),
        (r"[0-9a-f]{8}-[0-9a-f-]{27}", "[uuid]"),
        (r"127\.0\.0\.1:\d+", "[host]"),
    ];
    insta::with_settings!({ filters => filters, omit_expression => true }, {
        insta::assert_snapshot!(name, view[..view.find("\nMUST ").unwrap()]);
    });
}

#[tokio::test]
async fn a_duplicate_bug_comes_out_as_two_items() {
    let report = run(&["case-repeats-created"], |suite| suite.cases(0)).await;
    assert_eq!(report.failures.iter().map(sizes).collect::<Vec<_>>(), [[2]]);
    assert_view("duplicate", &report);
}

#[tokio::test]
async fn a_size_bug_comes_out_as_its_threshold() {
    let report = run(&["lookup-breaks-above-444"], |suite| suite).await;
    assert_eq!(report.failures.iter().map(sizes).collect::<Vec<_>>(), [[445]]);
    assert_view("size", &report);
}

#[tokio::test]
async fn a_state_bug_comes_out_as_a_sequence() {
    assert_view("sequence", &run(&["conflict-joins-groups"], |suite| suite.cases(0)).await);
}

#[tokio::test]
async fn a_value_comes_out_as_the_characters_that_matter() {
    let expected = [
        ("name-dollars-halved", "displayName", r"^\$\$$"),
        ("name-cut-at-64", "displayName", "^n{65}$"),
        ("4-byte-name-fails-batch", "displayName", r"^[\x{10000}-\x{10ffff}]$"),
        ("short-local-part-refused", "email", r"^\w@sct\w+\.example\.com$"),
        ("later-label-hyphen-refused", "email", r"@\w+\.\w{1,3}-\w\.example\.com$"),
    ];
    for_each(sample(expected.to_vec(), 2), async |(fault, field, pattern)| {
        let report = run(&[fault], |suite| suite.case("full-batch")).await;
        assert_eq!(report.failures.iter().map(sizes).collect::<Vec<_>>(), [[1]], "{report}");
        let value = &report.failures[0].requests[0].body["members"][0][field];
        assert!(
            jsonschema::is_valid(
                &serde_json::json!({ "pattern": pattern, "type": "string" }),
                value
            ),
            "{report}"
        );
    })
    .await;
}

#[tokio::test]
async fn position_and_distance_are_found_exactly() {
    let expected = [
        ("paid-lost-after-400", 401),
        ("repeats-across-chunks", 101),
        ("groups-stop-at-100", 101),
        ("distant-repeats-created", 3),
    ];
    for_each(sample(expected.to_vec(), 2), async |(fault, size)| {
        let report = run(&[fault], |suite| suite.cases(0)).await;
        assert_eq!(
            report.failures.iter().map(sizes).collect::<Vec<_>>(),
            [[size]],
            "{fault}\n{report}"
        );
    })
    .await;
}

#[tokio::test]
async fn one_failure_hides_no_other_even_under_the_same_rule() {
    let report = run(
        &[
            "apostrophe-refused",
            "subdomain-refused",
            "status-200",
            "name-stops-at-emoji",
            "reversed-results",
        ],
        |suite| suite,
    )
    .await;
    let titles: Vec<_> = report.failures.iter().map(Failure::title).collect();
    let emoji = "member.name (emoji in name, name, non-ASCII name)";
    assert_eq!(
        titles,
        [
            "status.207 (HTTP 200)",
            "address.ordinary (apostrophe)",
            "address.ordinary (subdomain)",
            emoji
        ]
    );
}

#[tokio::test]
async fn a_fault_of_large_batches_is_told_from_a_small_one_under_the_same_rule() {
    let report = run(&["paid-leaks", "paid-lost-after-400"], |suite| suite.cases(0)).await;
    assert_eq!(report.failures.iter().map(sizes).collect::<Vec<_>>(), [[2], [401]], "{report}");
}

#[tokio::test]
async fn a_failure_that_does_not_reproduce_is_reported_as_intermittent() {
    let alone = |suite: Suite| suite.only("status.207").concurrency(1).seed(2);
    let report = run(&["intermittent-500"], alone).await;
    assert!(matches!(&report.failures[..], [failure] if failure.intermittent), "{report}");
}

#[tokio::test]
async fn an_intermittent_failure_of_an_unselected_rule_hides_none_of_a_selected_one() {
    let report = run(&["intermittent-500"], |suite| suite.only("status.207").concurrency(1)).await;
    assert_eq!(report.verdict, Verdict::Violation, "{report}");
}

#[tokio::test]
async fn shrinking_keeps_to_its_budget() {
    let requests = async |budget| {
        let report = run(&["lookup-breaks-above-444"], |suite| {
            suite.case("full-batch").keep(true).shrink_budget(budget)
        })
        .await;
        (report.cost.requests, report.failures[0].minimal)
    };
    let ((none, _), (few, few_is_minimal), (usual, usual_is_minimal)) =
        (requests(0).await, requests(10).await, requests(150).await);
    assert!(few <= none + 15 && !few_is_minimal, "{none} {few}");
    assert!(usual <= none + 150 && usual_is_minimal, "{none} {usual}");
}

#[tokio::test]
async fn a_member_that_was_never_stored_is_blamed_on_the_batch_that_reported_it() {
    let report = run(&["26th-not-stored"], |suite| suite.cases(0)).await;
    let failures = Vec::from_iter(report.failures.iter().map(|it| (&*it.rule, sizes(it))));
    assert_eq!(failures, [("stored.readable", vec![26])], "{report}");
}

#[tokio::test]
async fn a_selected_rule_is_checked_on_findings_that_shrink_into_it() {
    let quick = |suite: Suite| suite.depth(Depth::Quick).only("status.207");
    let report = run(&["repeat-fails-batch"], quick).await;
    assert_eq!(report.verdict, Verdict::Violation, "{report}");
}
