//! A quick run that passes keeps to its requests, also with known failures and sporadic errors.

use sotion_conformance::report::RuleStatus;
use sotion_conformance::{Baseline, Depth, Report, Suite, Verdict};

use crate::{for_each, run, sandbox, suite};

async fn quick(quirks: &[&str], configure: impl FnOnce(Suite) -> Suite) -> Report {
    run(quirks, |suite| configure(suite.depth(Depth::Quick))).await
}

#[track_caller]
fn assert_passes_in_100_requests(report: &Report) {
    assert!(report.verdict == Verdict::Conforms && report.cost.requests <= 100, "{report}");
}

async fn baseline_of(fault: &str) -> Baseline {
    let mut baseline = Baseline::default();
    baseline.update(&run(&[fault], |suite| suite).await);
    baseline
}

#[tokio::test]
async fn on_a_strict_and_on_a_lenient_server() {
    let lenient = [
        "item-errors",
        "lenient-addresses",
        "lenient-types",
        "unknown-groups-ignored",
        "scope-groups-ignored",
    ];
    for quirks in [&[][..], &lenient] {
        let report = quick(quirks, |suite| suite.strict(true)).await;
        assert_passes_in_100_requests(&report);
        let areas = ["summary.", "results.", "limits."];
        let core = report.rules.iter().filter(|it| areas.iter().any(|at| it.name.starts_with(at)));
        let statuses = Vec::from_iter(core.map(|rule| rule.status));
        assert_eq!(statuses, [RuleStatus::Passed; 9], "{report}");
    }
}

#[tokio::test]
async fn with_a_warning() {
    let report = quick(&["oversize-stored"], |suite| suite).await;
    assert_passes_in_100_requests(&report);
    assert_eq!(report.failures.len(), 1, "{report}");
}

#[tokio::test]
async fn with_sporadic_errors() {
    let (sandbox, mut errors) = (sandbox(&["frequent-errors"]), 0);
    for _ in 0..6 {
        let report = suite(&sandbox).depth(Depth::Quick).concurrency(1).run().await.unwrap();
        assert_passes_in_100_requests(&report);
        errors += report.cost.sporadic_errors;
    }
    assert!(errors > 0);
}

#[tokio::test]
async fn with_the_known_failures_of_a_default_run() {
    let faults = [
        "small-body-limit",
        "subdomain-refused",
        "groups-stop-at-conflict",
        "existing-created-again",
        // A quick run sees only what follows from it.
        "plus-tag-stripped",
        // The two runs come to a conflict in different ways.
        "no-memberships-500",
        "refusal-stores-prefix",
        "underscore-wildcard",
        "every-second-item-fails",
    ];
    for_each(faults, async |fault| {
        let baseline = baseline_of(fault).await;
        let report = quick(&[fault], |suite| suite.strict(true).baseline(baseline.clone())).await;
        assert_passes_in_100_requests(&report);
        assert!(report.to_string().contains("EXCEPT FOR KNOWN FAILURES"), "{fault}\n{report}");

        let mut updated = baseline.clone();
        updated.update(&report);
        assert_eq!(updated, baseline, "{fault}");
    })
    .await;
}

#[tokio::test]
async fn a_new_failure_is_not_taken_for_a_known_one_of_its_rule_or_its_root() {
    let pairs = [
        ["apostrophe-refused", "subdomain-refused"],
        ["name-cut-at-64", "name-leaks"],
        ["case-kept", "name-percent-decoded"],
        ["repeats-created", "race"],
        ["total-counts-distinct", "repeats-unanswered"],
        ["apostrophe-refused", "last-position-fails"],
    ];
    for_each(pairs, async |faults| {
        let baseline = baseline_of(faults[0]).await;
        let report = quick(&faults, |suite| suite.baseline(baseline)).await;
        assert_eq!(report.verdict, Verdict::Violation, "{faults:?}\n{report}");
    })
    .await;
}

#[tokio::test]
async fn a_request_with_no_key_is_not_blamed_for_what_another_has_stored() {
    let report = quick(&["refusal-stores-prefix"], |suite| suite.strict(true)).await;
    let rules = Vec::from_iter(report.failures.iter().map(|failure| failure.rule.as_str()));
    assert_eq!(rules, ["stored.refused"], "{report}");
}
