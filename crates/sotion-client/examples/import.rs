//! Imports JSON Lines of `{"email", "displayName", "paid"}` from standard input, and prints one
//! JSON line for each, in order.
//!
//! ```text
//! SOTION_API_KEY=so_… cargo run -p sotion-client --example import < members.jsonl
//! ```
//!
//! It takes no arguments, and a line with any other key is reported and not imported.
//! It exits with 0 if every input is now a member, with 1 if not, and with 2 if it could not start.

use std::collections::VecDeque;
use std::error::Error;
use std::io::{self, Write};
use std::process::ExitCode;
use std::sync::mpsc;

use futures_util::stream;
use serde_json::{Map, Value, json};
use sotion_client::{Client, ImportOutcome, Imported, NewMember};
use tokio::io::{AsyncBufReadExt, AsyncReadExt, BufReader, Stdin};

const MAX_LINE_BYTES: u64 = 1 << 20;
const KEYS: [&str; 3] = ["email", "displayName", "paid"];

#[tokio::main]
async fn main() -> ExitCode {
    match run().await {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::from(1),
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(2)
        }
    }
}

async fn run() -> Result<bool, Box<dyn Error>> {
    if std::env::args_os().len() > 1 {
        return Err("this example takes no arguments; pipe JSON Lines into it".into());
    }
    let client = Client::from_env()?;
    let mut reader = BufReader::new(tokio::io::stdin());
    if let [0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [0, ..] | [_, 0, ..] = reader.fill_buf().await? {
        return Err("the input is UTF-16; save it as UTF-8".into());
    }

    let (rejects, rejected) = mpsc::channel();
    let input = Input { reader, line: 0, members: 0, rejects };
    let members = stream::unfold(input, |mut input| async { Some((input.next().await?, input)) });
    let mut import = client.import_stream(members).start();

    let mut out = io::stdout().lock();
    let mut waiting = VecDeque::new();
    let mut all_members = true;
    loop {
        let imported = import.next().await;
        // Lines that could not be read keep their place among the others.
        waiting.extend(rejected.try_iter());
        let position = imported.as_ref().map_or(u64::MAX, |imported| imported.index);
        while let Some((_, report)) = waiting.pop_front_if(|(before, _)| *before <= position) {
            all_members = false;
            writeln!(out, "{report}")?;
        }
        let Some(imported) = imported else { break };
        all_members &= imported.outcome.is_member();
        writeln!(out, "{}", report(&imported))?;
    }
    if let Some(error) = import.fatal_error() {
        eprintln!("error: the import stopped: {error}");
    }
    Ok(all_members)
}

fn report(imported: &Imported) -> Value {
    let mut line = json!({ "email": imported.input.email, "outcome": imported.outcome.name() });
    match &imported.outcome {
        ImportOutcome::Created(member) => line["id"] = json!(member.id),
        ImportOutcome::Failed(detail) => line["error"] = json!(detail.message),
        ImportOutcome::Refused(error)
        | ImportOutcome::Uncertain(error)
        | ImportOutcome::NotSent(error) => {
            line["error"] = json!(error.to_string());
        }
        _ => {}
    }
    line
}

/// A key that is misspelt would otherwise lose its value in silence.
fn parse(line: &[u8]) -> Result<NewMember, Box<dyn Error>> {
    let fields: Map<String, Value> = serde_json::from_slice(line)?;
    match fields.keys().find(|key| !KEYS.contains(&key.as_str())) {
        Some(key) => Err(format!("the key {key:?} is not one of {KEYS:?}").into()),
        None => Ok(serde_json::from_slice(line)?),
    }
}

struct Input {
    reader: BufReader<Stdin>,
    line: u64,
    members: u64,
    /// The report on each unreadable line, with the number of members before it.
    rejects: mpsc::Sender<(u64, Value)>,
}

impl Input {
    async fn next(&mut self) -> Option<NewMember> {
        loop {
            self.line += 1;
            let mut line = Vec::new();
            match (&mut self.reader).take(MAX_LINE_BYTES).read_until(b'\n', &mut line).await {
                Ok(0) => return None,
                Ok(size) if (size as u64) < MAX_LINE_BYTES => {}
                Ok(_) => return self.give_up("it is longer than 1 MiB"),
                Err(error) => return self.give_up(&error.to_string()),
            }
            let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&line).trim_ascii();
            match parse(line) {
                _ if line.is_empty() => {}
                Ok(member) => {
                    self.members += 1;
                    return Some(member);
                }
                Err(error) => {
                    let email =
                        serde_json::from_slice::<Value>(line).unwrap_or_default()["email"].clone();
                    self.reject(email, &format!("not a UTF-8 JSON object for a member: {error}"));
                }
            }
        }
    }

    fn give_up(&self, why: &str) -> Option<NewMember> {
        self.reject(Value::Null, &format!("nothing from here on was read: {why}"));
        None
    }

    fn reject(&self, email: Value, why: &str) {
        let report =
            json!({ "email": email, "outcome": "unreadable", "line": self.line, "error": why });
        // It fails only once nobody is left to print it.
        self.rejects.send((self.members, report)).ok();
    }
}
