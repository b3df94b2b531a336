//! The case that makes most of a run's members, each a different experiment: a full batch of new
//! addresses, and then a long run of successes that ends in failures.

use proptest::prelude::*;

use crate::case::Casing::{Lower, Upper};
use crate::case::Group::{Own, Shared};
use crate::case::{Case, Filter, Group, Item, Name, Request, Role, Step, Who};
use crate::corpus::Recipe;
use crate::corpus::grammar::{self, Draw, addresses, names};

const FULL_BATCH: &str = "full-batch";
/// The values need this many members, even where a batch has fewer.
const FEWEST: usize = 500;
/// Servers tend to work in chunks of 100 or of 50. The failure after this many successes then comes
/// after a whole chunk, and also deep inside one.
const RUN: usize = 151;
/// Just over 25, which is the most that some databases write in one call.
pub const MANY_GROUPS: usize = 26;
/// Each near twin is created in this many slots: in three of them by the second batch, and in the
/// others by the first.
const TWIN_SLOTS: usize = 7;

pub fn case(recipe: Recipe<'_>) -> Case {
    let mut draw = Draw::new(recipe.seed, FULL_BATCH, 0);
    let ([mut first, mut second], size) = (twins(recipe), recipe.limit().max(FEWEST));
    let others = size + RUN - first.len() - second.len();
    let shapes = draw.each(addresses::productions(recipe), addresses::any(recipe), others);
    let mut others = (TWIN_SLOTS..).zip(shapes).map(|(slot, shape)| Who::Fresh { slot, shape });
    first.extend(others.by_ref().take(size - first.len()));
    second.extend(others);

    // The notable names come twice here, and again in the second batch.
    let all = [names::productions(), names::notable(), names::notable()].concat();
    let filled = draw.each(all, names::wide(), size);
    let first = items(&mut draw, first, filled, any::<bool>().prop_map(Some));
    // What a firewall may refuse stays out of the full batch, so that the size is still tested.
    let sparse = prop_oneof![Just(Name::Absent), Just(Name::Null), names::any()];
    let sparse = draw.each([names::code(), names::notable()].concat(), sparse, RUN);
    let mut second = items(&mut draw, second, sparse, any::<Option<bool>>());

    // A filter that takes `_` for a wildcard finds its twins too.
    let has_wildcard = |who: &&Who| who.shape().is_some_and(|shape| shape.as_str() == "<a_b@>");
    let looked_up =
        second.iter().map(|item| &item.who).find(has_wildcard).unwrap_or(&second[0].who).clone();
    // This member must not come from the first batch, because those become fillers, and a filler
    // must not be in a shared group.
    let contested = Item::fresh(size + RUN).named("Contested Reader");
    let again = second[2].clone().cased(if second[2].casing == Lower { Upper } else { Lower });
    second.extend([Item::of(first[0].who.clone()), again, contested.clone()]);
    let groups = [Own(2), Shared(1)];
    let steps = [
        // Over 1,000 memberships, which is more than some databases insert at once.
        Request::of(first).groups([Own(0), Own(1), Own(3)]).into(),
        Request::of([Item::of(contested.who.clone())]).into(),
        Step::Delete(contested.who.clone()),
        Step::LookUp(looked_up, Filter::Email),
        Step::Send(vec![
            Request::of(second).groups(groups),
            Request::of([contested]).groups(groups),
        ]),
        Request::of([Item::fresh(size + RUN + 1)])
            .groups((0..).map(Own).take(MANY_GROUPS - Group::SHARED.len()).chain(Group::SHARED))
            .into(),
    ];
    Case { role: Role::Fillers, ..Case::of_steps(FULL_BATCH, steps) }
}

fn items(
    draw: &mut Draw,
    whos: Vec<Who>,
    names: Vec<Name>,
    paid: impl Strategy<Value = Option<bool>>,
) -> Vec<Item> {
    let (rest, mut items) = ((grammar::casing(), paid), Vec::new());
    for (who, name) in draw.shuffled(whos).into_iter().zip(names) {
        let (casing, paid) = draw.one(&rest);
        items.push(Item { casing, name, paid, ..Item::of(who) });
    }
    items
}

