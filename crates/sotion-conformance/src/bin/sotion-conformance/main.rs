//! The `sotion-conformance` command.

mod args;
mod commands;
mod console;
mod files;
mod progress;
mod signals;

use std::process::ExitCode;

use clap::Parser;

/// The other codes are the verdict's.
const USAGE_ERROR: u8 = 2;

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    ExitCode::from(commands::dispatch(args::Command::parse()).await.unwrap_or_else(|error| {
        console::error(&error.to_string());
        USAGE_ERROR
    }))
}
