//! The tables in docs/ say what the code does.

use sotion_conformance::rules;
use sotion_sandbox::Variant;

fn rows<'a>(page: &'a str, starting: &str) -> Vec<&'a str> {
    page.lines().filter(|line| line.starts_with(starting)).collect()
}

#[test]
fn the_rule_table_is_true() {
    let expected: Vec<_> = rules()
        .map(|rule| format!("| `{}` | {} | {} |", rule.name(), rule.level(), rule.reason()))
        .collect();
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