/// The near twins of each batch. No two twins have the same three slots, so for any two of them
/// there is a slot where the one exists first, a slot where the other does, and a slot where they
/// come in the same batch.
fn twins(recipe: Recipe<'_>) -> [Vec<Who>; 2] {
    let mut batches = [Vec::new(), Vec::new()];
    let triples = (0..1_usize << TWIN_SLOTS).filter(|slots| slots.count_ones() == 3);
    for (shape, slots) in addresses::twins(recipe).into_iter().zip(triples) {
        for slot in 0..TWIN_SLOTS {
            batches[slots >> slot & 1].push(Who::Fresh { slot, shape: shape.clone() });
        }
    }
    batches
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;
    use crate::case::Class;
    use crate::case::LONGEST_EMAIL_DOMAIN;

    fn batches(recipe: Recipe<'_>) -> [Vec<Item>; 2] {
        let case = case(recipe);
        [0, 2].map(|index| case.requests().nth(index).unwrap().items.clone())
    }

    #[test]
    fn both_batches_are_valid_and_have_room_for_every_production() {
        for domain_length in [4, 11, LONGEST_EMAIL_DOMAIN] {
            let recipe = Recipe { domain_length, ..Recipe::at(1) };
            let [first, second] = batches(recipe);
            assert_eq!((first.len(), second.len()), (FEWEST, RUN + 3));
            assert!(names::productions().len() <= FEWEST - 100 && names::code().len() < RUN);
            for item in first.iter().chain(&second) {
                let class = item.who.shape().unwrap().class(domain_length);
                assert!(class == Class::Ordinary && item.name.is_ordinary(), "{item:?}");
            }
        }
    }

    #[test]
    fn the_values_are_covered_at_any_seed() {
        for seed in 0..10 {
            let items = batches(Recipe::at(seed)).concat();
            let names: Vec<_> = items.iter().filter_map(|item| item.name.text()).collect();
            let between_letters = |name: &str, mark: &str| {
                name.split_once(mark).is_some_and(|(a, b)| {
                    [a, b].iter().all(|word| word.starts_with(char::is_alphabetic))
                })
            };
            for mark in names::PUNCTUATION.chars().flat_map(|c| [format!("{c}"), format!("{c}{c}")])
            {
                let has = |test: &dyn Fn(&str) -> bool| names.iter().any(|name| test(name));
                let is_word =
                    |rest: &str| !rest.is_empty() && rest.chars().all(char::is_alphabetic);
                assert!(has(&|name| name.strip_prefix(&mark).is_some_and(is_word)), "{mark}");
                assert!(has(&|name| name.strip_suffix(&mark).is_some_and(is_word)), "{mark}");
                assert!(has(&|name| between_letters(name, &mark)), "{mark}");
            }
            let chars: Vec<_> = names.join(" ").chars().collect();
            let pairs = chars.windows(2).filter(|pair| pair.iter().all(char::is_ascii_punctuation));
            assert_eq!(pairs.collect::<HashSet<_>>().len(), 32 * 32);
            for width in 2..=4 {
                assert!(chars.iter().filter(|c| c.len_utf8() == width).count() > 500, "{width}");
            }

            let parts = items.iter().filter_map(|item| item.who.shape()?.as_str().split_once('@'));
            let (locals, hosts): (Vec<_>, Vec<_>) = parts.unzip();
            let forms = |words: Vec<&str>| -> HashSet<String> {
                let kind = |c: char| {
                    if c.is_ascii_digit() {
                        '9'
                    } else if c.is_alphabetic() {
                        'a'
                    } else {
                        c
                    }
                };
                words.iter().map(|word| word.chars().map(kind).collect()).collect()
            };
            let (locals, hosts) = (forms(locals), forms(hosts));
            for form in ["a", "9", "aa", "9aaa", "aaa9", "a'aaa", "aaa.a", "aa9+9a", "aa_aa-aa"] {
                assert!(locals.contains(form), "{form}");
            }
            for form in ["a.>", "9.>", "a-aaa.>", "a.aaa-a.>", "a.9aaa.>", "aaa9.<.>"] {
                assert!(hosts.contains(form), "{form}");
            }
        }
    }

    #[test]
    fn each_twin_comes_before_each_other_one() {
        let recipe = Recipe::at(1);
        let ([first, second], count) = (twins(recipe), addresses::twins(recipe).len());
        let met = first.iter().flat_map(|a| {
            second.iter().filter(|b| a.is_kin_of(b)).map(move |b| (a.shape(), b.shape()))
        });
        assert_eq!(met.collect::<HashSet<_>>().len(), count * (count - 1));
    }
}
