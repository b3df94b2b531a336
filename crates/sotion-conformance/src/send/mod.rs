//! Send: the only step with network I/O. It paces, keeps to the budget, and writes the ledger.

mod budget;
mod ledger;
mod link;
mod operations;
mod reply;

use std::sync::{Mutex, MutexGuard, PoisonError};

use serde::{Deserialize, Serialize};

pub use self::budget::Limits;
pub use self::ledger::{DEFAULT_LEDGER_DIR, Entry, Header, Holdings, Ledger, Reported};
pub use self::link::Link;
pub use self::operations::{Listed, Patience};
pub use self::reply::RawReply;
use crate::case::Caller;

/// Which key's site.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Site {
    First,
    Second,
}

impl Site {
    pub const BOTH: [Self; 2] = [Self::First, Self::Second];

    pub fn of(caller: Caller) -> Self {
        if caller == Caller::SecondKey { Self::Second } else { Self::First }
    }

    pub fn other(self) -> Self {
        if self == Self::First { Self::Second } else { Self::First }
    }
}

/// Nothing here leaves its data half changed, so a poisoned lock is still good.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
