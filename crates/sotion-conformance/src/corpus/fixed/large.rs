//! Large batches that consist mostly of fillers, and the costly ones of a deep run.

use sotion_client::MAX_BATCH_SIZE as LIMIT;

use super::asking;
use super::everyday::race;
use crate::case::Casing::{Lower, Upper};
use crate::case::Group::{Own, Shared};
use crate::case::combination::LONG_RUN;
use crate::case::{Case, Item, LARGE_BATCH, Name, Request, Shape, names};

/// The positions on both sides of the chunk boundaries that servers commonly use.
const SEAMS: [usize; 4] = [0, 99, 100, LIMIT - 1];
/// Sizes that are a multiple of common chunk sizes, so that there is no last, partial chunk. A
/// batch of 500 covers most other chunk sizes.
const ROUND_SIZES: [usize; 3] = [256, 300, 400];
/// If one race in five deadlocks, this many races show it nine times in ten.
const LARGE_RACES: usize = 12;

pub fn cases() -> Vec<Case> {
    let heavy = |position| {
        Item::filler(position).cased(Upper).named(Name::filled("", '读', names::LONGEST)).paid(true)
    };
    let at_seam = |position: usize| match position % 2 {
        0 => (position, Item::fresh(position)),
        _ => (position, Item::shaped(position, "<a.b.1-d_e'f+g+9@>").named("Zoë 🎉").paid(true)),
    };
    let mixed = fillers_with(SEAMS.map(at_seam)).groups([Shared(0), Shared(1)]);
    // A smaller batch, to check that results are ordered in the same way at both sizes.
    let shorter = (1..=LARGE_BATCH)
        .map(|place| if place == 7 { Item::fresh(7) } else { Item::filler(place * 31) });
    let far_apart = [(0, LIMIT - 1, Lower), (99, 100, Upper), (450, 451, Lower)];
    let copies = far_apart.into_iter().flat_map(|(first, second, casing)| {
        [(first, Item::fresh(first)), (second, Item::fresh(first).cased(casing))]
    });
    let long_run = || (0..LONG_RUN).map(|slot| (slot, Item::fresh(slot).paid(slot % 3 == 1)));
    // A server that works in chunks may undo or repeat only the one that has the bad item.
    let last_chunk = [
        (LIMIT - 100, Item::fresh(LONG_RUN + 1)),
        (LIMIT - 1, Item::shaped(LONG_RUN, Shape::NO_AT)),
    ];
    let bad_last = long_run().chain(last_chunk);
    let oversize = |last: Item| {
        Request::of([Item::fresh(0)].into_iter().chain((1..LIMIT).map(Item::filler)).chain([last]))
    };
    // One has a borderline name, to compare with what that gets in a small batch.
    let last = |size| {
        Item::fresh(size).named(if size == ROUND_SIZES[1] { names::PADDED } else { "Last Reader" })
    };
    let ending_in_new = |size| Request::of((1..size).map(Item::filler).chain([last(size)]));

    vec![
        asking("full-of-conflicts", Request::of((0..LIMIT).map(heavy))),
        Case::new("full-and-mixed", [mixed.about("full-and-mixed"), Request::of(shorter)]),
        Case::new("full-with-repeats", [fillers_with(copies)]),
        Case::new("full-of-one-address", [Request::of(vec![Item::fresh(0); LIMIT])]),
        // The second request has the same long run, which the first may or may not have created.
        Case::new("full-with-non-address", [fillers_with(bad_last), fillers_with(long_run())]),
        Case::new("round-sizes", ROUND_SIZES.map(ending_in_new)),
        Case::new("oversize", [oversize(Item::fresh(1))]),
        Case::new("oversize-with-repeat", [oversize(Item::fresh(0))]),
    ]
}

pub fn costly() -> Vec<Case> {
    let batch = |number: usize| {
        Request::of((number * LIMIT..(number + 1) * LIMIT).map(Item::fresh)).groups([Own(0)])
    };
    // The newest and the oldest, for a server that looks for duplicates in only a part of the site.
    let large_site = Case::new("large-site", [0, 1, 2, 3, 4, 4, 0].map(batch));
    let races =
        (1..=LARGE_RACES).map(|number| race(&format!("large-race-{number}"), LIMIT, &[Lower; 4]));
    [large_site].into_iter().chain(races).collect()
}

/// A full batch of existing members in scrambled order, except for the items at these positions.
fn fillers_with(exceptions: impl IntoIterator<Item = (usize, Item)>) -> Request {
    let mut items: Vec<_> = (0..LIMIT).map(|position| Item::filler(position * 7)).collect();
    for (position, item) in exceptions {
        items[position] = item;
    }
    Request::of(items)
}
