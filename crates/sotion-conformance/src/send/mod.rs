//! Send: the only step with network I/O. It paces, keeps to the budget, and writes the ledger.
//!
//! Its entry points box their futures: ones that nest too deeply do not compile in a user's test.

mod allowance;
mod budget;
mod deletions;
mod duplicates;
mod har;
mod landing;
mod ledger;
mod link;
mod operations;
mod patience;
mod receive;
mod writer;

pub use self::allowance::{Allowance, times};
pub use self::budget::Budget;
pub use self::deletions::Kind;
pub use self::landing::{LATE_WRITES, unix_time_in};
pub use self::ledger::{Entry, Header, Holdings, Ledger, Opened};
pub use self::link::Link;
pub use self::operations::{End, Listed};
pub use self::patience::Patience;
pub use self::writer::Writer;
