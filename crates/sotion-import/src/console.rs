//! The terminal. Every line passes through here, so that no text from outside can steer it.

use std::fs::File;
use std::io::{self, BufRead, BufReader, IsTerminal, Write};
use std::time::Duration;

use anyhow::{Context, Result};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::text::harmless;

/// A closed pipe must not end an import, so errors are dropped.
fn write(mut stream: impl Write, lines: &[impl AsRef<str>]) {
    let _ = lines.iter().try_for_each(|line| writeln!(stream, "{}", harmless(line.as_ref())));
}

pub fn print(lines: &[impl AsRef<str>]) {
    write(io::stdout(), lines);
}

pub fn warn(line: &str) {
    write(io::stderr(), &[line]);
}

/// It is drawn only on a terminal.
pub fn progress(doing: &'static str, total: usize) -> ProgressBar {
    let template = "{msg} {wide_bar} {human_pos}/{human_len}, ETA {eta}";
    let style = ProgressStyle::with_template(template).unwrap_or(ProgressStyle::default_bar());
    let bar = ProgressBar::new(total as u64).with_style(style).with_message(doing);
    bar.enable_steady_tick(Duration::from_millis(250));
    bar.with_finish(ProgressFinish::AndClear)
}

/// Someone who can be asked.
pub struct Person {
    answers: Box<dyn BufRead>,
    screen: Box<dyn Write>,
}

impl Person {
    pub fn find(is_list_on_stdin: bool) -> Result<Self> {
        let screen: Option<Box<dyn Write>> = if io::stderr().is_terminal() {
            Some(Box::new(io::stderr()))
        } else {
            io::stdout().is_terminal().then(|| Box::new(io::stdout()) as _)
        };
        let answers: Option<Box<dyn BufRead>> = if is_list_on_stdin {
            let terminal = File::open(if cfg!(windows) { "CONIN$" } else { "/dev/tty" });
            terminal.ok().map(|file| Box::new(BufReader::new(file)) as _)
        } else {
            io::stdin().is_terminal().then(|| Box::new(BufReader::new(io::stdin())) as _)
        };
        answers.zip(screen).map(|(answers, screen)| Self { answers, screen }).context(
            "there is no terminal to ask on; pass --yes to import, or --dry-run to look first",
        )
    }

    pub fn agrees(&mut self, plan: &[String]) -> bool {
        if !io::stdout().is_terminal() {
            write(&mut self.screen, plan);
        }
        let _ = write!(self.screen, "\nImport? [y/N] ").and_then(|()| self.screen.flush());
        let mut answer = String::new();
        self.answers.read_line(&mut answer).is_ok()
            && matches!(answer.trim().to_lowercase().as_str(), "y" | "yes")
    }
}
