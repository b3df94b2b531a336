//! What is special about the input that set a finding off. It tells one cause from another.
//!
//! Baselines store the names of the traits, so they are permanent.

use std::collections::{BTreeSet, HashSet};

use super::Round;
use crate::bind::{Sent, SentItem};
use crate::case::{Caller, Class, Group, Name};

/// Above this size, a breach is put down to the size until a smaller case shows otherwise.
pub const LARGE_BATCH: usize = 20;

/// Three ways to a conflict. A fault in how conflicts are reported shows with each, and is one fault.
const TAKEN: [&str; 3] = ["existing member", "repeat", "race"];

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Trigger {
    pub traits: BTreeSet<&'static str>,
    pub batch_size: usize,
}

impl Trigger {
    /// Of the item at `position`, or of all items if the finding has none of its own.
    pub fn of(round: &Round, sent: &Sent, position: Option<usize>) -> Self {
        let mut traits = traits_of(sent, position);
        traits.extend(round.is_race().then_some("race"));
        Self { traits, batch_size: sent.items.len() }
    }

    pub fn names(&self) -> impl Iterator<Item = &'static str> {
        self.traits.iter().copied().chain((self.batch_size > LARGE_BATCH).then_some("large batch"))
    }

    /// Whether `other` has everything that this has, so that the same cause may lie behind it.
    pub fn explains(&self, other: &Self) -> bool {
        let is_taken = |trigger: &Self| TAKEN.iter().any(|name| trigger.traits.contains(name));
        let is_shared =
            |name: &&str| other.traits.contains(name) || (TAKEN.contains(name) && is_taken(other));
        self.traits.iter().all(is_shared) && self.batch_size <= other.batch_size
    }
}

pub fn traits_of(sent: &Sent, position: Option<usize>) -> BTreeSet<&'static str> {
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
