//! A known failure excuses what it explains, and nothing else.

use sotion_conformance::report::RuleStatus;
use sotion_conformance::{Baseline, Depth, Report, Suite, Verdict};

use crate::crossing::baseline_of;
use crate::sweep::sample;
use crate::{for_each, run};

async fn against(known: &'static str, faults: &[&str], depth: Depth) -> Report {
    let baseline = baseline_of(known).await;
    run(faults, |suite| suite.depth(depth).seed(2).strict(true).baseline(baseline)).await
}

#[tokio::test]
async fn a_quick_run_passes_with_the_baseline_of_a_default_run_and_leaves_it_as_it_is() {
    let faults = vec![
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
        // Its race for `a@` and `A@` fails too, whichever request wins.
        "case-sensitive-check",
    ];
    for_each(sample(faults, 3), async |fault| {
        let report = against(fault, &[fault], Depth::Quick).await;
        assert!(report.to_string().contains("EXCEPT FOR KNOWN FAILURES"), "{fault}\n{report}");
        let most = match fault {
            // Its case has over 200 existing members, which the run has to make and delete.
            "small-body-limit" => 400,
            // So that it hides no broken limit, one full batch is sent, and all of it is created again.
            "existing-created-again" => 700,
            _ => 350,
        };
        assert!(report.cost.requests <= most, "{fault}\n{report}");

        let mut updated = baseline_of(fault).await;
        updated.update(&report);
        let [mut old, mut new] =
            [baseline_of(fault).await, updated].map(|it| serde_json::json!(it));
        // Chance may have kept the default run from checking a rule that this one has passed.
        let [had, has] = [&mut old, &mut new].map(|it| it["passed"].take());
        assert!(had.as_array().unwrap().iter().all(|rule| has.as_array().unwrap().contains(rule)));
        assert_eq!(old, new, "{fault}");
    })
    .await;
}

const OPPOSITES: [[&str; 2]; 3] = [
    ["absent-name-empty", "name-cut-at-64"],
    ["paid-by-default", "false-stored-as-true"],
    ["total-off-by-one", "total-counts-distinct"],
];

#[tokio::test]
async fn a_failure_whose_case_passes_is_fixed_and_excuses_nothing() {
    let pairs = OPPOSITES.into_iter().chain([["name-dollars-halved", "name-percent-decoded"]]);
    for_each(sample(pairs.collect(), 2), async |[known, new]| {
        let report = against(known, &[new], Depth::Quick).await;
        let fixed = report.drift.as_ref().unwrap().fixed.len();
        assert_eq!((report.verdict, fixed), (Verdict::Violation, 1), "{known}\n{report}");

        let mut updated = baseline_of(known).await;
        updated.update(&report);
        let mut expected = Baseline::default();
        expected.update(&report);
        let failures = |baseline: &Baseline| serde_json::json!(baseline)["known_failures"].clone();
        assert_eq!(failures(&updated), failures(&expected));
    })
    .await;
}

#[tokio::test]
async fn a_list_that_loses_rows_does_not_pass_for_one_that_repeated_a_row() {
    let baseline = baseline_of("pages-repeat-row").await;
    let replay = |suite: Suite| suite.case("one-member").baseline(baseline);
    let report = run(&["pages-by-created-at"], replay).await;
    assert!(report.failures.iter().all(|it| it.status != RuleStatus::Known), "{report}");
}

#[tokio::test]
async fn a_known_failure_of_a_large_batch_excuses_none_that_a_small_batch_shows() {
    let baseline = baseline_of("chunks-split-characters").await;
    let replay = |suite: Suite| suite.case("full-batch").keep(true).baseline(baseline);
    let report = run(&["name-dollars-halved"], replay).await;
    assert_eq!(report.verdict, Verdict::Violation, "{report}");
}

/// The new fault fails the first step of the known case, which only creates a member.
#[tokio::test]
async fn a_known_case_that_fails_before_its_trigger_is_sent_excuses_nothing() {
    let baseline = baseline_of("no-memberships-500").await;
    let quick = |suite: Suite| suite.depth(Depth::Quick).keep(true).baseline(baseline);
    let report = run(&["refusal-spoils-all"], quick).await;
    assert_eq!(report.verdict, Verdict::Violation, "{report}");
    assert!(report.failures.iter().all(|it| it.status != RuleStatus::Known), "{report}");
}

#[tokio::test]
async fn a_failure_that_is_still_there_hides_no_new_one_of_its_rule_or_its_root() {
    let pairs = [
        ["apostrophe-refused", "subdomain-refused"],
        ["apostrophe-refused", "last-position-fails"],
        ["name-cut-at-64", "name-leaks"],
        ["name-cut-at-255", "name-cut-at-64"],
        ["case-kept", "name-percent-decoded"],
        ["repeats-created", "existing-created-again"],
        ["total-counts-distinct", "repeats-unanswered"],
        ["total-counts-distinct", "failed-omits-conflicts"],
        ["missing-field", "by-id-drops-name"],
    ];
    for_each(sample([&pairs[..], &OPPOSITES].concat(), 3), async |faults| {
        let report = against(faults[0], &faults, Depth::Quick).await;
        let has = |status| report.failures.iter().any(|failure| failure.status == status);
        assert!(has(RuleStatus::Known) && has(RuleStatus::Failed), "{faults:?}\n{report}");
    })
    .await;
}

