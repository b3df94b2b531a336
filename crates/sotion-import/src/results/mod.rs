//! The results file: a CSV for spreadsheets, which can be imported again and undone.

mod change;
mod file;
mod history;
mod record;

pub use self::change::{Action, Change};
pub use self::file::{Results, ResultsPath};
pub use self::history::History;
pub use self::record::{Version, read_changes, version};
