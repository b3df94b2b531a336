//! The failures of a report, each with the ways to see it again.

mod commands;
mod context;
mod curl;
mod failures;

pub use self::commands::cleanup_command;
pub use self::context::Context;
pub use self::failures::failures;
