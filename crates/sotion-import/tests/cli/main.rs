//! The command, as a user runs it, against a sandbox on loopback.

#![allow(clippy::unwrap_used, reason = "tests")]

mod files;
mod importing;
mod refusals;
mod results;
mod workbooks;

use std::path::PathBuf;
use std::process::{Command, Output, Stdio};

use sotion_sandbox::Sandbox;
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

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Saves the list as `list`, and readies the command for it.
    fn command(&self, list: impl AsRef<[u8]>) -> Command {
        std::fs::write(self.path("list"), list).unwrap();
        let mut command = Command::new(env!("CARGO_BIN_EXE_sotion-import"));
        command
            .current_dir(&self.folder)
            .env("SOTION_API_KEY", self.sandbox.key())
            .env("SOTION_BASE_URL", self.sandbox.base_url())
            .stdin(Stdio::null());
        command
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
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        Self { code: output.status.code().unwrap(), text }
    }
}

impl Run {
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

#[track_caller]
fn assert_refuses(list: impl AsRef<[u8]>, flags: &[&str], phrases: &[&str]) {
    let site = Site::new();
    site.import(list, flags).ends(2, phrases);
    assert_eq!(site.members(), [""; 0]);
}
