//! One fault is one failure, which is put down to the right requests and has a replay that fails.

use sotion_conformance::report::{Failure, RuleStatus};
use sotion_conformance::{Level, Report, Verdict};

use crate::crossing::replay;
use crate::run;
use crate::shrinking::sizes;

/// The report's only failure, after its replay has failed on a fresh server.
async fn only_failure<'a>(fault: &str, report: &'a Report) -> &'a Failure {
    let [failure] = &report.failures[..] else { panic!("{report}") };
    assert!(failure.confirmed && !failure.repeats_the_run, "{report}");
    assert_eq!(replay(&[fault], failure).await, Verdict::Violation, "{report}");
    failure
}

#[tokio::test]
async fn two_faults_with_one_wrong_result_each_have_a_replay_of_their_own() {
    let faults = ["nul-kept", "final-line-feed-kept"];
    let report = run(&faults, |suite| suite.cases(0).only("address.invalid")).await;
    assert_eq!(report.failures.len(), 2, "{report}");
    for (fault, failure) in faults.into_iter().zip(&report.failures) {
        assert_eq!(replay(&[fault], failure).await, Verdict::Violation, "{fault}\n{report}");
    }
}

#[tokio::test]
async fn the_replay_of_a_failure_with_several_inputs_fails_until_all_are_fixed() {
    let faults = ["name-dollars-halved", "name-backslashes-halved"];
    let report = run(&faults, |suite| suite.case("full-batch").keep(true)).await;
    assert_eq!(only_failure(faults[0], &report).await.also_with.len(), 1, "{report}");
    only_failure(faults[1], &report).await;
}

#[tokio::test]
async fn a_case_that_fails_only_after_an_earlier_try_has_that_try_in_it() {
    let fault = "only-local-parts-compared";
    let steps = r#"[{"send":[{"items":[{"who":{"slot":0,"shape":"ann@<.>"}}]}]}]"#;
    let twice = steps.replace("\"slot\":0", "\"slot\":1");
    let report = run(&[fault], |suite| suite.case(steps).case(twice)).await;
    assert_eq!(sizes(only_failure(fault, &report).await), [1, 1], "{report}");
}

#[tokio::test]
async fn a_member_that_is_made_again_is_not_taken_for_one_that_was_never_stored() {
    let report = run(&["existing-replaced"], |suite| suite.cases(0)).await;
    let first = &report.failures[0];
    assert_eq!((first.rule.as_str(), sizes(first)), ("unique.existing", vec![1, 1]), "{report}");
    assert_eq!(replay(&["existing-replaced"], first).await, Verdict::Violation, "{report}");
}

#[tokio::test]
async fn requests_of_different_cases_that_overlap_become_a_race() {
    let fault = "overlap-swaps-items";
    let cases = ["name-padded", "name-blank", "no-groups-listed", "unknown-fields"];
    let report =
        run(&[fault], |suite| cases.into_iter().fold(suite, |suite, it| suite.case(it))).await;
    let failure = only_failure(fault, &report).await;
    assert_eq!(
        (sizes(failure), &failure.trigger[..]),
        (vec![1, 1], &["race".into()][..]),
        "{report}"
    );
}

#[tokio::test]
async fn what_another_case_has_done_to_a_shared_group_is_put_down_to_that_case() {
    let fault = "repeated-group-counted-twice";
    let report = run(&[fault], |suite| suite.cases(0).strict(true)).await;
    let [request] = &only_failure(fault, &report).await.requests[..] else { panic!("{report}") };
    let groups = request.body["accessGroupIds"].as_array().unwrap();
    assert!(groups.len() == 2 && groups[0] == groups[1], "{report}");
}

#[tokio::test]
async fn a_batch_that_is_refused_for_a_name_breaks_no_limit() {
    let report = run(&["links-and-long-names-refused"], |suite| suite).await;
    assert_eq!((report.verdict, report.failures.len()), (Verdict::Conforms, 2), "{report}");
    assert!(report.failures.iter().all(|it| it.level == Level::Should), "{report}");
}

#[tokio::test]
async fn a_spelling_is_not_blamed_for_what_a_plain_request_gets_too() {
    let report =
        run(&["status-200"], |suite| suite.case("respelt").skip("status.207").strict(true)).await;
    let spelling = report.rules.iter().find(|rule| rule.name == "input.spelling").unwrap();
    assert_eq!(
        (report.verdict, spelling.status),
        (Verdict::Conforms, RuleStatus::Passed),
        "{report}"
    );
}

#[tokio::test]
async fn the_smallest_confirmed_failure_comes_first() {
    let faults = ["limit-499", "failed-omits-conflicts", "name-dollars-halved"];
    let report = run(&faults, |suite| suite.cases(0)).await;
    let items =
        Vec::from_iter(report.failures.iter().map(|it| sizes(it).into_iter().sum::<usize>()));
    assert_eq!(items, [1, 2, 500], "{report}");
}

#[tokio::test]
async fn a_failure_that_was_not_seen_alone_has_a_replay_that_repeats_the_run_and_says_so() {
    let report = run(&["case-kept"], |suite| suite.cases(0).shrink_budget(0)).await;
    let failure = &report.failures[0];
    assert!(failure.repeats_the_run && failure.replay.ends_with("--seed 1 --cases 0"), "{report}");
    assert!(report.to_string().contains("the replay repeats the whole run"), "{report}");
}
