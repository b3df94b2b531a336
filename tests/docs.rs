//! The tables and the workflow in docs/ do what they say.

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
    let pages = [
        include_str!("../README.md"),
        include_str!("../docs/sandbox.md"),
        include_str!("../docs/client.md"),
    ];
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
