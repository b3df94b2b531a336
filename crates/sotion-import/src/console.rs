//! Prints and asks. Every line is escaped here, so that no file or server can control the terminal.

use std::fs::File;
use std::io::{self, BufRead, BufReader, IsTerminal, Write};

use anyhow::{Context, Result};
use sotion_client::{Error, ErrorKind};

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

/// Shows an error that came after the first write. A stop that the user asked for is not shown.
pub fn warn_of(error: &anyhow::Error) {
    match error.downcast_ref::<Error>() {
        Some(error) if error.kind() == ErrorKind::Stopped => {}
        Some(error) => warn(&format!("error: {error}")),
        None => warn(&format!("error: {error:#}")),
    }
}

/// Says what to do after this error has stopped a run. The caller finishes the sentence.
pub fn advice(error: Option<&anyhow::Error>) -> &'static str {
    match error.map(|error| error.downcast_ref::<Error>()) {
        Some(Some(error)) if error.is_timeout() => {
            "Run the command again, perhaps with a longer --timeout,"
        }
        Some(Some(error))
            if !matches!(
                error.kind(),
                ErrorKind::Refused | ErrorKind::KeyRefused | ErrorKind::Gateway
            ) =>
        {
            "Run the same command again"
        }
        Some(_) => "Fix that, and run the same command again",
        None => "Run the same command again",
    }
}

/// Asks on the terminal, and shows the plan there too if it was printed somewhere else.
pub fn agrees(question: &str, plan: &[String], is_stdin_taken: bool) -> Result<bool> {
    let screen: Option<Box<dyn Write>> = if io::stderr().is_terminal() {
        Some(Box::new(io::stderr()))
    } else {
        io::stdout().is_terminal().then(|| Box::new(io::stdout()) as _)
    };
    let answers: Option<Box<dyn BufRead>> = if is_stdin_taken {
        let terminal = File::open(if cfg!(windows) { "CONIN$" } else { "/dev/tty" });
        terminal.ok().map(|file| Box::new(BufReader::new(file)) as _)
    } else {
        io::stdin().is_terminal().then(|| Box::new(BufReader::new(io::stdin())) as _)
    };
    let (mut answers, mut screen) = answers.zip(screen).context(
        "it cannot ask for confirmation without a terminal; pass --yes to go ahead, or --dry-run \
         to see only the plan",
    )?;
    if !io::stdout().is_terminal() {
        write(&mut screen, plan);
    }
    let _ = write!(screen, "\n{question} [y/N] ").and_then(|()| screen.flush());
    let mut answer = String::new();
    Ok(answers.read_line(&mut answer).is_ok()
        && matches!(answer.trim().to_lowercase().as_str(), "y" | "yes"))
}
