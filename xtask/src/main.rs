//! Development tasks, run as `cargo xtask`.

mod builders;
mod codegen;
mod document;
mod generate;
mod lint;
mod operation;
mod polish;
mod setters;
mod spec;
mod syntax;
mod table;
mod tolerate;
mod words;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Parser;

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Generate the client and docs/operations.md from openapi/sotion.yaml
    Codegen {
        /// Write nothing, and fail if the committed output is out of date
        #[arg(long)]
        check: bool,
    },
}

fn main() -> ExitCode {
    let Task::Codegen { check } = Task::parse();
    let root = workspace_root();
    match if check { codegen::check(&root) } else { codegen::write(&root) } {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

/// Prefers what cargo says now: the path that was compiled in is stale once the checkout moves.
fn workspace_root() -> PathBuf {
    let xtask = std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or(env!("CARGO_MANIFEST_DIR").into());
    Path::new(&xtask).join("..")
}
