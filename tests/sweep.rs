//! Long lists of runs. `cargo test` plays a seeded sample of each, and `scripts/cross` all of it.

use std::collections::BTreeMap;
use std::fmt::Debug;

use futures_util::{StreamExt, stream};
use proptest::strategy::{Strategy, ValueTree};
use proptest::test_runner::TestRunner;

/// A run that finds a wrong view spends five seconds waiting for it to catch up.
const AT_ONCE: usize = 48;

/// How a cell ended. An error is what the sweep is there to rule out, with the report.
pub type Ending = Result<&'static str, String>;

/// The ending of a cell in which the harness is known to be wrong now and then.
pub const MISSED: &str = "MISSED";

/// How the cells have to end, in percent of those that are played. Both are rounded down, so a small
/// sample may have no miss at all.
#[derive(Clone, Copy)]
pub struct Counts {
    pub usual: &'static str,
    pub least_usual: usize,
    pub most_missed: usize,
}

impl Counts {
    pub const fn all(usual: &'static str) -> Self {
        Self { usual, least_usual: 100, most_missed: 0 }
    }
}

/// So many of the cells. If `$CELLS` is set, it is instead all whose description contains one of
/// its parts between `|`, and so all of them if it is empty.
pub fn sample<T: Clone + Debug + 'static>(mut cells: Vec<T>, count: usize) -> Vec<T> {
    if let Ok(filter) = std::env::var("CELLS") {
        cells.retain(|cell| filter.split('|').any(|part| format!("{cell:?}").contains(part)));
        return cells;
    }
    let subset = proptest::sample::subsequence(cells, count);
    subset.new_tree(&mut TestRunner::deterministic()).unwrap().current()
}

/// Races go last and one by one, since beside many other runs their requests may arrive too far
/// apart.
pub async fn each<'a, T: Debug, R>(
    cells: &'a [T],
    at_once: usize,
    play_one: impl AsyncFn(&T) -> R,
) -> Vec<(&'a T, R)> {
    let (races, others): (Vec<_>, Vec<_>) =
        cells.iter().partition(|cell| format!("{cell:?}").contains("race"));
    let mut results = Vec::new();
    for (cells, at_once) in [(others, at_once), (races, 1)] {
        let playing = stream::iter(cells).map(async |cell| (cell, play_one(cell).await));
        results.extend(playing.buffer_unordered(at_once).collect::<Vec<_>>().await);
    }
    results
}

/// Plays a sample of so many cells, and prints and checks how many ended in each way.
pub async fn play<T: Clone + Debug + 'static>(
    cells: Vec<T>,
    count: usize,
    expected: Counts,
    play_one: impl AsyncFn(&T) -> Ending,
) {
    assert!(!cells.is_empty());
    let cells = sample(cells, count);
    let endings = each(&cells, AT_ONCE, async |cell| {
        let ending = play_one(cell).await;
        match &ending {
            Ok(ending) => eprintln!("{ending}: {cell:?}"),
            Err(report) => eprintln!("WRONG: {cell:?}\n{report}"),
        }
        ending.unwrap_or("WRONG")
    });
    let mut counts = BTreeMap::<_, usize>::new();
    for (_, ending) in endings.await {
        *counts.entry(ending).or_default() += 1;
    }
    let test = std::thread::current();
    println!("{}: {} cells: {counts:?}", test.name().unwrap_or_default(), cells.len());
    let count = |ending| counts.get(ending).copied().unwrap_or(0);
    assert_eq!(count("WRONG"), 0);
    // Cells that were picked by name are no fair sample.
    if !std::env::var("CELLS").is_ok_and(|filter| !filter.is_empty()) {
        let least = (cells.len() * expected.least_usual / 100).max(1);
        assert!(count(expected.usual) >= least, "{counts:?}");
        assert!(count(MISSED) <= cells.len() * expected.most_missed / 100, "{counts:?}");
    }
}
