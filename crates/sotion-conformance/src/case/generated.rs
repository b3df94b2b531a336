//! The cases that proptest makes. The seed and a case's number alone decide it.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::strategy::ValueTree;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};
use proptest::{collection, option};
use sotion_client::MAX_BATCH_SIZE as LIMIT;

use super::{Case, Casing, Group, Item, Name, Request, Shape, Who, names};

const NAME_PREFIX: &str = "generated-";
/// Each new address costs a request to delete, so a case has few, and uses each several times.
const MOST_NEW_ADDRESSES: usize = 4;

pub fn cases(seed: u64, numbers: impl Iterator<Item = u32>) -> impl Iterator<Item = Case> {
    numbers.map(move |number| case(seed, number))
}

/// The number in a name such as `generated-7`.
pub fn number_in(name: &str) -> Option<u32> {
    name.strip_prefix(NAME_PREFIX)?.parse().ok()
}

fn case(seed: u64, number: u32) -> Case {
    let mut key = [0; 32];
    key[..8].copy_from_slice(&seed.to_le_bytes());
    key[8..12].copy_from_slice(&number.to_le_bytes());
    let config = Config { failure_persistence: None, ..Config::default() };
    let mut runner =
        TestRunner::new_with_rng(config, TestRng::from_seed(RngAlgorithm::ChaCha, &key));
    let tree = requests().new_tree(&mut runner).expect("no strategy here rejects a value");
    Case::new(format!("{NAME_PREFIX}{number}"), tree.current())
}

/// Drawing every item from a small cast yields repeats, near twins and, in a second request,
/// members that exist.
fn requests() -> impl Strategy<Value = Vec<Request>> {
    collection::vec(fresh(), 1..=MOST_NEW_ADDRESSES)
        .prop_flat_map(|cast| prop_oneof![3 => collection::vec(request(cast.clone()), 1), 1 => collection::vec(request(cast), 2)])
}

fn fresh() -> impl Strategy<Value = Who> {
    let shape = prop_oneof![
        10 => Just(Shape::PLAIN),
        20 => select(&Shape::ORDINARY[..]).prop_map(Shape),
        // Rare, since a server may refuse the whole request for one.
        1 => select([&Shape::BORDERLINE[..], &Shape::NON_ADDRESSES[..]].concat()).prop_map(Shape),
    ];
    (0..3usize, shape).prop_map(|(slot, shape)| Who::Fresh { slot, shape })
}

fn request(cast: Vec<Who>) -> impl Strategy<Value = Request> {
    let size = prop_oneof![
        8 => 1..=12usize,
        3 => 13..LIMIT,
        2 => select(&[50, 51, 64, 65, 100, 101, 128, 129, 200, 201, 250, 251, 256, 257][..]),
        4 => LIMIT - 2..=LIMIT,
        1 => Just(LIMIT + 1),
    ];
    let groups =
        option::weighted(0.2, (1..=2u8).prop_map(|count| (0..count).map(Group::Custom).collect()));
    let placed = collection::vec((item(select(cast)), place()), 1..=8);
    let filler = (item(Just(Who::Filler(0))), 0..LIMIT);
    (size, placed, filler, groups).prop_map(|(size, placed, (filler, offset), groups)| {
        let filler =
            |position| Item { who: Who::Filler((position + offset) % LIMIT), ..filler.clone() };
        let mut items: Vec<_> = (0..size).map(filler).collect();
        for (item, place) in placed {
            items[place.within(size)] = item;
        }
        Request { groups, ..Request::of(items) }
    })
}

fn item(who: impl Strategy<Value = Who>) -> impl Strategy<Value = Item> {
    let casing = prop_oneof![Just(Casing::Lower), select(&Casing::ALL[..])];
    (who, casing, name(), option::of(any::<bool>())).prop_map(|(who, casing, name, paid)| Item {
        who,
        casing,
        name,
        paid,
    })
}

fn name() -> impl Strategy<Value = Name> {
    let filled = (select(&['n', 'é', 'ж', '读'][..]), 1..=names::LONGEST);
    prop_oneof![
        3 => Just(Name::Absent),
        1 => Just(Name::Null),
        3 => select(&names::ORDINARY[..]).prop_map(Name::from),
        1 => filled.prop_map(|(filler, length)| Name::filled("", filler, length)),
    ]
}

#[derive(Clone, Copy, Debug)]
enum Place {
    FromStart(usize),
    FromEnd(usize),
    Anywhere(Index),
}

fn place() -> impl Strategy<Value = Place> {
    prop_oneof![
        1 => (0..3usize).prop_map(Place::FromStart),
        1 => (0..3usize).prop_map(Place::FromEnd),
        2 => any::<Index>().prop_map(Place::Anywhere),
    ]
}

impl Place {
    fn within(self, size: usize) -> usize {
        match self {
            Self::FromStart(steps) => steps.min(size - 1),
            Self::FromEnd(steps) => (size - 1).saturating_sub(steps),
            Self::Anywhere(index) => index.index(size),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_seed_and_the_number_decide_the_case() {
        assert_eq!(case(7, 3), case(7, 3));
        assert_ne!(case(7, 3).steps, case(8, 3).steps);
        assert_ne!(case(7, 3).steps, case(7, 4).steps);
        assert_eq!(number_in(&case(7, 3).name), Some(3));
    }

    #[test]
    fn cases_are_cheap_and_reach_both_sides_of_the_limit() {
        let cases: Vec<_> = cases(1, 0..300).collect();
        assert!(
            cases
                .iter()
                .all(|case| case.fresh().len() <= MOST_NEW_ADDRESSES
                    && case.fillers_needed() <= LIMIT)
        );
        for size in [1, LIMIT - 1, LIMIT, LIMIT + 1] {
            assert!(
                cases.iter().flat_map(Case::requests).any(|request| request.items.len() == size),
                "{size}"
            );
        }
    }
}
