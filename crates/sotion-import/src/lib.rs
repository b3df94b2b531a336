//! The code of the `sotion-import` command. It is a library so that the fuzzer can reach it, and
//! promises no stable API: programs should use `sotion-client`.
//!
//! `read` turns a file into rows, `columns` finds the address, name and paid columns, `screen`
//! decides who gets in, and `load` builds a `list` from the rows. They follow the user's `mapping`,
//! and the `vocabulary` where that is silent. What neither settles, `ask` puts to the user.
//! `import` compares the list with the `site` and sends the members, each write first to the
//! `journal`, from which `undo` works. The `results` are a view for people.

mod address;
mod args;
mod ask;
mod charset;
mod columns;
mod console;
mod dates;
mod exit;
mod formula;
#[doc(hidden)]
pub mod fuzzing;
mod groups;
mod import;
mod journal;
mod limits;
mod list;
mod load;
mod mapping;
mod outcomes;
mod progress;
mod read;
mod results;
mod screen;
mod signals;
mod site;
mod tags;
mod text;
mod undo;
mod vocabulary;

use std::io::Write;
use std::process::ExitCode;

use anyhow::{Context, Result, bail};
use clap::{CommandFactory, Parser};

use crate::args::Command;
use crate::exit::Exit;
use crate::signals::Interrupts;

/// Runs the command with the arguments of this process.
pub fn main() -> ExitCode {
    let command = Command::parse();
    if let Some(shell) = command.completions {
        // The generator panics on a closed pipe.
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut Command::command(), "sotion-import", &mut script);
        let _ = std::io::stdout().write_all(&script);
        return ExitCode::SUCCESS;
    }
    let exit = start(&command).unwrap_or_else(|error| explain(&error));
    ExitCode::from(exit as u8)
}

fn start(command: &Command) -> Result<Exit> {
    let interrupts = Interrupts::listen().context("cannot listen for Ctrl-C")?;
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    match (&command.undo, &command.file) {
        (Some(import), _) => runtime.block_on(undo::run(command, import, &interrupts)),
        (None, Some(list)) => runtime.block_on(import::run(command, list, &interrupts)),
        (None, None) => bail!("name the file to import"),
    }
}

/// Reports an error that came before the first write to the site.
fn explain(error: &anyhow::Error) -> Exit {
    let Some(error) = error.downcast_ref::<sotion_client::Error>() else {
        console::warn(&format!("error: {error:#}"));
        return Exit::Usage;
    };
    let (exit, advice) = match error.kind() {
        sotion_client::ErrorKind::KeyRefused => (Exit::Usage, "Check SOTION_API_KEY."),
        _ if error.is_timeout() => (Exit::Stopped, "Try again, or with a longer --timeout."),
        _ => (Exit::Stopped, "Check the connection and SOTION_BASE_URL, and try again."),
    };
    console::warn(&format!("error: {error}"));
    console::warn(&format!("Nothing was written to the site. {advice}"));
    exit
}
