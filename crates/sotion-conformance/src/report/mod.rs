//! Report: the one value that a run returns. The terminal, JSON, JUnit and HTML are views of it.

mod baseline;
mod cleanup;
mod coverage;
mod details;
mod failure;
mod format;
mod html;
mod junit;
mod known;
mod snapshot;
mod terminal;
mod verdict;

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use self::baseline::{Baseline, Change, Drift};
pub use self::cleanup::Cleanup;
pub use self::coverage::{Combination, Coverage, SizeRange};
pub use self::failure::{Failure, Symptom};
pub(crate) use self::known::{KnownFailure, Replay, ReplayOutcome, SmallestCase};
pub use self::snapshot::Snapshot;
pub use self::terminal::Terminal;
use crate::error::UsageError;
pub use crate::excerpt::{FailedReply, FailedRequest};
use crate::level::Level;
use crate::scrub::Scrubber;
use crate::settings::Depth;

/// Fields and enum values may be added within a version. Any other change needs the next one, and a
/// migration in [`Report::from_json`].
pub(crate) const FORMAT_VERSION: u32 = 1;
/// The skip reason of a rule that the user left out.
pub(crate) const NOT_SELECTED: &str = "not selected";

/// The whole result of a run. It holds no key. Its `Display` is the plain terminal view.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[must_use]
#[non_exhaustive]
pub struct Report {
    /// The version of this format.
    pub format_version: u32,
    /// What the run came to.
    pub verdict: Verdict,
    /// The reason, if that is [`Verdict::NoVerdict`].
    #[serde(default)]
    pub why_no_verdict: Option<String>,
    /// Why the run cannot pass: some case was not played to its end, or a core rule not checked.
    pub cut_short: Option<String>,
    /// What was run, and against what.
    pub run: RunInfo,
    /// Each distinct breach, warnings and known failures included.
    pub failures: Vec<Failure>,
    /// Every rule and open question.
    pub rules: Vec<RuleResult>,
    /// The answer to each open question that got one.
    pub profile: BTreeMap<String, String>,
    /// The differences from the baseline, if there was one.
    pub drift: Option<Drift>,
    /// What a reader should know that is no breach, such as values that a firewall kept out.
    #[serde(default)]
    pub notices: Vec<String>,
    /// What was sent.
    pub coverage: Coverage,
    /// What the run spent and met.
    pub cost: Cost,
    /// What was deleted, and what is left.
    pub cleanup: Cleanup,
    /// What became of each case of the baseline that the run had.
    #[serde(default)]
    #[schemars(with = "Vec<serde_json::Value>")]
    pub(crate) replays: Vec<Replay>,
}

/// What a run came to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Verdict {
    /// Every case was played, and no rule that counts was broken.
    Conforms,
    /// A rule was broken, or behaviour has changed since the baseline.
    Violation,
    /// No new violation was seen, but the run did not get to its end, could not check a rule that
    /// it has to, or has left members on the site.
    NoVerdict,
}

/// What was run, and against what.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct RunInfo {
    /// The release of sotion-conformance.
    pub tool_version: String,
    /// The target.
    pub base_url: String,
    /// The site's slug, if the target told it.
    pub site: Option<String>,
    /// What marks every address and group name of the run.
    pub tag: String,
    /// What decided the generated cases.
    pub seed: u64,
    /// How many cases were to be generated.
    pub generated_cases: u32,
    /// Whether SHOULD rules fail the run.
    pub strict: bool,
    /// Whether only named cases were played.
    pub single_case: bool,
    /// How much it set out to test.
    #[serde(default)]
    pub depth: Depth,
    /// When it started, in RFC 3339 and UTC. A report from before this field has none.
    #[serde(default)]
    pub started_at: Option<String>,
    /// From start to end, clean-up included.
    pub milliseconds: u64,
}

/// How one rule fared.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct RuleResult {
    /// Its dotted name.
    pub name: String,
    /// Whether it is a MUST, a SHOULD or an open question.
    pub level: Level,
    /// What it asks for.
    pub reason: String,
    /// What it rests on. It is empty in a report from before rules had a source.
    #[serde(default)]
    pub source: String,
    /// How it fared.
    pub status: RuleStatus,
    /// How many replies or items it really judged.
    pub exercised: u64,
    /// Why it judged none.
    pub skip_reason: Option<String>,
    /// The route or the key that the target lacks for it, if that is why.
    #[serde(default)]
    pub unlocked_by: Option<String>,
    /// Whether the run set out to check it: it is selected, and a whole run of this depth tests it.
    #[serde(default)]
    pub is_due: bool,
    /// Whether a run for which it is due cannot pass without checking it.
    #[serde(default)]
    pub is_core: bool,
}

