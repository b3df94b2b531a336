//! On a server that drops replies, throttles and reorders, each input gets exactly one outcome, and
//! no outcome contradicts what the server really holds.

use std::collections::{BTreeSet, HashMap};
use std::time::Duration;

use futures_util::StreamExt;
use proptest::prelude::*;
use sotion_client::{ImportOutcome, Imported, NewMember, RetryPolicy};
use sotion_sandbox::Sandbox;

use crate::{client_of, outcomes_of, quick};

const TRANSIENT: [&str; 4] = ["dropped-replies", "flaky-gateway", "throttling", "reversed-results"];
const READINGS: [&str; 6] = [
    "normalised-echo",
    "last-copy-wins",
    "repeats-as-errors",
    "item-errors",
    "sporadic-errors",
    "status-422",
];

#[derive(Debug)]
struct Scenario {
    seed: u64,
    readings: Vec<&'static str>,
    before: Vec<NewMember>,
    input: Vec<NewMember>,
    batch_size: usize,
    concurrency: usize,
    retries: usize,
}

fn member() -> impl Strategy<Value = NewMember> {
    let spellings = prop::sample::select(
        &[
            "m{}@example.com",
            "m{}@example.com",
            "M{}@Example.com",
            "n{}@example.com",
            "n{}@example.com",
            "bad{}",
        ][..],
    );
    (0..60u8, spellings, 0..1000u16, any::<bool>()).prop_map(|(number, spelling, name, paid)| {
        NewMember::new(spelling.replace("{}", &number.to_string()))
            .display_name(name.to_string())
            .paid(paid)
    })
}

prop_compose! {
    fn scenario()(
        seed: u64,
        readings in prop::sample::subsequence(&READINGS[..], 0..=READINGS.len()),
        before in prop::collection::vec(member(), 0..20),
        input in prop::collection::vec(member(), 0..120),
        batch_size in 1..30usize,
        concurrency in 1..6usize,
        retries in 0..6usize,
    ) -> Scenario {
        Scenario { seed, readings, before, input, batch_size, concurrency, retries }
    }
}

async fn check(scenario: Scenario) -> BTreeSet<&'static str> {
    let variants = TRANSIENT.iter().chain(&scenario.readings).map(|name| name.parse().unwrap());
    let sandbox = variants
        .fold(Sandbox::builder().seed(scenario.seed), sotion_sandbox::Builder::variant)
        .start()
        .unwrap();
    let stored = || -> HashMap<_, _> {
        sandbox
            .members()
            .unwrap()
            .into_iter()
            .map(|member| (member.email.clone(), member))
            .collect()
    };
    client_of(&sandbox).import(scenario.before).start().count().await;
    let before = stored();

    let retry = RetryPolicy::default()
        .backoff(Duration::ZERO, Duration::ZERO)
        .max_retries(scenario.retries);
    let client = quick(sandbox.key(), sandbox.base_url()).retry(retry).build().unwrap();
    let import = client
        .import(scenario.input.clone())
        .batch_size(scenario.batch_size)
        .concurrency(scenario.concurrency);
    let outcomes: Vec<Imported> = import.start().collect().await;
    assert!(
        outcomes
            .iter()
            .map(|imported| (imported.index, &imported.input))
            .eq((0..).zip(&scenario.input))
    );

    let after = stored();
    let may_have_created = |email: &str| {
        let mut copies =
            outcomes.iter().filter(|imported| imported.input.email.eq_ignore_ascii_case(email));
        copies.any(|copy| {
            matches!(
                copy.outcome,
                ImportOutcome::Created(_)
                    | ImportOutcome::CreatedOrExisting
                    | ImportOutcome::Uncertain(_)
            )
        })
    };
    let mut created = BTreeSet::new();
    for Imported { input, outcome, .. } in &outcomes {
        let email = input.email.to_lowercase();
        assert!(!outcome.is_member() || after.contains_key(&email), "{input:?}: {outcome:?}");
        if let ImportOutcome::Created(member) = outcome {
            let real = &after[&email];
            assert_eq!(
                (real.id, &real.display_name, real.paid),
                (member.id, &input.display_name, input.paid.unwrap_or(false))
            );
            assert!(
                !before.contains_key(&email) && created.insert(email),
                "{input:?} was there before"
            );
        }
    }
    // So no member of our own making is reported only as a conflict, a failure or never sent.
    for email in after.keys().filter(|email| !before.contains_key(*email)) {
        assert!(may_have_created(email), "{email} was created, and no outcome allows for that");
    }
    outcomes.iter().map(|imported| imported.outcome.name()).collect()
}

#[test]
fn each_input_gets_one_outcome_and_none_contradicts_the_site() {
    let seen = outcomes_of(64, scenario, check);
    let kinds = ["conflict", "created", "failed", "not_sent", "refused", "uncertain"];
    assert!(
        seen.is_superset(&kinds.into()),
        "the failures are too few to prove anything: {seen:?}"
    );
}
