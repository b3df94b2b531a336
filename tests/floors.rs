//! Imports run one way: a module uses only those on the floors below it, each by its own path.

use std::fs;
use std::path::Path;

/// From the ground up, as in docs/architecture.md.
const HARNESS: &[&[&str]] = &[
    &["error", "level", "sync", "text"],
    &["progress", "tag", "target"],
    &["case", "settings"],
    &["model", "report"],
    &["bind", "judge", "send"],
    &["cleanup", "play"],
    &["shrink"],
    &["run"],
    &["suite"],
];
const SANDBOX: &[&[&str]] = &[&["error", "store"], &["api"], &["quirks"], &["server"]];

/// The first word of each path that starts at the crate's root, in a file `depth` modules down.
fn imports(source: &str, depth: usize) -> Vec<String> {
    let code = source.lines().filter(|line| !line.trim_start().starts_with("//"));
    let code = code.collect::<Vec<_>>().join("\n");
    // In a file's tests, `super` is the file itself.
    let (own, tests) = code.split_once("\nmod tests {").unwrap_or((&code, ""));
    let code = own.replace(&"super::".repeat(depth), "crate::") + tests;
    let word = |rest: &str| rest.chars().take_while(|c| c.is_alphanumeric() || *c == '_').collect();
    code.split("crate::").skip(1).map(word).collect()
}

fn breaches(path: &Path, depth: usize, allowed: &[&str]) -> Vec<String> {
    if path.is_dir() {
        let entries = fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path());
        return entries.flat_map(|entry| breaches(&entry, depth + 1, allowed)).collect();
    }
    let depth = depth - usize::from(path.ends_with("mod.rs"));
    let mut used = imports(&fs::read_to_string(path).unwrap(), depth);
    used.retain(|module| !allowed.contains(&module.as_str()));
    used.iter().map(|module| format!("{} uses crate::{module}", path.display())).collect()
}

#[test]
fn no_module_imports_from_its_own_floor_or_one_above() {
    for (name, floors) in [("sotion-conformance", HARNESS), ("sotion-sandbox", SANDBOX)] {
        let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("../crates").join(name).join("src");
        for path in fs::read_dir(source).unwrap().map(|entry| entry.unwrap().path()) {
            let module = path.file_stem().unwrap().to_str().unwrap();
            if !["lib", "main", "bin"].contains(&module) {
                let floor = floors.iter().position(|floor| floor.contains(&module));
                let below = &floors[..floor.unwrap_or_else(|| panic!("{module} has no floor"))];
                assert_eq!(breaches(&path, 1, &[&below.concat()[..], &[module]].concat()), [""; 0]);
            }
        }
    }
}

#[test]
fn every_way_to_reach_another_module_is_seen() {
    let source = "use crate::run::Plan;\nuse crate::{a, b};\nuse super::super::suite;\n\
                  use super::sibling;\n// crate::comment\nfn f() { crate::Report::new() }";
    assert_eq!(imports(source, 2), ["run", "", "suite", "Report"]);
}
