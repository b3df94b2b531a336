//! The failures of a run. A failure is a rule and its smallest case.
//!
//! A failure covers a finding if the finding breaks the same rule, or one that is known to follow
//! from it, and its input has the failure's whole trigger. A known failure is matched in the same
//! way, once its case has failed again.

use std::collections::BTreeSet;
use std::iter::once;

use super::passes;
use crate::case::{Case, LARGE};
use crate::drive::Occurrence;
use crate::history::Trigger;
use crate::report::{KnownFailure, SmallestCase};
use crate::rules::{Finding, Rule, rule_named};

/// What is known of a failure's case.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Nature {
    /// It fails every time, and cannot be made smaller.
    Minimal,
    /// Shrinking ran out of budget.
    Unshrunk,
    /// It was seen, and does not come every time.
    Intermittent,
    /// The target has stayed broken since, so no case can be tried alone.
    Lasting,
}

#[derive(Debug)]
pub struct Cause {
    pub occurrence: Occurrence,
    pub nature: Nature,
    /// Each rule and aspect that it broke, its own included.
    pub symptoms: BTreeSet<(&'static str, String)>,
    /// The same trigger with another item at fault, where the fault spoils several items.
    other_triggers: Vec<Trigger>,
    pub times_seen: u64,
    /// The baseline's entry, if it is that failure.
    pub known: Option<KnownFailure>,
}

#[derive(Default)]
pub struct Causes(pub Vec<Cause>);

impl Causes {
    /// The failure that covers this finding. One of the finding's own rule is preferred to one that
    /// it may follow from.
    pub fn covering(&mut self, finding: &Finding) -> Option<&mut Cause> {
        let covering = self.0.iter_mut().filter(|cause| cause.covers(finding));
        covering.min_by_key(|cause| !cause.has_signature_of(finding))
    }

    /// Adds the outcome of shrinking `first`, unless that is a failure which is there already.
    pub fn add(&mut self, mut new: Cause, first: &Finding) {
        new.note(first);
        if let Some(cause) = self.0.iter_mut().find(|cause| cause.absorbs(&new)) {
            if new.nature == Nature::Minimal && cause.has_signature_of(new.finding()) {
                cause.other_triggers.push(new.finding().trigger.clone());
            }
            if new.finding().is_refiled() {
                let rule = new.finding().rule.name();
                new.symptoms.retain(|(other, _)| *other != rule);
            }
            if cause.known.is_none() || cause.has_signature_of(new.finding()) {
                cause.symptoms.append(&mut new.symptoms);
            }
            return cause.note(new.finding());
        }
        for old in self.0.extract_if(.., |old| new.replaces(old)).collect::<Vec<_>>() {
            new.symptoms.extend(old.symptoms);
            new.known = new.known.or(old.known);
        }
        self.0.push(new);
    }
}

impl Cause {
    pub fn new(mut occurrence: Occurrence, nature: Nature, times_seen: u64) -> Self {
        if nature == Nature::Minimal {
            occurrence.finding.settle_rule();
        }
        let symptoms = [(occurrence.finding.rule.name(), occurrence.finding.aspect.clone())].into();
        Self { occurrence, nature, symptoms, other_triggers: Vec::new(), times_seen, known: None }
    }

    pub fn finding(&self) -> &Finding {
        &self.occurrence.finding
    }

    /// Its case as a replay command gives it, to fail with other addresses too.
    pub fn case_to_replay(&self) -> Case {
        let mut case = self.bare_case();
        passes::with_a_margin(&mut case);
        case
    }

    /// Its case, with nothing left of the run that it came from.
    fn bare_case(&self) -> Case {
        let mut case = self.occurrence.case.clone();
        passes::renumber(&mut case);
        case.requests_mut().for_each(|request| request.topic = None);
        case
    }

    /// A known failure keeps the case that it was reviewed with. `seed` is that of this run.
    pub fn smallest_case(&self, seed: u64) -> SmallestCase {
        if let Some(reviewed) = self.known.as_ref().and_then(|known| known.smallest_case.as_ref()) {
            return reviewed.clone();
        }
        let (finding, case) = (self.finding(), self.bare_case());
        let (signature, reads) = (finding.signature.to_string(), finding.reads());
        SmallestCase { signature, found_in: case.name, seed, reads, steps: case.steps }
    }

