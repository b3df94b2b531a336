//! The tables and the workflow in docs/ do what they say.

use std::fs;
use std::path::Path;

use sotion_conformance::{Level, Rule, rules};
use sotion_sandbox::Variant;

fn rows<'a>(page: &'a str, starting: &str) -> Vec<&'a str> {
    page.lines().filter(|line| line.starts_with(starting)).collect()
}

#[test]
fn the_rule_tables_are_true() {
    let row = |rule: &Rule| match rule.level() {
        Level::Open => format!("| `{}` | {} |", rule.name(), rule.reason()),
        level => format!("| `{}` | {level} | {} | {} |", rule.name(), rule.reason(), rule.source()),
    };
    let expected: Vec<_> = rules().map(row).collect();
    assert!(
        rows(include_str!("../docs/rules.md"), "| `") == expected,
        "docs/rules.md should have:\n{}",
        expected.join("\n")
    );
}

#[test]
fn every_fault_and_variant_that_the_docs_name_exists() {
    let pages = [include_str!("../README.md"), include_str!("../docs/sandbox.md")];
    let words: Vec<_> = pages.iter().flat_map(|page| page.split([' ', '\n', '`'])).collect();
    let named: Vec<_> = words
        .windows(2)
        .filter(|pair| ["--fault", "--variant"].contains(&pair[0]) && pair[1] != "NAME")
        .collect();
    assert!(!named.is_empty());
    for pair in named {
        assert!(
            pair[1].parse::<sotion_sandbox::Fault>().is_ok() || pair[1].parse::<Variant>().is_ok(),
            "{pair:?}"
        );
    }
}

#[test]
fn the_workflow_fails_where_it_has_no_key() {
    let workflow: serde_json::Value =
        yaml_serde::from_str(include_str!("../docs/conformance.yml")).unwrap();
    let job = &workflow["jobs"]["conformance"];
    // A job that is skipped satisfies a required check.
    assert!(job.get("if").is_none() && job.get("needs").is_none());
    for found in [true, false] {
        let mut step = std::process::Command::new("bash");
        step.args(["-ec", job["steps"][0]["run"].as_str().unwrap()]);
        assert_eq!(step.env("FOUND", found.to_string()).output().unwrap().status.success(), found);
    }
}

#[test]
fn the_readme_has_the_example_that_is_tested() {
    let test = include_str!("../crates/sotion-contract/tests/in_process/example.rs");
    let example = include_str!("../README.md").split("```rust\n").nth(1).unwrap();
    let (example, _) = example.split_once("```").unwrap();
    assert!(example.contains("proptest!") && test.contains(example));
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let pages = fs::read_dir(root.join("docs")).unwrap().map(|entry| entry.unwrap().path());
    for page in pages.chain(["README.md", "CHANGELOG.md"].map(|name| root.join(name))) {
        let text = fs::read_to_string(&page).unwrap();
        for link in text.split("](").skip(1).filter_map(|rest| rest.split(')').next()) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let file =
                if file.is_empty() { page.clone() } else { page.parent().unwrap().join(file) };
            let is_it = |line: &str| {
                let words =
                    line.trim_start_matches(['#', ' ']).to_lowercase().replace(['`', ','], "");
                line.starts_with('#') && words.replace(' ', "-") == anchor
            };
            let has_it = || fs::read_to_string(&file).unwrap().lines().any(is_it);
            assert!(file.exists() && (anchor.is_empty() || has_it()), "{link} in {page:?}");
        }
    }
}
