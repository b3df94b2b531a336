//! A failure, with its evidence.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{KnownFailure, RuleStatus, SmallestCase};
use crate::excerpt::{FailedReply, FailedRequest, title};
use crate::level::Level;

/// One way in which the target breaks a rule.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Failure {
    /// The rule's name.
    pub rule: String,
    /// The rule's level.
    pub level: Level,
    /// What the rule asks for.
    pub reason: String,
    /// What the rule rests on.
    #[serde(default)]
    pub source: String,
    /// `failed`, `warned` or `known`.
    pub status: RuleStatus,
    /// Which part of the rule, such as a field or a status. It may be empty.
    pub aspect: String,
    /// What is special about the smallest input, such as `apostrophe` or `repeat`.
    pub trigger: Vec<String>,
    /// What should have come.
    pub expected: String,
    /// What came.
    pub actual: String,
    /// The `X-Request-Id` of the reply at fault.
    pub request_id: Option<String>,
    /// The smallest sequence that shows it, set-up included.
    pub requests: Vec<FailedRequest>,
    /// What the server answered, with the part at fault.
    #[serde(default)]
    pub reply: Option<FailedReply>,
    /// Whether it failed to come again when its case was repeated.
    pub intermittent: bool,
    /// Whether shrinking ended by itself, and not for want of budget.
    pub minimal: bool,
    /// Whether its requests have been seen to fail by themselves.
    #[serde(default)]
    pub confirmed: bool,
    /// Whether the target stayed broken afterwards, so that its case could not be tried alone.
    #[serde(default)]
    pub lasting: bool,
    /// The known failure that it was matched with. Only the reports of earlier releases have this.
    #[serde(default)]
    pub taken_for: Option<String>,
    /// Other exact inputs that fail in the same way, such as `"<" in a name`. The replay has them too.
    #[serde(default)]
    pub also_with: Vec<String>,
    /// Other rules that were broken in the same way.
    pub also_broke: Vec<String>,
    /// Each rule and aspect that the same cause broke besides.
    #[serde(default)]
    pub symptoms: Vec<Symptom>,
    /// How many replies broke the rule in this aspect.
    pub times_seen: u64,
    /// The case that first showed it.
    pub case: String,
    /// A command that plays its smallest case again, for the rules that it broke.
    pub replay: String,
    /// Whether that command repeats the whole run instead, since no shorter one was seen to fail.
    #[serde(default)]
    pub repeats_the_run: bool,
    /// Shell commands that send the smallest sequence, with fresh addresses.
    pub curl: String,
    /// What a baseline stores in order to play it again.
    #[serde(default)]
    #[schemars(with = "Option<Value>")]
    pub(crate) smallest_case: Option<SmallestCase>,
    /// The entries of a baseline for `also_with`.
    #[serde(default)]
    #[schemars(with = "Vec<Value>")]
    pub(crate) variants: Vec<KnownFailure>,
}

/// A breach that follows from a failure's cause.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Symptom {
    /// The rule's name.
    pub rule: String,
    /// Which part of the rule. It may be empty.
    pub aspect: String,
}

impl Failure {
    /// The rule, with what tells this failure from others of it: `address.ordinary (apostrophe)`.
    pub fn title(&self) -> String {
        let own = || title(&self.rule, &self.aspect, &self.trigger);
        self.taken_for.clone().unwrap_or_else(own)
    }

    /// What a baseline stores of it: an entry for each of its cases.
    pub(crate) fn entries(&self) -> impl Iterator<Item = KnownFailure> {
        [KnownFailure::of(self)].into_iter().chain(self.variants.clone())
    }

    /// The items of all its requests.
    pub(crate) fn size(&self) -> usize {
        let items = |it: &FailedRequest| it.body["members"].as_array().map_or(1, Vec::len).max(1);
        self.requests.iter().map(items).sum()
    }

    pub(crate) fn is_about(&self, rule: &str) -> bool {
        self.rule == rule || self.also_broke.iter().any(|other| other == rule)
    }
}
