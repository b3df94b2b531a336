//! Importing any number of members.

mod arrivals;
mod batches;
mod builder;
mod creations;
mod directory;
mod groups;
mod intent;
mod job;
mod lost;
mod monitor;
mod outcome;
mod pages;
mod preview;
mod sending;
mod settle;
mod stream;
mod summary;
mod suspicion;
mod update;

pub use self::builder::ImportBuilder;
pub use self::intent::Intent;
pub use self::job::Stopper;
pub use self::monitor::{Monitor, Progress};
pub use self::outcome::{Changes, ImportOutcome, Imported};
pub use self::preview::{Plan, Preview};
pub use self::stream::Import;
pub use self::summary::ImportSummary;
