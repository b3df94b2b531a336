//! The binary, and its database file.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};

use serde_json::json;
use sotion_sandbox::Sandbox;

use crate::Api;

struct Running(Child);

/// With SIGKILL.
impl Drop for Running {
    fn drop(&mut self) {
        self.0.kill().unwrap();
        self.0.wait().unwrap();
    }
}

fn start(database: &Path) -> (Running, Api) {
    run(Command::new(env!("CARGO_BIN_EXE_sotion-sandbox")).arg("--db").arg(database))
}

fn run(command: &mut Command) -> (Running, Api) {
    let mut running = Running(command.stdout(Stdio::piped()).spawn().unwrap());
    let mut lines = BufReader::new(running.0.stdout.take().unwrap()).lines().map(Result::unwrap);
    let mut word = |start| {
        lines.next().unwrap().split(' ').find(|word| word.starts_with(start)).unwrap().to_owned()
    };
    let api = Api::new(&word("http://127.0.0.1:"), &word("so_"));
    (running, api)
}

#[tokio::test]
async fn what_was_acknowledged_survives_a_kill() {
    let dir = tempfile::tempdir().unwrap();
    let database = dir.path().join("sandbox.db");
    let emails = || (0..500).map(|n| format!("{n}@example.com"));
    let (running, api) = start(&database);
    assert_eq!(api.create(emails()).await.body["summary"]["created"], 500);
    drop(running);
    let (_running, api) = start(&database);
    assert_eq!(api.create(emails()).await.body["summary"]["failed"], 500);
}

#[tokio::test]
async fn a_version_1_database_opens_whole() {
    let dir = tempfile::tempdir().unwrap();
    let database = dir.path().join("v1.db");
    std::fs::write(&database, include_bytes!("../fixtures/v1.db")).unwrap();
    let sandbox = Sandbox::builder().database(database).start().unwrap();
    let [member] = &sandbox.members().unwrap()[..] else { panic!() };
    assert_eq!(
        (member.email.as_str(), member.display_name.as_deref(), member.paid),
        ("kept@example.com", Some("Zoë"), true)
    );
    let read = Api::of(&sandbox).get(&format!("/members/{}", member.id)).await;
    assert_eq!(read.body["data"]["accessGroups"][0]["name"], "Newsletter");
}

#[tokio::test]
async fn a_migrated_database_keeps_its_webhook_and_takes_updates_across_a_restart() {
    let dir = tempfile::tempdir().unwrap();
    let database = dir.path().join("v1.db");
    std::fs::write(&database, include_bytes!("../fixtures/v1.db")).unwrap();
    let (running, api) = start(&database);
    let site = api.get("/site").await.body["data"]["id"].take();
    assert_eq!(api.get("/webhooks").await.column("id"), [&site]);
    let old = api.get("/members").await.body["data"][0].take();
    assert_eq!(old["updatedAt"], old["createdAt"]);
    let path = format!("/members/{}", old["id"].as_str().unwrap());
    let new = api.patch(&path, json!({ "status": "blocked" })).await.body;
    drop(running);

    let (_running, api) = start(&database);
    assert_eq!(api.get(&path).await.body, new);
    assert_ne!(new["data"]["updatedAt"], old["updatedAt"]);
    assert_eq!(api.get("/webhooks").await.column("id"), [&site]);
}

#[tokio::test]
async fn a_version_2_database_opens_whole() {
    let dir = tempfile::tempdir().unwrap();
    let database = dir.path().join("v2.db");
    std::fs::write(&database, include_bytes!("../fixtures/v2.db")).unwrap();
    let (_running, api) = start(&database);
    let members = api.get("/members?status=blocked").await;
    assert_eq!(members.column("displayName"), ["Zoë"]);
    assert!(members.column("updatedAt") > members.column("createdAt"));
    let groups = api.get("/access-groups").await;
    assert_eq!(groups.column("name"), ["Weekly", "Handbook"]);
    assert_eq!(groups.body["data"][0]["memberCount"], 1);
    assert_eq!(api.get("/webhooks").await.column("name"), ["Kept", "Welcome mail"]);
}

#[tokio::test]
async fn the_command_loads_a_data_file_and_logs_on_standard_error() {
    let dir = tempfile::tempdir().unwrap();
    let file = dir.path().join("data.json");
    std::fs::write(&file, r#"{"members": [{"email": "a@example.com"}]}"#).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_sotion-sandbox"));
    let (mut running, api) =
        run(command.arg("--log").arg("--data").arg(file).stderr(Stdio::piped()));
    assert_eq!(api.get("/members?limit=1").await.column("email"), ["a@example.com"]);
    let line = BufReader::new(running.0.stderr.take().unwrap()).lines().next().unwrap().unwrap();
    assert!(line.starts_with("200 GET /api/v1/members?limit=1 site=alpha time="), "{line}");
}

#[test]
fn a_file_that_is_not_ours_to_read_is_refused_and_left_alone() {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("other.db");
    // SQLite's header has the user version at byte 60, and the application id at 68.
    let changed_at = |offset: usize| {
        let mut bytes = include_bytes!("../fixtures/v1.db").to_vec();
        bytes[offset] = 1;
        bytes
    };
    for (bytes, cause) in [
        (changed_at(60), "upgrade"),
        (changed_at(68), "another program"),
        (b"name,email\n".repeat(99), "not a database"),
    ] {
        std::fs::write(&path, &bytes).unwrap();
        let error = Sandbox::builder().database(&path).start().unwrap_err().to_string();
        assert!(error.contains(cause) && error.contains("other.db"), "{error}");
        assert!(std::fs::read(&path).unwrap() == bytes);
    }
}

#[test]
fn a_taken_port_is_an_error_that_names_the_way_out() {
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let port = taken.local_addr().unwrap().port().to_string();
    let output = Command::new(env!("CARGO_BIN_EXE_sotion-sandbox"))
        .args(["--port", &port])
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("choose another port"));
}
