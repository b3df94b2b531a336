//! The one record of a server's pace: what it allows, and how long it takes.
//!
//! Each of `allowance`, `cost`, `undated`, `gap`, `size` and `speed` learns one thing. `record` feeds every
//! reply to them, `snapshot` shows what they know, and `pacer` hands out turns by it.

mod allowance;
mod cost;
mod ending;
mod gap;
mod pacer;
mod record;
mod size;
mod snapshot;
mod speed;
#[cfg(test)]
mod tests;
mod undated;

pub use self::allowance::Allowance;
pub use self::ending::{Ending, is_limiter};
pub use self::pacer::{Pacer, Permit};
pub use self::record::{BatchSettings, Batching, MOST_AT_ONCE};
pub use self::size::GROWTH;
pub use self::snapshot::Pace;
