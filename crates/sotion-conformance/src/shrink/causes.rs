//! Decides which findings have one cause. That takes a trigger that explains the other's, and
//! either the same breach or a rule that is known to follow from the other.

use std::collections::BTreeSet;

use super::known;
use crate::case::{LARGE, LARGE_BATCH};
use crate::judge::Finding;
use crate::model::{Exchange, Trigger};
use crate::play::Occurrence;
use crate::report::KnownFailure;

#[derive(Debug)]
pub struct Cause {
    pub occurrence: Occurrence,
    pub is_intermittent: bool,
    /// Whether the search ended by itself, and not for want of budget.
    pub is_minimal: bool,
    /// Each rule and aspect that it broke, its own included.
    pub symptoms: BTreeSet<(&'static str, String)>,
    pub times_seen: u64,
    /// Set if it was not shrunk to the end, since it looks like this one.
    pub taken_for: Option<KnownFailure>,
}

#[derive(Default)]
pub struct Causes(Vec<Cause>);

impl Causes {
    pub fn into_vec(self) -> Vec<Cause> {
        self.0
    }

    pub fn iter(&self) -> impl Iterator<Item = &Cause> {
        self.0.iter()
    }

    /// Puts a finding down to a cause that is known, if one accounts for it.
    pub fn explain(&mut self, found: &Occurrence) -> bool {
        let cause = self
            .0
            .iter_mut()
            .find(|cause| cause.is_related_to(&found.finding) && cause.accounts_for(found));
        cause.map(|cause| cause.note(&found.finding)).is_some()
    }

    /// For a finding that there is no budget for. No rule that was broken may show as passed.
    pub fn lump(&mut self, found: &Occurrence) {
        let mut related = self.0.iter_mut().filter(|cause| cause.is_related_to(&found.finding));
        related.next_back().into_iter().for_each(|cause| cause.note(&found.finding));
    }

    /// What an audit finds may be another case's doing. A second such finding may have its cause in
    /// it.
    pub fn is_unsolved(&self, found: &Occurrence) -> bool {
        let mut same = self
            .0
            .iter()
            .filter(|cause| cause.finding().signature == found.finding.signature)
            .peekable();
        found.finding.is_about_state
            && same.peek().is_some()
            && same.all(|cause| cause.is_intermittent)
    }

    /// A large batch has a little of everything, so it may show a fault of its own as well.
    pub fn deserves_second_look(&self, found: &Occurrence) -> bool {
        let same =
            || self.0.iter().filter(|cause| cause.finding().signature == found.finding.signature);
        found.finding.trigger.is_large()
            && !found.is_weak()
            && same().any(|cause| cause.accounts_for(found))
            && !same().any(|cause| cause.is_large() || cause.is_intermittent)
    }

    /// A further failure is worth its place only if it is really another. `first` is the finding
    /// that it was shrunk from.
    pub fn add(&mut self, mut new: Cause, first: &Occurrence) {
        new.note(&first.finding);
        let is_sure = new.is_minimal && !new.is_intermittent;
        let is_same = |cause: &Cause| {
            if new.taken_for.is_some() {
                return cause.taken_for == new.taken_for;
            } else if let Some(known) = &cause.taken_for {
                // An unusual symptom has to show the known trigger in its smallest case.
                return new.finding().broken.may_follow(cause.finding().broken)
                    && known::explains(known, &new.occurrence)
                    && !known::is_a_race_apart(known, new.finding())
                    && !cause.is_lighter_than(new.finding());
            }
            let is_same_breach = cause.finding().signature == new.finding().signature
                && (cause.is_intermittent
                    || !cause.finding().is_about_state
                    || cause.finding().rule.name() == new.finding().rule.name());
            let is_explained = match (is_sure, is_same_breach) {
                (false, _) => !cause.is_lighter_than(new.finding()),
                // One that is proven to need a large batch is not the one that a small batch shows.
                (true, true) => {
                    !cause.is_intermittent
                        && cause.accounts_for(&new.occurrence)
                        && cause.is_large() == new.is_large()
                }
                (true, false) => {
                    cause.accounts_for(&new.occurrence) || cause.is_part_of(&new.occurrence)
                }
            };
            (cause.is_related_to(new.finding()) && is_explained) || cause.title() == new.title()
        };
        if let Some(cause) = self.0.iter_mut().find(|cause| is_same(cause)) {
            return cause.symptoms.extend(new.symptoms);
        }
        let is_replaced = |cause: &mut Cause| {
            new.taken_for.is_none()
                && cause.finding().signature == new.finding().signature
                && cause.is_large() == new.is_large()
                && (cause.is_intermittent || new.accounts_for(&cause.occurrence))
        };
        let replaced: Vec<_> =
            self.0.extract_if(.., is_replaced).flat_map(|cause| cause.symptoms).collect();
        new.symptoms.extend(replaced);
        self.0.push(new);
    }
}

impl Cause {
    pub fn new(
        occurrence: Occurrence,
        is_intermittent: bool,
        is_minimal: bool,
        times_seen: u64,
    ) -> Self {
        let symptoms = [(occurrence.finding.rule.name(), occurrence.finding.aspect.clone())].into();
        Self { occurrence, is_intermittent, is_minimal, symptoms, times_seen, taken_for: None }
    }

