//! Which rules a run judges.

use super::{Rule, rule_named, rules};
use crate::case::Case;
use crate::error::UsageError;

#[derive(Clone, Debug)]
pub struct Selection(Vec<&'static Rule>);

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
        Ok(Self(selected))
    }

    pub fn rules(&self) -> &[&'static Rule] {
        &self.0
    }

    /// Whether any of its rules has something to find in the case.
    pub fn needs(&self, case: &Case) -> bool {
        self.0.iter().any(|rule| rule.needs_case(case))
    }

    pub fn contains(&self, name: &str) -> bool {
        self.0.iter().any(|rule| rule.name() == name)
    }
}
