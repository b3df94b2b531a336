//! Faults crossed with lawful variants, with depths and with each other.
//!
//! Each crossing is a list of cells. CI plays a seeded sample of them, and `scripts/cross` all.

mod baselines;
mod replays;
mod variants;

use std::collections::BTreeMap;
use std::fmt::Debug;

use futures_util::{StreamExt, stream};
use proptest::strategy::{Strategy, ValueTree};
use proptest::test_runner::TestRunner;

pub use self::baselines::{baseline_of, with_steady_order};

/// How a cell ended. An error is what the crossing is there to rule out, with the report.
type Ending = Result<&'static str, String>;

fn sample<T: Clone + Debug + 'static>(cells: Vec<T>, count: usize) -> Vec<T> {
    let subset = proptest::sample::subsequence(cells, count);
    subset.new_tree(&mut TestRunner::deterministic()).unwrap().current()
}

/// Plays the cells whose description has `$CELLS` in it, and prints how many ended in each way.
/// Races go last and alone: beside other runs, their requests may arrive too far apart.
async fn play<T: Debug>(mut cells: Vec<T>, play_one: impl AsyncFn(&T) -> Ending) {
    let filter = std::env::var("CELLS").unwrap_or_default();
    cells.retain(|cell| filter.split('|').any(|part| format!("{cell:?}").contains(part)));
    let (races, others): (Vec<_>, Vec<_>) =
        cells.iter().partition(|cell| format!("{cell:?}").contains("race"));
    let (mut counts, mut errors) = (BTreeMap::<_, usize>::new(), 0);
    for (cells, at_once) in [(others, 24), (races, 1)] {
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
    println!("{} cells: {counts:?}", cells.len());
    assert!(errors == 0 && !cells.is_empty());
}
