use std::collections::BTreeMap;

use serde::Serialize;

use super::{Failure, Report, RuleStatus, Verdict};
use crate::level::Level;
use crate::rules::{place_of, rule_named};

/// The part of a [`Report`] that is the same for the same server at any seed: no ids, times, counts
/// or addresses. It is made for `insta::assert_json_snapshot!`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Snapshot {
    verdict: Verdict,
    failures: Vec<String>,
    rules: BTreeMap<String, RuleStatus>,
    profile: BTreeMap<String, String>,
}

impl Report {
    /// See [`Snapshot`].
    pub fn snapshot(&self) -> Snapshot {
        let rules = self.rules.iter().filter(|rule| rule.level != Level::Open);
        // The report's own order goes by size, which may differ from seed to seed.
        let mut failures = Vec::from_iter(&self.failures);
        failures
            .sort_by_cached_key(|it| (it.level, rule_named(&it.rule).map(place_of), it.title()));
        Snapshot {
            verdict: self.verdict,
            failures: failures.into_iter().map(Failure::title).collect(),
            rules: rules.map(|rule| (rule.name.clone(), rule.status)).collect(),
            profile: self.profile.clone(),
        }
    }
}
