//! What a rule is.

use super::checks::{Answer, Checks};
use super::expected::Expected;
use super::wants;
use crate::case::{Case, Reads, Request};
use crate::history::{Exchange, Need, Round, Timeline};
use crate::level::Level;

/// One rule of the contract, or one question that it leaves open.
#[derive(Debug)]
pub struct Rule {
    name: &'static str,
    level: Level,
    reason: &'static str,
    source: &'static str,
    /// Whether a whole run that could not check it has no verdict.
    #[doc(hidden)]
    pub is_core: bool,
    /// Whether it has nothing to judge unless the spec has a further field.
    #[doc(hidden)]
    pub is_for_further_fields: bool,
    #[doc(hidden)]
    pub needs: &'static [Need],
    /// The skip reason to show if a correct target gives this rule nothing to check.
    #[doc(hidden)]
    pub idle_reason: Option<&'static str>,
    /// What has to be read to see its breach again, if an audit found it.
    #[doc(hidden)]
    pub reads: Reads,
    /// Whether its breach is a duplicate member that only a list shows, and no reply.
    #[doc(hidden)]
    pub counts_rows: bool,
    /// The name of the rule that a breach may turn into as its case shrinks.
    #[doc(hidden)]
    pub family: &'static str,
    /// The rules, by name or prefix, whose breach tends to break this one too.
    pub(super) roots: &'static [&'static str],
    wants: Wants,
    reply_check: Option<fn(&Round, &mut Checks)>,
    expected: Option<&'static Expected>,
    pub(super) view_check: Option<ViewCheck>,
    /// For an open question: the topic of the request that answers it, and how to read the answer.
    /// That request is in a fixed case, so it is the same at every seed.
    question: Option<(&'static str, Ask)>,
}

type ViewCheck = fn(&Timeline<'_>, &mut Checks);
type Ask = fn(&Exchange) -> Option<Answer>;
type Wants = fn(&Case, &Request) -> bool;

impl Rule {
    /// Its permanent dotted name, such as `summary.total`.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Whether it is a MUST, a SHOULD or an open question.
    pub fn level(&self) -> Level {
        self.level
    }

    /// What it asks for, in a line.
    pub fn reason(&self) -> &'static str {
        self.reason
    }

    /// What it rests on: Sotion's reference, a standard, or our reading of them.
    pub fn source(&self) -> &'static str {
        self.source
    }

    #[doc(hidden)]
    pub fn needs_case(&self, case: &Case) -> bool {
        case.requests().any(|request| match (self.question, self.expected) {
            (Some((topic, _)), _) => request.topic == Some(topic),
            (_, Some(expected)) => expected.is_about(request),
            _ => (self.wants)(case, request),
        })
    }

    /// Only a case's own step asks an open question, and a retry of it does not.
    pub(super) fn check_replies(&self, round: &Round, is_a_step: bool, checks: &mut Checks) {
        if let Some(check) = self.reply_check {
            check(round, checks);
        }
        if let Some(expected) = self.expected {
            expected.check(round, checks);
        }
        let first = &round.exchanges[0];
        if let Some((topic, ask)) = self.question
            && (is_a_step && first.sent.request.topic == Some(topic))
            && let (None, Some(answer)) = (first.interception(), ask(first))
        {
            checks.answer(answer);
        }
    }

    /// Whether a breach of it may be no more than a symptom of one of `other`.
    #[doc(hidden)]
    pub fn may_follow(&self, other: &Self) -> bool {
        self.roots.iter().any(|root| other.name.starts_with(root))
    }

    /// Whether a breach of the one can turn into a breach of the other as its case shrinks.
    #[doc(hidden)]
    pub fn is_of_one_family_with(&self, other: &Self) -> bool {
        self.family == other.family
    }
}

impl Rule {
    /// Starts a rule whose breach fails the run. Its name has lower-case letters, digits, dots and
    /// hyphens, such as `team.trimmed-names`.
    pub const fn must(name: &'static str) -> Self {
        Self {
            name,
            level: Level::Must,
            reason: "",
            source: "",
            is_core: false,
            is_for_further_fields: false,
            needs: &[],
            idle_reason: None,
            reads: Reads::Everything,
            counts_rows: false,
            family: name,
            roots: &[],
            wants: wants::well_formed,
            reply_check: None,
            expected: None,
            view_check: None,
            question: None,
        }
    }

    /// Starts a rule whose breach is a warning, and fails a strict run.
    pub const fn should(name: &'static str) -> Self {
        Self { level: Level::Should, ..Self::must(name) }
    }

    /// Says in a line what it asks for.
    pub const fn asks(self, reason: &'static str) -> Self {
        Self { reason, ..self }
    }

    /// Says what it rests on.
    pub const fn cites(self, source: &'static str) -> Self {
        Self { source, ..self }
    }

    /// Sets its check, which is given every bulk request with its reply.
    pub const fn on_replies(self, check: fn(&Round, &mut Checks)) -> Self {
        Self { reply_check: Some(check), ..self }
    }
}

/// For the built-in rules.
impl Rule {
    pub(super) const fn core(name: &'static str) -> Self {
        Self { is_core: true, ..Self::must(name) }
    }

    pub(super) const fn open(name: &'static str, topic: &'static str, ask: Ask) -> Self {
        let source = "The reference is silent.";
        Self { level: Level::Open, source, question: Some((topic, ask)), ..Self::must(name) }
    }

    /// A question that its audit check answers, from what the request on this topic has stored.
    pub(super) const fn open_on_views(
        name: &'static str,
        topic: &'static str,
        check: ViewCheck,
    ) -> Self {
        Self::open(name, topic, |_| None).on_views(check)
    }

    #[doc(hidden)]
    pub const fn expects(self, expected: &'static Expected) -> Self {
        Self { expected: Some(expected), ..self }
    }

    pub(super) const fn on_views(self, check: ViewCheck) -> Self {
        Self { view_check: Some(check), ..self }
    }

    /// Like `on_views`, for a check that needs only lists. It needs no `memberCount`, and reads a
    /// single member only to settle a doubt.
    pub(super) const fn on_lists(self, check: ViewCheck) -> Self {
        Self { view_check: Some(check), reads: Reads::Lists, ..self }
    }

    pub(super) const fn only_for_further_fields(self) -> Self {
        Self { is_for_further_fields: true, ..self }
    }

    pub(super) const fn counting_rows(self) -> Self {
        Self { counts_rows: true, ..self }
    }

    pub(super) const fn needs(self, needs: &'static [Need]) -> Self {
        Self { needs, ..self }
    }

    pub(super) const fn idle_if(self, reason: &'static str) -> Self {
        Self { idle_reason: Some(reason), ..self }
    }

    pub(super) const fn needs_cases(self, wants: Wants) -> Self {
        Self { wants, ..self }
    }

    pub(super) const fn follows(self, roots: &'static [&'static str]) -> Self {
        Self { roots, ..self }
    }

    pub(super) const fn shrinks_into(self, family: &'static str) -> Self {
        Self { family, ..self }
    }
}
