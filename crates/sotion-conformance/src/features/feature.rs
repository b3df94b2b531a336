//! One thing that a failure needs, exactly enough to tell it from another.

use super::edits::reshape;
use super::marks::{self, WIDE, class_of};
use super::traits;
use crate::case::{Case, Class, Shape};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Feature {
    Trait(&'static str),
    /// The very way in which an input is malformed or is no address, or the further field that it has.
    Flaw(String),
    InName(String),
    InAddress(String),
    /// A name of about this many bytes, or more.
    LongName(usize),
    /// The same for an address, without the run's domain.
    LongAddress(usize),
    /// A batch of about this size, or more. One that fails as a whole may do so for its bytes.
    Size {
        items: usize,
        bytes: Option<usize>,
    },
}

/// A limit in bytes falls at slightly different lengths for different text, so sizes within a tenth
/// count as the same.
pub fn least(size: usize) -> usize {
    size - size / 10
}

impl Feature {
    /// What it says beyond the traits, if it says more than a size.
    pub fn exactly(&self) -> Option<String> {
        match self {
            Self::Flaw(flaw) => Some(flaw.replace('-', " ")),
            Self::InName(marks) => Some(format!("{marks:?} in a name")),
            Self::InAddress(marks) => Some(format!("{marks:?} in an address")),
            Self::Trait(_) | Self::LongName(_) | Self::LongAddress(_) | Self::Size { .. } => None,
        }
    }

    pub fn is_of_a_name(&self) -> bool {
        match self {
            Self::Trait(name) => traits::is_of_names(name),
            feature => matches!(feature, Self::InName(_) | Self::LongName(_)),
        }
    }

    /// The case with each other feature of its kind in place of this one, where there are only a few.
    /// Which of those a run meets first depends on the seed.
    pub fn siblings_in(&self, case: &Case) -> Vec<Case> {
        let changed = |change: &dyn Fn(&mut Case)| {
            let mut case = case.clone();
            change(&mut case);
            case
        };
        let mut cases = match self {
            Self::InName(marks) if marks.contains(WIDE) => Vec::from(WIDE.map(|other| {
                let is_it = |c: char| marks.contains(class_of(c));
                changed(&|case| change_names(case, |name| name.replace(is_it, &other.to_string())))
            })),
            Self::Trait(traits::NON_ADDRESS) => Vec::from(Shape::NON_ADDRESSES.map(|other| {
                let is_it = |shape: &Shape| shape.class(1) == Class::NonAddress;
                changed(&|case| reshape(case, |shape| is_it(shape).then(|| other.into())))
            })),
            _ => Vec::new(),
        };
        cases.retain(|other| other != case);
        cases
    }

    /// Takes it out of every step, and changes as little else as it can. A flaw goes with its trait.
    pub fn remove_from(&self, case: &mut Case) {
        match self {
            Self::Trait(name) => traits::remove(name, case),
            Self::Flaw(_) => {}
            Self::InName(marks) => change_names(case, |name| marks::without(name, marks)),
            Self::InAddress(marks) => {
                reshape(case, |shape| Some(marks::without(shape.as_str(), marks).into()));
                for item in case.items_mut() {
                    item.padding
                        .take_if(|(before, after)| marks::has(&format!("{before}n{after}"), marks));
                }
            }
            Self::LongName(bytes) => change_names(case, |name| {
                name[..name.floor_char_boundary(least(*bytes) - 1)].trim_end().into()
            }),
            Self::LongAddress(bytes) => shorten_addresses(case, least(*bytes) - 1),
            Self::Size { items, .. } => cut(case, least(*items) - 1),
        }
    }
}

fn change_names(case: &mut Case, change: impl Fn(&str) -> String) {
    for text in case.items_mut().filter_map(|item| item.name.own_text_mut()) {
        *text = change(text);
    }
}

/// Drops letters from the middle of words, from the end on, so that each mark keeps its neighbours.
fn shorten_addresses(case: &mut Case, bytes: usize) {
    reshape(case, |shape| {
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

/// Cuts each batch down to so many items. It drops the last ones, but none with the witness's address
/// while there are others.
fn cut(case: &mut Case, size: usize) {
    let witness = case.witness().map(|item| item.who.clone());
    for request in case.requests_mut() {
        let items = &request.items;
        let mut kept = Vec::from_iter(0..items.len());
        kept.sort_by_key(|at| (!items[*at].is_witness, Some(&items[*at].who) != witness.as_ref()));
        kept.truncate(size);
        kept.sort_unstable();
        request.items = kept.into_iter().map(|position| items[position].clone()).collect();
    }
}
