//! The one path that every request takes, and all network I/O.

mod connect;
mod decode;
mod exchange;
mod key;
mod pause;
mod repeat;

pub use self::connect::{default_headers, http_builder};
pub use self::exchange::{Transport, Watch, Watcher};
pub use self::key::Key;
pub use self::pause::PAUSE_AT;
