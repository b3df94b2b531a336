//! What a rule is, and how it says what it found.

use std::collections::BTreeMap;

use super::Answer;
use crate::case::Who;
use crate::level::Level;
use crate::model::{Exchange, Pair, Round, Trigger};

/// One rule of the contract, or one question that it leaves open.
#[derive(Debug)]
pub struct Rule {
    name: &'static str,
    level: Level,
    reason: &'static str,
    pub(crate) needs: &'static [Need],
    /// The name of the rule that a breach may turn into as its case shrinks.
    family: &'static str,
    pub(crate) work: Work,
}

type Check = fn(&Round, &mut Checks<'_>);
type Ask = fn(&Exchange) -> Option<Answer>;

#[derive(Debug)]
pub enum Work {
    Check(Check),
    /// Reads the last step of a fixed case, so that no seed can change the answer.
    Ask {
        case: &'static str,
        answer: Ask,
    },
}

/// What a rule needs beyond the bulk call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Need {
    Listing,
    Reading,
    Deleting,
    CustomGroups,
    Memberships,
    ScopeGroup,
    SecondSite,
}

impl Rule {
    /// Its permanent dotted name, such as `summary.total`.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// How much it weighs.
    pub fn level(&self) -> Level {
        self.level
    }

    /// What it asks for, in a line.
    pub fn reason(&self) -> &'static str {
        self.reason
    }

    pub(super) const fn must(name: &'static str, check: Check) -> Self {
        Self::new(name, Level::Must, Work::Check(check))
    }

    pub(super) const fn should(name: &'static str, check: Check) -> Self {
        Self::new(name, Level::Should, Work::Check(check))
    }

    pub(super) const fn open(name: &'static str, case: &'static str, answer: Ask) -> Self {
        Self::new(name, Level::Open, Work::Ask { case, answer })
    }

    const fn new(name: &'static str, level: Level, work: Work) -> Self {
        Self { name, level, reason: "", needs: &[], family: name, work }
    }

    pub(super) const fn asks(self, reason: &'static str) -> Self {
        Self { reason, ..self }
    }

    pub(super) const fn needs(self, needs: &'static [Need]) -> Self {
        Self { needs, ..self }
    }

    pub(super) const fn shrinks_into(self, family: &'static str) -> Self {
        Self { family, ..self }
    }
}

/// One breach of a rule.
#[derive(Clone, Debug)]
pub struct Finding {
    pub rule: &'static Rule,
    /// Tells unrelated breaches of one rule apart, such as the field or the status. Baselines store
    /// it, so it holds nothing that changes between runs.
    pub aspect: String,
    pub expected: String,
    pub actual: String,
    pub request_id: Option<String>,
    /// The item at fault, if there is one.
    pub witness: Option<Who>,
    pub trigger: Trigger,
    /// A quota or a revoked key would look the same, so the finding has to be checked against them.
    pub is_refusal: bool,
    /// Whether it takes a read-back to see it.
    pub is_about_state: bool,
}

/// Findings with one signature are the same breach, perhaps with different triggers.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Signature {
    family: &'static str,
    aspect: String,
}

impl Finding {
    pub fn signature(&self) -> Signature {
        Signature { family: self.rule.family, aspect: self.aspect.clone() }
    }
}

/// What the rules made of a round.
#[derive(Debug, Default)]
pub struct Judgement {
    pub exercised: BTreeMap<&'static str, u64>,
    pub findings: Vec<Finding>,
}

impl Judgement {
    pub fn of(round: &Round, rules: impl Iterator<Item = &'static Rule>) -> Self {
        let mut judgement = Self::default();
        for rule in rules {
            if let Work::Check(check) = rule.work {
                check(round, &mut Checks { rule, round, judgement: &mut judgement });
            }
        }
        judgement
    }
}

/// What a rule makes its checks with. Each check counts as one exercise of the rule.
pub struct Checks<'a> {
    rule: &'static Rule,
    round: &'a Round,
    judgement: &'a mut Judgement,
}

/// The aspect of a member that is on the site and should not be.
pub const STORED: &str = "stored";

/// How a check failed.
pub struct Breach {
    expected: String,
    actual: String,
    aspect: String,
    is_refusal: bool,
}

pub fn breach(expected: impl Into<String>, actual: impl Into<String>) -> Breach {
    Breach {
        expected: expected.into(),
        actual: actual.into(),
        aspect: String::new(),
        is_refusal: false,
    }
}

impl Breach {
    pub fn about(self, aspect: impl Into<String>) -> Self {
        Self { aspect: aspect.into(), ..self }
    }

    pub fn refusal_if(self, is_refusal: bool) -> Self {
        Self { is_refusal, ..self }
    }
}

impl Checks<'_> {
    /// Counts a check that found nothing.
    pub fn passed(&mut self) {
        *self.judgement.exercised.entry(self.rule.name).or_default() += 1;
    }

    /// A check of a whole reply.
    pub fn reply(&mut self, exchange: &Exchange, holds: bool, otherwise: impl FnOnce() -> Breach) {
        self.check(exchange, None, holds, otherwise);
    }

    /// A check of one item.
    pub fn item(&mut self, pair: Pair<'_>, holds: bool, otherwise: impl FnOnce() -> Breach) {
        self.check(pair.exchange, Some(pair.position), holds, otherwise);
    }

    pub fn check(
        &mut self,
        exchange: &Exchange,
        position: Option<usize>,
        holds: bool,
        otherwise: impl FnOnce() -> Breach,
    ) {
        self.passed();
        if holds {
            return;
        }
        let Breach { expected, actual, aspect, is_refusal } = otherwise();
        let is_about_state = self.rule.needs.contains(&Need::Reading) || aspect == STORED;
        let trigger = Trigger::of(self.round, &exchange.sent, position);
        let is_known = |f: &Finding| {
            f.rule.name == self.rule.name && f.aspect == aspect && f.trigger.explains(&trigger)
        };
        if !self.judgement.findings.iter().any(is_known) {
            self.judgement.findings.push(Finding {
                rule: self.rule,
                aspect,
                expected,
                actual,
                request_id: exchange.reply.header("x-request-id"),
                witness: position.map(|position| exchange.sent.items[position].who),
                trigger,
                is_refusal: is_refusal || exchange.is_refusal(),
                is_about_state,
            });
        }
    }
}