    /// What is special about its smallest case, as far as shrinking has shown that to matter.
    pub fn trigger_names(&self) -> Vec<&'static str> {
        let exchanges = self.occurrence.exchanges().filter(|_| self.is_minimal);
        match self.is_large() {
            _ if self.is_intermittent => Vec::new(),
            true if !self.is_minimal => vec![LARGE],
            true => self.trigger().names().collect(),
            false => {
                let small = exchanges.filter(|exchange| exchange.sent.items.len() <= LARGE_BATCH);
                let of_set_up = small.flat_map(|exchange| exchange.sent.traits().iter().copied());
                Vec::from_iter(self.trigger().names().chain(of_set_up).collect::<BTreeSet<_>>())
            }
        }
    }

    pub fn finding(&self) -> &Finding {
        &self.occurrence.finding
    }

    /// Nothing is noted for a suspect, which by itself proves nothing, or for a breach that is
    /// put down to the spelling only because its request was respelt.
    fn note(&mut self, finding: &Finding) {
        let is_only_respelt = finding.is_respelt() && !self.finding().is_respelt();
        if finding.coincidences.is_none() && !is_only_respelt {
            self.symptoms.insert((finding.rule.name(), finding.aspect.clone()));
        }
    }

    fn is_related_to(&self, other: &Finding) -> bool {
        let own = self.finding();
        own.signature == other.signature || other.broken.may_follow(own.broken)
    }

    fn trigger(&self) -> &Trigger {
        &self.finding().trigger
    }

    fn is_large(&self) -> bool {
        self.trigger().is_large()
    }

    fn title(&self) -> (&str, &str, Vec<&str>) {
        (self.finding().rule.name(), &self.finding().aspect, self.trigger_names())
    }

    /// Whether some request of the other's smallest case has all of its trigger.
    fn is_part_of(&self, other: &Occurrence) -> bool {
        let has_it =
            |exchange: &Exchange| self.trigger().explains(&Trigger::of(&exchange.sent, None));
        other.exchanges().any(has_it) && !self.is_lighter_than(&other.finding)
    }

    /// A warning must not swallow a failure.
    fn is_lighter_than(&self, other: &Finding) -> bool {
        self.finding().rule.level() > other.rule.level()
    }

    /// Without a sure, minimal trigger there is no telling another cause from this one.
    fn accounts_for(&self, other: &Occurrence) -> bool {
        if let Some(known) = &self.taken_for {
            // Another finding of the same breach is worth a look of its own.
            return self.finding().signature != other.finding.signature
                && known::is_usual_symptom(known, &other.finding)
                && known::explains(known, other)
                && !self.is_lighter_than(&other.finding);
        }
        let is_vague = self.is_intermittent
            || (!self.is_minimal && self.finding().rule.name() == other.finding.rule.name());
        (is_vague || self.trigger().explains(&other.finding.trigger))
            && !self.is_lighter_than(&other.finding)
    }
}
