//! Which rules a run judges.

use std::collections::BTreeMap;

use super::finding::Finding;
use super::rule::Rule;
use super::table::rules;
use crate::case::Case;
use crate::error::UsageError;

/// What the user has said about the rules.
#[derive(Clone, Debug, Default)]
pub struct Choice {
    pub own: Vec<&'static Rule>,
    pub only: Vec<String>,
    pub skip: Vec<String>,
    /// Filters like those of `skip`, each with the reason for the report.
    pub left_out: Vec<(String, String)>,
}

#[derive(Clone, Debug)]
pub struct Selection {
    all: Vec<&'static Rule>,
    selected: Vec<&'static Rule>,
    /// The rules that are named as unwanted, as opposed to those that `--only` does not name. Each
    /// has the reason, if one was given.
    skipped: BTreeMap<&'static str, Option<String>>,
}

/// A filter that is the whole name of one of `all` rules means that rule alone. Any other is a prefix.
pub fn is_named_by(filter: &str, rule: &Rule, all: &[&Rule]) -> bool {
    match all.iter().any(|other| other.name() == filter) {
        true => rule.name() == filter,
        false => !filter.is_empty() && rule.name().starts_with(filter),
    }
}

fn with_the_built_in(own: &[&'static Rule]) -> Result<Vec<&'static Rule>, UsageError> {
    let mut all = Vec::from_iter(rules());
    for rule in own {
        let (name, is_fit) = (rule.name(), |c| matches!(c, 'a'..='z' | '0'..='9' | '.' | '-'));
        if !name.starts_with(char::is_alphanumeric) || !name.chars().all(is_fit) {
            return Err(UsageError::new(format!(
                "the rule {name:?} needs a name of lower-case letters, digits, dots and hyphens"
            )));
        } else if all.iter().any(|other| other.name() == name) {
            return Err(UsageError::new(format!("two rules are named {name:?}; rename yours")));
        }
        all.push(rule);
    }
    Ok(all)
}

impl Selection {
    pub fn new(Choice { own, only, skip, left_out }: &Choice) -> Result<Self, UsageError> {
        let all = with_the_built_in(own)?;
        let named = |filter: &String| {
            Vec::from_iter(
                all.iter().filter(|it| is_named_by(filter, it, &all)).map(|it| it.name()),
            )
        };
        let mut filters = only.iter().chain(skip).chain(left_out.iter().map(|it| &it.0));
        if let Some(filter) = filters.find(|filter| named(filter).is_empty()) {
            return Err(UsageError::new(format!(
                "no rule's name starts with {filter:?}; `sotion-conformance rules` lists them"
            )));
        }
        let (wanted, mut skipped) = (Vec::from_iter(only.iter().flat_map(named)), BTreeMap::new());
        let is_wanted = |name: &str| only.is_empty() || wanted.contains(&name);
        for (filter, reason) in left_out {
            // To ask for a rule by its whole name overrides the standing decision.
            let names = named(filter).into_iter().filter(|name| only.iter().all(|it| it != name));
            skipped.extend(names.map(|name| (name, is_wanted(name).then(|| reason.clone()))));
        }
        for name in skip.iter().flat_map(named) {
            skipped.entry(name).or_default();
        }
        let mut selected = all.clone();
        selected.retain(|rule| is_wanted(rule.name()) && !skipped.contains_key(rule.name()));
        if selected.is_empty() {
            return Err(UsageError::new("--only and --skip together leave no rule to check"));
        }
        Ok(Self { all, selected, skipped })
    }

    /// The built-in rules and the user's own, selected or not.
    pub fn all(&self) -> impl Iterator<Item = &'static Rule> {
        self.all.iter().copied()
    }

    pub fn named(&self, name: &str) -> Option<&'static Rule> {
        self.all().find(|rule| rule.name() == name)
    }

    pub fn why_left_out(&self, name: &str) -> Option<&str> {
        self.skipped.get(name)?.as_deref()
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
                && !self.skipped.contains_key(finding.rule.name()))
    }
}
