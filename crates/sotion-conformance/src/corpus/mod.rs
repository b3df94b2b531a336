//! The cases that a run plays: those with names of their own, and those that proptest generates.

pub mod fixed;
pub mod generated;
mod grammar;
mod histories;
mod malformed;

/// What decides the cases of a run.
#[derive(Clone, Copy, Debug)]
pub struct Recipe {
    pub seed: u64,
    /// The longest addresses have to leave room for the run's domain.
    pub domain_length: usize,
}
