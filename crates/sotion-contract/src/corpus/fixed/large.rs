//! Large batches that consist mostly of fillers, and the costly ones of a deep run.

use super::everyday::race;
use super::{TRIES, asking};
use crate::case::Casing::{Lower, Upper};
use crate::case::Group::{Own, Shared};
use crate::case::combination::LONG_RUN;
use crate::case::{Case, Item, LARGE_BATCH, Name, OVERSIZE, Request, Shape, names};
use crate::corpus::Recipe;

/// The chunk size that servers most commonly use.
const CHUNK: usize = 100;
/// Others. A failure falls on both sides of the first boundary of each.
const CHUNKS: [usize; 10] = [10, 20, 25, 32, 50, 64, 128, 200, 250, 256];
/// Sizes that are a multiple of common chunk sizes, so that there is no last, partial chunk. A
/// batch of 500 covers most other chunk sizes.
const ROUND_SIZES: [usize; 3] = [256, 300, 400];
/// If one race in five deadlocks, this many races show it nine times in ten.
const LARGE_RACES: usize = 12;
/// A large site gets five batches of this many.
const PART: usize = 500;

pub fn cases(recipe: Recipe<'_>) -> Vec<Case> {
    let (limit, last) = (recipe.limit(), recipe.limit() - 1);
    let heavy = |position| {
        Item::filler(position).cased(Upper).named(Name::filled("", '读', names::LONGEST)).paid(true)
    };
    let at_seam = |position: usize| match position % 2 {
        0 => (position, Item::fresh(position)),
        _ => (position, Item::shaped(position, "<a.b.1-d_e'f+g+9@>").named("Zoë 🎉").paid(true)),
    };
    let mixed = fillers_with(recipe, [0, CHUNK - 1, CHUNK, last].map(at_seam));
    let mixed = mixed.groups([Shared(0), Shared(1)]).about("full-and-mixed");
    // A smaller batch, to check that results are ordered in the same way at both sizes.
    let shorter = (1..=LARGE_BATCH)
        .map(|place| if place == 7 { Item::fresh(7) } else { recipe.filler(place * 31) });
    let middle = limit * 9 / 10;
    let far_apart = [(CHUNK - 1, CHUNK, Upper), (middle, middle + 1, Upper), (0, last, Lower)];
    let copies = far_apart.into_iter().flat_map(|(first, second, casing)| {
        [(first, Item::fresh(first)), (second, Item::fresh(first).cased(casing))]
    });
    let long_run = || (0..LONG_RUN).map(|slot| (slot, Item::fresh(slot).paid(slot % 3 == 1)));
    // A server that works in chunks may undo or repeat only the one that has the bad item.
    let last_chunk = [
        (limit.saturating_sub(CHUNK).max(LONG_RUN), Item::fresh(LONG_RUN + 1)),
        (last, Item::shaped(LONG_RUN, Shape::NO_AT)),
    ];
    let with_non_address = [
        fillers_with(recipe, long_run().chain(last_chunk)),
        // This has the same long run, which the first may or may not have created.
        fillers_with(recipe, long_run()),
    ];
    let seams = CHUNKS.into_iter().chain([CHUNK]).flat_map(|size| [size - 1, size]);
    let all_over = seams.map(|position| (position, Item::shaped(position, Shape::NO_AT)));
    let oversize = |last: Item| {
        let items = [Item::fresh(0)].into_iter().chain((1..limit).map(Item::filler)).chain([last]);
        vec![Request::of(items).about(OVERSIZE); TRIES / 2]
    };
    // One has a borderline name, to compare with what that gets in a small batch.
    let ending_in_new = |size: usize| {
        let name = if size == ROUND_SIZES[1] { names::PADDED } else { "Last Reader" };
        Request::of((1..size.min(limit)).map(Item::filler).chain([Item::fresh(size).named(name)]))
    };

    vec![
        asking("full-of-conflicts", Request::of((0..limit).map(heavy))),
        Case::new("full-and-mixed", [mixed, Request::of(shorter)]),
        Case::new("full-with-repeats", [fillers_with(recipe, copies)]),
        Case::new("full-of-one-address", [Request::of(vec![Item::fresh(0); limit])]),
        Case::new("full-with-non-address", with_non_address),
        Case::new("full-with-non-addresses", [fillers_with(recipe, all_over)]),
        Case::new("round-sizes", ROUND_SIZES.map(ending_in_new)),
        Case::new("oversize", oversize(Item::fresh(1))),
        Case::new("oversize-with-repeat", oversize(Item::fresh(0))),
    ]
}

pub fn costly(recipe: Recipe<'_>) -> Vec<Case> {
    let batch = |number: usize| {
        Request::of((number * PART..(number + 1) * PART).map(Item::fresh)).groups([Own(0)])
    };
    // The newest and the oldest, for a server that looks for duplicates in only a part of the site.
    let large_site = Case::new("large-site", [0, 1, 2, 3, 4, 4, 0].map(batch));
    let race = |number| race(&format!("large-race-{number}"), recipe.limit(), &[Lower; 4]);
    [large_site].into_iter().chain((1..=LARGE_RACES).map(race)).collect()
}

/// A full batch of existing members in scrambled order, except for the items at those of these
/// positions that it has.
fn fillers_with(
    recipe: Recipe<'_>,
    exceptions: impl IntoIterator<Item = (usize, Item)>,
) -> Request {
    let mut items = Vec::from_iter((0..recipe.limit()).map(|position| recipe.filler(position * 7)));
    for (position, item) in exceptions.into_iter().filter(|it| it.0 < recipe.limit()) {
        items[position] = item;
    }
    Request::of(items)
}
