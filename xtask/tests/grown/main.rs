//! Grows a copy of the spec, generates from it, and runs a program against the result.
#![cfg(test)]

use std::path::Path;
use std::process::Command;
use std::{env, fs};

use serde_json::Value;

const COPIED: [&str; 8] =
    ["Cargo.toml", "Cargo.lock", "bench", "crates", "docs", "openapi", "tests", "xtask"];

#[test]
fn a_grown_spec_needs_no_edit_by_hand_and_breaks_no_caller() {
    let scratch = Path::new(env!("CARGO_TARGET_TMPDIR"));
    let root = Path::new(&env::var("CARGO_MANIFEST_DIR").unwrap()).join("..");
    let (copy, built) = (scratch.join("growing"), scratch.join("grown"));
    fs::remove_dir_all(&copy).ok();
    fs::create_dir_all(&copy).unwrap();
    COPIED.iter().for_each(|name| mirror(&root.join(name), &copy.join(name)));

    edit(&copy.join("openapi/sotion.yaml"), |yaml| {
        let mut spec = read_yaml(&yaml);
        merge(&mut spec, read_yaml(include_str!("growth.yaml")));
        spec.to_string()
    });
    run(Command::new(env!("CARGO_BIN_EXE_xtask"))
        .arg("codegen")
        .env("CARGO_MANIFEST_DIR", copy.join("xtask")));
    let table = fs::read_to_string(copy.join("docs/operations.md")).unwrap();
    assert!(table.contains("| List invitations | `list_invitations()` |"), "{table}");
    let builders = fs::read_to_string(copy.join("crates/sotion-client/src/operations.rs")).unwrap();
    assert!(builders.contains("/// List invitations") && builders.contains("/// Only this plan."));

    let client = copy.join("crates/sotion-client");
    edit(&client.join("src/lib.rs"), |source| {
        format!("#![deny(warnings, missing_docs)]\n{source}")
    });
    fs::write(client.join("tests/grown_caller.rs"), include_str!("caller.rs")).unwrap();
    // The copy shares our target folder for its dependencies. With a version of its own, it
    // overwrites none of our crates there.
    edit(&copy.join("Cargo.toml"), |manifest| {
        manifest.replacen("\"\nedition", "+grown\"\nedition", 1)
    });
    mirror(&copy, &built);

    // `--workspace` picks the features that the dependencies were built with already.
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["test", "--offline", "--workspace", "--test", "grown_caller", "--target-dir"]);
    cargo.arg(scratch.parent().unwrap()).current_dir(&built);
    for name in ["sotion-client", "sotion-sandbox"] {
        cargo.args(["--config", &format!("profile.dev.package.{name}.opt-level = 0")]);
    }
    let output = run(&mut cargo);
    assert!(output.contains("4 passed"), "{output}");
}

fn read_yaml(text: &str) -> Value {
    serde_json::to_value(yaml_serde::from_str::<yaml_serde::Value>(text).unwrap()).unwrap()
}

/// Adds to maps and lists, and replaces all else.
fn merge(old: &mut Value, new: Value) {
    match (old, new) {
        (old @ Value::Object(_), Value::Object(new)) => {
            new.into_iter().for_each(|(key, value)| merge(&mut old[key], value));
        }
        (Value::Array(old), Value::Array(new)) => old.extend(new),
        (old, new) => *old = new,
    }
}

fn edit(path: &Path, change: impl FnOnce(String) -> String) {
    let old = fs::read_to_string(path).unwrap();
    let new = change(old.clone());
    assert!(new != old, "nothing changed in {path:?}");
    fs::write(path, new).unwrap();
}

/// Makes `to` a copy of `from`. A file that is right already keeps its time, so that cargo builds
/// again only what has changed since the last run.
fn mirror(from: &Path, to: &Path) {
    if from.is_file() {
        let bytes = fs::read(from).unwrap();
        if fs::read(to).ok().as_ref() != Some(&bytes) {
            // Not `fs::copy`, which on some systems keeps the time that cargo goes by.
            fs::write(to, bytes).unwrap();
        }
        return;
    }
    fs::create_dir_all(to).unwrap();
    let names = |dir| fs::read_dir(dir).unwrap().map(|entry| entry.unwrap().file_name());
    for gone in names(to).filter(|name| !from.join(name).exists()).map(|name| to.join(name)) {
        fs::remove_file(&gone).or_else(|_| fs::remove_dir_all(&gone)).unwrap();
    }
    names(from).for_each(|name| mirror(&from.join(&name), &to.join(&name)));
}

fn run(command: &mut Command) -> String {
    let output = command.output().unwrap();
    let text = String::from_utf8_lossy(&[output.stderr, output.stdout].concat()).into_owned();
    assert!(output.status.success(), "{text}");
    text
}
