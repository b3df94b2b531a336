//! Runs against a correct server.

use sotion_conformance::report::RuleStatus;
use sotion_conformance::{Suite, Verdict};

use crate::{run, sandbox, suite};

#[tokio::test]
async fn a_default_run_exercises_every_rule_within_its_budget() {
    // Spawned, to show that a run is `Send`.
    let report = tokio::spawn(run(&[], |suite| suite.strict(true))).await.unwrap();
    assert!(report.rules.iter().all(|rule| rule.exercised > 0), "{report}");
    assert!(report.cost.requests <= 1200, "{report}");
    assert!(report.coverage.combinations.iter().all(|pair| pair.cases > 0), "{report}");
    assert!(report.coverage.states.values().all(|cases| *cases > 0), "{report}");
    insta::assert_json_snapshot!(report.snapshot());
}

#[tokio::test]
async fn with_no_generated_case_a_run_still_has_a_verdict() {
    let report = run(&[], |suite| suite.cases(0)).await;
    assert_eq!(report.verdict, Verdict::Conforms, "{report}");
}

#[tokio::test]
async fn a_target_that_lacks_a_call_loses_only_the_states_that_need_it() {
    let histories = |suite: Suite| suite.case("generated-0").case("generated-1").strict(true);
    let report = run(&["no-edits"], histories).await;
    assert_eq!(report.verdict, Verdict::Conforms, "{report}");
    let met = |state: &str| report.coverage.states[state] > 0;
    assert!(
        met("member made singly") && met("deleted group") && !met("blocked member"),
        "{report}"
    );
    let notice = report.notices.iter().find(|it| it.starts_with("some steps were left out"));
    assert!(notice.unwrap().contains("PATCH /members/{memberId} got HTTP 405"), "{report}");
}

#[tokio::test]
async fn one_seed_twice_on_one_site_gives_one_result_at_any_concurrency() {
    let sandbox = sandbox(&[]);
    let first = suite(&sandbox).seed(7).keep(true).run().await.unwrap();
    let second = suite(&sandbox).seed(7).concurrency(1).run().await.unwrap();
    assert_eq!(second.verdict, Verdict::Conforms, "{second}");
    assert_eq!((first.snapshot(), &first.coverage), (second.snapshot(), &second.coverage));
    let kept = first.cleanup.members_left - 3;
    assert_eq!(sandbox.members().unwrap().len() as u64, kept, "all but the second site's three");
}

#[tokio::test]
async fn the_plan_bounds_the_cost_and_writes_nothing() {
    let sandbox = sandbox(&[]);
    let plan = suite(&sandbox).plan().await.unwrap();
    assert_eq!(sandbox.stats().unwrap().members_created, 0);
    let cost = suite(&sandbox).run().await.unwrap().cost;
    assert!(
        (cost.members_created..cost.members_created * 5 / 4).contains(&plan.members),
        "{plan} {cost:?}"
    );
    assert!((cost.requests..cost.requests * 5 / 4).contains(&plan.requests), "{plan} {cost:?}");
}

#[tokio::test]
async fn other_seeds_and_a_server_that_fails_only_bad_items_stay_within_the_budget() {
    for (quirks, seed) in [(&[][..], 2), (&[], 3), (&["item-errors"], 4)] {
        let report = run(quirks, |suite| suite.seed(seed).strict(true)).await;
        assert!(report.verdict == Verdict::Conforms && report.cost.requests <= 1200, "{report}");
    }
}

#[tokio::test]
async fn a_firewall_gets_a_notice_and_hides_no_other_value() {
    let report = run(&["firewall", "name-percent-decoded"], |suite| suite.case("full-batch")).await;
    let titles: Vec<_> = report.failures.iter().map(|failure| failure.title()).collect();
    assert_eq!(titles, ["member.name (name, symbols in name)"], "{report}");
    assert!(report.notices.iter().any(|notice| notice.contains("firewall")), "{report}");
}

#[tokio::test]
async fn a_long_run_deletes_as_it_goes() {
    let report = run(&[], |suite| suite.cases(60).strict(true)).await;
    assert_eq!(
        (report.verdict, report.cleanup.members_deleted),
        (Verdict::Conforms, report.cost.members_created)
    );
}

#[tokio::test]
async fn a_target_with_only_the_bulk_call_gets_a_verdict_and_skips_the_rest() {
    let report = run(&["bulk-only"], |suite| suite.strict(true)).await;
    assert_eq!(report.verdict, Verdict::Conforms, "{report}");
    let skipped = report.rules.iter().filter(|rule| rule.status == RuleStatus::Skipped);
    let skipped: Vec<_> = skipped
        .map(|rule| format!("{}: {}", rule.name, rule.skip_reason.as_ref().unwrap()))
        .collect();
    insta::assert_snapshot!(skipped.join("\n"));
}

#[tokio::test]
async fn errors_are_told_from_faults_whatever_the_budget_for_shrinking() {
    let sandbox = sandbox(&["errors-12-percent"]);
    let report = suite(&sandbox).seed(155).shrink_budget(0).keep(true).run().await.unwrap();
    assert_eq!(report.verdict, Verdict::Conforms, "{report}");
    assert!(report.rules.iter().all(|rule| rule.status != RuleStatus::Skipped), "{report}");
}

#[tokio::test]
async fn a_run_that_checks_nothing_has_no_verdict() {
    let report =
        run(&["no-scope-group"], |suite| suite.only("groups.scope").case("one-member")).await;
    assert_eq!(report.verdict, Verdict::NoVerdict, "{report}");
}
