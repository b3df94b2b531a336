use std::collections::BTreeMap;

use serde::Serialize;

use super::{Report, RuleStatus, Verdict};
use crate::level::Level;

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
        Snapshot {
            verdict: self.verdict,
            failures: self.failures.iter().map(super::Failure::title).collect(),
            rules: rules.map(|rule| (rule.name.clone(), rule.status)).collect(),
            profile: self.profile.clone(),
        }
    }
}
