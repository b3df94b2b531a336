//! Results go to standard output, and progress to standard error.
//!
//! A reader that has gone away, as `head` does, must not stop the clean-up, so no write here can fail.

use std::io::{self, IsTerminal, Write};

use anstream::{AutoStream, ColorChoice};
use indicatif::{ProgressBar, ProgressStyle};
use sotion_conformance::{Progress, Report};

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
pub fn print_report(report: &Report, verbose: bool) {
    let color = AutoStream::choice(&io::stdout()) != ColorChoice::Never;
    write!(anstream::stdout(), "\n{}", report.terminal().color(color).verbose(verbose)).ok();
}

/// A bar on a terminal. Anywhere else, only notices and waits, as plain lines.
#[derive(Clone)]
pub struct ProgressView(ProgressBar);

impl ProgressView {
    pub fn new() -> Self {
        let bar = if io::stderr().is_terminal() {
            ProgressBar::no_length()
        } else {
            ProgressBar::hidden()
        };
        let style = ProgressStyle::with_template("{prefix} [{bar:24}] {pos}/{len} {msg}")
            .expect("the template is valid");
        Self(bar.with_style(style.progress_chars("=> ")))
    }

    pub fn listener(&self) -> impl Fn(Progress) + Send + Sync + 'static {
        let view = self.clone();
        move |progress| view.show(&progress)
    }

    pub fn say(&self, text: &str) {
        if self.0.length().is_some() { self.0.suspend(|| note(text)) } else { note(text) }
    }

    pub fn clear(&self) {
        self.0.finish_and_clear();
    }

    fn show(&self, progress: &Progress) {
        match progress {
            Progress::Stage { name, done, total, .. } => {
                self.0.update(|state| {
                    state.set_len(*total as u64);
                    state.set_pos(*done as u64);
                });
                self.0.set_prefix(*name);
                self.0.set_message("");
            }
            Progress::Waiting { .. } if !self.0.is_hidden() && self.0.length().is_some() => {
                // The bar drops updates that come in quick succession, and nothing follows this one.
                self.0.set_message(progress.to_string());
                self.0.force_draw();
            }
            _ => self.say(&progress.to_string()),
        }
    }
}
