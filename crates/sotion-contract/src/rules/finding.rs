//! What a rule found.

use std::fmt;
use std::sync::Arc;

use super::chance::PERSISTENT_ERRORS;
use super::checks::{Breach, Evidence};
use super::input::{NAME_ACCEPTED, SPELLING};
use super::rule::Rule;
use super::status::STATUS;
use super::stored::STORED;
use super::table::rules;
use crate::case::{Case, Item, Reads};
use crate::history::{Exchange, Op, Pair, Purpose, Sent, SentItem, Status, case_of};

/// One breach of a rule, with all that it takes to show it again.
#[derive(Clone, Debug)]
pub struct Finding {
    pub rule: &'static Rule,
    /// The rule whose check failed. It differs from `rule` only if the breach is filed under
    /// `input.spelling` or `name.accepted`.
    pub broken: &'static Rule,
    pub signature: Signature,
    pub breach: Breach,
    /// The steps that led to it, and for a finding about the site's state those that followed.
    pub ops: Vec<Arc<Op>>,
    /// The one among them that has the request at fault, and that request's place in it.
    pub culprit: Arc<Op>,
    racer: usize,
    /// The position of the item at fault, if there is one.
    pub position: Option<usize>,
    /// Whether it takes a later read to see it.
    pub is_about_state: bool,
    /// The wrong results that other rules have found for the same item or reply, each with whether
    /// it is about the very same value.
    pub alongside: Vec<(Signature, bool)>,
}

impl Finding {
    /// `None` for an `error` in a retry that tells nothing new.
    pub(super) fn of(
        broken: &'static Rule,
        mut breach: Breach,
        history: &[Arc<Op>],
        sent: &Arc<Sent>,
        position: Option<usize>,
        is_about_state: bool,
    ) -> Option<Self> {
        let has_it = |op: &Arc<Op>| op.exchanges().iter().any(|it| Arc::ptr_eq(&it.sent, sent));
        let attempts = history.chunk_by(|a, b| a.is_of_one_attempt_with(b));
        let (attempt, at) =
            attempts.filter_map(|ops| Some((ops, ops.iter().position(has_it)?))).next()?;
        let (culprit, racer) = (Arc::clone(&attempt[at]), sent.racer.unwrap_or(0));
        let exchange = &culprit.exchanges()[racer];
        if let (Some(_), Some(position)) = (breach.sporadic_errors, position)
            && culprit.purpose != Purpose::Step
            && !is_stuck(attempt, at, &sent.items[position])
        {
            return None;
        }

        let (family, aspect) = match breach.signed.take() {
            // A 5xx is the same fault, whichever status was expected instead.
            _ if exchange.reply.is_server_error()
                && !is_about_state
                && breach.evidence.is_none() =>
            {
                breach.manner.clear();
                (STATUS, exchange.reply.status_text())
            }
            Some(signed) => signed,
            None => (broken.family, breach.aspect.clone()),
        };
        let signature = Signature { family, aspect, manner: std::mem::take(&mut breach.manner) };
        // A retry or a part of a split batch replaces the step that it came from. The step stays if
        // the finding is about something that it stored.
        let mut ops = Vec::from_iter(attempt[..at].iter().filter(|op| op.is_a_step()).cloned());
        if culprit.purpose != Purpose::Step && (breach.aspect != STORED || is_about_state) {
            ops.pop();
        }
        ops.push(Arc::clone(&culprit));
        let later = attempt[at + 1..].iter().filter(|op| is_about_state && op.is_a_step());
        ops.extend(later.cloned());

        let result = position.and_then(|position| exchange.result_of[position]);
        if let (None, Some(index)) = (&breach.evidence, result) {
            breach.evidence =
                Some(Evidence::Body(format!("/data/{index}{}", breach.path_in_result)));
        }
        breach.is_refusal |= exchange.is_refusal() && !is_about_state;
        let is_respelt = !sent.request.spellings.iter().all(|it| it.is_unavoidable());
        let rule = if is_respelt { &SPELLING } else { broken };
        let alongside = Vec::new();
        Some(Self {
            rule,
            broken,
            signature,
            breach,
            ops,
            culprit,
            racer,
            position,
            is_about_state,
            alongside,
        })
    }

    /// All that a baseline stores of how it is wrong.
    pub fn wrong_result(&self) -> String {
        match self.breach.effect {
            "" => self.signature.to_string(),
            effect => format!("{}, {effect}", self.signature),
        }
    }

    /// Which part of its rule it breaks.
    pub fn aspect(&self) -> &str {
        if self.is_refiled() { "" } else { &self.breach.aspect }
    }

    /// The request at fault, with its reply.
    pub fn exchange(&self) -> &Exchange {
        &self.culprit.exchanges()[self.racer]
    }

    pub fn exchanges(&self) -> impl Iterator<Item = &Exchange> {
        self.ops.iter().flat_map(|op| op.exchanges())
    }

