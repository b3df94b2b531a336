//! Small valid batches.

use super::{asking, one};
use crate::case::Casing::{self, Lower, Upper, UpperDomain, UpperLocalPart};
use crate::case::Group::{Own, Shared};
use crate::case::{Caller, Case, Filter, Item, Name, Request, Spelling, Step, names};

pub fn cases() -> Vec<Case> {
    // The audit searches for this name, whose marks mean something in a URL or a pattern.
    let sought = Name::Stem("Reader (R&D+1) 5% 读".into());
    let typed = [Item::fresh(0).named(sought).paid(true), Item::fresh(0).paid(false)];
    // What follows a skipped copy is where rows slip against their results.
    let among_others = [0, 1, 1, 2, 0].into_iter().zip(0..).map(|(slot, position)| {
        Item::fresh(slot).named(format!("Reader {position}")).paid(position % 2 == 1)
    });
    let look_up = |filter| Step::LookUp(Item::fresh(0).who, filter);
    let joining =
        |slots: &[usize]| Request::of(slots.iter().copied().map(Item::fresh)).groups([Own(0)]);
    let beside_deletion = Request { beside_deletion: Some(Item::fresh(1).who), ..joining(&[3]) };
    let spaced = Request::of([Item::fresh(0).named(names::TWO_SPACES)]).about("looked-up-first");
    vec![
        Case::new("typed-client", [Request::of(typed).by(Caller::TypedClient)]),
        Case::new("respelt", respelt_both_ways()),
        asking("repeat-in-every-case", copies(&[Upper, UpperLocalPart, UpperDomain, Lower])),
        Case::new("repeat-among-others", [Request::of(among_others).groups([Shared(0)])]),
        conflicts_among_new(),
        Case::of_steps(
            "looked-up-first",
            [look_up(Filter::Email), look_up(Filter::Search), spaced.into()],
        ),
        Case::of_steps(
            "group-grows",
            [joining(&[0, 1]).into(), Step::Send(vec![joining(&[2]), beside_deletion])],
        ),
        Case::new("second-site", [one(), one().by(Caller::SecondKey)]),
        race("race-for-one", 1, &[Lower; 3]),
        race("race-for-ten", 10, &[Lower, Lower, Upper]),
    ]
}

/// With its JSON laid out differently, and then in the other common spellings. They go apart, since
/// a fault weighs more in the first.
pub fn respelt_both_ways() -> [Request; 2] {
    [(0, true), (2, false)].map(|(slot, is_layout)| {
        respelt(slot)
            .spelt(Spelling::COMMON.into_iter().filter(|it| it.is_json_layout() == is_layout))
    })
}

/// Has what any spelling could spoil, in this slot and the next.
pub fn respelt(slot: usize) -> Request {
    let item = Item::shaped(slot, "<a+b@>").named("Zoë/读 \"🎉\"").paid(true);
    // The order of the keys differs from item to item.
    Request::of([item, Item::fresh(slot + 1).named("Second Reader").paid(false)])
        .groups([Shared(0)])
}

pub fn copies(casings: &[Casing]) -> Request {
    Request::of(casings.iter().map(|casing| Item::fresh(0).cased(*casing)))
}

/// Every second racer has the addresses in the opposite order.
pub fn race(name: &str, size: usize, casings: &[Casing]) -> Case {
    let racers = casings.iter().enumerate().map(|(racer, casing)| {
        let slot = |position| if racer % 2 == 0 { position } else { size - 1 - position };
        Request::of((0..size).map(|position| Item::fresh(slot(position)).cased(*casing)))
    });
    Case::of_steps(name, [Step::Send(racers.collect())])
}

/// The look-up gives the `updatedAt` that a conflict has to leave alone.
fn conflicts_among_new() -> Case {
    let before = [Item::fresh(0).named("Kept Name").paid(true), Item::fresh(1)];
    let mixed = [
        Item::fresh(2).named("Before Conflicts").paid(true),
        Item::fresh(0).named("Other Name").paid(false),
        Item::fresh(1).cased(Upper).named("Added Name").paid(true),
        Item::fresh(3),
    ];
    let steps = [
        Request::of(before).groups([Shared(0)]).into(),
        Step::LookUp(Item::fresh(0).who, Filter::Email),
        Request::of(mixed).groups([Shared(1)]).about("conflicts-among-new").into(),
    ];
    Case::of_steps("conflicts-among-new", steps)
}
