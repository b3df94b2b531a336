use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use sotion_client::MAX_BATCH_SIZE as LIMIT;

const UPPER_BOUNDS: [usize; 8] = [0, 1, 9, 99, LIMIT - 2, LIMIT - 1, LIMIT, LIMIT + 1];

/// What the run's bulk requests were like.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Coverage {
    /// How many requests had each size.
    pub batch_sizes: Vec<SizeRange>,
    /// How many requests had each kind of input.
    pub input_kinds: BTreeMap<String, u64>,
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
        let lower_bounds = [0].into_iter().chain(UPPER_BOUNDS.map(|bound| bound + 1));
        let ranges = lower_bounds.zip(UPPER_BOUNDS).map(|(from, to)| SizeRange {
            from: from as u64,
            to: to as u64,
            requests: 0,
        });
        Self { batch_sizes: ranges.collect(), input_kinds: BTreeMap::new() }
    }
}

impl Coverage {
    pub(crate) fn add(&mut self, size: usize, kinds: impl Iterator<Item = &'static str>) {
        if let Some(range) = self.batch_sizes.iter_mut().find(|range| size as u64 <= range.to) {
            range.requests += 1;
        }
        for kind in kinds {
            *self.input_kinds.entry(kind.to_owned()).or_default() += 1;
        }
    }
}
