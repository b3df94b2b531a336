//! One entry of a baseline.

use serde::{Deserialize, Serialize};

use super::Failure;
use super::failure::title;
use crate::case::stored::{self, is_default};
use crate::case::{Case, LARGE, Reads, Spelling, Step};

const CONFLICTS: [&str; 3] = ["existing member", "repeat", "race"];
/// Beside the first trait, a trigger of version 1 may name these too. They came with its way of
/// building such a request, and the failure does not need them.
const INCIDENTAL: [(&str, &[&str]); 5] = [
    ("long address", &["subdomain"]),
    ("borderline address", &["subdomain", "capitals"]),
    ("non-address", &["dot"]),
    ("JSON white space", &["name", "paid true"]),
    (
        LARGE,
        &["existing member", "repeat", "name", "long name", "non-ASCII name", "borderline name"],
    ),
];

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct KnownFailure {
    pub rule: String,
    #[serde(default)]
    pub aspect: String,
    #[serde(default)]
    pub trigger: Vec<String>,
    /// The other rules that it broke. `None` in the oldest files, which did not record them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    also_broke: Option<Vec<String>>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub intermittent: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub unshrunk: bool,
    /// An entry of version 1 has none, and is known by its names alone.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub smallest_case: Option<SmallestCase>,
}

/// What identifies a failure: the breach, and the steps that show it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct SmallestCase {
    pub signature: String,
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
            also_broke: Some(failure.also_broke.clone()),
            intermittent: failure.intermittent,
            unshrunk: !failure.minimal && !failure.intermittent,
            smallest_case: failure.smallest_case.clone(),
        }
    }

    pub fn title(&self) -> String {
        title(&self.rule, &self.aspect, &self.trigger)
    }

    /// Its own rule, and those that it is recorded to break too.
    pub fn rules(&self) -> impl Iterator<Item = &str> {
        [&self.rule].into_iter().chain(self.also_broke.iter().flatten()).map(String::as_str)
    }

    pub fn may_break(&self, rule: &str) -> bool {
        self.also_broke.is_none() || self.rules().any(|own| own == rule)
    }

    /// Whether `failure` has this one's smallest case, wherever that was first found.
    pub fn has_the_case_of(&self, failure: &Failure) -> bool {
        let cases = self.smallest_case.as_ref().zip(failure.smallest_case.as_ref());
        cases.is_some_and(|(own, other)| {
            own.signature == other.signature && own.steps == other.steps
        })
    }

    /// For an entry with no case: whether the failure has its rule and all of its trigger.
    pub fn has_the_names_of(&self, failure: &Failure) -> bool {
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
        let is_its_breach = is_symptom
            || (failure.is_about(&self.rule) && self.aspect == failure.aspect)
            || (self.rule != failure.rule && self.rules().any(|rule| rule == failure.rule));
        // A failure of another rule is new, even if it also breaks the known failure's rule.
        has_trigger
            && ((is_its_breach && self.may_break(&failure.rule))
                || self.is_now_filed_under(&failure.rule))
    }

    /// Version 1 filed a refused name under the refusal, and any JSON layout under `input.spelling`.
    fn is_now_filed_under(&self, rule: &str) -> bool {
        let is_unavoidable =
            |spelling: &Spelling| spelling.is_unavoidable() && self.needs(spelling.name());
        match self.rule.as_str() {
            "address.ordinary" | "status.207" => rule == "name.accepted" && self.needs("name"),
            "input.spelling" => Spelling::COMMON.iter().any(is_unavoidable),
            _ => false,
        }
    }

    fn is_set_off_by(&self, has: impl Fn(&str) -> bool) -> bool {
        // Version 1 did not tell the ways to a conflict apart.
        let is_a_conflict =
            |name: &str| CONFLICTS.contains(&name) && CONFLICTS.into_iter().any(&has);
        let is_incidental = |name: &str| {
            INCIDENTAL.iter().any(|(beside, names)| self.needs(beside) && names.contains(&name))
        };
        self.trigger.iter().all(|name| has(name) || is_a_conflict(name) || is_incidental(name))
    }

    fn needs(&self, name: &str) -> bool {
        self.trigger.iter().any(|other| other == name)
    }
}
