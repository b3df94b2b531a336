//! The cases that a run plays: those with names of their own, and those that proptest generates.

pub mod fixed;
pub mod generated;
pub(crate) mod grammar;
mod histories;
mod malformed;

use crate::case::{Case, Item, Request, Step};
use crate::spec::Spec;

/// What decides the cases of a run.
#[derive(Clone, Copy, Debug)]
pub struct Recipe<'a> {
    pub seed: u64,
    pub spec: &'a Spec,
    /// The longest addresses have to leave room for the run's domain.
    pub domain_length: usize,
}

impl Recipe<'_> {
    fn limit(self) -> usize {
        self.spec.limit()
    }

    /// There are as many fillers as a batch has room for.
    fn filler(self, number: usize) -> Item {
        Item::filler(number % self.limit())
    }

    /// The case with no batch over the limit, unless it is meant to be. The first items of a longer
    /// one go ahead in batches of their own.
    fn fitted(self, case: Case) -> Case {
        let mut steps = Vec::new();
        for mut step in case.steps {
            for request in step.requests_mut().iter_mut().filter(|it| !it.is_oversize()) {
                let excess = request.items.len().saturating_sub(self.limit());
                let ahead = Vec::from_iter(request.items.drain(..excess));
                let batch = |items: &[Item]| Request { items: items.into(), ..request.clone() };
                steps.extend(ahead.chunks(self.limit()).map(batch).map(Step::from));
            }
            steps.push(step);
        }
        Case { steps, ..case }
    }
}

#[cfg(test)]
impl Recipe<'static> {
    pub fn at(seed: u64) -> Self {
        static SPEC: std::sync::LazyLock<Spec> = std::sync::LazyLock::new(Spec::default);
        Self { seed, spec: &SPEC, domain_length: 11 }
    }
}
