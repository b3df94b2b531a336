//! The one test of whether a server may refuse a request.

use std::collections::HashSet;

use super::{Class, Group, Item, Request};
use crate::spec::Spec;

/// A reason for which a server may refuse a request. One with none is the contract's *valid batch*.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Oddity {
    BadKey,
    Malformed,
    /// It has no items, or too many.
    Size,
    UnknownField,
    /// The spec may not say all that a server asks of such a field.
    FurtherField,
    EmptyGroupList,
    /// It names more groups than the spec allows.
    GroupCount,
    RepeatedGroup,
    /// A group that is not a custom one of the site.
    Group(Group),
    /// The address of the item at this position is borderline, or none at all.
    Address(usize, Class),
    /// The name of the item at this position is borderline.
    Name(usize),
}

impl Oddity {
    /// Whether a server has to refuse the request, and not merely may.
    pub fn rules_out_results(self) -> bool {
        matches!(self, Self::BadKey | Self::Malformed | Self::Size)
    }

    /// The position of its item, if it is about one.
    pub fn position(self) -> Option<usize> {
        match self {
            Self::Address(position, _) | Self::Name(position) => Some(position),
            _ => None,
        }
    }
}

#[doc(hidden)]
impl Request {
    /// As far as that can be told without a run. Those of the request as a whole come first.
    pub fn oddities(&self) -> impl Iterator<Item = Oddity> {
        self.oddities_within(1, if self.is_oversize() { 0 } else { usize::MAX }, None)
    }

    /// The same in a run, whose domain can make an address too long.
    pub fn oddities_under(&self, domain: &str, spec: &Spec) -> Vec<Oddity> {
        self.oddities_within(domain.len(), spec.limit(), spec.most_groups()).collect()
    }

    fn oddities_within(
        &self,
        domain_length: usize,
        most_items: usize,
        most_groups: Option<usize>,
    ) -> impl Iterator<Item = Oddity> {
        let groups = self.groups.as_deref().unwrap_or_default();
        let of_request = [
            (Oddity::BadKey, !self.caller.has_key()),
            (Oddity::Malformed, self.is_malformed()),
            (Oddity::Size, !(1..=most_items).contains(&self.items.len())),
            (Oddity::UnknownField, self.unknown_fields),
            (Oddity::FurtherField, self.further_fields().next().is_some()),
            (Oddity::GroupCount, most_groups.is_some_and(|most| groups.len() > most)),
            (Oddity::EmptyGroupList, self.groups.is_some() && groups.is_empty()),
            (Oddity::RepeatedGroup, HashSet::<_>::from_iter(groups).len() < groups.len()),
        ];
        let of_request = of_request.into_iter().filter_map(|(oddity, has)| has.then_some(oddity));
        let of_groups = groups.iter().filter(|it| !it.is_custom()).map(|it| Oddity::Group(*it));
        let of_items = self.items.iter().enumerate().flat_map(move |(position, item)| {
            let class = item.class(domain_length);
            let address = (class != Class::Ordinary).then_some(Oddity::Address(position, class));
            address.into_iter().chain((!item.name.is_ordinary()).then_some(Oddity::Name(position)))
        });
        of_request.chain(of_groups).chain(of_items)
    }

    pub fn is_valid(&self) -> bool {
        self.oddities().next().is_none()
    }

    /// Whether a server may answer it with a 207.
    pub fn is_well_formed(&self) -> bool {
        !self.oddities().next().is_some_and(Oddity::rules_out_results)
    }

    pub fn is_malformed(&self) -> bool {
        self.defect.is_some() || self.items.iter().any(|item| !item.defects.is_empty())
    }
}

#[doc(hidden)]
impl Item {
    pub fn class(&self, domain_length: usize) -> Class {
        match self.who.shape().map_or(Class::Ordinary, |shape| shape.class(domain_length)) {
            Class::Ordinary if self.padding.is_some() || self.may_be_refused => Class::Borderline,
            class => class,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::case::{Caller, OVERSIZE, Shape, names};

    #[test]
    fn each_reason_to_refuse_is_named_and_only_some_rule_a_207_out() {
        let one = || Request::of([Item::fresh(0)]);
        let second = |item: Item| Request::of([Item::filler(0), item]);
        assert!(second(Item::filler(0)).groups(Group::SHARED).is_valid());
        for (request, oddity, is_well_formed) in [
            (one().by(Caller::NoKey), Oddity::BadKey, false),
            (Request::of([]), Oddity::Size, false),
            (Request::of((0..501).map(Item::filler)).about(OVERSIZE), Oddity::Size, false),
            (one().groups([]), Oddity::EmptyGroupList, true),
            (one().groups([Group::Own(0); 2]), Oddity::RepeatedGroup, true),
            (one().groups([Group::Scope]), Oddity::Group(Group::Scope), true),
            (second(Item::fresh(0).padded(" ", "")), Oddity::Address(1, Class::Borderline), true),
            (second(Item::shaped(0, Shape::NO_AT)), Oddity::Address(1, Class::NonAddress), true),
            (second(Item::fresh(0).named(names::BLANK)), Oddity::Name(1), true),
        ] {
            assert_eq!(Vec::from_iter(request.oddities()), [oddity]);
            assert_eq!(request.oddities_under("a.b", &Spec::default()), [oddity]);
            assert_eq!(request.is_well_formed(), is_well_formed, "{oddity:?}");
        }
    }
}
