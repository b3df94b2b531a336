//! The command, as a user runs it, against a sandbox on loopback.

#![allow(clippy::unwrap_used, reason = "tests")]

mod access;
mod crashes;
mod exports;
mod files;
mod gateway;
mod groups;
mod importing;
mod meanings;
mod questions;
mod refusals;
mod results;
mod undo;
mod workbooks;

use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use sotion_client::{Client, Uuid};
use sotion_sandbox::{InitialMember, Sandbox};
use tempfile::TempDir;

struct Site {
    sandbox: Sandbox,
    folder: TempDir,
}

struct Run {
    code: i32,
    /// Standard output, and then standard error.
    text: String,
}

impl Site {
    fn new() -> Self {
        Self::of(Sandbox::start().unwrap())
    }

    fn of(sandbox: Sandbox) -> Self {
        Self { sandbox, folder: tempfile::tempdir().unwrap() }
    }

    fn with(members: impl IntoIterator<Item = InitialMember>) -> Self {
        Self::of(Sandbox::builder().members(members).start().unwrap())
    }

    /// Also gives a function that tells how many bulk calls the site has had.
    fn counting_bulk_calls() -> (Self, impl Fn() -> usize) {
        let calls = Arc::new(AtomicUsize::new(0));
        let counter = Arc::clone(&calls);
        let sandbox = Sandbox::builder().log(move |request| {
            counter.fetch_add(usize::from(request.target.ends_with("/bulk")), Ordering::Relaxed);
        });
        (Self::of(sandbox.start().unwrap()), move || calls.load(Ordering::Relaxed))
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Saves the list as `list`, and readies the command for it.
    fn command(&self, list: impl AsRef<[u8]>) -> Command {
        std::fs::write(self.path("list"), list).unwrap();
        self.program()
    }

    fn program(&self) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_sotion-import"));
        command
            .current_dir(&self.folder)
            .env("SOTION_API_KEY", self.sandbox.key())
            .env("SOTION_BASE_URL", self.sandbox.base_url())
            .env("XDG_STATE_HOME", self.path("state"))
            .stdin(Stdio::null());
        command
    }

    fn run(&self, args: &[&str]) -> Run {
        self.run_at(self.sandbox.base_url(), args)
    }

    fn run_at(&self, base_url: &str, args: &[&str]) -> Run {
        self.program().env("SOTION_BASE_URL", base_url).args(args).output().unwrap().into()
    }

    fn undo(&self, flags: &[&str]) -> Run {
        self.run(&[&["--undo", "results.csv"], flags].concat())
    }

    fn journals(&self) -> Vec<PathBuf> {
        journals_in(&self.path("state"))
    }

    /// Moves every time in the journals back to 1970.
    fn let_time_pass(&self) {
        for journal in self.journals() {
            let mut text = String::from_utf8_lossy(&std::fs::read(&journal).unwrap()).into_owned();
            for key in ["\"time\":", "\"sending\":["] {
                let parts = text.split(key).map(|it| it.trim_start_matches(char::is_numeric));
                text = Vec::from_iter(parts).join(&format!("{key}0"));
            }
            std::fs::write(journal, text).unwrap();
        }
    }

    fn import(&self, list: impl AsRef<[u8]>, flags: &[&str]) -> Run {
        self.command(list).args(["list", "--yes"]).args(flags).output().unwrap().into()
    }

    /// Each member as `address|name|paid`, sorted.
    fn members(&self) -> Vec<String> {
        let members = self.sandbox.members().unwrap().into_iter();
        let mut members: Vec<_> = members
            .map(|it| format!("{}|{}|{}", it.email, it.display_name.unwrap_or_default(), it.paid))
            .collect();
        members.sort();
        members
    }

    fn results(&self) -> String {
        std::fs::read_to_string(self.path("results.csv")).unwrap()
    }

    /// Each row of the results, as its cells under these headers.
    fn result_cells(&self, headers: &[&str]) -> Vec<String> {
        let text = self.results();
        let mut csv = csv::Reader::from_reader(text.as_bytes());
        let all = csv.headers().unwrap().clone();
        let column = |header: &&str| all.iter().position(|it| it == *header).unwrap();
        let cells = |row: csv::StringRecord| {
            Vec::from_iter(headers.iter().map(|header| &row[column(header)])).join("|")
        };
        csv.records().map(|row| cells(row.unwrap())).collect()
    }

    /// Does what the site's owner might do between two runs.
    fn call<T>(&self, call: impl AsyncFnOnce(Client) -> Result<T, sotion_client::Error>) -> T {
        let client = Client::new(self.sandbox.key(), self.sandbox.base_url()).unwrap();
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        runtime.block_on(call(client)).unwrap()
    }

    fn id_of(&self, email: &str) -> Uuid {
        self.sandbox.members().unwrap().iter().find(|it| it.email == email).unwrap().id
    }

    fn groups(&self) -> Vec<String> {
        self.sandbox.group_names_of(&self.sandbox.sites()[0]).unwrap()
    }

    /// The names of a member's groups, sorted and between commas.
    fn groups_of(&self, email: &str) -> String {
        let id = self.id_of(email);
        let groups =
            self.call(async |client| client.get_member(id).await).into_inner().access_groups;
        let mut names: Vec<_> = groups.into_iter().filter_map(|group| group.name).collect();
        names.sort();
        names.join(",")
    }
}

fn journals_in(state: &Path) -> Vec<PathBuf> {
    let entries = state.join("sotion-import").read_dir().into_iter().flatten();
    entries.map(|entry| entry.unwrap().path()).collect()
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        Self { code: output.status.code().unwrap(), text }
    }
}

impl Run {
    /// The rest of the line that has this phrase.
    #[track_caller]
    fn after(&self, phrase: &str) -> &str {
        let rest = self.text.lines().find_map(|line| Some(line.split_once(phrase)?.1));
        rest.unwrap_or_else(|| panic!("no {phrase:?} in:\n{}", self.text))
    }

    #[track_caller]
    fn ends(&self, code: i32, phrases: &[&str]) {
        assert_eq!(self.code, code, "{}", self.text);
        for phrase in phrases {
            assert!(self.text.contains(phrase), "no {phrase:?} in:\n{}", self.text);
        }
    }
}

#[track_caller]
fn assert_reads(list: impl AsRef<[u8]>, flags: &[&str], members: &[&str]) {
    let site = Site::new();
    let run = site.import(list, flags);
    run.ends(0, &[]);
    assert_eq!(site.members(), members, "{}", run.text);
}

/// The import stops with a question, and its suggested flags, pasted into a shell, settle it.
#[track_caller]
fn assert_asks(list: impl AsRef<[u8]>, phrases: &[&str], members: &[&str]) {
    let site = Site::new();
    let run = site.import(&list, &[]);
    run.ends(2, phrases);
    assert_eq!(site.members(), [""; 0]);
    let flags = run.after("The suggested answers together: ");
    let words = Command::new("sh").args(["-c", &format!("printf '%s\\n' {flags}")]).output();
    let words = String::from_utf8(words.unwrap().stdout).unwrap();
    assert_reads(list, &Vec::from_iter(words.lines()), members);
}

#[track_caller]
fn assert_refuses(list: impl AsRef<[u8]>, flags: &[&str], phrases: &[&str]) {
    let site = Site::new();
    site.import(list, flags).ends(2, phrases);
    assert_eq!(site.members(), [""; 0]);
}
