//! What a rule found.

use std::fmt;

use super::table::{NAME_ACCEPTED, STATUS, STORED};
use super::{ERROR_RATES, PERSISTENT_ERRORS, Rule, rules};
use crate::case::Reads;
use crate::history::traits::{self, NAME};
use crate::history::{Origin, Row, Trigger};

/// One breach of a rule.
#[derive(Clone, Debug)]
pub struct Finding {
    pub rule: &'static Rule,
    /// The rule whose check failed. It differs from `rule` only if the breach is filed under
    /// `input.spelling` or `name.accepted`.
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
    /// Whether it is about a group that another case has made, so that its own case is not enough.
    pub needs_another_group: bool,
}

impl Finding {
    /// Whether a spelling or a name takes the blame, so that it is filed under another rule than
    /// the one whose check failed.
    pub fn is_refiled(&self) -> bool {
        self.rule.name() != self.broken.name()
    }

    /// Whether the site has an address that it should not have. Any request with that address may
    /// be the cause.
    pub fn is_about_a_leftover(&self) -> bool {
        self.aspect == STORED
    }

    /// What has to be read to see it again.
    pub fn reads(&self) -> Reads {
        if self.is_about_state { self.broken.reads } else { Reads::Nothing }
    }

    /// Whether the refusal may be the site's own policy on names. Only shrinking can tell.
    pub fn may_be_about_a_name(&self) -> bool {
        self.is_refusal
            && [STATUS, PERSISTENT_ERRORS.0].contains(&self.signature.family)
            && self.trigger.own().contains(NAME)
    }

    /// Files the finding under `name.accepted` if its trigger is only a name. Call it once the case
    /// is minimal, since only then is every trait of the trigger known to matter.
    pub fn settle_rule(&mut self) {
        if self.may_be_about_a_name() && self.trigger.names().all(traits::is_of_names) {
            (self.rule, self.aspect) = (&NAME_ACCEPTED, String::new());
        }
    }

    /// The rules that it may end up under once its case is small.
    pub fn possible_rules(&self) -> impl Iterator<Item = &'static Rule> {
        rules().filter(|rule| {
            [self.rule.name(), self.broken.name()].contains(&rule.name())
                || (self.coincidences.is_some() && PERSISTENT_ERRORS.1.contains(&rule.name()))
                || (self.may_be_about_a_name() && rule.name() == NAME_ACCEPTED.name())
        })
    }

    pub fn is_about_the_rate(&self) -> bool {
        ERROR_RATES.iter().any(|(rule, _)| rule.name() == self.rule.name())
    }

    /// Whether it may end up in one failure with a breach of `other`.
    pub fn may_share_a_cause_with(&self, other: &Rule) -> bool {
        self.possible_rules().any(|rule| {
            rule.is_of_one_family_with(other) || rule.may_follow(other) || other.may_follow(rule)
        })
    }
}

/// Findings with one signature are the same breach, perhaps with different triggers. Baselines
/// store its text, so that is permanent.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Signature {
    pub family: &'static str,
    pub aspect: String,
    pub manner: &'static str,
}

impl fmt::Display for Signature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parts = [self.family, &self.aspect, self.manner];
        f.write_str(&Vec::from_iter(parts.into_iter().filter(|part| !part.is_empty())).join(", "))
    }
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
