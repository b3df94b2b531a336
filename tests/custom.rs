//! A rule and a case of the user's own are treated as the built-in ones are.

use sotion_conformance::custom::{Case, Item, Request, Rule, breach};
use sotion_conformance::report::RuleStatus;
use sotion_conformance::{Baseline, Depth, Suite, Verdict};

use crate::{run, sandbox, suite};

static NO_ANGLE_BRACKETS: Rule = Rule::must("team.no-angle-brackets")
    .asks("No member's name has a `<`.")
    .on_replies(|round, checks| {
        for (item, member) in round.created() {
            let name = member["displayName"].as_str().unwrap_or_default();
            checks.item(item, !name.contains('<'), || {
                breach("a name with no <", format!("{name:?}")).in_result("member/displayName")
            });
        }
    });

fn extended(suite: Suite) -> Suite {
    let markup = Item::fresh(0).named("<b>Reader</b>").paid(true);
    let case = Case::new("team.markup", [Request::of([Item::fresh(1), markup])]);
    suite.add_rule(&NO_ANGLE_BRACKETS).add_case(case)
}

#[tokio::test]
async fn a_failure_is_shrunk_and_its_replay_is_rust() {
    let report = run(&[], |suite| extended(suite).case("team.markup")).await;
    let [failure] = &report.failures[..] else { panic!("{report}") };
    assert_eq!(failure.title(), "team.no-angle-brackets (name, symbols in name)");
    assert_eq!(failure.requests[0].body["members"][0]["displayName"], "<");

    let steps = failure.replay.strip_prefix("suite.seed(1).case(").unwrap();
    let steps = steps.strip_suffix(r#").only("team.no-angle-brackets")"#).unwrap();
    let steps: String = serde_json::from_str(steps).unwrap();
    let replay = run(&[], |suite| extended(suite).case(steps).only("team.no-angle-brackets")).await;
    assert_eq!(replay.verdict, Verdict::Violation, "{replay}");
}

#[tokio::test]
async fn a_baseline_keeps_it_at_any_seed_and_hides_nothing_else() {
    let mut baseline = Baseline::default();
    baseline.update(&run(&[], extended).await);
    let baseline: Baseline = serde_json::from_str(&baseline.to_json()).unwrap();
    for (quirks, verdict) in
        [(&[][..], Verdict::Conforms), (&["repeats-created"], Verdict::Violation)]
    {
        let again = |suite| extended(suite).seed(2).depth(Depth::Quick).baseline(baseline.clone());
        let report = run(quirks, again).await;
        let own = report.rules.last().unwrap();
        assert_eq!((report.verdict, own.status), (verdict, RuleStatus::Known), "{report}");
    }
}

#[tokio::test]
async fn it_can_be_left_out_with_a_reason() {
    let left_out = |suite| extended(suite).case("team.markup").leave_out("team", "Planned.");
    let report = run(&[], left_out).await;
    assert_eq!(report.verdict, Verdict::Conforms, "{report}");
    assert!(report.to_string().contains("team.no-angle-brackets: left out: Planned."), "{report}");
}

#[tokio::test]
async fn a_rule_that_panics_is_a_failure_and_the_run_cleans_up() {
    static NO_PAYERS: Rule = Rule::must("team.no-payers").on_replies(|round, _| {
        assert!(round.created().all(|(_, member)| member["paid"] == false), "somebody pays");
    });
    let case =
        |suite| extended(suite).add_rule(&NO_PAYERS).case("team.markup").only("team.no-payers");
    let report = run(&[], case).await;
    let failure = &report.failures[0];
    assert_eq!(failure.title(), "team.no-payers (panic, paid true)", "{report}");
    assert_eq!(failure.actual, "somebody pays");
}

#[tokio::test]
async fn what_cannot_be_selected_or_cleaned_up_is_refused_before_any_request() {
    static TWIN: Rule = Rule::must("status.207");
    static SPACED: Rule = Rule::must("my rule");
    let (sandbox, of) = (sandbox(&[]), |name, item| Case::new(name, [Request::of([item])]));
    for (suite, why) in [
        (suite(&sandbox).add_rule(&TWIN), "two rules are named"),
        (suite(&sandbox).add_rule(&SPACED), "lower-case letters"),
        (suite(&sandbox).add_case(of("full-batch", Item::fresh(0))), "a name of its own"),
        (suite(&sandbox).add_case(of("a", Item::fresh(5000))), "a slot from 3,000"),
        (
            suite(&sandbox).add_case(of("a", Item::fresh(0).with("email", "a@b.co"))),
            "a field twice",
        ),
    ] {
        let error = suite.run().await.unwrap_err().to_string();
        assert!(error.contains(why), "{error}");
    }
    assert_eq!(sandbox.stats().unwrap().requests, 0);
}
