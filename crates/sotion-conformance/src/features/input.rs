//! The features of what was sent: of the item at fault, or of a whole case.

use std::collections::BTreeSet;

use super::feature::{Feature, least};
use super::marks;
use super::traits::{self, EXISTING, LONG_ADDRESS, LONG_NAME, NAME, RACE, REPEAT, Traits};
use crate::case::{Class, Defect, Further, Item, LARGE_BATCH, State};
use crate::history::{Sent, SentItem};
use crate::rules::Finding;

pub struct Input<'a> {
    pub traits: Traits,
    /// Each item as its case has it, and as it was sent.
    items: Vec<(&'a Item, &'a SentItem)>,
    /// Those of the bodies.
    flaws: Vec<String>,
    size: usize,
    bytes: usize,
}

impl<'a> Input<'a> {
    /// That of the item at fault, or else of the request at fault. It can be chance which copy of an
    /// address is blamed, so every copy counts.
    pub fn at_fault(finding: &'a Finding) -> Self {
        let culprit = &*finding.exchange().sent;
        let mut input = Self::sized_like(culprit);
        let Some(witness) = finding.item() else {
            input.add(culprit, |_| true);
            return input;
        };
        for exchange in finding.exchanges() {
            input.add(&exchange.sent, |item| item.address == witness.address);
        }
        input
    }

    /// That of all the steps that led to the finding.
    pub fn whole(finding: &'a Finding) -> Self {
        let requests = || finding.exchanges().map(|exchange| &*exchange.sent);
        let largest = requests().max_by_key(|sent| sent.items.len());
        let mut input = Self::sized_like(largest.unwrap_or(&finding.exchange().sent));
        for sent in requests() {
            input.add(sent, |_| true);
        }
        let mut earlier = finding.ops[..finding.place()].iter().filter_map(|op| op.round());
        if earlier.any(|round| round.has_a_refusal()) {
            input.traits.insert(State::AfterARefusal.name());
        }
        input
    }

    fn sized_like(sent: &Sent) -> Self {
        let (traits, items, flaws) = Default::default();
        Self { traits, items, flaws, size: sent.items.len(), bytes: sent.body.len() }
    }

    fn add(&mut self, sent: &'a Sent, is_wanted: impl Fn(&SentItem) -> bool) {
        let items = sent.request.items.iter().zip(&sent.items);
        let items = Vec::from_iter(items.filter(|(_, item)| is_wanted(item)));
        match items.len() {
            count if count == sent.items.len() => self.traits.extend(traits::of_request(sent)),
            0 => return,
            _ => self.traits.extend(traits::of(sent, &Vec::from_iter(items.iter().map(|it| it.1)))),
        }
        self.flaws.extend(sent.request.defect.iter().map(Defect::to_string));
        self.flaws.extend(as_flaws(&sent.request.further));
        self.items.extend(items);
    }

    pub fn is_large(&self) -> bool {
        self.size > LARGE_BATCH
    }

    /// All that it has, but for its size.
    pub fn features(&self) -> Vec<Feature> {
        let in_names = BTreeSet::from_iter(self.names().flat_map(marks::of_name));
        let in_addresses = self.items.iter().flat_map(|(item, _)| marks::of_address(item));
        let long_names = self.names().filter(|name| name.chars().count() > LONG_NAME);
        let mut features = Vec::from_iter(self.traits.iter().copied().map(Feature::Trait));
        features.extend(BTreeSet::from_iter(self.all_flaws()).into_iter().map(Feature::Flaw));
        features.extend(in_names.into_iter().map(Feature::InName));
        features.extend(BTreeSet::from_iter(in_addresses).into_iter().map(Feature::InAddress));
        features.extend(long_names.map(str::len).max().map(Feature::LongName));
        let longest = self.address_lengths().max();
        features.extend(longest.filter(|it| *it > LONG_ADDRESS).map(Feature::LongAddress));
        features
    }

    pub fn has(&self, feature: &Feature) -> bool {
        match feature {
            // The later copy in a repeat or a race meets an existing member too.
            Feature::Trait(EXISTING) => {
                [EXISTING, REPEAT, RACE].iter().any(|it| self.traits.contains(it))
            }
            Feature::Trait(NAME) => {
                [NAME, State::ChangedName.name()].iter().any(|it| self.traits.contains(it))
            }
            Feature::Trait(name) => self.traits.contains(name),
            Feature::Flaw(flaw) => self.all_flaws().any(|other| other == *flaw),
            Feature::InName(sought) => self.names().any(|name| marks::has(name, sought)),
            Feature::InAddress(sought) => {
                self.items.iter().any(|(item, _)| marks::has(&marks::address_of(item), sought))
            }
            Feature::LongName(bytes) => self.names().any(|name| name.len() >= least(*bytes)),
            Feature::LongAddress(bytes) => self.address_lengths().any(|it| it >= least(*bytes)),
            Feature::Size { items, bytes } => {
                self.size >= least(*items) || bytes.is_some_and(|it| self.bytes >= least(it))
            }
        }
    }

    fn names(&self) -> impl Iterator<Item = &str> {
        self.items.iter().filter_map(|(item, _)| item.name.own_text())
    }

    fn address_lengths(&self) -> impl Iterator<Item = usize> {
        self.items.iter().map(|(_, sent)| sent.shape.length())
    }

    fn all_flaws(&self) -> impl Iterator<Item = String> {
        let of_items = self.items.iter().flat_map(|(item, sent)| {
            let lack = (sent.class == Class::NonAddress).then(|| match sent.email.trim() {
                "" => "an empty address",
                text if text.starts_with('@') => "nothing before the @",
                text if text.ends_with('@') => "nothing after the @",
                _ => "no @",
            });
            let defects = item.defects.iter().map(Defect::to_string);
            defects.chain(lack.map(String::from)).chain(as_flaws(&item.further))
        });
        self.flaws.iter().cloned().chain(of_items)
    }
}

fn as_flaws(further: &Further) -> impl Iterator<Item = String> {
    further.keys().map(|name| format!("the field {name}"))
}
