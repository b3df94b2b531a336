//! Finds the few parts that a failure needs, whether those are steps, items, groups or characters.

use crate::error::Stop;

/// With so few parts, each is worth a try of its own.
pub const FEW: usize = 8;

pub trait Oracle<T> {
    /// Whether the failure is still there with only these parts.
    fn fails(&mut self, parts: &[T]) -> impl Future<Output = Result<bool, Stop>> + Send;
}

/// Keeps the order of the parts. It bisects for the last one that is needed and for the first, and
/// then does the same between those. Where a failure needs many parts, any will usually do, so it
/// stops once none can be taken from either end, nor half from the centre.
pub async fn reduce<T: Clone + Send + Sync>(
    parts: Vec<T>,
    oracle: &mut impl Oracle<T>,
) -> Result<Vec<T>, Stop> {
    let (mut head, mut middle, mut tail) = (Vec::new(), parts, Vec::new());
    while !middle.is_empty() {
        let before = middle.len();
        let front = |count: usize| [&head[..], &middle[..count], &tail[..]].concat();
        middle.truncate(fewest(before, tail.is_empty(), front, oracle).await?);
        tail.splice(..0, middle.pop());

        let all = middle.len();
        let back = |count: usize| [&head[..], &middle[all - count..], &tail[..]].concat();
        let needed = fewest(all, false, back, oracle).await?;
        middle.drain(..all - needed);
        head.extend(middle.drain(..needed.min(1)));
        if middle.len() > FEW && middle.len() + 2 == before {
            let mut ends = middle.clone();
            ends.drain(middle.len() / 4..middle.len() * 3 / 4);
            if !oracle.fails(&[&head[..], &ends[..], &tail[..]].concat()).await? {
                break;
            }
            middle = ends;
        }
    }
    Ok([head, middle, tail].concat())
}

/// The lowest count for which the failure is still there, given that it is there for `all`.
async fn fewest<T: Send + Sync>(
    all: usize,
    may_be_one: bool,
    parts: impl Fn(usize) -> Vec<T>,
    oracle: &mut impl Oracle<T>,
) -> Result<usize, Stop> {
    // Most failures need next to none of many parts, or all of them.
    let mut likely = vec![0];
    if all > FEW {
        likely.extend(may_be_one.then_some(1).into_iter().chain([all - 1]));
    }
    let (mut likely, mut lowest, mut fails_at) = (likely.into_iter(), 0, all);
    while lowest < fails_at {
        let count = likely.next().unwrap_or(lowest + (fails_at - lowest) / 2);
        if oracle.fails(&parts(count)).await? {
            fails_at = count;
        } else {
            lowest = count + 1;
        }
    }
    Ok(fails_at)
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;
    use proptest::prelude::*;
    use proptest::test_runner::TestRunner;

    use super::*;

    struct Counting<F>(F, usize);

    impl<F: Fn(&[usize]) -> bool + Send> Oracle<usize> for Counting<F> {
        async fn fails(&mut self, parts: &[usize]) -> Result<bool, Stop> {
            self.1 += 1;
            Ok(self.0(parts))
        }
    }

    fn reduced(size: usize, fails: impl Fn(&[usize]) -> bool + Send) -> (Vec<usize>, usize) {
        let mut oracle = Counting(fails, 0);
        let parts = reduce((0..size).collect(), &mut oracle).now_or_never().unwrap().unwrap();
        (parts, oracle.1)
    }

    #[test]
    fn a_few_needed_parts_are_found_wherever_they_are() {
        let needed = prop::collection::btree_set(1..499_usize, 0..=4);
        let outcome = TestRunner::deterministic().run(&needed, |needed| {
            let (parts, tries) = reduced(500, |parts| needed.iter().all(|it| parts.contains(it)));
            prop_assert!(tries <= 1 + 12 * needed.len());
            prop_assert_eq!(parts, Vec::from_iter(needed));
            Ok(())
        });
        outcome.unwrap();
    }

    #[test]
    fn what_lies_between_needed_ends_goes_too() {
        let needed = [0, 1, 38, 39];
        assert_eq!(reduced(40, |parts| needed.iter().all(|it| parts.contains(it))).0, needed);
    }

    #[test]
    fn a_threshold_takes_a_bisection_and_little_more() {
        for threshold in [26, 101, 445, 500] {
            let (parts, tries) = reduced(500, |parts| parts.len() >= threshold);
            assert!(parts.len() == threshold && tries <= 19, "{} in {tries}", parts.len());
        }
    }
}