    pub fn item(&self) -> Option<&SentItem> {
        Some(&self.exchange().sent.items[self.position?])
    }

    /// Its steps as a case, with the item at fault marked as the witness.
    pub fn case(&self) -> Case {
        let mut case = Case { name: self.culprit.binding.case.clone(), ..case_of(&self.ops) };
        for item in case.items_mut() {
            item.is_witness = false;
        }
        if let Some(position) = self.position {
            case.steps[self.place()].requests_mut()[self.racer].items[position].is_witness = true;
        }
        case
    }

    /// The place of the step at fault.
    pub fn place(&self) -> usize {
        self.ops.iter().position(|op| Arc::ptr_eq(op, &self.culprit)).unwrap_or(0)
    }

    /// The same, with the place of the request at fault among those of its step.
    pub fn request_in_case(&self) -> (usize, usize) {
        (self.place(), self.racer)
    }

    /// Whether a sporadic error could explain it, so that it has to recur before it counts.
    pub fn is_suspect(&self) -> bool {
        self.breach.sporadic_errors.is_some()
    }

    /// Whether it is an `error` that has been seen only once so far.
    pub fn is_unrepeated_error(&self) -> bool {
        self.is_suspect() && self.culprit.purpose == Purpose::Step
    }

    /// Whether other cases may have helped to cause it, through shared members or groups.
    pub fn may_need_other_cases(&self) -> bool {
        let is_shared = |item: &Item| !item.who.is_fresh() || item.is_known_by_name();
        self.is_about_state
            || self.exchanges().any(|it| it.sent.request.items.iter().any(is_shared))
    }

    /// Whether a spelling or a name takes the blame, so that it is filed under another rule than
    /// the one whose check failed.
    pub fn is_refiled(&self) -> bool {
        self.rule.name() != self.broken.name()
    }

    /// Whether the site has an address that it should not have. Any request with that address may
    /// be the cause.
    pub fn is_about_a_leftover(&self) -> bool {
        self.breach.aspect == STORED
    }

    /// What has to be read to see it again.
    pub fn reads(&self) -> Reads {
        if self.is_about_state { self.broken.reads } else { Reads::Nothing }
    }

    /// Whether the refusal may be the site's own policy on names. Only shrinking can tell.
    pub fn may_be_about_a_name(&self) -> bool {
        let has_a_name = |item: &SentItem| item.name.text().is_some();
        self.breach.is_refusal
            && [STATUS, PERSISTENT_ERRORS.0].contains(&self.signature.family)
            && self.item().map_or(self.exchange().sent.items.iter().any(has_a_name), has_a_name)
    }

    /// For a refusal that needs nothing but a name.
    pub fn blame_the_name(&mut self) {
        self.rule = &NAME_ACCEPTED;
    }

    /// The rules that it may end up under once its case is small.
    pub fn possible_rules(&self) -> impl Iterator<Item = &'static Rule> {
        let others = rules().filter(|rule| {
            (self.is_suspect() && PERSISTENT_ERRORS.1.contains(&rule.name()))
                || (self.may_be_about_a_name() && rule.name() == NAME_ACCEPTED.name())
        });
        [self.rule, self.broken].into_iter().chain(others)
    }

    /// Whether it may end up in one failure with a breach of `other`.
    pub fn may_share_a_cause_with(&self, other: &Rule) -> bool {
        self.possible_rules().any(|rule| {
            rule.is_of_one_family_with(other) || rule.may_follow(other) || other.may_follow(rule)
        })
    }
}

/// Whether the item had no result that counts before this retry either, and got no further one.
fn is_stuck(attempt: &[Arc<Op>], at: usize, item: &SentItem) -> bool {
    let is_it = |pair: &Pair<'_>| pair.item().who == item.who;
    let mentions = |op: &'_ Arc<Op>| {
        let pairs = op.exchanges().iter().flat_map(Exchange::pairs);
        Vec::from_iter(pairs.filter(is_it).map(Pair::status))
    };
    let retries = attempt[at + 1..].iter().take_while(|op| op.purpose != Purpose::Step);
    let before = attempt[..at].iter().rev().map(mentions).find(|it| !it.is_empty());
    retries.map(mentions).all(|it| it.is_empty())
        && before.into_iter().flatten().all(|status| matches!(status, None | Some(Status::Error)))
}

/// A wrong result, whatever input has led to it. Baselines store its text, so that is permanent.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Signature {
    pub family: &'static str,
    pub aspect: String,
    pub manner: String,
}

impl Signature {
    /// Whether it is an `error` for a good item, which counts only if it comes on every try.
    pub fn is_a_persistent_error(&self) -> bool {
        self.family == PERSISTENT_ERRORS.0
    }
}

impl fmt::Display for Signature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parts = [self.family, &self.aspect, &self.manner];
        f.write_str(&Vec::from_iter(parts.into_iter().filter(|part| !part.is_empty())).join(", "))
    }
}
