//! A reviewed result, and the drift of later runs from it.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use sotion_contract::file;

use super::{Failure, KnownFailure, ReplayOutcome, Report, RuleStatus, format};
use crate::error::UsageError;

const FORMAT_VERSION: u32 = 3;
const MOST_MIB: u64 = 16;
const LESS_EXACT: &str = "the baseline has known failures from an earlier release, which are less \
    exact: a new fault with the same rule and trigger can pass for one of them; a default run with \
    --update-baseline migrates them";

/// Known failures, the rules that have passed, and a behaviour profile.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Baseline {
    format_version: u32,
    known_failures: Vec<KnownFailure>,
    /// The baseline of an earlier release has none.
    #[serde(default)]
    passed: BTreeSet<String>,
    profile: BTreeMap<String, String>,
}

/// How a run differs from its baseline, beyond its new failures.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Drift {
    /// Open questions whose answer has changed. Each fails the run.
    pub changed: Vec<Change>,
    /// Known failures whose smallest case now passes. One with no case, or one that is
    /// intermittent, is here if a default run did not see it.
    pub fixed: Vec<String>,
    /// Known failures whose case this run could not play, or that would have cost it too much.
    /// They excuse nothing.
    #[serde(default)]
    pub not_played: Vec<String>,
    /// Rules that passed in the baseline, and that this run could not check. It then has no verdict.
    #[serde(default)]
    pub unchecked: Vec<String>,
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
            passed: BTreeSet::new(),
            profile: BTreeMap::new(),
        }
    }
}

impl Baseline {
    /// Reads a file of 16 MiB at most that holds what [`to_json`](Self::to_json) wrote, in this
    /// release or an earlier one.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, UsageError> {
        let path = path.as_ref();
        let unusable =
            |why: String| UsageError::new(format!("cannot use the baseline {path:?}: {why}"));
        let advice = || if path.exists() { "" } else { "; --update-baseline writes a first one" };
        let text = file::read(path, MOST_MIB).map_err(|why| unusable(why + advice()))?;
        format::read(
            &text,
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

    /// Takes `report` as reviewed. What the report did not look at stays as it was, but a rule that
    /// it could not check is no longer required.
    pub fn update(&mut self, report: &Report) {
        // An entry of an earlier version is replaced by this run's, once a run has looked for it.
        let is_outdated = |known: &mut KnownFailure| {
            report.shows_as_fixed(known) || (known.is_inexact() && report.has_looked_for(known))
        };
        let outdated = Vec::from_iter(self.known_failures.extract_if(.., is_outdated));
        for new in report.failures.iter().flat_map(Failure::entries) {
            if !self.known_failures.iter().any(|known| known.has_the_case_of(&new) || *known == new)
            {
                self.known_failures.push(new);
            }
        }
        for old in outdated {
            let heirs = self.known_failures.iter_mut().filter(|new| old.has_the_names_of(new));
            if let Some(heir) = heirs.min_by_key(|new| (!old.has_the_case_of(new), new.notes.len()))
            {
                heir.notes = old.notes.into_iter().chain(heir.notes.clone()).collect();
            }
        }
        self.known_failures.sort_by_cached_key(KnownFailure::label);
        self.passed.extend(report.rules_with(RuleStatus::Passed).map(|rule| rule.name.clone()));
        self.passed.retain(|name| report.overdue().all(|rule| rule.name != *name));
        self.profile.extend(report.profile.clone());
        self.format_version = FORMAT_VERSION;
    }
}

impl Report {
    /// Judges the report against `baseline`, in place of any that it was judged against before.
    ///
    /// This sends nothing, so a failure is known only if it has a known failure's smallest case or
    /// title. [`Suite::baseline`](crate::Suite::baseline) also plays the baseline's cases again.
    pub fn compare_with(&mut self, baseline: &Baseline) {
        let known = &baseline.known_failures;
        for index in 0..self.failures.len() {
            let failure = &self.failures[index];
            let is_known =
                failure.entries().all(|new| known.iter().any(|it| self.is_the_same(it, &new)));
            self.failures[index].status = match is_known {
                true => RuleStatus::Known,
                false => RuleStatus::of_breach(failure.level, self.run.strict),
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
        let titles = |is_wanted: &dyn Fn(&KnownFailure) -> bool| {
            known.iter().filter(|known| is_wanted(known)).map(KnownFailure::label).collect()
        };
        self.drift = Some(Drift {
            changed: changed.collect(),
            unchecked: self
                .overdue()
                .map(|it| it.name.clone())
                .filter(|it| baseline.passed.contains(it))
                .collect(),
            fixed: titles(&|known| self.shows_as_fixed(known)),
            not_played: titles(&|it| {
                self.replay_of(it) == Some(ReplayOutcome::NotPlayed) && !self.has(it)
            }),
        });
        self.notices.retain(|notice| notice != LESS_EXACT);
        if known.iter().any(KnownFailure::is_inexact) {
            self.notices.push(LESS_EXACT.into());
        }
        self.conclude();
    }

    fn is_the_same(&self, known: &KnownFailure, new: &KnownFailure) -> bool {
        known.has_the_case_of(new)
            || match self.replay_of(known) {
                // If the run replayed an exact entry, every failure that it explains carries its case.
                Some(outcome) => {
                    outcome == ReplayOutcome::Fails
                        && known.is_inexact()
                        && known.has_the_names_of(new)
                }
                None if known.is_inexact() => known.has_the_names_of(new),
                None => known.label() == new.label(),
            }
    }

    fn has(&self, known: &KnownFailure) -> bool {
        self.failures.iter().flat_map(Failure::entries).any(|new| self.is_the_same(known, &new))
    }

    fn replay_of(&self, known: &KnownFailure) -> Option<ReplayOutcome> {
        let replay = self
            .replays
            .iter()
            .find(|it| known.smallest_case.as_ref().is_some_and(|own| it.case.is(own)));
        replay.map(|replay| replay.outcome)
    }

    fn shows_as_fixed(&self, known: &KnownFailure) -> bool {
        !self.has(known)
            && match self.replay_of(known) {
                Some(outcome) if !known.intermittent => outcome == ReplayOutcome::Passes,
                _ => self.has_looked_for(known) && !self.is_broken_now_and_then(&known.rule),
            }
    }

    /// Chance decides which of its rules an intermittent failure is reported under, so it may be a
    /// known failure of any of them.
    fn is_broken_now_and_then(&self, rule: &str) -> bool {
        self.failures.iter().any(|failure| failure.intermittent && failure.is_about(rule))
    }

    /// Whether this is a whole run that would have come across the failure by itself.
    fn has_looked_for(&self, known: &KnownFailure) -> bool {
        self.cut_short.is_none()
            && !self.run.single_case
            && self.run.depth.effort().leaves_out.is_none()
            && self.rules.iter().any(|rule| rule.name == known.rule && rule.exercised > 0)
    }
}