    /// What is special about its smallest case, as far as shrinking has shown that to matter.
    pub fn trigger_names(&self) -> Vec<&'static str> {
        let trigger = &self.finding().trigger;
        match self.nature {
            Nature::Intermittent | Nature::Lasting => Vec::new(),
            _ if self.needs_only_its_size() => vec![LARGE],
            Nature::Unshrunk | Nature::Minimal => trigger.names().collect(),
        }
    }

    /// Whether all that is known of its trigger is that it needs a large batch.
    pub fn needs_only_its_size(&self) -> bool {
        self.nature == Nature::Unshrunk && self.finding().trigger.is_large()
    }

    /// Records that this failure also broke the finding's rule. A suspect is not recorded, since it
    /// may be chance. Nothing is recorded for a failure that is filed under `input.spelling` or
    /// `name.accepted`, since the other rule does not count as broken then.
    pub fn note(&mut self, finding: &Finding) {
        if finding.coincidences.is_none() && !self.finding().is_refiled() {
            let aspect =
                if finding.is_refiled() { &finding.signature.aspect } else { &finding.aspect };
            self.symptoms.insert((finding.broken.name(), aspect.clone()));
        }
    }

    /// Whether this failure alone is enough to explain the finding.
    pub fn covers(&self, finding: &Finding) -> bool {
        let (own, other) = (&self.finding().trigger, &finding.trigger);
        self.may_lie_behind(finding)
            && match self.nature {
                Nature::Intermittent => false,
                _ if self.needs_only_its_size() => other.is_large(),
                _ if self.has_signature_of(finding) && !finding.is_about_a_leftover() => {
                    once(own).chain(&self.other_triggers).any(|own| own.is_within(other))
                }
                _ => own.is_in_the_case_of(other),
            }
    }

    /// Whether the finding would fail the run, and this would not.
    pub fn is_lighter_than(&self, finding: &Finding) -> bool {
        self.finding().rule.level() > finding.rule.level()
    }

    pub fn has_signature_of(&self, finding: &Finding) -> bool {
        self.finding().signature == finding.signature
    }

    /// Whether this failure's rule could be the cause of the finding. A SHOULD rule cannot explain
    /// a breach of a MUST rule, and a known failure explains only the rules that the baseline lists
    /// for it.
    fn may_lie_behind(&self, finding: &Finding) -> bool {
        let (own, other) = (self.finding().broken, finding.broken);
        let was_reviewed = finding.coincidences.is_some()
            || self.known.as_ref().is_none_or(|known| was_reviewed_with(known, other));
        own.level() <= other.level()
            && (self.has_signature_of(finding) || (other.may_follow(own) && was_reviewed))
    }

    fn absorbs(&self, new: &Self) -> bool {
        let finding = new.finding();
        let is_related = self.may_lie_behind(finding) && !self.is_lighter_than(finding);
        let (own, other) = (&self.finding().trigger, &finding.trigger);
        // Two minimal failures with the same rule and trigger are one fault, even if they break the
        // rule in different ways.
        let is_the_same = [self.nature, new.nature] == [Nature::Minimal; 2]
            && (self.finding().rule.name(), &self.finding().aspect)
                == (finding.rule.name(), &finding.aspect)
            && own.is_in_the_case_of(other)
            && other.is_in_the_case_of(own);
        is_the_same
            || is_related
                && (self.covers(finding)
                    || match new.nature {
                        Nature::Minimal | Nature::Lasting => false,
                        // An unshrunk finding might be a new fault. So a known failure absorbs it
                        // only if that is unshrunk too.
                        Nature::Unshrunk => self.known.is_none() || self.nature != Nature::Minimal,
                        Nature::Intermittent => {
                            self.nature == Nature::Intermittent
                                || new.occurrence.may_need_other_cases()
                        }
                    })
    }

    /// Whether `old` is the same failure, with a larger case.
    fn replaces(&self, old: &Self) -> bool {
        // Many faults fail a large case, so one that needs no large batch is not the known one.
        let is_smaller = old.needs_only_its_size() && !self.finding().trigger.is_large();
        let is_as_reviewed = old.known.is_some() && (old.nature != Nature::Unshrunk || is_smaller);
        self.has_signature_of(old.finding())
            && !is_as_reviewed
            && self.absorbs(old)
            && (old.known.is_none() || self.covers(old.finding()))
    }
}

/// Whether the known failure broke this rule when it was reviewed, or one that it turns into as a
/// case shrinks.
pub fn was_reviewed_with(known: &KnownFailure, rule: &Rule) -> bool {
    known.may_break(rule.name())
        || known.rules().filter_map(rule_named).any(|own| own.is_of_one_family_with(rule))
}
