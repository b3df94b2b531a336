//! Which rules a run judges.

use super::finding::Finding;
use super::rule::Rule;
use super::table::{rule_named, rules};
use crate::case::Case;
use crate::error::UsageError;

#[derive(Clone, Debug)]
pub struct Selection {
    selected: Vec<&'static Rule>,
    /// The rules that `--skip` names, as opposed to those that `--only` does not.
    skipped: Vec<&'static str>,
}

impl Selection {
    /// A filter that is a rule's whole name means that rule alone. Any other is a prefix.
    pub fn new(only: &[String], skip: &[String]) -> Result<Self, UsageError> {
        let matches = |rule: &Rule, filter: &String| match rule_named(filter) {
            Some(named) => named.name() == rule.name(),
            None => !filter.is_empty() && rule.name().starts_with(filter.as_str()),
        };
        if let Some(filter) =
            only.iter().chain(skip).find(|filter| !rules().any(|rule| matches(rule, filter)))
        {
            return Err(UsageError::new(format!(
                "no rule's name starts with {filter:?}; `sotion-conformance rules` lists them"
            )));
        }
        let wanted = |rule: &&Rule| {
            (only.is_empty() || only.iter().any(|filter| matches(rule, filter)))
                && !skip.iter().any(|filter| matches(rule, filter))
        };
        let selected: Vec<_> = rules().filter(wanted).collect();
        if selected.is_empty() {
            return Err(UsageError::new("--only and --skip together leave no rule to check"));
        }
        let skipped = rules().filter(|rule| skip.iter().any(|filter| matches(rule, filter)));
        Ok(Self { selected, skipped: skipped.map(Rule::name).collect() })
    }

    pub fn rules(&self) -> &[&'static Rule] {
        &self.selected
    }

    /// Whether any of its rules has something to find in the case.
    pub fn needs(&self, case: &Case) -> bool {
        self.selected.iter().any(|rule| rule.needs_case(case))
    }

    pub fn contains(&self, name: &str) -> bool {
        self.selected.iter().any(|rule| rule.name() == name)
    }

    /// Whether shrinking could show the finding to break a selected rule. A large batch that gets a
    /// 500, for example, may turn out to get it at any size.
    pub fn may_include(&self, finding: &Finding) -> bool {
        finding.possible_rules().any(|rule| self.contains(rule.name()))
            || (self.contains(finding.signature.family)
                && !self.skipped.contains(&finding.rule.name()))
    }
}
