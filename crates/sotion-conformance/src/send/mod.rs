//! Send: the only step with network I/O. It paces, keeps to the budget, and writes the ledger.

mod budget;
mod ledger;
mod link;
mod operations;
mod patience;
mod writer;

pub use self::ledger::{Entry, Header, Holdings, Ledger, Opened};
pub use self::link::Link;
pub use self::operations::{End, Listed};
pub use self::patience::Patience;
pub use self::writer::Writer;
