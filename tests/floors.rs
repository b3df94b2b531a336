//! Imports run one way: a module uses only those on the floors below it, each by its own path.

use std::fs;
use std::path::Path;

/// From the ground up.
const CONTRACT: &[&[&str]] = &[
    &["error", "file", "level", "text"],
    &["spec", "tag"],
    &["scrub"],
    &["case"],
    &["corpus"],
    &["history", "strategies"],
    &["rules"],
    &["custom", "excerpt"],
    &["violation"],
    &["checker"],
];
const HARNESS: &[&[&str]] = &[
    // These are the contract's.
    &["case", "corpus", "excerpt", "history", "level", "rules", "scrub", "spec", "tag", "text"],
    &["error", "sync"],
    &["progress"],
    &["target"],
    &["settings"],
    &["chance", "link"],
    &["features", "report"],
    &["cleanup", "drive"],
    &["triage"],
    &["evidence"],
    &["run"],
    &["suite"],
];
const RULES: &[&[&str]] = &[
    &["checks", "wants"],
    &["expected"],
    &["rule"],
    &["chance", "errors", "groups", "headers", "member", "profile", "results", "shape", "summary"],
    &["compare", "further", "past", "secrets", "status", "unique", "usable"],
    &["stored", "views"],
    &["input"],
    &["table"],
    &["finding"],
    &["check", "selection"],
    &["tests"],
];
const HARNESS_TRIAGE: &[&[&str]] = &[
    &["confirm", "findings", "reduce"],
    &["lab", "passes"],
    &["failure", "search"],
    &["empty_site", "explain", "known", "rates", "values"],
    &["shrink"],
    &["traffic"],
    &["sorting"],
];
const SANDBOX: &[&[&str]] = &[&["error", "store"], &["api"], &["quirks"], &["server"]];
const CLIENT: &[&[&str]] = &[
    // Plain data.
    &["address", "envelope", "nullable", "secret", "spec", "text"],
    &["lenient", "types"],
    &["gateway", "matching", "reply"],
    &["error", "retry"],
    &["base_url", "batch"],
    // The transport.
    &["pace"],
    &["driver"],
    &["backoff"],
    &["transport"],
    // The API.
    &["client", "list"],
    &["builder", "call"],
    &["generated"],
    &["hooks", "pending"],
    &["operations"],
    &["bulk"],
    // What is built on it.
    &["import", "raw", "webhook"],
];
const CLIENT_IMPORT: &[&[&str]] = &[
    &["creations", "monitor", "outcome", "suspicion"],
    &["intent"],
    &["job", "summary"],
    &["pages"],
    &["arrivals", "directory", "groups"],
    &["lost", "preview", "update"],
    &["sending"],
    &["settle"],
    &["batches"],
    &["stream"],
    &["builder"],
];
const CLIENT_PACE: &[&[&str]] = &[
    &["cost"],
    &["allowance", "ending", "gap", "size", "speed"],
    &["snapshot", "undated"],
    &["record"],
    &["pacer"],
    &["tests"],
];
const CLIENT_TRANSPORT: &[&[&str]] =
    &[&["decode", "key", "pause"], &["connect", "exchange"], &["repeat"]];
const IMPORTER: &[&[&str]] = &[
    &["charset", "exit", "formula", "limits", "text"],
    &["address", "console", "dates", "mapping", "vocabulary"],
    &["args", "signals", "tags"],
    &["journal", "list", "read", "site"],
    &["columns", "groups", "outcomes", "progress"],
    &["results", "screen"],
    &["load"],
    &["ask"],
    &["fuzzing", "import", "undo"],
];

/// The first word of each path that starts at `root`, in a file `depth` modules below that.
fn imports(source: &str, root: &str, depth: usize) -> Vec<String> {
    let code = source.lines().filter(|line| !line.trim_start().starts_with("//"));
    let code = code.collect::<Vec<_>>().join("\n");
    // In a file's tests, `super` is the file itself.
    let (own, tests) = code.split_once("\nmod tests {").unwrap_or((&code, ""));
    let code = own.replace(&"super::".repeat(depth), root) + tests;
    let word = |rest: &str| rest.chars().take_while(|c| c.is_alphanumeric() || *c == '_').collect();
    code.split(root).skip(1).map(word).collect()
}

fn breaches(path: &Path, root: &str, depth: usize, allowed: &[&str]) -> Vec<String> {
    if path.is_dir() {
        let entries = fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path());
        return entries.flat_map(|entry| breaches(&entry, root, depth + 1, allowed)).collect();
    }
    let depth = depth - usize::from(path.ends_with("mod.rs"));
    let mut used = imports(&fs::read_to_string(path).unwrap(), root, depth);
    used.retain(|module| !allowed.contains(&module.as_str()));
    used.iter().map(|module| format!("{} uses {root}{module}", path.display())).collect()
}

/// Checks the modules in `folder`, whose path in Rust is `root`.
fn check(folder: &str, root: &str, floors: &[&[&str]]) {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../crates").join(folder);
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let module = path.file_stem().unwrap().to_str().unwrap();
        if !["lib", "main", "bin", "mod"].contains(&module) {
            let floor = floors.iter().position(|floor| floor.contains(&module));
            let below = &floors[..floor.unwrap_or_else(|| panic!("{module} has no floor"))];
            let allowed = [&below.concat()[..], &[module]].concat();
            assert_eq!(breaches(&path, root, 1, &allowed), [""; 0]);
        }
    }
}

#[test]
fn no_module_imports_from_its_own_floor_or_one_above() {
    check("sotion-contract/src", "crate::", CONTRACT);
    check("sotion-conformance/src", "crate::", HARNESS);
    check("sotion-sandbox/src", "crate::", SANDBOX);
    check("sotion-client/src", "crate::", CLIENT);
    check("sotion-import/src", "crate::", IMPORTER);
}

#[test]
fn the_clients_folders_have_floors_of_their_own() {
    check("sotion-client/src/import", "crate::import::", CLIENT_IMPORT);
    check("sotion-client/src/pace", "crate::pace::", CLIENT_PACE);
    check("sotion-client/src/transport", "crate::transport::", CLIENT_TRANSPORT);
    check("sotion-client/src/lenient", "crate::lenient::", &[&["oddity", "text"], &["shape"]]);
}

#[test]
fn the_rules_and_the_triage_have_floors_of_their_own() {
    check("sotion-contract/src/rules", "crate::rules::", RULES);
    check("sotion-conformance/src/triage", "crate::triage::", HARNESS_TRIAGE);
}

#[test]
fn every_way_to_reach_another_module_is_seen() {
    let source = "use crate::run::Plan;\nuse crate::{a, b};\nuse super::super::suite;\n\
                  use super::sibling;\n// crate::comment\nfn f() { crate::Report::new() }";
    assert_eq!(imports(source, "crate::", 2), ["run", "", "suite", "Report"]);
    let source =
        "use super::job::Job;\nuse super::{a, b};\nuse crate::import::Plan;\nuse crate::c;";
    assert_eq!(imports(source, "crate::import::", 1), ["job", "", "Plan"]);
}
