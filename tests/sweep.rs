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

/// Plays a sample of so many cells, and prints how many ended in each way. Races go last and one
/// by one, since beside many other runs their requests may arrive too far apart.
pub async fn play<T: Clone + Debug + 'static>(
    cells: Vec<T>,
    count: usize,
    play_one: impl AsyncFn(&T) -> Ending,
) {
    assert!(!cells.is_empty());
    let cells = sample(cells, count);
    let (races, others): (Vec<_>, Vec<_>) =
        cells.iter().partition(|cell| format!("{cell:?}").contains("race"));
    let (mut counts, mut errors) = (BTreeMap::<_, usize>::new(), 0);
    for (cells, at_once) in [(others, AT_ONCE), (races, 1)] {
        let endings = stream::iter(cells).map(async |cell| (cell, play_one(cell).await));
        let mut endings = endings.buffer_unordered(at_once);
        while let Some((cell, ending)) = endings.next().await {
            match &ending {
                Ok(ending) => eprintln!("{ending}: {cell:?}"),
                Err(report) => eprintln!("WRONG: {cell:?}\n{report}"),
            }
            errors += usize::from(ending.is_err());
            *counts.entry(ending.unwrap_or("WRONG")).or_default() += 1;
        }
    }
    let test = std::thread::current();
    println!("{}: {} cells: {counts:?}", test.name().unwrap_or_default(), cells.len());
    assert_eq!(errors, 0);
}
