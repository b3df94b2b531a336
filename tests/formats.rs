//! What a release wrote opens whole in every later one. The fixtures are never regenerated.

use serde_json::{Value, json};
use sotion_conformance::{Baseline, Depth, Report, Suite, Verdict};

use crate::run;

const REPORT_V1: &str = include_str!("fixtures/report-v1.json");

/// Whether `new` has everything that `old` has.
pub fn keeps(new: &Value, old: &Value) -> bool {
    match (new, old) {
        (Value::Object(new), Value::Object(old)) => {
            old.iter().all(|(key, old)| new.get(key).is_some_and(|new| keeps(new, old)))
        }
        (Value::Array(new), Value::Array(old)) => {
            new.len() == old.len() && new.iter().zip(old).all(|(new, old)| keeps(new, old))
        }
        _ => new == old,
    }
}

#[test]
fn a_version_1_report_opens_whole() {
    let again = Report::from_json(REPORT_V1).unwrap().to_json();
    assert!(keeps(&again.parse().unwrap(), &REPORT_V1.parse().unwrap()));
    let newer =
        Report::from_json(&REPORT_V1.replace("\"format_version\": 1", "\"format_version\": 99"));
    assert!(newer.unwrap_err().to_string().contains("upgrade"));
}

#[test]
fn a_known_failure_is_not_called_fixed_while_an_intermittent_one_breaks_its_rule() {
    let known = json!({ "rule": "status.207", "aspect": "HTTP 500", "also_broke": [] });
    let baseline = json!({ "format_version": 1, "known_failures": [known], "profile": {} });
    let baseline: Baseline = serde_json::from_value(baseline).unwrap();
    let fixed = |also_broke: &str| {
        let mut report = Report::from_json(REPORT_V1).unwrap();
        report.failures[0].intermittent = true;
        report.failures[0].also_broke = vec![also_broke.into()];
        report.compare_with(&baseline);
        report.drift.unwrap().fixed
    };
    assert_eq!(fixed("limits.empty"), ["status.207 (HTTP 500)"]);
    assert_eq!(fixed("status.207"), [""; 0]);
}

#[tokio::test]
async fn a_version_1_baseline_still_knows_its_failures_and_its_profile() {
    let baseline =
        Baseline::load(concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/baseline-v1.json")).unwrap();
    let report = run(&["apostrophe-refused", "sql-timestamps", "limit-499"], |suite| {
        suite.baseline(baseline)
    })
    .await;
    assert_eq!((report.verdict, report.failures.len()), (Verdict::Conforms, 3), "{report}");

    let schema = jsonschema::validator_for(&Report::json_schema().parse().unwrap()).unwrap();
    schema.validate(&report.to_json().parse().unwrap()).unwrap();
    assert!(
        !schema.is_valid(&report.to_json().replace("\"conforms\"", "\"fine\"").parse().unwrap())
    );
}

#[tokio::test]
async fn a_quick_run_knows_the_failures_of_a_baseline_and_forgets_none() {
    let reviewed =
        Baseline::load(concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/baseline-v1.json")).unwrap();
    let quick = |suite: Suite| suite.depth(Depth::Quick).baseline(reviewed.clone());
    let report = run(&["apostrophe-refused", "limit-499", "offset-timestamps"], quick).await;
    assert_eq!((report.verdict, report.failures.len()), (Verdict::Conforms, 2), "{report}");
    let mut updated = reviewed.clone();
    updated.update(&report);
    assert!(updated.to_json().contains("data.member.createdAt"));
}

#[tokio::test]
async fn a_version_2_baseline_plays_its_cases_again() {
    let baseline =
        Baseline::load(concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/baseline-v2.json")).unwrap();
    let replay = |suite: Suite| suite.case("one-member").strict(true).baseline(baseline.clone());
    let faults = ["apostrophe-refused", "limit-499", "conflict-joins-groups", "malformed-json-500"];
    let report = run(&faults, replay).await;
    assert_eq!((report.verdict, report.failures.len()), (Verdict::Conforms, 4), "{report}");
    let report = run(&[], replay).await;
    assert_eq!(report.drift.as_ref().unwrap().fixed.len(), 4, "{report}");
}

#[tokio::test]
async fn a_version_3_baseline_plays_its_cases_again() {
    let baseline =
        Baseline::load(concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/baseline-v3.json")).unwrap();
    let replay = |suite: Suite| suite.case("one-member").strict(true).baseline(baseline.clone());
    let report = run(&["name-html-escaped", "reset-as-delay"], replay).await;
    assert_eq!((report.verdict, report.failures.len()), (Verdict::Conforms, 2), "{report}");
    assert_eq!(run(&[], replay).await.drift.unwrap().fixed.len(), 3);
}

#[tokio::test]
async fn a_note_on_an_entry_survives_an_update_and_a_migration() {
    for old in
        [include_str!("fixtures/baseline-v1.json"), include_str!("fixtures/baseline-v2.json")]
    {
        let mut file: Value = old.parse().unwrap();
        let entries = file["known_failures"].as_array_mut().unwrap();
        entries.retain(|entry| entry["rule"] == "address.ordinary");
        entries[0]["note"] = json!("Waits for the new validator.");
        let mut baseline: Baseline = serde_json::from_value(file).unwrap();
        for _ in 0..2 {
            let suite = |suite: Suite| suite.cases(0).only("address").baseline(baseline.clone());
            baseline.update(&run(&["apostrophe-refused"], suite).await);
            let [entry] = &json!(baseline)["known_failures"].as_array().cloned().unwrap()[..]
            else {
                panic!()
            };
            assert_eq!(entry["note"], "Waits for the new validator.");
            assert!(entry["smallest_case"]["feature"].is_array(), "{entry}");
        }
    }
}
