//! A quick run that passes keeps to its requests, also with warnings and sporadic errors.

use sotion_conformance::report::RuleStatus;
use sotion_conformance::{Depth, Report, Suite, Verdict};

use crate::{run, sandbox, suite};

async fn quick(quirks: &[&str], configure: impl FnOnce(Suite) -> Suite) -> Report {
    run(quirks, |suite| configure(suite.depth(Depth::Quick))).await
}

#[track_caller]
fn assert_passes_in_100_requests(report: &Report) {
    assert!(report.verdict == Verdict::Conforms && report.cost.requests <= 100, "{report}");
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
    // What only a view shows is read several times, which fits beside the smaller batch alone.
    let in_a_reply = quick(&["no-request-id"], |suite| suite).await;
    let in_a_view = quick(&["oversize-stored"], |suite| suite.max_requests(100)).await;
    for report in [in_a_reply, in_a_view] {
        assert_passes_in_100_requests(&report);
        assert_eq!(report.failures.len(), 1, "{report}");
    }
}

#[tokio::test]
async fn with_sporadic_errors_of_which_an_unsettled_one_keeps_its_rule_from_passing() {
    let (sandbox, mut errors, mut unsettled) = (sandbox(&["frequent-errors"]), 0, Vec::new());
    for _ in 0..6 {
        let report = suite(&sandbox).depth(Depth::Quick).concurrency(1).run().await.unwrap();
        assert_passes_in_100_requests(&report);
        errors += report.cost.sporadic_errors;
        let is_unsettled = |why: &String| why.contains("to tell chance from a fault");
        let rules = report.rules.into_iter();
        unsettled.extend(rules.filter(|rule| rule.skip_reason.as_ref().is_some_and(is_unsettled)));
    }
    assert!(errors > 0 && !unsettled.is_empty());
    assert!(unsettled.iter().all(|rule| rule.status == RuleStatus::Skipped), "{unsettled:?}");
}

#[tokio::test]
async fn a_request_with_no_key_is_not_blamed_for_what_another_has_stored() {
    let report = quick(&["refusal-stores-prefix"], |suite| suite.strict(true)).await;
    let rules = Vec::from_iter(report.failures.iter().map(|failure| failure.rule.as_str()));
    assert_eq!(rules, ["stored.refused"], "{report}");
}
