//! A fault's baseline against the same server, and against one with another fault.

use std::collections::{BTreeSet, HashMap};
use std::sync::{Arc, LazyLock, Mutex};

use sotion_conformance::report::{Failure, RuleStatus};
use sotion_conformance::{Baseline, Depth, Report, Suite, Verdict};
use tokio::sync::OnceCell;

use super::commands::replay;
use crate::faults::{Row, rows};
use crate::sweep::{Counts, Ending, MISSED, play};
use crate::{sandbox, suite};

/// The report of a default run at seed 1, which is made once.
pub async fn first_report(fault: &'static str) -> Report {
    type Cache = HashMap<&'static str, Arc<OnceCell<Report>>>;
    static CACHE: LazyLock<Mutex<Cache>> = LazyLock::new(Mutex::default);
    let cell = Arc::clone(CACHE.lock().unwrap().entry(fault).or_default());
    let make = async || {
        let report = suite(&sandbox(&[fault])).run().await.unwrap();
        eprintln!("baseline of {fault}: {:?}", titles(&report, |_| true));
        report
    };
    cell.get_or_init(make).await.clone()
}

pub async fn baseline_of(fault: &'static str) -> Baseline {
    let mut baseline = Baseline::default();
    baseline.update(&first_report(fault).await);
    // By way of its file, so that what is stored is what is tested.
    serde_json::from_str(&baseline.to_json()).unwrap()
}

/// Whether some case of the baseline fails on a server with these quirks.
pub async fn still_fails(quirks: &[&str], baseline: Baseline) -> bool {
    let sandbox = sandbox(quirks);
    let report = suite(&sandbox).case("one-member").keep(true).baseline(baseline).run().await;
    !titles(&report.unwrap(), |status| status == RuleStatus::Known).is_empty()
}

fn titles(report: &Report, is_wanted: impl Fn(RuleStatus) -> bool) -> BTreeSet<String> {
    let failures = report.failures.iter().filter(|failure| is_wanted(failure.status));
    failures.map(|failure| failure.title()).collect()
}

pub fn usual_rows() -> Vec<Row> {
    rows().into_iter().filter(|row| row.depth != Depth::Deep).collect()
}

fn same_server_cells() -> Vec<(Row, Depth, u64)> {
    let cells =
        usual_rows().into_iter().flat_map(|row| [(row, Depth::Quick), (row, Depth::Default)]);
    cells.zip(2..).map(|((row, depth), seed)| (row, depth, seed)).collect()
}

/// A run against a baseline of the same server passes, and calls no failure fixed.
pub fn ending_against_its_own_baseline(report: &Report) -> Ending {
    let is_called_fixed = report.drift.as_ref().is_some_and(|drift| !drift.fixed.is_empty());
    match report.verdict {
        Verdict::Conforms if !is_called_fixed => Ok("passes"),
        Verdict::NoVerdict if !is_called_fixed => Ok("no verdict"),
        Verdict::Violation => {
            eprintln!("{report}");
            Ok(MISSED)
        }
        _ => Err(report.to_string()),
    }
}

async fn holds(&(row, depth, seed): &(Row, Depth, u64)) -> Ending {
    // A run that cannot delete its first member goes on only with `keep`, and would then find more.
    let keep = first_report(row.fault).await.cleanup.members_deleted > 0;
    let run = async |skipped: Vec<String>| {
        let (sandbox, baseline) = (sandbox(&[row.fault]), baseline_of(row.fault).await);
        let suite = suite(&sandbox).depth(depth).seed(seed).strict(true).keep(keep);
        skipped.into_iter().fold(suite, Suite::skip).baseline(baseline).run().await.unwrap()
    };
    let report = run(Vec::new()).await;
    let ending = ending_against_its_own_baseline(&report)?;
    if ending != "no verdict" {
        return Ok(ending);
    }
    // No known failure excuses a required rule that it keeps from being checked. The way out that
    // the report names has to work.
    eprintln!("{}: {:?}", row.fault, report.why_no_verdict);
    let unchecked = report.rules.iter().filter(|it| it.is_due && it.status == RuleStatus::Skipped);
    match ending_against_its_own_baseline(
        &run(unchecked.map(|it| it.name.clone()).collect()).await,
    )? {
        "passes" => Ok("passes without the rules that the fault keeps from being checked"),
        other => Ok(other),
    }
}

/// The pairs of a known fault and a new one that break rules of one area. Other pairs cannot be
/// confused, since a known failure stands only for the rules that it broke.
fn pairs() -> Vec<(Row, Row, u64)> {
    let pairs = usual_rows().into_iter().flat_map(|known| {
        let others = usual_rows().into_iter().filter(move |new| new.fault != known.fault);
        others.filter(move |new| area(new.rule) == area(known.rule)).map(move |new| (known, new))
    });
    pairs.zip(2..).map(|((known, new), seed)| (known, new, seed)).collect()
}

/// The known fault is gone, and the new one is run at the least depth that catches it.
async fn shows_after_a_fix(&(known, new, seed): &(Row, Row, u64)) -> Ending {
    let run = async |configure: fn(Suite) -> Suite| {
        let (sandbox, baseline) = (sandbox(&[new.fault]), baseline_of(known.fault).await);
        let suite = suite(&sandbox).depth(new.depth).seed(seed).strict(true).keep(true);
        configure(suite.fail_fast(true).baseline(baseline)).run().await.unwrap()
    };
    // Shrinking can change the verdict only by putting a finding down to a known failure.
    let mut report = run(|suite| suite.shrink_budget(0)).await;
    if report.failures.iter().any(|failure| failure.status == RuleStatus::Known) {
        report = run(|suite| suite).await;
    }
    if report.verdict == Verdict::Violation {
        return Ok("caught");
    }
    // The run's own word is no proof that the two are one failure, so that is checked without it.
    let (old, mut ending) = (first_report(known.fault).await.failures, Err(report.to_string()));
    let has_the_area = |rule: &String| area(rule) == area(new.rule);
    for failure in report.failures.iter().filter(|it| rules_of(it).any(has_the_area)) {
        let is_related = |old: &&Failure| rules_of(old).any(|rule| *rule == failure.rule);
        ending = match old.iter().find(is_related) {
            Some(old) if old.intermittent && failure.intermittent => {
                Ok("both break the same rule now and then")
            }
            Some(old)
                if (&old.rule, &old.aspect) == (&failure.rule, &failure.aspect)
                    && ever_fails(new.fault, old).await =>
            {
                Ok("the new fault fails the known case too")
            }
            _ => return Err(report.to_string()),
        };
    }
    ending
}

/// The case is played several times on one server, since the fault may be on one of two replicas.
async fn ever_fails(fault: &str, failure: &Failure) -> bool {
    let mut repeated = failure.clone();
    repeated.replay = [failure.replay.as_str(); 4].join(" ");
    replay(&[fault], &repeated).await == Verdict::Violation
}

fn area(rule: &str) -> Option<&str> {
    rule.split('.').next()
}

fn rules_of(failure: &Failure) -> impl Iterator<Item = &String> {
    [&failure.rule].into_iter().chain(&failure.also_broke)
}

#[tokio::test]
async fn a_baseline_passes_the_same_server_at_another_seed_and_depth() {
    let counts = Counts { usual: "passes", least_usual: 95, most_missed: 1 };
    play(same_server_cells(), 2, counts, holds).await;
}

#[tokio::test]
async fn no_mended_fault_hides_a_new_one() {
    play(pairs(), 2, Counts { least_usual: 99, ..Counts::all("caught") }, shows_after_a_fix).await;
}
