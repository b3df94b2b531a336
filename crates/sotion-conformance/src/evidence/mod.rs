//! What the report shows of a failure: its requests, the reply at fault, and the ways to see it again.

mod commands;
mod context;
mod curl;
mod failures;
mod reply;
mod requests;

pub use self::commands::cleanup_command;
pub use self::context::Context;
pub use self::failures::failures;
