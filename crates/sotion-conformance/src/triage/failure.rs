//! A failure: a wrong result, its smallest case, and the features that the reduction left in that.

use std::collections::{BTreeMap, BTreeSet};

use super::passes;
use crate::case::{Case, LARGE, LARGE_BATCH, defects};
use crate::features::traits::{self, Traits};
use crate::features::{Feature, Input};
use crate::history::{Pair, Status};
use crate::report::{KnownFailure, SmallestCase};
use crate::rules::{Finding, Signature};

/// What is known of a failure's case, from the most to the least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Nature {
    /// It fails alone, and cannot be made smaller.
    Minimal,
    /// It fails alone, and the budget ran out before it was as small as can be.
    Unshrunk,
    /// The target has stayed broken since, so no case can be tried alone.
    Lasting,
    /// It was seen, and does not come every time.
    Intermittent,
    /// The budget ran out before it was seen to fail alone.
    Unconfirmed,
}

#[derive(Debug)]
pub struct Failure {
    pub finding: Finding,
    pub nature: Nature,
    pub(super) needs: Vec<Need>,
    /// Whether it stands for every input with its traits, since so many exact ones have failed.
    is_wide: bool,
    /// Whether it takes requests that have nothing to do with the one at fault: those of other cases,
    /// or those for another site at the same time.
    pub needs_other_traffic: bool,
    /// Its case with a margin, if that was seen to fail too.
    pub(super) larger: Option<Case>,
    /// Each rule and aspect that it broke, its own included.
    pub symptoms: BTreeSet<(&'static str, String)>,
    pub times_seen: u64,
    /// The baseline's entry, if it is that failure.
    pub known: Option<KnownFailure>,
    /// For each wrong result, the traits of the findings that it has been shown to explain.
    pub(super) tested: BTreeMap<Signature, Traits>,
    /// The requests that showing that has taken.
    pub(super) spent: u64,
}

#[derive(Debug)]
pub(super) struct Need {
    pub feature: Feature,
    /// Whether the item or the request at fault has it, and not only another part of the case.
    pub is_own: bool,
}

impl Failure {
    pub fn new(mut finding: Finding, nature: Nature, times_seen: u64) -> Self {
        let needs = needs_of(&finding, nature);
        let is_of_a_name = |need: &Need| match need.feature {
            Feature::Size { items, .. } => items <= LARGE_BATCH,
            ref feature => feature.is_of_a_name(),
        };
        if nature == Nature::Minimal
            && finding.may_be_about_a_name()
            && needs.iter().all(is_of_a_name)
        {
            finding.blame_the_name();
        }
        let is_needed = |name| needs.iter().any(|need| need.feature == Feature::Trait(name));
        Self {
            needs_other_traffic: is_needed(traits::RACE) && is_needed(traits::SECOND_SITE),
            symptoms: [(finding.rule.name(), finding.aspect().into())].into(),
            tested: [(finding.signature.clone(), Input::at_fault(&finding).traits)].into(),
            finding,
            nature,
            needs,
            is_wide: false,
            larger: None,
            times_seen,
            known: None,
            spent: 0,
        }
    }

    /// Whether its case has been seen to fail by itself.
    pub fn is_confirmed(&self) -> bool {
        self.nature <= Nature::Unshrunk
    }

    /// Whether nothing is known that brings it about reliably.
    pub(super) fn is_unsure(&self) -> bool {
        self.nature >= Nature::Intermittent
    }

    /// Whether requests that have nothing to do with each other harm one another when they overlap.
    pub(super) fn is_interference(&self) -> bool {
        self.needs_other_traffic && self.trigger().contains(&traits::RACE)
    }

    /// The traits that it needs, as far as the reduction has shown.
    pub fn trigger(&self) -> Vec<&'static str> {
        let names = self.needs.iter().filter_map(|need| match need.feature {
            Feature::Trait(name) => Some(name),
            Feature::Size { items, .. } => (items > LARGE_BATCH).then_some(LARGE),
            _ => None,
        });
        names.collect()
    }

    /// Whether the two have one wrong result for inputs of one kind, so that a report shows them as
    /// one. An emoji is one more wide character, and an empty body one more that is not JSON.
    pub fn is_a_variant_of(&self, other: &Self) -> bool {
        let kind = |failure: &Self| {
            let (finding, mut trigger) = (&failure.finding, failure.trigger());
            let is_refused = |pair: Pair<'_>| !pair.item().is_good && pair.is(Status::Error);
            if finding.exchange().pairs().any(is_refused) && !trigger.contains(&LARGE) {
                trigger = vec!["refused item"];
            } else if finding.is_refiled() && !finding.exchange().sent.request.spellings.is_empty()
            {
                trigger =
                    finding.exchange().sent.request.spellings.iter().map(|it| it.name()).collect();
            } else if trigger.contains(&defects::NOT_JSON) {
                trigger = vec![defects::NOT_JSON];
            }
            trigger.retain(|name| *name != traits::EMOJI);
            (failure.nature, finding.rule.name(), finding.wrong_result(), trigger)
        };
        self.nature == Nature::Minimal && !self.needs.is_empty() && kind(self) == kind(other)
    }

