//! The cases that proptest makes. The recipe and a case's number alone decide it.
//!
//! They come in sets. Each set, together with the fixed cases, covers every pair of features and
//! every state: see [`crate::case::combination`]. The fixed cases have the expensive pairs.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use proptest::prelude::*;
use proptest::sample::{select, subsequence};

use super::grammar::{self, Draw};
use super::histories::History;
use super::malformed;
use crate::case::combination::Feature::{self, *};
use crate::case::combination::{self, LONG_RUN, MANY, Pair, SIZES};
use crate::case::{Case, Filter, Group, Item, Request, Role, Shape, Spelling, Step};
use crate::corpus::Recipe;

const NAME_PREFIX: &str = "generated-";
/// An early failure makes a batch mixed too. A late one is costly, and left to the fixed cases.
const MAKE_UPS: [Feature; 5] = [AllNew, AllExisting, Repeats, EarlyFailure, BadItem];
const GROUPS: [Feature; 4] = [NoGroup, EmptyGroup, FilledGroup, SeveralGroups];
/// `AfterLookUp` is not listed, because each `AfterDeletion` case has a look-up too.
const SURROUNDINGS: [Feature; 4] = [Alone, AfterDeletion, SameAddresses, SameGroup];
/// The cases that open a set. Each is a sequence of many small steps.
const HISTORIES: [fn(Recipe<'_>, Draw) -> Vec<Step>; 4] = [
    |recipe, draw| History::new(recipe, draw).of_members(),
    |recipe, draw| History::new(recipe, draw).of_groups(),
    |recipe, draw| History::new(recipe, draw).of_neighbours(),
    malformed::steps,
];
/// One scenario for each make-up in each surrounding. One more for each make-up, and one for a late
/// failure, name another site's group.
const SCENARIOS: usize = MAKE_UPS.len() * (SURROUNDINGS.len() + 1) + 1;
pub const SET: u32 = (HISTORIES.len() + SCENARIOS) as u32;
/// After this many draws, a set of scenarios is accepted even if it misses a pair.
const MOST_DRAWS: usize = 10_000;
/// Batch sizes at, and just above, the chunk sizes that servers commonly use.
const ROUND_SIZES: [usize; 14] = [10, 25, 50, 51, 64, 65, 100, 101, 128, 129, 200, 250, 251, 257];

/// A make-up, a size, groups and surroundings.
type Scenario = [Feature; 4];

pub fn cases(recipe: Recipe<'_>, numbers: impl Iterator<Item = u32>) -> impl Iterator<Item = Case> {
    let mut current: Option<(u32, Vec<Scenario>)> = None;
    numbers.map(move |number| {
        let (set, place) = (number / SET, (number % SET) as usize);
        let draw = Draw::new(recipe.seed, "case", number);
        let (role, steps) = match place.checked_sub(HISTORIES.len()) {
            None => (Role::History, HISTORIES[place](recipe, draw)),
            Some(place) => {
                current.take_if(|(made, _)| *made != set);
                let (_, all) = current.get_or_insert_with(|| (set, scenarios(recipe.seed, set)));
                (Role::Generated, Builder { recipe, draw, slots: 0 }.steps(all[place]))
            }
        };
        recipe.fitted(Case { role, ..Case::of_steps(format!("{NAME_PREFIX}{number}"), steps) })
    })
}

/// The number in a name such as `generated-7`.
pub fn number_in(name: &str) -> Option<u32> {
    name.strip_prefix(NAME_PREFIX)?.parse().ok()
}

/// A shuffled Latin square assigns the groups. Each scenario then gets the smallest size that
/// covers the most missing pairs. The draw is repeated until no pair is missing, which takes a few
/// dozen tries.
fn scenarios(seed: u64, set: u32) -> Vec<Scenario> {
    let (mut draw, wanted, mut draws) = (Draw::new(seed, "set", set), wanted(), 0);
    loop {
        draws += 1;
        let (surroundings, groups) = (draw.shuffled(SURROUNDINGS), draw.shuffled(GROUPS));
        let mut rows = vec![(BadItem, ForeignGroup, Alone), (LateFailure, ForeignGroup, Alone)];
        rows.extend(
            MAKE_UPS
                .into_iter()
                .zip(&surroundings)
                .map(|(make_up, around)| (make_up, ForeignGroup, *around)),
        );
        for (row, make_up) in draw.shuffled(MAKE_UPS).into_iter().enumerate() {
            let columns = surroundings.iter().zip(groups.iter().cycle().skip(row));
            rows.extend(columns.map(|(around, groups)| (make_up, *groups, *around)));
        }

        let (mut missing, mut scenarios) = (wanted.clone(), Vec::new());
        for (make_up, groups, around) in draw.shuffled(rows) {
            let fits = |size: &Feature| {
                combination::is_possible(&(make_up, *size)) && (make_up != AllNew || *size <= Few)
            };
            let sized = SIZES.into_iter().filter(fits).map(|size| [make_up, size, groups, around]);
            let best = sized.max_by_key(|row| {
                (pairs(row).iter().filter(|pair| missing.contains(pair)).count(), Reverse(row[1]))
            });
            for pair in best.iter().flat_map(pairs) {
                missing.remove(&pair);
            }
            scenarios.extend(best);
        }
        if missing.is_empty() || draws == MOST_DRAWS {
            return scenarios;
        }
    }
}

/// The pairs that the fixed cases do not have anyway.
fn wanted() -> BTreeSet<Pair> {
    let is_fixed = |pair: &Pair| match pair {
        (_, ForeignGroup) | (One, SeveralGroups) => false,
        (LateFailure | One | Many, _)
        | (AllNew, Many | Full)
        | (AllNew | Repeats | Mixed, SameGroup) => true,
        _ => false,
    };
    combination::POSSIBLE.iter().copied().filter(|pair| !is_fixed(pair)).collect()
}

fn pairs(row: &Scenario) -> Vec<Pair> {
    let mut features = row.to_vec();
    features.extend(matches!(row[0], EarlyFailure | LateFailure).then_some(Mixed));
    features.extend((row[3] == AfterDeletion).then_some(AfterLookUp));
    // With no group, the batch beside it tests that groups do not leak, and shares none with it.
    features.retain(|feature| (row[2], *feature) != (NoGroup, SameGroup));
    combination::pairs_of(&features).collect()
}

struct Builder<'a> {
    recipe: Recipe<'a>,
    draw: Draw,
    slots: usize,
}

