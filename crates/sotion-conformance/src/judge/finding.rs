//! What a rule found.

use super::{ERROR_RATES, Rule};
use crate::model::{Origin, Row, Trigger};

/// One breach of a rule.
#[derive(Clone, Debug)]
pub struct Finding {
    pub rule: &'static Rule,
    /// The rule whose check failed. It is another only where the spelling takes the blame.
    pub broken: &'static Rule,
    /// Tells unrelated breaches of one rule apart, such as the field or the status. Baselines store
    /// it, so it holds nothing that changes between runs.
    pub aspect: String,
    pub signature: Signature,
    pub expected: String,
    pub actual: String,
    pub evidence: Evidence,
    /// The round at fault, and which of its requests.
    pub origin: Origin,
    pub racer: usize,
    /// The position of the item at fault, if there is one.
    pub position: Option<usize>,
    pub trigger: Trigger,
    /// A quota or a revoked key would look the same, so the finding has to be checked against them.
    pub is_refusal: bool,
    /// Whether it takes an audit to see it.
    pub is_about_state: bool,
    /// Set if chance could explain it: the number of sporadic errors that this would take.
    pub coincidences: Option<usize>,
    /// The case whose answer it was compared with.
    pub precedent: Option<&'static str>,
}

impl Finding {
    pub fn is_respelt(&self) -> bool {
        self.rule.name() != self.broken.name()
    }

    /// Whether the member lists are enough to raise it again, with no count and no read of one
    /// member.
    pub fn shows_in_the_lists(&self) -> bool {
        ["stored.", "unique.", "keys.", "groups.joined"]
            .iter()
            .any(|start| self.broken.name().starts_with(start))
    }

    /// What came, if that is one of few values, such as `true`. Two faults under one rule may
    /// differ in it.
    pub fn outcome(&self) -> &str {
        outcome(&self.actual)
    }

    pub fn is_about_the_rate(&self) -> bool {
        ERROR_RATES.iter().any(|(rule, _)| rule.name() == self.rule.name())
    }

    /// Whether it may end up in one failure with a breach of `other`.
    pub fn may_share_a_cause_with(&self, other: &Rule) -> bool {
        [self.rule, self.broken].iter().any(|rule| {
            rule.is_of_one_family_with(other) || rule.may_follow(other) || other.may_follow(rule)
        })
    }
}

/// Findings with one signature are the same breach, perhaps with different triggers.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Signature {
    pub family: &'static str,
    pub aspect: String,
}

/// The part that is at fault.
#[derive(Clone, Debug)]
pub enum Evidence {
    Status,
    Header(&'static str),
    /// A JSON pointer into the reply to the bulk call.
    Body(String),
    /// A field of what a later read gave, or its lack of a row.
    Read {
        call: &'static str,
        row: Option<Row>,
        field: &'static str,
    },
    /// What a later read gave in place of an answer.
    FailedRead {
        call: &'static str,
        reply: String,
    },
}

pub fn outcome(actual: &str) -> &str {
    if ["true", "false", "null"].contains(&actual) { actual } else { "" }
}
