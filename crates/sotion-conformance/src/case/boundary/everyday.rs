//! Small valid batches.

use crate::case::Casing::{self, Lower, Upper, UpperDomain, UpperLocalPart};
use crate::case::Group::Custom;
use crate::case::{Caller, Case, Item, Name, Request, Shape, Step, names};

pub fn cases() -> Vec<Case> {
    [fields(), addresses(), near_twins(), repeats(), conflicts(), races()].concat()
}

fn fields() -> Vec<Case> {
    let named = |names: &[&str]| {
        Request::of(names.iter().enumerate().map(|(slot, name)| Item::fresh(slot).named(*name)))
    };
    let (plain, rest) = names::ORDINARY.split_at(4);
    let (scripts, symbols) = rest.split_at(9);
    let longest = ['n', '读', '𠮷'].map(|filler| Name::filled("", filler, names::LONGEST));
    // Each value stands next to an absent one, on both sides.
    let neighbours = [
        Item::fresh(0).named("First Reader").paid(true),
        Item::fresh(1),
        Item::fresh(2).named("Third Reader").paid(true),
        Item::fresh(3).named(Name::Null).paid(false),
        Item::fresh(4).named("Fifth Reader"),
        Item::fresh(5).paid(true),
    ];
    let typed =
        Request::of([Item::fresh(0).named("Typed Reader").paid(true), Item::fresh(0).paid(false)]);
    vec![
        Case::new("fields-beside-each-other", [Request::of(neighbours)]),
        Case::new("names-plain", [named(plain)]),
        Case::new("names-in-scripts", [named(scripts)]),
        Case::new("names-with-symbols", [named(symbols)]),
        Case::new(
            "names-longest",
            [Request::of(
                longest.into_iter().zip(0..).map(|(name, slot)| Item::fresh(slot).named(name)),
            )],
        ),
        Case::new("typed-client", [typed.by(Caller::TypedClient)]),
        Case::new("one-group", [Request::of([Item::fresh(0)]).groups([Custom(0)])]),
        Case::new("six-groups", [Request::of([Item::fresh(0)]).groups((0..6).map(Custom))]),
        Case::new(
            "three-groups",
            [Request::of((0..3).map(Item::fresh)).groups((0..3).map(Custom))],
        ),
    ]
}

/// Each kind of address goes alone, so that the refusal of one hides no other.
fn addresses() -> Vec<Case> {
    let kinds = [
        ("dot", Shape("<a.b@>")),
        ("hyphen", Shape("<a-b@>")),
        ("underscore", Shape("<a_b@>")),
        ("apostrophe", Shape("<a'b@>")),
        ("plus-tag", Shape("<ab+news@>")),
        ("subdomain", Shape("<ab@mail.>")),
        ("longest", Shape("<(a@)a.>")),
    ];
    let alone = |(name, shape)| {
        Case::new(format!("address-{name}"), [Request::of([Item::shaped(0, shape)])])
    };
    kinds.map(alone).into()
}

fn near_twins() -> Vec<Case> {
    // Twins that a server might confuse are in different waves, so each meets the other as a member.
    let waves: [&[&str]; 3] = [
        &["<ab@>", "<axb@>", "<(a@)a.>"],
        &[
            "<ab1@>",
            "<ac@>",
            "<a.b@>",
            "<a_b@>",
            "<a'b@>",
            "<ab+news@>",
            "<<ab@>",
            "<ab@mail.>",
            "<ab@>.>",
            "<(b@)a.>",
            "<(a@)b.>",
        ],
        &["<a-b@>", "<ab+shop@>", "<ab@eu-1.mail.>"],
    ];
    let twins = |shapes: &[&'static str]| {
        Request::of(shapes.iter().map(|shape| Item::shaped(0, Shape(shape))))
    };
    let mut backwards = Shape::ORDINARY;
    backwards.reverse();
    vec![
        Case::new("twins-in-turn", waves.into_iter().map(twins)),
        Case::new("twins-in-turn-backwards", waves.into_iter().rev().map(twins)),
        Case::new("twins-together", [twins(&Shape::ORDINARY)]),
        Case::new("twins-together-backwards", [twins(&backwards)]),
    ]
}

fn repeats() -> Vec<Case> {
    let copies = |casings: &[Casing]| {
        Request::of(casings.iter().map(|casing| Item::fresh(0).cased(*casing)))
    };
    // What follows a skipped copy is where rows slip against their results.
    let among_others = [0, 1, 1, 2, 0, 3].into_iter().zip(0..).map(|(slot, position)| {
        Item::fresh(slot).named(format!("Reader {position}")).paid(position % 2 == 1)
    });
    vec![
        Case::new("repeat-side-by-side", [copies(&[Lower, Lower])]),
        Case::new("repeat-in-capitals", [copies(&[Lower, Upper])]),
        Case::new("repeat-in-every-case", [copies(&[Upper, UpperLocalPart, UpperDomain, Lower])]),
        Case::new("repeat-among-others", [Request::of(among_others).groups([Custom(0)])]),
    ]
}

fn conflicts() -> Vec<Case> {
    let in_casings = |casings: [Casing; 4]| {
        Request::of(
            casings.into_iter().zip(0..).map(|(casing, slot)| Item::fresh(slot).cased(casing)),
        )
    };
    let before = [
        Item::fresh(0).named("Kept Name").paid(true),
        Item::fresh(1),
        Item::fresh(2).named("Kept Too").paid(true),
    ];
    let mixed = [
        Item::fresh(3).named("Before Conflicts"),
        Item::fresh(0).named("Other Name").paid(false),
        Item::fresh(4).named("Between Conflicts").paid(true),
        Item::fresh(1).named("Added Name").paid(true),
        Item::fresh(2),
        Item::fresh(5),
    ];
    let one = || Request::of([Item::fresh(0)]);
    vec![
        Case::new("existing-then-new", [one(), Request::of([0, 0, 1].map(Item::fresh))]),
        Case::new("existing-in-capitals", [in_casings([Lower; 4]), in_casings(Casing::ALL)]),
        Case::new("created-in-capitals", [in_casings(Casing::ALL), in_casings([Lower; 4])]),
        Case::new(
            "conflicts-among-new",
            [Request::of(before).groups([Custom(0)]), Request::of(mixed).groups([Custom(1)])],
        ),
        Case::new("second-site", [one(), one().by(Caller::SecondKey)]).only_for(&["unique.sites"]),
    ]
}

fn races() -> Vec<Case> {
    let race = |name, size: usize, casings: [Casing; 4]| {
        let racers = casings.into_iter().enumerate().map(|(racer, casing)| {
            let mut items: Vec<_> = (0..size).map(|slot| Item::fresh(slot).cased(casing)).collect();
            if racer % 2 == 1 {
                items.reverse();
            }
            Request::of(items)
        });
        Case::of_steps(name, [Step::Send(racers.collect())]).only_for(&["unique.race"])
    };
    vec![
        race("race-for-one", 1, [Lower; 4]),
        race("race-for-ten", 10, [Lower; 4]),
        race("race-in-capitals", 3, Casing::ALL),
    ]
}
