//! What is special about the input that set a finding off. Once its case is as small as can be,
//! that is what the failure needs.

use super::traits::{self, EXISTING, LONG_ADDRESS, LONG_NAME, RACE, REPEAT, Traits};
use super::{Sent, SentItem};
use crate::case::{Case, LARGE, LARGE_BATCH, Name, State, Who};

#[derive(Clone, Debug)]
pub struct Trigger {
    /// The address at fault, if there is one.
    witness: Option<Who>,
    /// The traits of the items with that address. With no witness, those of all items of the
    /// request at fault.
    own: Traits,
    /// Of the whole case.
    all: Traits,
    /// The items of the request at fault, and of the case's largest.
    batch_size: usize,
    largest_batch: usize,
    body_size: usize,
    /// The bytes of the longest name and address among its own items, or 0 if none is long.
    name_length: usize,
    address_length: usize,
}

impl Trigger {
    pub fn of(sent: &Sent, position: Option<usize>) -> Self {
        let items = match position {
            Some(position) => vec![&sent.items[position]],
            None => sent.items.iter().collect(),
        };
        let names = items.iter().filter_map(|item| item.name.text());
        let names = names.filter(|name| name.chars().count() > LONG_NAME).map(str::len);
        let addresses =
            items.iter().map(|item| item.shape.length()).filter(|it| *it > LONG_ADDRESS);
        Self {
            witness: position.map(|position| sent.items[position].who.clone()),
            own: if position.is_some() { traits::of(sent, &items) } else { sent.traits().clone() },
            all: sent.traits().clone(),
            batch_size: sent.items.len(),
            largest_batch: sent.items.len(),
            body_size: sent.body.len(),
            name_length: names.max().unwrap_or(0),
            address_length: addresses.max().unwrap_or(0),
        }
    }

    /// Adds the traits of the case's other requests. It can be chance which copy of an address is
    /// blamed, so the traits of every copy count as the witness's own.
    pub fn widen<'a>(&mut self, requests: impl Iterator<Item = &'a Sent>) {
        for sent in requests {
            let is_copy = |item: &&SentItem| Some(&item.who) == self.witness.as_ref();
            let copies = Vec::from_iter(sent.items.iter().filter(is_copy));
            if !copies.is_empty() {
                self.own.extend(traits::of(sent, &copies));
            }
            self.all.extend(sent.traits());
            self.largest_batch = self.largest_batch.max(sent.items.len());
        }
    }

    pub fn note_an_earlier_refusal(&mut self) {
        self.all.insert(State::AfterARefusal.name());
    }

    pub fn is_large(&self) -> bool {
        self.batch_size > LARGE_BATCH
    }

    /// The traits of the item at fault.
    pub fn own(&self) -> &Traits {
        &self.own
    }

    pub fn all(&self) -> &Traits {
        &self.all
    }

    pub fn batch_size(&self) -> usize {
        self.batch_size
    }

    /// Whether a large request fails as a whole, so that its size in bytes may be what matters.
    fn is_about_the_size(&self) -> bool {
        self.is_large() && self.witness.is_none()
    }

    /// The traits that the failure needs. In a case with a large batch, the other items only
    /// provide the size, so their traits are left out. If the batch fails as a whole, so are its
    /// conflicts and names.
    fn needs(&self) -> impl Iterator<Item = &'static str> {
        let traits = if self.largest_batch > LARGE_BATCH { &self.own } else { &self.all };
        let is_filling =
            |name: &str| [EXISTING, REPEAT].contains(&name) || traits::is_of_names(name);
        traits.iter().copied().filter(move |name| !(self.is_about_the_size() && is_filling(name)))
    }

    pub fn names(&self) -> impl Iterator<Item = &'static str> {
        self.needs().chain(self.is_large().then_some(LARGE))
    }

    /// Whether its case has the trait with this name, which is one of [`Self::names`].
    pub fn includes(&self, name: &str) -> bool {
        has(&self.all, name) || (name == LARGE && self.largest_batch > LARGE_BATCH)
    }

    /// Whether the input at fault in `other` has everything that this has.
    pub fn is_within(&self, other: &Self) -> bool {
        let has_its_lengths = least(self.batch_size) <= other.batch_size
            && least(self.name_length) <= other.name_length
            && least(self.address_length) <= other.address_length;
        self.is_in_the_case_of(other)
            && (self.witness.is_none() || self.is_like(other))
            && (has_its_lengths || self.is_reached_in_bytes_by(other))
    }

    /// Whether the input at fault in `other` has what this one has, whatever their other steps have.
    pub fn is_like(&self, other: &Self) -> bool {
        self.needs().filter(|name| self.own.contains(name)).all(|name| has(&other.own, name))
    }

    /// Whether the case of `other` has this whole trigger, in any of its steps. That is enough to
    /// explain a fault that shows only in a later step.
    pub fn is_in_the_case_of(&self, other: &Self) -> bool {
        self.needs().all(|name| has(&other.all, name))
            && (least(self.batch_size) <= other.largest_batch || self.is_reached_in_bytes_by(other))
    }

    fn is_reached_in_bytes_by(&self, other: &Self) -> bool {
        self.is_about_the_size() && least(self.body_size) <= other.body_size
    }

    /// One copy of `case` for each trait or length of this trigger, with just that one removed.
    pub fn removed_from(&self, case: &Case) -> Vec<Case> {
        let changed = |change: &dyn Fn(&mut Case)| {
            let mut case = case.clone();
            change(&mut case);
            case
        };
        let mut cases: Vec<_> =
            self.needs().map(|name| changed(&|case| traits::remove(name, case))).collect();
        if let Some(most) = least(self.name_length).checked_sub(1) {
            cases.push(changed(&|case| shorten_names(case, most)));
        }
        if let Some(most) = least(self.address_length).checked_sub(1) {
            cases.push(changed(&|case| shorten_addresses(case, most)));
        }
        cases
    }

    /// The largest batch that is clearly smaller than this one's.
    pub fn smaller_batch(&self) -> usize {
        least(self.batch_size).saturating_sub(1)
    }
}

impl Sent {
    /// Of the request and all its items.
    pub fn traits(&self) -> &Traits {
        self.traits.get_or_init(|| traits::of(self, &Vec::from_iter(&self.items)))
    }
}

/// The later copy in a repeat or a race meets an existing member too.
fn has(traits: &Traits, name: &str) -> bool {
    traits.contains(name)
        || (name == EXISTING && (traits.contains(REPEAT) || traits.contains(RACE)))
}

/// A limit in bytes falls at slightly different lengths for different text, so sizes within a tenth
/// count as the same.
fn least(size: usize) -> usize {
    size - size / 10
}

fn shorten_names(case: &mut Case, bytes: usize) {
    for item in case.items_mut() {
        if let Name::Text(text) = &mut item.name {
            text.truncate(text[..text.floor_char_boundary(bytes)].trim_end().len());
        }
    }
}

/// Drops letters from the middle of words, from the end on, so that each mark keeps its neighbours.
fn shorten_addresses(case: &mut Case, bytes: usize) {
    traits::reshape(case, |shape| {
        let mut excess = shape.length().checked_sub(bytes)?;
        let mut chars = Vec::from_iter(shape.as_str().chars());
        for place in (1..chars.len()).rev() {
            if excess > 0 && chars[place - 1..=place].iter().all(char::is_ascii_alphanumeric) {
                chars.remove(place - 1);
                excess -= 1;
            }
        }
        Some(String::from_iter(chars).into())
    });
}
