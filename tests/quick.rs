//! A quick run is sized to 100 requests on the plain sandbox, and checks the core rules anywhere.

use sotion_conformance::report::RuleStatus;
use sotion_conformance::{Depth, Report, Suite, Verdict};

use crate::{run, sandbox, suite};

async fn quick(quirks: &[&str], configure: impl FnOnce(Suite) -> Suite) -> Report {
    run(quirks, |suite| configure(suite.depth(Depth::Quick))).await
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
        assert_eq!(report.verdict, Verdict::Conforms, "{report}");
        assert!(report.cost.requests <= if quirks.is_empty() { 100 } else { 110 }, "{report}");
        let areas = ["summary.", "results.", "limits."];
        let core = report.rules.iter().filter(|it| areas.iter().any(|at| it.name.starts_with(at)));
        let statuses = Vec::from_iter(core.map(|rule| rule.status));
        assert_eq!(statuses, [RuleStatus::Passed; 9], "{report}");
    }
}

#[tokio::test]
async fn with_a_warning() {
    let in_a_reply = quick(&["no-request-id"], |suite| suite).await;
    let in_a_view = quick(&["oversize-stored"], |suite| suite).await;
    for report in [in_a_reply, in_a_view] {
        assert_eq!((report.verdict, report.failures.len()), (Verdict::Conforms, 1), "{report}");
    }
}

#[tokio::test]
async fn with_sporadic_errors() {
    let (sandbox, mut errors) = (sandbox(&["frequent-errors"]), 0);
    for _ in 0..6 {
        let report = suite(&sandbox).depth(Depth::Quick).concurrency(1).run().await.unwrap();
        assert_eq!(report.verdict, Verdict::Conforms, "{report}");
        errors += report.cost.sporadic_errors;
    }
    assert!(errors > 0);
}

#[tokio::test]
async fn a_request_with_no_key_is_not_blamed_for_what_another_has_stored() {
    let report = quick(&["refusal-stores-prefix"], |suite| suite.strict(true)).await;
    let rules = Vec::from_iter(report.failures.iter().map(|failure| failure.rule.as_str()));
    assert_eq!(rules, ["stored.refused"], "{report}");
}
