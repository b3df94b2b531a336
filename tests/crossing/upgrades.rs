//! The baseline that release 37892f5 wrote for each fault, against the same server today.

use std::sync::LazyLock;

use serde_json::{Value, json};
use sotion_conformance::{Baseline, Verdict};

use super::baselines::{SHOW_IN_OTHER_WAYS, usual_rows, with_steady_order};
use crate::faults::Row;
use crate::sweep::{Ending, play};
use crate::{sandbox, suite};

/// What `run --sandbox --fault FAULT --strict --seed 1 --update-baseline` stored, in the order of
/// `with_steady_order`. To keep the file short, each fault's profile has only what differs from that
/// of the correct sandbox.
static STORED: LazyLock<Value> =
    LazyLock::new(|| include_str!("../fixtures/baselines-v1.json").parse().unwrap());

/// The first two break a rule in a way that the old release did not see. The third is not always
/// shrunk to its end, and only a stored case could then identify it.
const MAY_BE_NEW: [&str; 3] =
    ["groups-carry-over", "unlisted-group-joined", "group-list-ends-early"];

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
    let report = suite.baseline(old_baseline_of(fault)).run().await.unwrap();
    let is_called_fixed = report.drift.as_ref().is_some_and(|drift| !drift.fixed.is_empty());
    match report.verdict == Verdict::Conforms && !is_called_fixed {
        true => Ok("passes"),
        false if MAY_BE_NEW.contains(&fault) || SHOW_IN_OTHER_WAYS.contains(&fault) => {
            Ok("a known fault is reported as new")
        }
        false => Err(report.to_string()),
    }
}

#[tokio::test]
async fn a_baseline_of_the_last_release_passes_the_same_server() {
    let rows = usual_rows().into_iter().filter(|row| STORED["faults"][row.fault].is_object());
    play(rows.collect(), 1, holds).await;
}

#[tokio::test]
async fn a_trait_that_the_last_release_named_needlessly_keeps_no_failure_from_being_known() {
    let faults = ["only-first-address-checked", "line-breaks-refused", "small-body-limit"];
    let rows = usual_rows().into_iter().filter(|row| faults.contains(&row.fault));
    play(rows.collect(), faults.len(), holds).await;
}
