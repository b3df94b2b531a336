use std::collections::BTreeSet;

use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;
use sotion_contract::case::{Class, Name};
use sotion_contract::strategies::{address, batch, name, odd_address};

fn some<T: std::fmt::Debug>(strategy: impl Strategy<Value = T>) -> Vec<T> {
    let mut runner = TestRunner::deterministic();
    (0..256).map(|_| strategy.new_tree(&mut runner).unwrap().current()).collect()
}

#[test]
fn a_server_has_to_take_the_addresses_and_the_names_but_for_the_odd_ones() {
    assert!(some(address()).iter().all(|it| Class::of(it) == Class::Ordinary));
    assert!(some(odd_address()).iter().all(|it| Class::of(it) != Class::Ordinary));
    assert!(some(name()).into_iter().all(|it| Name::from(it).is_ordinary()));
}

#[test]
fn a_usual_number_of_batches_has_every_edge_of_the_size() {
    let sizes = BTreeSet::from_iter(some(batch()).iter().map(|batch| batch.members.len()));
    assert!(sizes.is_superset(&[0, 1, 2, 500, 501].into()) && sizes.last() == Some(&501));
    assert!(sizes.range(30..500).count() > 10);
}
