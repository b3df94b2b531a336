//! The `sotion-import` command.
//!
//! `read` turns a file into rows, `columns` chooses among their cells, and `load` makes a `list` of
//! them. `run` hands that to the client's import, whose `outcomes` go to `report` and `results`.

mod address;
mod args;
mod charset;
mod columns;
mod console;
mod exit;
mod formula;
mod limits;
mod list;
mod load;
mod outcomes;
mod paid;
mod read;
mod report;
mod results;
mod run;
mod signals;
mod site;
mod text;
mod vocabulary;

use std::io::Write;
use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::{CommandFactory, Parser};

use crate::args::Command;
use crate::exit::Exit;
use crate::signals::Interrupts;

fn main() -> ExitCode {
    let command = Command::parse();
    if let Some(shell) = command.completions {
        // The generator panics on a closed pipe.
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut Command::command(), "sotion-import", &mut script);
        let _ = std::io::stdout().write_all(&script);
        return ExitCode::SUCCESS;
    }
    let exit = start(&command).unwrap_or_else(|error| {
        console::warn(&format!("error: {error:#}"));
        Exit::Usage
    });
    ExitCode::from(exit as u8)
}

fn start(command: &Command) -> Result<Exit> {
    let path = command.file.as_deref().context("name the file to import")?;
    let interrupts = Interrupts::listen().context("cannot listen for Ctrl-C")?;
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    runtime.block_on(run::run(command, path, &interrupts))
}
