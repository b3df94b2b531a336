//! The `sotion-conformance` command.

mod args;
mod commands;
mod config;
mod console;
mod files;
mod har;
mod progress;
mod signals;

use std::process::ExitCode;

/// The other codes are the verdict's.
const USAGE_ERROR: u8 = 2;

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    ExitCode::from(commands::dispatch().await.unwrap_or_else(|error| {
        console::error(&error.to_string());
        USAGE_ERROR
    }))
}
