use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::case::{Case, State, combination};
use crate::spec::Spec;

/// What the run's bulk requests were like.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Coverage {
    /// How many requests had each size.
    pub batch_sizes: Vec<SizeRange>,
    /// How many requests had each kind of input.
    pub input_kinds: BTreeMap<String, u64>,
    /// Every possible pair of a batch's make-up, size, groups and surroundings.
    #[serde(default)]
    pub combinations: Vec<Combination>,
    /// For each state that a member, a group or the site can be in, how many cases sent it a batch.
    #[serde(default)]
    pub states: BTreeMap<String, u64>,
}

/// Two features of a batch, such as `all existing` and `an empty group`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Combination {
    /// One feature.
    pub first: String,
    /// The other.
    pub second: String,
    /// How many cases had a batch with both.
    pub cases: u64,
}

/// A range of batch sizes, with both ends included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct SizeRange {
    /// The fewest items.
    pub from: u64,
    /// The most items.
    pub to: u64,
    /// The requests within the range.
    pub requests: u64,
}

impl Default for Coverage {
    fn default() -> Self {
        Self::under(&Spec::default())
    }
}

impl Coverage {
    pub(crate) fn under(spec: &Spec) -> Self {
        let limit = spec.limit();
        let small = [0, 1, 9, 99].into_iter().filter(|bound| *bound < limit - 2);
        let upper_bounds = small.chain(limit - 2..=limit + 1);
        let lower_bounds = [0].into_iter().chain(upper_bounds.clone().map(|bound| bound + 1));
        let ranges = lower_bounds.zip(upper_bounds).map(|(from, to)| SizeRange {
            from: from as u64,
            to: to as u64,
            requests: 0,
        });
        let pairs = combination::POSSIBLE.iter().map(|(first, second)| Combination {
            first: first.name().into(),
            second: second.name().into(),
            cases: 0,
        });
        Self {
            batch_sizes: ranges.collect(),
            input_kinds: BTreeMap::new(),
            combinations: pairs.collect(),
            states: State::ALL.iter().map(|state| (state.name().into(), 0)).collect(),
        }
    }

    /// Such as `160 of 164 pairs of make-up, size, groups and surroundings`.
    pub(super) fn line(&self) -> Option<String> {
        let (covered, all) = (
            self.combinations.iter().filter(|pair| pair.cases > 0).count(),
            self.combinations.len(),
        );
        (all > 0).then(|| {
            format!("{covered} of {all} pairs of a batch's make-up, size, groups and surroundings")
        })
    }

    /// Such as `17 of 18 states of a member or a group`.
    pub(super) fn line_on_states(&self) -> Option<String> {
        let (met, all) =
            (self.states.values().filter(|cases| **cases > 0).count(), self.states.len());
        (all > 0).then(|| format!("{met} of {all} states of a member or a group"))
    }

    pub(crate) fn add_case(&mut self, case: &Case, limit: usize) {
        let covered = combination::covered_by(case, limit);
        for (pair, count) in combination::POSSIBLE.iter().zip(&mut self.combinations) {
            count.cases += u64::from(covered.pairs.contains(pair));
        }
        for state in covered.states {
            *self.states.entry(state.name().into()).or_default() += 1;
        }
    }

    pub(crate) fn add(&mut self, size: usize, kinds: impl Iterator<Item = &'static str>) {
        if let Some(range) = self.batch_sizes.iter_mut().find(|range| size as u64 <= range.to) {
            range.requests += 1;
        }
        for kind in kinds {
            *self.input_kinds.entry(kind.to_owned()).or_default() += 1;
        }
    }
}