/// With copies in place of its 501 addresses, the known case would fail on the new fault too.
#[tokio::test]
async fn a_large_known_case_is_played_as_it_is_unless_it_does_not_fit() {
    let known = "oversize-cut-short";
    let report = against(known, &["limit-counts-distinct"], Depth::Quick).await;
    let fixed = report.drift.as_ref().unwrap().fixed.len();
    assert_eq!((report.verdict, fixed), (Verdict::Violation, 1), "{report}");

    let baseline = baseline_of(known).await;
    let capped = |suite: Suite| suite.depth(Depth::Quick).max_requests(300).baseline(baseline);
    let report = run(&[known], capped).await;
    let has_notice = report.notices.iter().any(|it| it.contains("could pass for it"));
    assert!(report.verdict == Verdict::Conforms && has_notice, "{report}");
}

/// One case sends every malformed request, so each has those before it in its past.
#[tokio::test]
async fn a_known_answer_to_one_malformed_request_excuses_no_other() {
    let faults = ["malformed-json-500", "null-item-500"];
    let report = against(faults[0], &faults, Depth::Quick).await;
    let failures = Vec::from_iter(report.failures.iter().map(|it| (it.status, it.title())));
    let new = (RuleStatus::Failed, "input.no-5xx (HTTP 500, bad item, malformed body)".into());
    assert!(failures.contains(&new), "{report}");
}

#[tokio::test]
async fn a_report_can_be_compared_after_the_run() {
    let mut report = run(&["case-kept"], |suite| suite.depth(Depth::Quick)).await;
    report.compare_with(&baseline_of("case-kept").await);
    assert_eq!(report.verdict, Verdict::Conforms, "{report}");
    report.compare_with(&baseline_of("plus-tag-stripped").await);
    assert_eq!(report.verdict, Verdict::Violation, "{report}");
}

#[tokio::test]
async fn a_known_failure_stands_for_its_exact_feature_and_its_wrong_result() {
    let servers = [
        ("name-dollars-halved", &["name-dollars-halved", "name-percent-decoded"][..]),
        ("name-dollars-halved", &["name-dollars-halved", "name-backslashes-halved"]),
        ("reset-in-milliseconds", &["reset-as-delay"]),
    ];
    for_each(servers, async |(known, faults)| {
        let report = against(known, faults, Depth::Quick).await;
        assert_eq!(report.verdict, Verdict::Violation, "{faults:?}\n{report}");
    })
    .await;
}

#[tokio::test]
async fn a_baseline_made_at_one_seed_passes_at_others() {
    let fault = "case-repeats-created";
    let at = async |seed, baseline: Baseline| {
        run(&[fault], |suite| suite.seed(seed).strict(true).baseline(baseline)).await
    };
    let mut baseline = Baseline::default();
    baseline.update(&at(2, baseline.clone()).await);
    for report in for_each(3..6, |seed| at(seed, baseline.clone())).await {
        assert_eq!(report.verdict, Verdict::Conforms, "{report}");
    }
}

#[tokio::test]
async fn a_limit_in_bytes_is_known_at_a_seed_whose_addresses_are_shorter() {
    let baseline = baseline_of("small-body-limit").await;
    let again = |suite: Suite| suite.seed(77).only("limits.accepted").baseline(baseline);
    let report = run(&["small-body-limit"], again).await;
    assert_eq!(report.verdict, Verdict::Conforms, "{report}");
}

#[tokio::test]
async fn a_server_that_stays_broken_is_not_taken_for_a_known_failure() {
    let baseline = baseline_of("repeat-fails-batch").await;
    for seed in 1..=3 {
        let again = |suite: Suite| suite.depth(Depth::Quick).seed(seed).concurrency(2);
        let report = run(&["refusal-spoils-all"], |it| again(it).baseline(baseline.clone())).await;
        assert_eq!(report.verdict, Verdict::Violation, "{report}");
    }
}

/// Each run sees such a fault in another form, and its case often passes.
#[tokio::test]
async fn a_fault_that_depends_on_chance_or_timing_is_known_in_every_run() {
    let faults = ["one-replica-creates-case-repeats", "keys-race-for-site"];
    for fault in faults {
        for seed in 2..=4 {
            let baseline = baseline_of(fault).await;
            let quick = |suite: Suite| suite.depth(Depth::Quick).seed(seed).strict(true);
            let report = run(&[fault], |suite| quick(suite).baseline(baseline)).await;
            let fixed = &report.drift.as_ref().unwrap().fixed;
            assert!(report.verdict != Verdict::Violation && fixed.is_empty(), "{fault}\n{report}");
        }
    }
}

#[tokio::test]
async fn an_intermittent_known_failure_hides_no_steady_one_of_its_rule() {
    let known = "one-replica-creates-case-repeats";
    let report = against(known, &[known, "repeats-created"], Depth::Quick).await;
    assert_eq!(report.verdict, Verdict::Violation, "{report}");
}

/// On a site that the run has used, the new fault puts the known case's member into a group too.
#[tokio::test]
async fn a_known_case_that_fails_through_the_group_of_another_case_excuses_nothing() {
    let baseline = baseline_of("unlisted-group-joined").await;
    let in_turn = |suite: Suite| suite.depth(Depth::Quick).concurrency(1).strict(true);
    let report = run(&["groups-carry-over"], |suite| in_turn(suite).baseline(baseline)).await;
    assert_eq!(report.verdict, Verdict::Violation, "{report}");
}
