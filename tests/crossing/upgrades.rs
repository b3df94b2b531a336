//! The baseline that release 37892f5 wrote for each fault.

use std::sync::LazyLock;

use serde_json::{Value, json};
use sotion_conformance::Baseline;

use crate::formats::keeps;

/// What `run --sandbox --fault FAULT --strict --seed 1 --update-baseline` stored. To keep the file
/// short, each fault's profile has only what differs from that
/// of the correct sandbox.
static STORED: LazyLock<Value> =
    LazyLock::new(|| include_str!("../fixtures/baselines-v1.json").parse().unwrap());

#[test]
fn each_opens_with_its_failures_and_its_profile() {
    let faults = STORED["faults"].as_object().unwrap();
    assert!(faults.len() > 190);
    for (fault, stored) in faults {
        let mut profile = STORED["profile"].as_object().unwrap().clone();
        profile.extend(stored["profile"].as_object().cloned().unwrap_or_default());
        profile.retain(|_, answer| !answer.is_null());
        let known = &stored["known_failures"];
        let file = json!({ "format_version": 1, "known_failures": known, "profile": profile });
        let baseline: Baseline = serde_json::from_value(file.clone()).unwrap();
        assert!(keeps(&json!(baseline), &file), "{fault}");
    }
}