impl Builder<'_> {
    fn steps(&mut self, [make_up, size, groups, around]: Scenario) -> Vec<Step> {
        let limit = self.recipe.limit();
        let size = match size {
            One => 1,
            Few if make_up == AllNew => 2,
            Few => self.draw.one(2..MANY),
            Many => {
                let round = Vec::from_iter(ROUND_SIZES.into_iter().filter(|size| *size < limit));
                self.draw.one(prop_oneof![select(round), MANY..limit])
            }
            _ => limit,
        };
        let groups =
            match groups {
                NoGroup => None,
                EmptyGroup => Some(vec![Group::Own(0)]),
                FilledGroup => Some(vec![Group::Shared(0)]),
                SeveralGroups => Some(self.draw.shuffled([Group::Shared(0), Group::Shared(1)])),
                _ => Some(self.draw.one(select(vec![
                    vec![Group::Foreign],
                    vec![Group::Shared(0), Group::Foreign],
                ]))),
            };
        let spellings = self.draw.one(
            prop_oneof![5 => Just(Vec::new()), 1 => subsequence(&Spelling::COMMON[..], 1..=2)],
        );
        let batch = Request { groups, ..Request::of(self.items(make_up, size)) };

        let is_new =
            |item: &&Item| item.who.shape().is_some_and(|shape| shape.as_str() != Shape::NO_AT);
        let new = batch.items.iter().find(is_new).map(|item| item.who.clone());
        let earlier = Item { who: new.unwrap_or(Item::fresh(self.slots).who), ..self.new_item() };
        match around {
            AfterDeletion => {
                let filter = self.draw.one(select(&[Filter::Email, Filter::Search][..]));
                let look_up = Step::LookUp(earlier.who.clone(), filter);
                vec![
                    Request::of([earlier.clone()]).into(),
                    look_up,
                    Step::Delete(earlier.who),
                    batch.into(),
                ]
            }
            SameAddresses => {
                let mut rival = batch.clone();
                rival.items.reverse();
                vec![Step::Send(vec![batch, rival])]
            }
            SameGroup => {
                let groups = batch.groups.clone().unwrap_or(vec![Group::Shared(0)]);
                vec![Step::Send(vec![batch, Request::of([self.new_item()]).groups(groups)])]
            }
            // A fault in a respelt batch may be only a warning, so the plain batch is sent first.
            _ if spellings.is_empty() => vec![batch.into()],
            _ => vec![batch.clone().into(), batch.spelt(spellings).into()],
        }
    }

    fn items(&mut self, make_up: Feature, size: usize) -> Vec<Item> {
        let size = if make_up == LateFailure { size.max(MANY) } else { size };
        let recipe = self.recipe;
        let (offset, like) = (self.draw.one(0..recipe.limit()), self.new_item());
        let filler =
            |position| Item { who: recipe.filler(offset + position * 7).who, ..like.clone() };
        let mut items: Vec<_> = (0..size).map(filler).collect();
        let last = size - 1;
        let later = self.draw.one(prop_oneof![Just(last), last.min(1)..=last]);
        match make_up {
            AllNew => items.fill_with(|| self.new_item()),
            LateFailure => items[..LONG_RUN].fill_with(|| self.new_item()),
            EarlyFailure => items[later] = self.new_item(),
            Repeats => {
                let first = self.draw.one(prop_oneof![Just(0), 0..later]);
                items[first] = self.new_item();
                items[later] = Item { who: items[first].who.clone(), ..self.new_item() };
            }
            BadItem => {
                let good = self.draw.one(0..size);
                // For large batches, a fixed case already has new items beside a bad one.
                if size < MANY {
                    items[good] = self.new_item();
                }
                items[(good + later) % size] = Item::shaped(0, Shape::NO_AT);
            }
            _ => {}
        }
        items
    }

    fn new_item(&mut self) -> Item {
        self.slots += 1;
        self.draw.one(grammar::item(self.recipe, self.slots))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::case::State;
    use crate::corpus::fixed;

    #[test]
    fn the_seed_and_the_number_decide_the_case() {
        let case = |seed, number| cases(Recipe::at(seed), [number].into_iter()).next().unwrap();
        assert_eq!(case(7, 40), cases(Recipe::at(7), 0..50).nth(40).unwrap());
        assert_ne!(case(7, 1).steps, case(8, 1).steps);
        assert_ne!(case(7, 3).steps, case(7, 4).steps);
        assert_eq!(number_in(&case(7, 3).name), Some(3));
    }

    #[test]
    fn a_default_run_covers_every_pair_and_every_state_at_any_seed() {
        for seed in 0..40 {
            let all =
                fixed::usual(Recipe::at(seed)).into_iter().chain(cases(Recipe::at(seed), 0..SET));
            let (mut pairs, mut states) = (combination::POSSIBLE.clone(), State::ALL.to_vec());
            for covered in all.map(|case| combination::covered_by(&case, 500)) {
                pairs.retain(|pair| !covered.pairs.contains(pair));
                states.retain(|state| !covered.states.contains(state));
            }
            assert_eq!((pairs, states), Default::default(), "seed {seed}");
        }
    }

    #[test]
    fn the_way_to_the_states_differs_from_seed_to_seed_and_is_short() {
        for number in 0..2 {
            let way = |seed| {
                let case = cases(Recipe::at(seed), [number].into_iter()).next().unwrap();
                Vec::from_iter(case.steps.iter().map(Step::states))
            };
            let ways = BTreeSet::from_iter((0..40).map(way));
            assert!(ways.len() > 1 && ways.iter().all(|way| way.len() <= 14), "{ways:?}");
        }
    }
}
