//! What is special about the input that set a finding off. It tells one cause from another.
//!
//! Baselines store the names of the traits, so they are permanent.

use std::collections::{BTreeSet, HashSet};

use super::{Round, Sent, SentItem};
use crate::case::{Caller, Class, Group, LARGE, LARGE_BATCH, Name};

/// Three ways to a conflict. A fault in how conflicts are reported shows with each, and is one fault.
const TAKEN: [&str; 3] = ["existing member", "repeat", "race"];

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
    pub fn of(round: &Round, sent: &Sent, position: Option<usize>) -> Self {
        let with_race = |traits: Traits| {
            traits.into_iter().chain(round.is_race().then_some("race")).collect::<Traits>()
        };
        let batch = with_race(sent.traits().clone());
        let own =
            if position.is_some() { with_race(traits_of(sent, position)) } else { batch.clone() };
        Self { own, batch, batch_size: sent.items.len() }
    }

    pub fn is_large(&self) -> bool {
        self.batch_size > LARGE_BATCH
    }

    /// What fills a large batch is only there for the size.
    pub fn names(&self) -> impl Iterator<Item = &'static str> {
        let traits = if self.is_large() { &self.own } else { &self.batch };
        traits.iter().copied().chain(self.is_large().then_some(LARGE))
    }

    /// Whether `other` has everything that this has, so that the same cause may lie behind it.
    pub fn explains(&self, other: &Self) -> bool {
        let is_within = |ours: &Traits, theirs: &Traits| {
            let is_taken = TAKEN.iter().any(|name| theirs.contains(name));
            ours.iter().all(|name| theirs.contains(name) || (is_taken && TAKEN.contains(name)))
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
        _ => items.iter().map(|item| item.who).collect::<HashSet<_>>().len() < items.len(),
    };
    let of_request = [
        ("repeat", has_repeat),
        ("group", sent.custom_groups().count() > 0),
        ("several groups", sent.custom_groups().collect::<HashSet<_>>().len() > 1),
        ("scope group", sent.names_group(Group::Scope)),
        ("unknown group", sent.names_group(Group::Unknown)),
        ("unknown field", sent.unknown_fields),
        ("malformed body", sent.defect.is_some()),
        ("bad key", !sent.has_key()),
        ("second site", sent.caller == Caller::SecondKey),
    ];
    let all = of_request.into_iter().chain(items.iter().flat_map(of_item));
    all.filter_map(|(name, applies)| applies.then_some(name)).collect()
}

/// A narrow trait comes with the wider ones: a name with an emoji is also non-ASCII.
fn of_item(item: &SentItem) -> [(&'static str, bool); 20] {
    let (local, name) =
        (item.email.split('@').next().unwrap_or_default(), item.name.text().unwrap_or_default());
    [
        ("existing member", item.prior.is_member()),
        ("capitals", item.email != item.address),
        ("dot", local.contains('.')),
        ("plus sign", local.contains('+')),
        ("hyphen", local.contains('-')),
        ("underscore", local.contains('_')),
        ("apostrophe", local.contains('\'')),
        ("subdomain", item.who.shape().has_subdomain()),
        ("long address", local.len() > 45),
        ("borderline address", item.class() == Class::Borderline),
        ("non-address", item.class() == Class::NonAddress),
        ("name", item.name.text().is_some()),
        ("null name", item.name == Name::Null),
        ("non-ASCII name", !name.is_ascii()),
        ("emoji in name", name.contains(|c| c > '\u{ffff}')),
        ("symbols in name", name.contains(|c: char| c.is_ascii_punctuation())),
        ("long name", name.chars().nth(32).is_some()),
        ("borderline name", !item.name.is_ordinary()),
        ("paid true", item.paid == Some(true)),
        ("paid false", item.paid == Some(false)),
    ]
}
