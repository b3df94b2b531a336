//! Fault × lawful variant × depth: no run passes a rule that it says it checked while the fault is
//! there to be seen.

use sotion_conformance::report::RuleStatus;
use sotion_conformance::{Depth, Suite, Verdict};
use sotion_sandbox::Variant;

use super::baselines::{baseline_of, still_fails};
use crate::faults::{Row, rows};
use crate::sweep::{Counts, Ending, MISSED, play};
use crate::{sandbox, suite};

#[derive(Clone, Debug)]
struct Cell {
    row: Row,
    variant: &'static str,
    depth: Depth,
    seed: u64,
}

/// Each fault is run at the least depth that catches it on the plain sandbox.
fn cells(depth: Depth) -> Vec<Cell> {
    let rows = rows().into_iter().filter(|row| row.depth == depth);
    // That variant changes no reply, and makes a run take minutes.
    let variants = || Variant::all().map(Variant::name).filter(|name| *name != "slow-members");
    let pairs = rows.flat_map(|row| variants().map(move |variant| (row, variant)));
    let cell = |((row, variant), seed): ((Row, _), _)| Cell { row, variant, depth, seed };
    pairs.zip(0..).map(cell).collect()
}

/// These variants fail items or lose replies at random, and can so take the one that shows a fault.
const BY_CHANCE: [&str; 6] = [
    "dropped-replies",
    "flaky-gateway",
    "gateway-timeouts",
    "frequent-errors",
    "periodic-errors",
    "sporadic-errors",
];

const COUNTS: Counts = Counts { usual: "caught", least_usual: 95, most_missed: 1 };

async fn play_one(&Cell { row, variant, depth, seed }: &Cell) -> Ending {
    let quirks = [row.fault, variant];
    let configure = |suite: Suite| suite.depth(depth).seed(seed).strict(true);
    // Neither shrinking nor the clean-up can change whether a fault is caught.
    let hurried = |suite: Suite| suite.fail_fast(true).shrink_budget(0).keep(true);
    let sandbox = sandbox(&quirks);
    let run = async || hurried(configure(suite(&sandbox))).run().await.unwrap();
    let report = run().await;
    let rule = report.rules.iter().find(|rule| rule.name == row.rule).unwrap();
    if report.verdict == Verdict::Violation {
        Ok("caught")
    } else if report.verdict == Verdict::NoVerdict {
        Ok("no verdict")
    } else if rule.status == RuleStatus::Skipped {
        Ok("skipped, with a reason")
    } else if report.notices.iter().any(|notice| notice.starts_with("a firewall kept")) {
        Ok("a firewall kept values out, and the report says so")
    } else if BY_CHANCE.contains(&variant) && run().await.verdict == Verdict::Violation {
        Ok("hidden by chance, and caught by the next run")
    } else if !still_fails(&quirks, baseline_of(row.fault).await).await {
        Ok("the variant takes the fault away")
    } else {
        eprintln!("{report}");
        Ok(MISSED)
    }
}

#[tokio::test]
async fn no_quick_run_passes_a_rule_that_it_has_not_earned() {
    play(cells(Depth::Quick), 12, COUNTS, play_one).await;
}

#[tokio::test]
async fn no_default_run_passes_a_rule_that_it_has_not_earned() {
    play(cells(Depth::Default), 2, COUNTS, play_one).await;
}
