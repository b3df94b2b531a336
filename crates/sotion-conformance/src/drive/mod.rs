//! Plays cases against the target, and reads the site back. What it does and sees becomes a history.

mod attempt;
mod auditor;
mod driver;
mod fillers;
mod groups;
mod leaks;
mod reader;
mod recover;
mod sample;
mod sender;
mod stage;
mod steps;
mod survey;
mod unanswered;

pub use self::driver::{Driver, Played};
pub use self::recover::RUN_OF_ERRORS;
pub use self::stage::Stage;
pub use self::survey::Survey;
