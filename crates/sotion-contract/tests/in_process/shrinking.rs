//! proptest finds each bug, and shrinks the batch to what matters.

use proptest::test_runner::{Config, RngSeed, TestCaseError, TestError, TestRunner};
use sotion_contract::strategies::{Batch, batch};
use sotion_contract::{Checker, Violations};

use crate::handler::{Bug, app};
use crate::post;

fn violations(bug: Option<Bug>, batch: &Batch) -> Violations {
    let request = batch.to_string();
    Checker::new().empty_site().check(&request, &post(&app(bug), &request))
}

fn smallest(bug: Option<Bug>, seed: u64) -> Option<(Batch, Violations)> {
    let config = Config { rng_seed: RngSeed::Fixed(seed), ..Config::default() };
    let outcome =
        TestRunner::new(Config { failure_persistence: None, ..config }).run(&batch(), |batch| {
            if violations(bug, &batch).is_empty() { Ok(()) } else { Err(TestCaseError::fail("")) }
        });
    let TestError::Fail(_, batch) = outcome.err()? else { panic!("the strategy gave up") };
    let violations = violations(bug, &batch);
    Some((batch, violations))
}

#[test]
fn a_right_handler_passes() {
    assert!(smallest(None, 1).is_none());
}

#[test]
fn a_duplicate_shrinks_to_two_items_and_reads_as_in_a_run() {
    let (_, violations) = smallest(Some(Bug::ComparesWithCapitals), 1).unwrap();
    insta::assert_snapshot!("duplicate", violations);
    insta::assert_json_snapshot!("duplicate_as_json", violations);
}

#[test]
fn each_bug_shrinks_to_its_least_size_at_any_seed() {
    for (bug, rule, size, seeds) in [
        (Bug::ComparesWithCapitals, "unique.repeat", 2, 10),
        (Bug::DropsPlusTags, "unique.distinct", 2, 3),
        (Bug::RefusesApostrophes, "address.ordinary", 1, 5),
        (Bug::EscapesNames, "member.name", 1, 5),
        (Bug::StopsAt100, "results.one-each", 101, 2),
        (Bug::TakesAnySize, "limits.oversize", 501, 2),
    ] {
        for seed in 0..seeds {
            let (batch, violations) = smallest(Some(bug), seed).expect(rule);
            assert_eq!(
                (violations[0].rule, batch.members.len()),
                (rule, size),
                "{seed}{violations}"
            );
        }
    }
}
