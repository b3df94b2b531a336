//! A reviewed result, and the drift of later runs from it.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Failure, Report, RuleStatus, format};
use crate::case::{LARGE, has_trait};
use crate::error::UsageError;
use crate::settings::Depth;

const FORMAT_VERSION: u32 = 1;
const MAX_BYTES: u64 = 1 << 20;

/// Known failures and a behaviour profile.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Baseline {
    format_version: u32,
    known_failures: Vec<KnownFailure>,
    profile: BTreeMap<String, String>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct KnownFailure {
    pub rule: String,
    #[serde(default)]
    pub aspect: String,
    /// It covers any failure of the rule and aspect whose trigger has all of these.
    #[serde(default)]
    pub trigger: Vec<String>,
    /// The other rules that it broke. A file from before this field does not tell.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    also_broke: Option<Vec<String>>,
}

/// How a run differs from its baseline, beyond its new failures.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Drift {
    /// Open questions whose answer has changed. Each fails the run.
    pub changed: Vec<Change>,
    /// Known failures whose rule was exercised and that were not seen.
    pub fixed: Vec<String>,
}

/// An open question whose answer has changed.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Change {
    /// The question's name.
    pub question: String,
    /// The baseline's answer.
    pub before: String,
    /// This run's answer.
    pub after: String,
}

/// Nothing is known yet.
impl Default for Baseline {
    fn default() -> Self {
        Self {
            format_version: FORMAT_VERSION,
            known_failures: Vec::new(),
            profile: BTreeMap::new(),
        }
    }
}

impl Baseline {
    /// Reads a file of 1 MiB at most that holds what [`to_json`](Self::to_json) wrote.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, UsageError> {
        let path = path.as_ref();
        let unusable =
            |why: String| UsageError::new(format!("cannot use the baseline {path:?}: {why}"));
        let mut bytes = Vec::new();
        let reading =
            File::open(path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes));
        if reading
            .map_err(|error| unusable(format!("{error}; --update-baseline writes a first one")))?
            as u64
            > MAX_BYTES
        {
            return Err(unusable("it is larger than 1 MiB, which no baseline is".into()));
        }
        format::read(
            &bytes,
            FORMAT_VERSION,
            "restore it, or delete it and run with --update-baseline",
        )
        .map_err(unusable)
    }

    pub(crate) fn known_failures(&self) -> &[KnownFailure] {
        &self.known_failures
    }

    /// The baseline as JSON, in a stable order.
    pub fn to_json(&self) -> String {
        format::write(self)
    }

    /// Takes `report` as reviewed. What the report did not look at stays as it was.
    pub fn update(&mut self, report: &Report) {
        self.known_failures.retain(|known| !was_looked_for(report, known));
        let shrunk = report.failures.iter().filter(|failure| failure.taken_for.is_none());
        self.known_failures.extend(shrunk.map(|failure| {
            KnownFailure {
                rule: failure.rule.clone(),
                aspect: failure.aspect.clone(),
                trigger: failure
                    .trigger
                    .iter()
                    .filter(|name| failure.minimal || *name == LARGE)
                    .cloned()
                    .collect(),
                also_broke: Some(failure.also_broke.clone()),
            }
        }));
        self.known_failures.sort();
        self.known_failures.dedup();
        self.profile.extend(report.profile.clone());
    }
}

impl Report {
    /// Judges the report against `baseline`, in place of any that it was judged against before.
    pub fn compare_with(&mut self, baseline: &Baseline) {
        let known = &baseline.known_failures;
        for failure in &mut self.failures {
            let is_known = known.iter().any(|known| known.covers(failure));
            failure.status = if is_known {
                RuleStatus::Known
            } else {
                RuleStatus::of_breach(failure.level, self.run.strict)
            };
        }
        let changed = self.profile.iter().filter_map(|(question, after)| {
            let before = baseline.profile.get(question).filter(|before| *before != after)?;
            Some(Change {
                question: question.clone(),
                before: before.clone(),
                after: after.clone(),
            })
        });
        let fixed = known.iter().filter(|known| {
            was_looked_for(self, known)
                && !self.failures.iter().any(|failure| known.covers(failure))
        });
        let fixed = fixed.map(KnownFailure::title);
        self.drift = Some(Drift { changed: changed.collect(), fixed: fixed.collect() });
        self.conclude();
    }
}

impl KnownFailure {
    pub fn title(&self) -> String {
        title(&self.rule, &self.aspect, &self.trigger)
    }

    /// Whether an input that `has` some traits has all of its trigger.
    pub fn is_set_off_by(&self, has: impl Fn(&str) -> bool) -> bool {
        // Release 0.1 named these along with the others, where they said nothing of their own.
        let is_implied = |name: &str| match name {
            "subdomain" => self.needs("long address") || self.needs("borderline address"),
            "capitals" => self.needs("borderline address"),
            _ => false,
        };
        self.trigger.iter().all(|name| has_trait(&has, name) || is_implied(name))
    }

    pub fn may_break(&self, rule: &str) -> bool {
        self.rule == rule
            || self.also_broke.as_ref().is_none_or(|rules| rules.iter().any(|it| it == rule))
    }

    pub fn needs(&self, name: &str) -> bool {
        self.trigger.iter().any(|other| other == name)
    }

    fn covers(&self, failure: &Failure) -> bool {
        if let Some(title) = &failure.taken_for {
            return *title == self.title();
        }
        let has = |name: &str| failure.trigger.iter().any(|other| other == name);
        // The trigger of an intermittent failure is only chance.
        let has_trigger = failure.intermittent
            || self.trigger.is_empty()
            || (!failure.minimal && self.needs(LARGE) && has(LARGE))
            || (self.is_set_off_by(has) && self.needs(LARGE) == has(LARGE));
        let is_symptom = failure
            .symptoms
            .iter()
            .any(|symptom| (&symptom.rule, &symptom.aspect) == (&self.rule, &self.aspect));
        (is_symptom || (failure.is_about(&self.rule) && self.aspect == failure.aspect))
            && has_trigger
            // A failure that merely brings the known one with it is new.
            && self.may_break(&failure.rule)
    }
}

fn was_looked_for(report: &Report, known: &KnownFailure) -> bool {
    report.cut_short.is_none()
        && !report.run.single_case
        && report.run.depth != Depth::Quick
        && report.rules.iter().any(|rule| rule.name == known.rule && rule.exercised > 0)
}

pub fn title(rule: &str, aspect: &str, trigger: &[String]) -> String {
    let details: Vec<_> = [aspect]
        .into_iter()
        .chain(trigger.iter().map(String::as_str))
        .filter(|part| !part.is_empty())
        .collect();
    if details.is_empty() { rule.to_owned() } else { format!("{rule} ({})", details.join(", ")) }
}
