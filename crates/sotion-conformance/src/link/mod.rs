//! All network I/O. It paces, keeps to the budget, and writes the ledger.
//!
//! Its entry points box their futures: ones that nest too deeply do not compile in a user's test.

mod budget;
mod call;
mod connection;
mod duplicates;
mod edits;
mod har;
mod holdings;
mod ledger;
mod marker;
mod operations;
mod patience;
mod receive;
mod stock;
mod timing;
mod writer;

pub use self::budget::Budget;
pub use self::connection::Link;
pub use self::holdings::{Entry, Holdings, Kind, OPEN_FOR};
pub use self::ledger::{Header, Ledger, Opened};
pub use self::operations::{End, Listed};
pub use self::patience::Patience;
pub use self::stock::{Fate, Source};
pub use self::timing::{QUIET, SHORT_LAG, Try, Waits, shows_a_hang, time_since, usual_time};
pub use self::writer::Writer;
