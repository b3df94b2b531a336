//! Batches at the limit. Only one is of new members: the others consist of fillers.

use sotion_client::MAX_BATCH_SIZE as LIMIT;

use crate::case::Group::Custom;
use crate::case::{Case, Casing, Item, Name, Request, Shape, names};

/// The case whose members become the fillers.
pub const FULL_BATCH: &str = "full-batch";

/// Both sides of the sizes at which servers tend to cut their work.
const SEAMS: [usize; 10] = [0, 99, 100, 249, 250, 255, 256, 444, LIMIT - 2, LIMIT - 1];
/// A batch that ends exactly on a seam has no last, partial chunk.
const ROUND_SIZES: [usize; 8] = [10, 50, 100, 128, 200, 250, 256, LIMIT - 1];

pub fn cases() -> Vec<Case> {
    let filled = |position: usize| {
        let name = Name::filled(
            &format!("Reader {position} "),
            'n',
            if position.is_multiple_of(50) { 20 } else { names::LONGEST },
        );
        Item::fresh(position)
            .cased(Casing::ALL[(position + 2) % 4])
            .named(name)
            .paid(position % 3 != 2)
    };
    let heavy = |position| {
        Item::filler(position)
            .cased(Casing::Upper)
            .named(Name::filled("", '读', names::LONGEST))
            .paid(true)
    };
    // The opposite of the full batch at each seam, and absent values next to present ones.
    let sparse = |position: usize| match position % 2 {
        0 => Item::fresh(position),
        _ => Item::shaped(position, Shape("<a.b.1-d_e'f+g+9@>")).named("Zoë 🎉").paid(false),
    };
    let far_apart = [
        (0, LIMIT - 1, Casing::Lower),
        (1, LIMIT - 2, Casing::Upper),
        (99, 100, Casing::Lower),
        (450, 451, Casing::Lower),
    ];
    let copies = far_apart.into_iter().flat_map(|(first, second, casing)| {
        [(first, Item::fresh(first)), (second, Item::fresh(first).cased(casing))]
    });
    let bad_last = [(0, Item::fresh(0)), (LIMIT - 1, Item::shaped(1, Shape("<ab.>")))];
    let oversize = |last: Item| {
        Request::of([Item::fresh(0)].into_iter().chain((1..LIMIT).map(Item::filler)).chain([last]))
    };
    let for_oversize = &["limits.oversize", "stored.refused"];

    vec![
        Case::new(FULL_BATCH, [Request::of((0..LIMIT).map(filled)).groups([Custom(0), Custom(1)])]),
        Case::new("full-of-conflicts", [Request::of((0..LIMIT).map(heavy))]),
        Case::new(
            "full-and-mixed",
            [fillers_with(SEAMS.map(|seam| (seam, sparse(seam)))).groups([Custom(0), Custom(1)])],
        ),
        Case::new("full-with-last-new", [fillers_with([(LIMIT - 1, Item::fresh(0))])]),
        Case::new("full-with-repeats", [fillers_with(copies)]),
        Case::new("full-of-one-address", [Request::of(vec![Item::fresh(0); LIMIT])]),
        Case::new("full-with-non-address", [fillers_with(bad_last)]),
        Case::new(
            "round-sizes",
            ROUND_SIZES
                .map(|size| Request::of((1..size).map(Item::filler).chain([Item::fresh(size)]))),
        ),
        Case::new("oversize", [oversize(Item::fresh(1))]).only_for(for_oversize),
        Case::new("oversize-with-repeat", [oversize(Item::fresh(0))]).only_for(for_oversize),
    ]
}

/// A full batch of existing members, in no sorted order, but for the given positions.
fn fillers_with(exceptions: impl IntoIterator<Item = (usize, Item)>) -> Request {
    let mut items: Vec<_> = (0..LIMIT).map(|position| Item::filler(position * 7 % LIMIT)).collect();
    for (position, item) in exceptions {
        items[position] = item;
    }
    Request::of(items)
}
