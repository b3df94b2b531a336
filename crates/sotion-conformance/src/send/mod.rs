//! Send: the only step with network I/O. It paces, keeps to the budget, and writes the ledger.
//!
//! Its entry points box their futures: ones that nest too deeply do not compile in a user's test.

mod budget;
mod call;
mod deletions;
mod duplicates;
mod edits;
mod har;
mod ledger;
mod link;
mod operations;
mod patience;
mod receive;
mod timing;
mod writer;

pub use self::budget::{Budget, Work};
pub use self::deletions::Kind;
pub use self::ledger::{Entry, Header, Holdings, Ledger, Opened};
pub use self::link::Link;
pub use self::operations::{End, Listed};
pub use self::patience::Patience;
pub use self::timing::{
    LATE_WRITES, LONG_WAIT, Try, longest_time, shows_a_hang, times, unix_time_in, usual_time,
};
pub use self::writer::Writer;
