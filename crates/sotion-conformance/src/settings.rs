//! The settings of a run, as plain data. `Suite` documents each.

use std::path::PathBuf;
use std::time::Duration;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::case::Case;
use crate::progress::Listener;
use crate::rules::Choice;
use crate::spec::Spec;
use crate::target::Target;

/// Where ledgers are kept, under the current folder.
pub const DEFAULT_LEDGER_DIR: &str = ".sotion-conformance";

#[derive(Clone, Debug)]
pub struct Settings {
    pub target: Target,
    pub spec: Spec,
    pub seed: u64,
    pub depth: Depth,
    /// `None` leaves it to the depth.
    pub cases: Option<u32>,
    pub named_cases: Vec<String>,
    pub own_cases: Vec<Case>,
    pub rules: Choice,
    pub strict: bool,
    pub keep: bool,
    pub fail_fast: bool,
    pub limits: Limits,
    pub shrink_requests: u64,
    pub ledger_dir: Option<PathBuf>,
    pub har: Option<PathBuf>,
    pub listener: Listener,
    pub sandbox_flags: Option<Vec<String>>,
    /// Set if the binary makes the run, so that a command knows the same rules. These flags lead it
    /// to the same settings file.
    pub config_flags: Option<Vec<String>>,
}

/// How much a run sets out to test.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Depth {
    /// The main rules, in about 100 requests.
    Quick,
    /// Every rule, value and combination.
    #[default]
    Default,
    /// Also a site of over 1,000 members, large races tried many times, and more generated cases.
    Deep,
}

/// What a depth means. The engine reads these values, and never asks which depth it runs.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    pub lists: &'static [CaseList],
    /// What it plays instead where those do not fit into a cap or the rate limit.
    pub smaller_lists: Option<&'static [CaseList]>,
    /// How many sets of cases are generated. One set covers every combination.
    pub generated_sets: u32,
    /// What it does not test, for the report.
    pub leaves_out: Option<&'static str>,
    /// Rules that some case of it is meant for, and that still need more cases or reads than it has.
    pub rules_out_of_reach: &'static [&'static str],
    /// The first wait for a list that lags. Each further one is longer, and costs another audit.
    pub first_lag_pause: Duration,
    /// Whether the first member is read in every way, as one of each later stage is.
    pub samples_the_opening: bool,
    /// How many of the members that no list shows are read one by one.
    pub unlisted_reads: usize,
    /// On a target that creates duplicate members, a large batch is left out if it could bring
    /// their number above this.
    pub most_duplicates: usize,
    /// The most members that one try at a smaller case may create.
    pub members_for_a_try: usize,
    /// How many different existing members such a try may use. Copies of them make up its size.
    pub fillers_for_a_try: usize,
}

/// A list of cases with names of their own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CaseList {
    /// A few members, each with many unusual values. `new_at_once` is the size of its largest batch
    /// of new members.
    Compact {
        new_at_once: usize,
    },
    Usual,
    /// Large sites, large races, and small cases that each test one rare thing.
    Extra,
}

impl CaseList {
    /// 26 new members are just over the common chunk size of 25, and more would not fit into 100
    /// requests.
    pub const COMPACT: Self = Self::Compact { new_at_once: 26 };
}

impl Depth {
    pub(crate) fn effort(self) -> Effort {
        let usual = Effort {
            lists: &[CaseList::Usual],
            smaller_lists: None,
            generated_sets: 1,
            leaves_out: None,
            rules_out_of_reach: &[],
            first_lag_pause: Duration::from_millis(150),
            samples_the_opening: true,
            unlisted_reads: 12,
            most_duplicates: 100,
            members_for_a_try: usize::MAX,
            fillers_for_a_try: usize::MAX,
        };
        match self {
            Self::Default => usual,
            Self::Deep => {
                Effort { lists: &[CaseList::Usual, CaseList::Extra], generated_sets: 5, ..usual }
            }
            Self::Quick => Effort {
                lists: &[CaseList::COMPACT],
                smaller_lists: Some(&[CaseList::Compact { new_at_once: 9 }]),
                generated_sets: 0,
                leaves_out: Some(
                    "a quick run leaves out most values and combinations, a full batch of new \
                     members, and the open questions",
                ),
                rules_out_of_reach: &[
                    "input.consistent",
                    "member.usable",
                    "open.group-default",
                    "views.paging",
                ],
                first_lag_pause: Duration::from_millis(1700),
                samples_the_opening: false,
                unlisted_reads: 2,
                most_duplicates: 1,
                members_for_a_try: 50,
                fillers_for_a_try: 2,
            },
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Limits {
    pub requests: Option<u64>,
    pub members: Option<u64>,
    pub time: Option<Duration>,
    /// `None` also lets the run hold batches back on a slow target.
    pub concurrency: Option<usize>,
}

impl Limits {
    /// How many cases, or deletions, are under way at once.
    pub fn at_once(self) -> usize {
        self.concurrency.unwrap_or(8)
    }
}
