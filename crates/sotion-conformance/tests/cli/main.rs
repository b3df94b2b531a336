//! The real binary, over real sockets. Tests that would wait long use the library on a paused clock.
#![cfg(test)]
#![cfg(unix)]

mod all_variants;
mod baseline;
mod claims;
mod cleanup;
mod config;
mod earned;
mod evidence;
mod finding;
mod gateway;
mod guards;
mod hangs;
mod har;
mod intercepted;
mod misleading;
mod paused;
mod plan;
mod proof;
mod reports;
mod scrubbing;
mod selection;
mod slow;
mod spec;
mod throttling;
mod transient;
mod unchecked;
mod usage;

use std::path::PathBuf;
use std::process::Stdio;

use serde_json::Value;
use sotion_client::{Batch, Client, NewMember};
use sotion_sandbox::{Member, Sandbox};
use tokio::process::{Child, Command};

const KEY: &str = "so_sandbox_alpha_key";
const SECOND_KEY: &str = "so_sandbox_beta_key";
/// A run of two small cases, for tests that are about something else.
const SHORT: &str = "--case three-groups";

/// A user with a folder of their own, and nothing in the environment but the key.
struct User {
    dir: tempfile::TempDir,
    env: Vec<(&'static str, String)>,
}

#[derive(Debug)]
struct Output {
    code: Option<i32>,
    text: String,
}

impl User {
    fn of(base_url: &str) -> Self {
        let env = vec![("SOTION_API_KEY", KEY.into()), ("SOTION_BASE_URL", base_url.into())];
        Self { dir: tempfile::tempdir().unwrap(), env }
    }

    fn with(mut self, name: &'static str, value: &str) -> Self {
        self.env.push((name, value.into()));
        self
    }

    /// Runs a line of shell, in which `sotion-conformance` is the binary under test.
    fn spawn(&self, line: &str) -> Child {
        let bin = PathBuf::from(env!("CARGO_BIN_EXE_sotion-conformance"));
        let path =
            format!("{}:{}", bin.parent().unwrap().display(), std::env::var("PATH").unwrap());
        let mut shell = Command::new("sh");
        shell
            .args(["-c", line])
            .current_dir(&self.dir)
            .env_clear()
            .env("PATH", path)
            .envs(self.env.clone());
        shell
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .kill_on_drop(true)
            .spawn()
            .unwrap()
    }

    async fn shell(&self, line: &str) -> Output {
        Output::of(self.spawn(line)).await
    }

    async fn run(&self, args: &str) -> Output {
        self.shell(&format!("sotion-conformance run {args}")).await
    }

    fn read(&self, file: &str) -> String {
        std::fs::read_to_string(self.dir.path().join(file)).unwrap()
    }

    fn write(&self, file: &str, bytes: impl AsRef<[u8]>) {
        let path = self.dir.path().join(file);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, bytes).unwrap();
    }

    fn json(&self, file: &str) -> Value {
        self.read(file).parse().unwrap()
    }

    fn ledgers(&self) -> Vec<String> {
        let entries =
            std::fs::read_dir(self.dir.path().join(".sotion-conformance")).into_iter().flatten();
        entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect()
    }
}

impl Output {
    async fn of(child: Child) -> Self {
        let output = child.wait_with_output().await.unwrap();
        Self {
            code: output.status.code(),
            text: String::from_utf8([output.stderr, output.stdout].concat()).unwrap(),
        }
    }

    #[track_caller]
    fn is(&self, code: i32, saying: &str) -> &Self {
        assert!(
            self.code == Some(code) && self.text.contains(saying),
            "wanted {code} and {saying:?}, got {:?}:\n{}",
            self.code,
            self.text
        );
        assert!(!self.text.contains(KEY) && !self.text.contains('\u{1b}'), "{}", self.text);
        self
    }
}

/// A sandbox with members of its own, which have to come through unharmed.
struct LivedIn {
    sandbox: Sandbox,
    residents: Vec<Member>,
}

impl LivedIn {
    async fn start(quirks: &[&str]) -> Self {
        let builder = quirks.iter().fold(Sandbox::builder(), |builder, name| match name.parse() {
            Ok(fault) => builder.fault(fault),
            Err(_) => builder.variant(name.parse().unwrap()),
        });
        let sandbox = builder.start().unwrap();
        let client = Client::new(KEY, sandbox.base_url()).unwrap();
        let residents = (0..150).map(|n| {
            NewMember::new(format!("sct.resident{n}@example.com")).display_name("Resident")
        });
        let _clock = paused::hold_the_clock();
        // A faulty sandbox may garble the reply. The members are read from its database.
        client.bulk_create(&Batch::new(residents).unwrap()).await.ok();
        let residents = sandbox.members().unwrap();
        assert!(residents.len() >= 140);
        Self { sandbox, residents }
    }

    fn url(&self) -> &str {
        self.sandbox.base_url()
    }

    fn strangers(&self) -> usize {
        self.sandbox.members().unwrap().len() - self.residents.len()
    }

    #[track_caller]
    fn assert_as_it_was(&self) {
        assert!(
            self.sandbox.members().unwrap() == self.residents,
            "{} members more",
            self.strangers()
        );
        assert_eq!(
            self.sandbox.group_names_of(&self.sandbox.sites()[0]).unwrap(),
            ["Newsletter", "Handbook"]
        );
        assert_eq!(self.sandbox.members_of(&self.sandbox.sites()[1]).unwrap(), []);
    }
}
