//! Every fault of the sandbox is caught, under the rule that it breaks.

use std::collections::BTreeSet;

use sotion_conformance::report::RuleStatus;
use sotion_conformance::{Depth, Level, Suite, Verdict, rules};
use sotion_sandbox::Fault;

use crate::{for_each, run};

fn breaks() -> Vec<[&'static str; 3]> {
    let rows = include_str!("faults.txt").lines().filter(|line| !line.starts_with('#'));
    rows.map(|row| Vec::from_iter(row.split_whitespace()).try_into().unwrap()).collect()
}

#[test]
fn every_fault_is_listed_and_every_rule_is_tripped_by_one() {
    let (faults, tripped): (BTreeSet<_>, BTreeSet<_>) =
        breaks().into_iter().map(|[fault, rule, _]| (fault, rule)).unzip();
    assert_eq!(faults, Fault::all().map(Fault::name).collect());
    assert_eq!(
        tripped,
        rules().filter(|rule| rule.level() != Level::Open).map(|rule| rule.name()).collect()
    );
}

/// Races go last and alone: beside other runs, their requests may arrive too far apart.
async fn for_each_fault<T>(
    faults: impl IntoIterator<Item = ([&'static str; 3], T)>,
    test: impl AsyncFn(([&'static str; 3], T)),
) {
    let (races, others): (Vec<_>, Vec<_>) =
        faults.into_iter().partition(|([fault, ..], _)| fault.contains("race"));
    for_each(others, |row| test(row)).await;
    for row in races {
        test(row).await;
    }
}

/// Each fault has a seed of its own, so that no lucky one can carry the test.
async fn are_caught(half: usize) {
    for_each_fault(
        breaks().into_iter().zip(0..).skip(half).step_by(2),
        async |([fault, rule, cases], seed)| {
            let pick = |suite: Suite| match cases {
                "*" => suite,
                "deep" => (1..=12)
                    .map(|number| format!("large-race-{number}"))
                    .fold(suite.fail_fast(true), Suite::case),
                names => names.split(',').fold(suite, Suite::case),
            };
            let report = run(&[fault], |suite| pick(suite).seed(seed).shrink_budget(0)).await;
            let result = report.rules.iter().find(|result| result.name == rule).unwrap();
            let expected = match result.level {
                Level::Must => (RuleStatus::Failed, Verdict::Violation),
                _ => (RuleStatus::Warned, Verdict::Conforms),
            };
            assert_eq!((result.status, report.verdict), expected, "{fault}\n{report}");
        },
    )
    .await;
}

#[tokio::test]
async fn every_other_fault_is_caught_under_its_rule() {
    are_caught(0).await;
}

#[tokio::test]
async fn the_rest_are_too() {
    are_caught(1).await;
}

#[tokio::test]
async fn a_quick_run_catches_every_fault_of_the_first_release() {
    for_each_fault(breaks().into_iter().zip(0..108), async |([fault, ..], seed)| {
        let quick = |suite: Suite| suite.depth(Depth::Quick).seed(seed);
        let report = run(&[fault], |suite| quick(suite).strict(true).shrink_budget(0)).await;
        // No few requests are sure to meet a fault that strikes by chance.
        assert!(
            report.verdict == Verdict::Violation || fault == "intermittent-500",
            "{fault}\n{report}"
        );
    })
    .await;
}

#[tokio::test]
async fn a_fault_that_shows_in_most_replies_is_reported_once_and_cleaned_up_after() {
    for_each(
        [
            "null-member",
            "numeric-ids",
            "invented-ids",
            "constant-request-id",
            "repeat-fails-batch",
            "total-off-by-one",
        ],
        async |fault| {
            let report = run(&[fault], |suite| suite.cases(4)).await;
            assert!(
                report.failures.len() == 1 && report.cost.requests <= 2000,
                "{fault}\n{report}"
            );
        },
    )
    .await;
}

#[tokio::test]
async fn state_faults_are_caught_with_nothing_but_the_bulk_call() {
    for_each(
        [
            ("conflict-rolls-back", "stored.conflicts"),
            ("key-checked-last", "keys.missing"),
            ("refusal-stores-prefix", "stored.refused"),
        ],
        async |(fault, rule)| {
            let sandbox = crate::sandbox(&[fault, "bulk-only"]);
            let report =
                crate::suite(&sandbox).cases(0).strict(true).only(rule).run().await.unwrap();
            assert_eq!(report.verdict, Verdict::Violation, "{fault}\n{report}");
        },
    )
    .await;
}