    /// Its case with each like feature in place of one that it needs.
    pub(super) fn siblings(&self) -> Vec<Case> {
        let case = self.finding.case();
        let is_worth_it = self.nature == Nature::Minimal && !Input::whole(&self.finding).is_large();
        let needs = self.needs.iter().filter(|need| is_worth_it && need.is_own);
        needs.flat_map(|need| need.feature.siblings_in(&case)).collect()
    }

    /// For one that was seen with a margin on the size that it is known to need.
    pub(super) fn needs_at_most(&mut self, size: usize) {
        for need in &mut self.needs {
            if let Feature::Size { items, bytes } = need.feature
                && items > size
            {
                need.feature =
                    Feature::Size { items: size, bytes: bytes.map(|it| it * size / items) };
            }
        }
    }

    pub(super) fn widen(&mut self) {
        self.needs.retain(|need| need.feature.exactly().is_none());
        self.is_wide = true;
    }

    /// Records that this failure also broke the finding's rule. A suspect is not recorded, since it
    /// may be chance. Nothing is recorded for a failure that is filed under `input.spelling` or
    /// `name.accepted`, since the other rule does not count as broken then.
    pub(super) fn note(&mut self, finding: &Finding) {
        if !finding.is_suspect() && !self.finding.is_refiled() {
            self.symptoms.insert((finding.broken.name(), finding.breach.aspect.clone()));
        }
    }

    pub(super) fn absorb(&mut self, mut other: Self) {
        self.note(&other.finding);
        if !self.finding.is_refiled() && !other.finding.is_refiled() {
            self.symptoms.append(&mut other.symptoms);
        }
    }

    pub fn case_to_replay(&self) -> Case {
        passes::renumbered(&self.larger.clone().unwrap_or_else(|| self.finding.case()))
    }

    /// A known failure keeps the steps that it was reviewed with. `seed` is that of this run.
    pub fn smallest_case(&self, seed: u64) -> SmallestCase {
        let reviewed = self.known.as_ref().and_then(|known| known.smallest_case.clone());
        let (case, signature) = (self.finding.case(), self.finding.wrong_result());
        let feature = Some(self.needs.iter().filter_map(|it| it.feature.exactly()).collect());
        match reviewed {
            Some(reviewed) if reviewed.feature.is_some() => reviewed,
            Some(reviewed) => SmallestCase { signature, feature, ..reviewed },
            None => SmallestCase {
                signature,
                feature,
                wide: self.is_wide,
                needs_other_traffic: self.needs_other_traffic,
                seed,
                reads: self.finding.reads(),
                steps: passes::renumbered(&case).steps,
                found_in: case.name,
            },
        }
    }
}

fn needs_of(finding: &Finding, nature: Nature) -> Vec<Need> {
    let (own, whole, sent) =
        (Input::at_fault(finding), Input::whole(finding), &finding.exchange().sent);
    let size = |items, bytes| Need { feature: Feature::Size { items, bytes }, is_own: true };
    match nature {
        Nature::Lasting | Nature::Intermittent => return Vec::new(),
        Nature::Unshrunk | Nature::Unconfirmed if own.is_large() => {
            return vec![size(LARGE_BATCH + 1, None)];
        }
        _ => {}
    }
    // In a case with a large batch, the other items only provide the size. If the batch fails as a
    // whole, so do its conflicts and its fields.
    let is_about_the_size = own.is_large() && finding.position.is_none();
    let is_filling = |feature: &Feature| {
        feature.is_of_a_name()
            || matches!(feature, Feature::Trait(name) if traits::FILLING.contains(name))
            || matches!(feature, Feature::LongAddress(_))
            || (*feature == Feature::Trait(traits::REPEAT) && nature != Nature::Minimal)
    };
    let mut features = if whole.is_large() { own.features() } else { whole.features() };
    features.retain(|feature| !(is_about_the_size && is_filling(feature)));
    // What the other items have differs from seed to seed, so only its kind counts.
    features.retain(|feature| {
        matches!(feature, Feature::Trait(_)) || (nature == Nature::Minimal && own.has(feature))
    });
    let needs = features.into_iter().map(|feature| Need { is_own: own.has(&feature), feature });
    let bytes = is_about_the_size.then_some(sent.body.len());
    needs.chain((sent.items.len() > 1).then(|| size(sent.items.len(), bytes))).collect()
}
