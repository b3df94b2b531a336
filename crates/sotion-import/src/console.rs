//! Prints and asks. Every line is escaped here, so that no file or server can control the terminal.

use std::fs::File;
use std::io::{self, BufRead, BufReader, IsTerminal, Write};

use anyhow::{Context, Result};
use sotion_client::{Error, ErrorKind};

use crate::exit::Exit;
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

/// Ends a run that the user has called off before its first write.
pub fn declined() -> Exit {
    warn("Stopped. Nothing was written to the site.");
    Exit::Stopped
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

/// Where questions are asked, even if the output or the list goes through a pipe.
pub struct Terminal {
    screen: Box<dyn Write>,
    answers: Box<dyn BufRead>,
}

impl Terminal {
    pub fn open(is_stdin_taken: bool) -> Option<Self> {
        let screen: Box<dyn Write> = if io::stderr().is_terminal() {
            Box::new(io::stderr())
        } else {
            Box::new(Some(io::stdout()).filter(IsTerminal::is_terminal)?)
        };
        let answers: Box<dyn BufRead> = if is_stdin_taken {
            let device = if cfg!(windows) { "CONIN$" } else { "/dev/tty" };
            Box::new(BufReader::new(File::open(device).ok()?))
        } else {
            Box::new(Some(io::stdin().lock()).filter(IsTerminal::is_terminal)?)
        };
        Some(Self { screen, answers })
    }

    pub fn show(&mut self, lines: &[impl AsRef<str>]) {
        write(&mut self.screen, lines);
    }

    /// Gives `None` at the end of the input.
    pub fn ask(&mut self, prompt: &str) -> Option<String> {
        let _ = write!(self.screen, "{prompt} ").and_then(|()| self.screen.flush());
        let mut answer = String::new();
        (self.answers.read_line(&mut answer).ok()? > 0).then(|| answer.trim().to_owned())
    }

    /// Gives the position of one of `count` numbered answers, or `None` if the user gives up.
    pub fn choose(&mut self, count: usize) -> Option<usize> {
        loop {
            match self.ask(&format!("Type 1 to {count}, or q to stop [1]:"))?.as_str() {
                "" => return Some(0),
                "q" | "Q" => return None,
                typed
                    if let Ok(number) = typed.parse()
                        && (1..=count).contains(&number) =>
                {
                    return Some(number - 1);
                }
                _ => {}
            }
        }
    }
}

/// Asks on the terminal, and shows the plan there too if it was printed somewhere else.
pub fn agrees(question: &str, plan: &[String], is_stdin_taken: bool) -> Result<bool> {
    let mut terminal = Terminal::open(is_stdin_taken).context(
        "it cannot ask for confirmation without a terminal; pass --yes to go ahead, or --dry-run \
         to see only the plan",
    )?;
    if !io::stdout().is_terminal() {
        terminal.show(plan);
    }
    let answer = terminal.ask(&format!("\n{question} [y/N]")).unwrap_or_default();
    Ok(matches!(answer.to_lowercase().as_str(), "y" | "yes"))
}
