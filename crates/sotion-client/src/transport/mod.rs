//! The one path that every request takes, and all network I/O.

mod decode;
mod exchange;
mod key;
mod pause;
mod repeat;

pub use self::decode::ACCEPTED as ACCEPTED_CODINGS;
pub use self::exchange::{Transport, Watch, Watcher};
pub use self::key::Key;
pub use self::pause::PAUSE_AT;
