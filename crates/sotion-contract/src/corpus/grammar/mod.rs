//! The grammars that names and addresses come from.
//!
//! Each grammar lists its productions as proptest strategies. A run draws one value from every
//! production, so what they cover is covered at any seed, and the seed decides the rest.

pub mod addresses;
pub mod names;
pub mod values;

use std::fmt::Debug;

use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};
use proptest::{option, sample};

use super::Recipe;
use crate::case::{Casing, Item, Name};

/// Draws values. The seed and the stream's name and number alone decide them.
pub struct Draw(TestRunner);

impl Draw {
    pub fn new(seed: u64, stream: &str, number: u32) -> Self {
        let mut key = [0; 32];
        let bytes =
            seed.to_le_bytes().into_iter().chain(number.to_le_bytes()).chain(stream.bytes());
        key.iter_mut().zip(bytes).for_each(|(place, byte)| *place = byte);
        let config = Config { failure_persistence: None, ..Config::default() };
        Self(TestRunner::new_with_rng(config, TestRng::from_seed(RngAlgorithm::ChaCha, &key)))
    }

    pub fn one<S: Strategy>(&mut self, strategy: S) -> S::Value {
        strategy.new_tree(&mut self.0).expect("no strategy here rejects many values").current()
    }

    pub fn shuffled<T: Clone + Debug>(&mut self, values: impl IntoIterator<Item = T>) -> Vec<T> {
        self.one(Just(Vec::from_iter(values)).prop_shuffle())
    }

    /// A value from each of `count` productions.
    pub fn some<T: Clone + Debug + 'static>(
        &mut self,
        productions: Vec<BoxedStrategy<T>>,
        count: usize,
    ) -> Vec<T> {
        self.shuffled(productions).iter().take(count).map(|it| self.one(it)).collect()
    }

    /// A value from each production, and then from `rest` up to `count`, in random order.
    pub fn each<T: Clone + Debug>(
        &mut self,
        productions: Vec<BoxedStrategy<T>>,
        rest: impl Strategy<Value = T>,
        count: usize,
    ) -> Vec<T> {
        let mut values: Vec<_> =
            productions.iter().map(|production| self.one(production)).collect();
        values.resize_with(count.max(values.len()), || self.one(&rest));
        self.shuffled(values)
    }
}

/// Any ordinary item for this slot.
pub fn item(recipe: Recipe<'_>, slot: usize) -> impl Strategy<Value = Item> + use<> {
    let name = prop_oneof![2 => Just(Name::Absent), 1 => Just(Name::Null), 5 => names::any()];
    (addresses::any(recipe), casing(), name, option::of(any::<bool>())).prop_map(
        move |(shape, casing, name, paid)| Item { casing, name, paid, ..Item::shaped(slot, shape) },
    )
}

pub fn casing() -> impl Strategy<Value = Casing> + Clone {
    prop_oneof![Just(Casing::Lower), sample::select(&Casing::ALL[..])]
}

/// From `shortest` to `longest` characters of `alphabet`.
fn word(alphabet: &str, shortest: usize, longest: usize) -> BoxedStrategy<String> {
    let letter = sample::select(Vec::from_iter(alphabet.chars()));
    proptest::collection::vec(letter, shortest..=longest).prop_map(String::from_iter).boxed()
}
