//! Results go to standard output, and progress to standard error.
//!
//! A reader that has gone away, as `head` does, must not stop the clean-up, so no write here can
//! fail.

use std::io::{self, Write};

use anstream::{AutoStream, ColorChoice};
use sotion_conformance::Report;

pub fn print(text: &str) {
    io::stdout().write_all(text.as_bytes()).ok();
}

pub fn note(text: &str) {
    writeln!(io::stderr(), "{text}").ok();
}

pub fn error(text: &str) {
    note(&format!("error: {text}"));
}

/// anstream decides on colour: not when piped, and not under `NO_COLOR`.
pub fn print_report(report: &Report, verbose: bool, evidence: bool) {
    let color = AutoStream::choice(&io::stdout()) != ColorChoice::Never;
    write!(
        anstream::stdout(),
        "\n{}",
        report.terminal().color(color).verbose(verbose).evidence(evidence)
    )
    .ok();
}
