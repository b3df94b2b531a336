//! `examples/import.rs`, as a user runs it.

use std::io::Write;
use std::process::{Command, Stdio};

use serde_json::Value;
use sotion_sandbox::Sandbox;

/// The exit code, and the `email` and `outcome` of each line.
fn import(base_url: &str, key: &str, input: &[u8]) -> (Option<i32>, Vec<String>) {
    run(&[], base_url, key, input)
}

fn run(arguments: &[&str], base_url: &str, key: &str, input: &[u8]) -> (Option<i32>, Vec<String>) {
    // `cargo test` builds the examples beside the folder of the test binaries.
    let example =
        std::env::current_exe().unwrap().ancestors().nth(2).unwrap().join("examples/import");
    let mut command = Command::new(example);
    command.args(arguments).env("SOTION_BASE_URL", base_url).env("SOTION_API_KEY", key);
    let child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn();
    let mut child = child.expect("the example is built by `cargo test` with no `--test` filter");
    // It may have refused its settings, and gone.
    child.stdin.take().unwrap().write_all(input).ok();
    let output = child.wait_with_output().unwrap();
    let lines = serde_json::Deserializer::from_slice(&output.stdout)
        .into_iter::<Value>()
        .map(Result::unwrap);
    (
        output.status.code(),
        lines
            .map(|line| format!("{} {}", line["email"], line["outcome"]).replace('"', ""))
            .collect(),
    )
}

#[test]
fn each_line_gets_a_line_in_its_place() {
    let sandbox = Sandbox::start().unwrap();
    let run = |input: &str| import(sandbox.base_url(), sandbox.key(), input.as_bytes());
    let windows =
        "\u{feff}{\"email\":\"a@example.com\",\"displayName\":\"Zoë\",\"paid\":true}\r\n\r\n";
    assert_eq!(run(windows), (Some(0), vec!["a@example.com created".into()]));

    let (code, lines) = run(
        "oops\n{\"email\":\"A@example.com\"}\n{\"email\":\"b@example.com\",\"paid\":\"yes\"}\n{\"email\":\"c\"}\n{",
    );
    assert_eq!(
        lines,
        [
            "null unreadable",
            "A@example.com conflict",
            "b@example.com unreadable",
            "c refused",
            "null unreadable"
        ]
    );
    assert_eq!(code, Some(1));
}

#[test]
fn a_blank_url_or_a_utf_16_file_stops_it_before_it_sends() {
    let sandbox = Sandbox::start().unwrap();
    assert_eq!(import("", sandbox.key(), b""), (Some(2), vec![]));
    assert_eq!(import(sandbox.base_url(), sandbox.key(), b"\xff\xfe{\0}\0"), (Some(2), vec![]));
}

#[test]
fn an_argument_or_an_unknown_key_creates_nobody() {
    let sandbox = Sandbox::start().unwrap();
    let line = br#"{"email": "a@example.com", "name": "A"}"#;
    let unreadable = vec!["a@example.com unreadable".to_owned()];
    assert_eq!(import(sandbox.base_url(), sandbox.key(), line), (Some(1), unreadable));
    let line = br#"{"email": "a@example.com"}"#;
    assert_eq!(run(&["--dry-run"], sandbox.base_url(), sandbox.key(), line), (Some(2), vec![]));
    assert_eq!(sandbox.stats().unwrap().requests, 0);
}
