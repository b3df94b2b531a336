//! No lawful variation raises an alarm, alone or combined.

use std::collections::{BTreeMap, BTreeSet};

use proptest::strategy::{Strategy, ValueTree};
use proptest::test_runner::TestRunner;
use sotion_conformance::{Level, Report, Suite, Verdict, rules};
use sotion_sandbox::Variant;

use crate::sweep::sample;
use crate::{for_each, run, sandbox, suite};

const LOSE_REPLIES: [&str; 3] = ["dropped-replies", "flaky-gateway", "gateway-timeouts"];

async fn passes(variants: &[&str], seed: u64) -> Report {
    let report = run(variants, |suite| {
        suite.strict(true).seed(seed).cases(if variants.len() > 1 {
            Suite::DEFAULT_CASES
        } else {
            4
        })
    })
    .await;
    assert_eq!(
        (report.verdict, report.failures.len()),
        (Verdict::Conforms, 0),
        "{variants:?}\n{report}"
    );
    report
}

/// All but the firewall that keeps a full batch out, behind which no run can pass, and the one
/// under which a run takes minutes.
fn passable() -> impl Iterator<Item = &'static str> {
    Variant::all()
        .map(Variant::name)
        .filter(|name| !["size-firewall", "slow-members"].contains(name))
}

/// Those that leave the supporting operations in place.
fn combinable() -> Vec<&'static str> {
    passable().filter(|name| *name != "bulk-only").collect()
}

#[tokio::test]
async fn each_variant_passes() {
    for_each(sample(passable().zip(0..).collect(), 3), async |(variant, seed)| {
        passes(&[variant], seed).await
    })
    .await;
}

#[tokio::test]
async fn each_open_question_is_answered_both_ways() {
    let reports = for_each(passable().zip(0..), async |(variant, seed)| {
        let sandbox = sandbox(&[variant]);
        suite(&sandbox).only("open.").cases(4).keep(true).seed(seed).run().await.unwrap()
    })
    .await;
    let mut answers: BTreeMap<&str, BTreeSet<&str>> = BTreeMap::new();
    for (question, answer) in reports.iter().flat_map(|report| &report.profile) {
        answers.entry(question).or_default().insert(answer);
    }
    for question in rules().filter(|rule| rule.level() == Level::Open) {
        assert!(answers[question.name()].len() >= 2, "{}", question.name());
    }
    insta::assert_json_snapshot!(answers);
}

#[tokio::test]
async fn random_mixes_of_variants_pass() {
    let mut runner = TestRunner::deterministic();
    let mut draw = |variants| {
        proptest::sample::subsequence(variants, 5..20).new_tree(&mut runner).unwrap().current()
    };
    let mut mixes = Vec::from_iter((0..4).map(|_| draw(combinable())));
    mixes.push(combinable());
    // Those mixes spend up to a minute waiting for lost replies, so only the whole sweep plays them.
    // The harness's own tests play such a mix on a paused clock, where reads cannot lag.
    let mut mixes = sample(mixes, 0);
    let mut lagging = draw(combinable());
    lagging.retain(|name| !LOSE_REPLIES.contains(name) && *name != "read-lag");
    lagging.push("read-lag");
    mixes.push(lagging);
    for_each(mixes.iter().zip(0..), |(mix, seed)| passes(mix, seed)).await;
}

#[tokio::test]
async fn the_rare_spellings_pass_where_a_length_is_required() {
    let rare = |suite: Suite| suite.case("respelt-rarely").case("name-searched-in-capitals");
    let report = run(&["length-required"], |suite| rare(suite).strict(true)).await;
    assert_eq!((report.verdict, report.failures.len()), (Verdict::Conforms, 0), "{report}");
}
