//! What is special about the input that set a finding off. It tells one cause from another.
//!
//! Baselines store the names of the traits, so they are permanent.

use std::collections::{BTreeSet, HashSet};

use super::{Prior, Sent, SentItem};
use crate::case::combination::LONG_RUN;
use crate::case::{Caller, Class, Group, LARGE, LARGE_BATCH, has_trait};

type Traits = BTreeSet<&'static str>;

#[derive(Clone, Debug)]
pub struct Trigger {
    /// Of the item at fault, or of all items if the finding has none of its own.
    own: Traits,
    /// Of all items.
    batch: Traits,
    batch_size: usize,
}

impl Trigger {
    pub fn of(sent: &Sent, position: Option<usize>) -> Self {
        let batch = sent.traits().clone();
        let own = if position.is_some() { traits_of(sent, position) } else { batch.clone() };
        Self { own, batch, batch_size: sent.items.len() }
    }

    pub fn is_large(&self) -> bool {
        self.batch_size > LARGE_BATCH
    }

    /// The traits of the item at fault.
    pub fn own(&self) -> &Traits {
        &self.own
    }

    pub fn batch_size(&self) -> usize {
        self.batch_size
    }

    /// What fills a large batch is only there for the size.
    pub fn names(&self) -> impl Iterator<Item = &'static str> {
        let traits = if self.is_large() { &self.own } else { &self.batch };
        traits.iter().copied().chain(self.is_large().then_some(LARGE))
    }

    /// Whether `other` has everything that this has, so that the same cause may lie behind it.
    pub fn explains(&self, other: &Self) -> bool {
        let is_within = |ours: &Traits, theirs: &Traits| {
            ours.iter().all(|name| has_trait(|name| theirs.contains(name), name))
        };
        self.batch_size <= other.batch_size
            && is_within(&self.own, &other.own)
            && (self.is_large() || is_within(&self.batch, &other.batch))
    }
}

impl Sent {
    /// Of the request and all its items.
    pub fn traits(&self) -> &Traits {
        self.traits.get_or_init(|| traits_of(self, None))
    }
}

fn traits_of(sent: &Sent, position: Option<usize>) -> Traits {
    let items = position.map_or(&sent.items[..], |position| &sent.items[position..=position]);
    let has_repeat = match items {
        [item] => sent.items.iter().filter(|other| other.who == item.who).count() > 1,
        _ => items.iter().map(|item| &item.who).collect::<HashSet<_>>().len() < items.len(),
    };
    let of_request = [
        ("repeat", has_repeat),
        ("group", sent.custom_groups().count() > 0),
        ("several groups", sent.custom_groups().collect::<HashSet<_>>().len() > 1),
        ("scope group", sent.names_group(Group::Scope)),
        ("unknown group", sent.names_group(Group::Unknown) || sent.names_group(Group::Foreign)),
        ("another site's group", sent.names_group(Group::Foreign)),
        ("beside a deletion", sent.is_beside_deletion),
        ("race", sent.racer.is_some()),
        ("unknown field", sent.unknown_fields),
        ("malformed body", sent.defect.is_some()),
        ("bad key", !sent.caller.has_key()),
        ("second site", sent.caller == Caller::SecondKey),
    ];
    // The addresses of fillers are only there for the size.
    let addresses = items.iter().filter(|item| item.who.is_fresh() || items.len() < LONG_RUN);
    let flags = of_request.into_iter().chain(items.iter().flat_map(of_item));
    flags
        .filter_map(|(name, applies)| applies.then_some(name))
        .chain(addresses.flat_map(|item| item.shape.traits()))
        .chain(items.iter().flat_map(|item| item.name.traits()))
        .chain(sent.spellings.iter().map(|spelling| spelling.name()))
        .collect()
}

fn of_item(item: &SentItem) -> [(&'static str, bool); 9] {
    [
        ("existing member", item.prior.is_member()),
        ("deleted member", item.prior == Prior::Deleted),
        ("capitals", item.email.trim() != item.address),
        ("white space", item.email.trim() != item.email),
        ("control character", item.email.contains(char::is_control)),
        ("borderline address", item.class == Class::Borderline),
        ("non-address", item.class == Class::NonAddress),
        ("paid true", item.paid == Some(true)),
        ("paid false", item.paid == Some(false)),
    ]
}