/// How a rule fared. A [`Failure`] has one of the first three.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum RuleStatus {
    /// Broken, and the run fails for it.
    Failed,
    /// A SHOULD rule was broken in a run that is not strict.
    Warned,
    /// Broken in a way that the baseline lists.
    Known,
    /// Exercised, and never broken.
    Passed,
    /// An open question got its answer.
    Answered,
    /// Not selected, or the target lacks what it needs.
    Skipped,
    /// The run was cut short before it.
    NotReached,
}

/// What a run spent and met.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Cost {
    /// Requests of any kind, clean-up included.
    pub requests: u64,
    /// The items of all batches, which is what takes time on a slow target.
    #[serde(default)]
    pub items: u64,
    /// Members that the target reported as created.
    pub members_created: u64,
    /// Replies with 429.
    pub throttled: u64,
    /// Replies that were lost, or were a gateway's error.
    pub lost_replies: u64,
    /// Good items that got `error` by chance, which is lawful.
    pub sporadic_errors: u64,
    /// All good items, as the base for the rate of sporadic errors.
    #[serde(default)]
    pub good_items: u64,
}

impl Report {
    /// The report as JSON.
    pub fn to_json(&self) -> String {
        format::write(self)
    }

    /// Reads what [`to_json`](Self::to_json) wrote, in this release or an earlier one.
    pub fn from_json(text: &str) -> Result<Self, UsageError> {
        format::read(
            text.trim_start_matches('\u{feff}'),
            FORMAT_VERSION,
            "write it again with --json",
        )
        .map_err(|why| UsageError::new(format!("cannot read the report: {why}")))
    }

    /// The JSON Schema of [`to_json`](Self::to_json).
    pub fn json_schema() -> String {
        format::write(&schemars::schema_for!(Self))
    }

    /// Scrubs every text that a server could influence. The profile's have been scrubbed already.
    pub(crate) fn scrub(&mut self, scrubber: &Scrubber) {
        let (mut texts, mut commands) = (Vec::new(), vec![&mut self.run.base_url]);
        for Failure { expected, actual, request_id, replay, curl, reply, .. } in &mut self.failures
        {
            texts.extend([expected, actual].into_iter().chain(request_id));
            if let Some(FailedReply { before, marked, after, .. }) = reply {
                texts.extend([before, marked, after]);
            }
            commands.extend([replay, curl]);
        }
        texts.extend(
            [&mut self.cut_short, &mut self.cleanup.problem, &mut self.run.site]
                .into_iter()
                .flatten(),
        );
        texts.extend(self.rules.iter_mut().flat_map(|rule| &mut rule.skip_reason));
        texts.extend(&mut self.notices);
        commands.extend(&mut self.cleanup.command);
        texts.into_iter().for_each(|text| *text = scrubber.text(text));
        commands.into_iter().for_each(|command| *command = scrubber.command(command));
    }

    /// Known failures do not fail a run, but its target does not simply conform.
    fn verdict_label(&self) -> &'static str {
        match self.verdict {
            Verdict::Conforms if self.has_known_failures() => "CONFORMS EXCEPT FOR KNOWN FAILURES",
            Verdict::Conforms => "CONFORMS",
            Verdict::Violation => "VIOLATION",
            Verdict::NoVerdict => "NO VERDICT",
        }
    }

    fn has_known_failures(&self) -> bool {
        self.failures.iter().any(|failure| failure.status == RuleStatus::Known)
    }

    fn rules_with(&self, status: RuleStatus) -> impl Iterator<Item = &RuleResult> {
        self.rules.iter().filter(move |rule| rule.status == status)
    }
}

impl Verdict {
    /// The binary's exit code: 0, 1 or 3. A usage error, which has no verdict at all, is 2.
    pub fn exit_code(self) -> u8 {
        match self {
            Self::Conforms => 0,
            Self::Violation => 1,
            Self::NoVerdict => 3,
        }
    }
}

impl RuleStatus {
    fn label(self) -> &'static str {
        match self {
            Self::Failed => "failed",
            Self::Warned => "warned",
            Self::Known => "known",
            Self::Passed => "passed",
            Self::Answered => "answered",
            Self::Skipped => "not checked",
            Self::NotReached => "not reached",
        }
    }
}
