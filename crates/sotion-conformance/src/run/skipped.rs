//! How each rule fared, and the reason for each that was not checked.

use super::Run;
use super::observed::Observed;
use crate::corpus::fixed;
use crate::drive::Survey;
use crate::error::Stop;
use crate::level::Level;
use crate::report::{NOT_SELECTED, RuleResult, RuleStatus};
use crate::rules::Rule;

pub struct Tested<'a> {
    pub run: &'a Run<'a>,
    pub survey: &'a Survey,
    pub observed: &'a Observed,
    /// Whether a MUST rule is broken, which can leave another with nothing to judge.
    pub has_a_fault: bool,
}

/// Why a rule judged nothing.
struct Skip {
    status: RuleStatus,
    reason: String,
    unlocked_by: Option<&'static str>,
    /// Whether the user chose so, or a failure in the report accounts for it.
    is_accounted_for: bool,
}

impl Tested<'_> {
    /// Why some case was not played. A fault that stood in its way has its own place in the report.
    pub fn stop(&self) -> Option<&Stop> {
        self.observed
            .stop
            .as_ref()
            .filter(|it| !(self.has_a_fault && matches!(it, Stop::Hindered(_))))
    }

    /// What a whole run has to check before it can pass, and did not.
    pub fn unchecked_core(&self) -> Option<String> {
        let core = self.run.selection.rules().iter().filter(|rule| rule.is_core);
        let unchecked = core.filter_map(|rule| Some((rule.name(), self.skip(rule)?)));
        let (names, skips): (Vec<_>, Vec<_>) =
            unchecked.filter(|(_, skip)| !skip.is_accounted_for).unzip();
        let (names, reason) = (names.join(", "), &skips.first()?.reason);
        let is_whole = self.run.settings.named_cases.is_empty();
        is_whole.then(|| format!("{names} could not be checked: {reason}"))
    }

    pub fn result(&self, rule: &Rule) -> RuleResult {
        let skip = self.skip(rule);
        let checked =
            if rule.level() == Level::Open { RuleStatus::Answered } else { RuleStatus::Passed };
        RuleResult {
            name: rule.name().into(),
            level: rule.level(),
            reason: rule.reason().into(),
            source: rule.source().into(),
            status: skip.as_ref().map_or(checked, |skip| skip.status),
            exercised: if skip.is_some() {
                0
            } else {
                self.observed.checked.exercised[rule.name()]
            },
            unlocked_by: skip.as_ref().and_then(|skip| skip.unlocked_by).map(Into::into),
            skip_reason: skip.map(|skip| skip.reason),
            is_due: self.run.settings.named_cases.is_empty()
                && self.run.selection.contains(rule.name())
                && self.observed.planned.contains(rule.name()),
            is_core: rule.is_core,
        }
    }

    fn skip(&self, rule: &Rule) -> Option<Skip> {
        let Self { run, survey, observed, .. } = self;
        let skipped = |reason: &str, is_accounted_for| Skip {
            status: RuleStatus::Skipped,
            reason: reason.into(),
            unlocked_by: None,
            is_accounted_for,
        };
        Some(if let Some(why) = run.selection.why_left_out(rule.name()) {
            skipped(&format!("left out: {why}"), true)
        } else if !run.selection.contains(rule.name()) {
            skipped(NOT_SELECTED, true)
        } else if observed.checked.exercised.contains_key(rule.name()) {
            return None;
        } else if !self.observed.planned.contains(rule.name()) && self.stop().is_none() {
            match run.settings.depth.effort().leaves_out {
                _ if !run.settings.named_cases.is_empty() => skipped(NOT_SELECTED, true),
                Some(_) => skipped("not tested at this depth; use a default run", false),
                None => skipped("only a generated case tests it; raise --cases", false),
            }
        } else if let Some((need, why)) =
            rule.needs.iter().find_map(|it| Some((it, survey.lacks.why(*it)?)))
        {
            Skip { unlocked_by: Some(need.name()), ..skipped(&why, false) }
        } else if let Some(why) = observed.checked.withheld.get(rule.name()) {
            skipped(why, false)
        } else if self.stop().is_some() {
            Skip { status: RuleStatus::NotReached, ..skipped("the run was cut short", false) }
        } else if let Some(hindrance) =
            observed.stop.as_ref().filter(|_| !is_tested_by_any_batch(rule))
        {
            skipped(&hindrance.to_string(), true)
        } else if let Some(reason) = rule.idle_reason {
            skipped(reason, false)
        } else if !run.settings.named_cases.is_empty() {
            skipped("the cases given with --case do not exercise it; run without --case", true)
        } else if self.has_a_fault {
            skipped("no reply exercised it; fix the failures, and run again", true)
        } else {
            skipped("no reply exercised it; --har records the replies", false)
        })
    }
}

/// No batch that was left out can then be the reason why it was not checked.
fn is_tested_by_any_batch(rule: &Rule) -> bool {
    rule.needs_case(&fixed::first())
}
