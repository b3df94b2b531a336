//! One entry of a baseline.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::Failure;
use crate::case::stored::{self, is_default};
use crate::case::{Case, LARGE, Reads, Step};
use crate::excerpt::title;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct KnownFailure {
    pub rule: String,
    #[serde(default)]
    pub aspect: String,
    #[serde(default)]
    pub trigger: Vec<String>,
    /// The other rules that it broke.
    #[serde(default)]
    also_broke: Vec<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub intermittent: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub unshrunk: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub lasting: bool,
    /// An entry of version 1 has none, and is known by its names alone.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub smallest_case: Option<SmallestCase>,
    /// Any other field, such as a `note` that a person has written.
    #[serde(flatten)]
    pub notes: BTreeMap<String, Value>,
}

/// What identifies a failure: the breach, and the steps that show it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct SmallestCase {
    /// The wrong result.
    pub signature: String,
    /// What the case has beyond its trigger, for a reader. An entry of version 2 has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub feature: Option<Vec<String>>,
    /// Whether it stands for every input with its trigger.
    #[serde(default, skip_serializing_if = "is_default")]
    pub wide: bool,
    /// Whether it also shows in other requests, in ways that chance decides.
    #[serde(default, skip_serializing_if = "is_default")]
    pub needs_other_traffic: bool,
    /// The case that it was shrunk from, and the seed of that run.
    pub found_in: String,
    pub seed: u64,
    pub reads: Reads,
    #[serde(deserialize_with = "stored::checked")]
    pub steps: Vec<Step>,
}

/// A case of the baseline, and what became of it in this run.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Replay {
    pub case: SmallestCase,
    pub outcome: ReplayOutcome,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum ReplayOutcome {
    Fails,
    Passes,
    /// It was not sent, or no reply could have shown the failure.
    NotPlayed,
}

impl SmallestCase {
    pub fn case(&self) -> Case {
        Case::of_steps(&self.found_in, self.steps.clone())
    }

    /// The signatures of version 2 end before the manner that most have now.
    pub fn has_signature(&self, signature: &str) -> bool {
        match signature.strip_prefix(&self.signature) {
            Some(rest) => rest.is_empty() || (self.feature.is_none() && rest.starts_with(',')),
            None => false,
        }
    }

    /// Wherever each was first found.
    pub fn is(&self, other: &Self) -> bool {
        self.has_signature(&other.signature) && self.steps == other.steps
    }
}

impl KnownFailure {
    pub fn of(failure: &Failure) -> Self {
        // The trigger of a case that is not minimal may have traits that do not matter. Those are
        // kept only if the case itself is stored too.
        let is_telling =
            |name: &&String| failure.minimal || failure.smallest_case.is_some() || *name == LARGE;
        Self {
            rule: failure.rule.clone(),
            aspect: failure.aspect.clone(),
            trigger: failure.trigger.iter().filter(is_telling).cloned().collect(),
            also_broke: failure.also_broke.clone(),
            intermittent: failure.intermittent,
            unshrunk: !(failure.minimal || failure.intermittent || failure.lasting),
            lasting: failure.lasting,
            smallest_case: failure.smallest_case.clone(),
            notes: BTreeMap::new(),
        }
    }

    pub fn title(&self) -> String {
        title(&self.rule, &self.aspect, &self.trigger)
    }

    /// Its title with its exact feature, since several entries may have one title.
    pub fn label(&self) -> String {
        match self.smallest_case.as_ref().and_then(|case| case.feature.as_deref()) {
            None | Some([]) => self.title(),
            Some(feature) => format!("{} with {}", self.title(), feature.join(" and ")),
        }
    }

    /// Its own rule, and those that it is recorded to break too.
    pub fn rules(&self) -> impl Iterator<Item = &str> {
        [&self.rule].into_iter().chain(&self.also_broke).map(String::as_str)
    }

    /// Whether it is from before entries had an exact feature, and so is known by its names.
    pub fn is_inexact(&self) -> bool {
        self.smallest_case.as_ref().is_none_or(|case| case.feature.is_none())
    }

    pub fn has_the_names_of(&self, other: &Self) -> bool {
        (&self.rule, &self.aspect) == (&other.rule, &other.aspect)
            && self.trigger.iter().all(|name| other.trigger.contains(name))
    }

    pub fn has_the_case_of(&self, other: &Self) -> bool {
        self.smallest_case.as_ref().zip(other.smallest_case.as_ref()).is_some_and(|(a, b)| a.is(b))
    }
}
