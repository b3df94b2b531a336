//! The baseline that release 37892f5 wrote for each fault, against the same server today.

use std::sync::LazyLock;

use serde_json::{Value, json};
use sotion_conformance::Baseline;

use super::baselines::{ending_against_its_own_baseline, usual_rows, with_steady_order};
use crate::faults::Row;
use crate::sweep::{Counts, Ending, play};
use crate::{sandbox, suite};

/// What `run --sandbox --fault FAULT --strict --seed 1 --update-baseline` stored, in the order of
/// `with_steady_order`. To keep the file short, each fault's profile has only what differs from that
/// of the correct sandbox.
static STORED: LazyLock<Value> =
    LazyLock::new(|| include_str!("../fixtures/baselines-v1.json").parse().unwrap());

fn old_baseline_of(fault: &str) -> Baseline {
    let (stored, mut profile) = (&STORED["faults"][fault], STORED["profile"].clone());
    let answers = profile.as_object_mut().unwrap();
    answers.extend(stored["profile"].as_object().cloned().unwrap_or_default());
    answers.retain(|_, answer| !answer.is_null());
    let known = &stored["known_failures"];
    let file = json!({ "format_version": 1, "known_failures": known, "profile": profile });
    serde_json::from_value(file).unwrap()
}

async fn holds(&Row { fault, .. }: &Row) -> Ending {
    let sandbox = sandbox(&[fault]);
    let suite = with_steady_order(fault, suite(&sandbox)).seed(2).strict(true).keep(true);
    ending_against_its_own_baseline(&suite.baseline(old_baseline_of(fault)).run().await.unwrap())
}

#[tokio::test]
async fn a_baseline_of_the_last_release_passes_the_same_server() {
    let rows = usual_rows().into_iter().filter(|row| STORED["faults"][row.fault].is_object());
    play(rows.collect(), 1, Counts { usual: "passes", least_usual: 95, most_missed: 2 }, holds)
        .await;
}

#[tokio::test]
async fn a_trait_that_the_last_release_named_needlessly_keeps_no_failure_from_being_known() {
    let faults = ["only-first-address-checked", "line-breaks-refused", "small-body-limit"];
    let rows = usual_rows().into_iter().filter(|row| faults.contains(&row.fault));
    play(rows.collect(), faults.len(), Counts::all("passes"), holds).await;
}
