//! Every fault of the sandbox is caught, under the rule that it breaks.

use std::collections::BTreeSet;

use sotion_conformance::report::RuleStatus;
use sotion_conformance::{Depth, Level, Suite, Verdict, rules};
use sotion_sandbox::Fault;

use crate::sweep::{Counts, play, sample};
use crate::{for_each, run};

/// A line of faults.txt.
#[derive(Clone, Copy)]
pub struct Row {
    pub fault: &'static str,
    pub rule: &'static str,
    /// The least that catches it.
    pub depth: Depth,
    cases: &'static str,
}

impl Row {
    pub fn with_its_cases(self, suite: Suite) -> Suite {
        match self.cases {
            "*" => suite,
            "large-races" => (1..=12)
                .map(|number| format!("large-race-{number}"))
                .fold(suite.fail_fast(true), Suite::case),
            names => names.split(',').fold(suite, Suite::case),
        }
    }
}

impl std::fmt::Debug for Row {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.fault)
    }
}

pub fn rows() -> Vec<Row> {
    let lines = include_str!("faults.txt").lines().filter(|line| !line.starts_with('#'));
    let row = |line: &'static str| {
        let [fault, rule, depth, cases] =
            Vec::from_iter(line.split_whitespace()).try_into().unwrap();
        Row { fault, rule, depth: serde_json::from_value(depth.into()).unwrap(), cases }
    };
    lines.map(row).collect()
}

#[test]
fn every_fault_is_listed_and_every_rule_is_tripped_by_one() {
    let (faults, tripped): (BTreeSet<_>, BTreeSet<_>) =
        rows().into_iter().map(|row| (row.fault, row.rule)).unzip();
    assert_eq!(faults, Fault::all().map(Fault::name).collect());
    // Sotion's spec has no further field. The harness's own tests break that rule with another spec.
    let tripped = BTreeSet::from_iter(tripped.into_iter().chain(["member.further-fields"]));
    assert_eq!(
        tripped,
        rules().filter(|rule| rule.level() != Level::Open).map(|rule| rule.name()).collect()
    );
}

/// Each fault has a seed of its own, so that no lucky one can carry a test.
fn seeded_rows() -> Vec<(Row, u64)> {
    rows().into_iter().zip(0..).collect()
}

#[tokio::test]
async fn a_fault_is_caught_under_its_rule() {
    play(
        seeded_rows(),
        20,
        Counts::all("caught"),
        async |&(row @ Row { fault, rule, .. }, seed)| {
            // Only shrinking shows that a refusal is for a name.
            let budget = if rule == "name.accepted" { 150 } else { 0 };
            let report =
                run(&[fault], |suite| row.with_its_cases(suite).seed(seed).shrink_budget(budget))
                    .await;
            let result = report.rules.iter().find(|result| result.name == rule).unwrap();
            match (result.level, result.status, report.verdict) {
                (Level::Must, RuleStatus::Failed, Verdict::Violation)
                | (Level::Should, RuleStatus::Warned, Verdict::Conforms) => Ok("caught"),
                _ => Err(report.to_string()),
            }
        },
    )
    .await;
}

#[tokio::test]
async fn a_quick_run_catches_the_faults_that_the_list_says() {
    let counts = Counts { least_usual: 65, ..Counts::all("caught") };
    play(seeded_rows(), 16, counts, async |&(Row { fault, depth, .. }, seed)| {
        let quick = |suite: Suite| suite.depth(Depth::Quick).seed(seed);
        let report = run(&[fault], |suite| quick(suite).strict(true).shrink_budget(0)).await;
        match (report.verdict, depth) {
            (Verdict::Violation, _) => Ok("caught"),
            (_, Depth::Quick) => Err(report.to_string()),
            _ => Ok("left to a longer run"),
        }
    })
    .await;
}

#[tokio::test]
async fn a_fault_that_shows_in_most_replies_is_reported_once_and_cleaned_up_after() {
    for_each(
        sample(
            vec![
                "null-member",
                "numeric-ids",
                "invented-ids",
                "constant-request-id",
                "repeat-fails-batch",
                "total-off-by-one",
                "refusal-stores-prefix",
            ],
            3,
        ),
        async |fault| {
            let report = run(&[fault], |suite| suite.cases(4)).await;
            assert!(
                report.failures.len() == 1 && report.cost.requests <= 2200,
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
