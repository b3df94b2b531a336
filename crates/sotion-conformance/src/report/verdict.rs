//! What the failures come to.

use super::{Report, RuleResult, RuleStatus, Verdict};
use crate::level::Level;
use crate::text::counted;

impl RuleStatus {
    pub(crate) fn of_breach(level: Level, strict: bool) -> RuleStatus {
        if level == Level::Must || strict { RuleStatus::Failed } else { RuleStatus::Warned }
    }
}

impl Report {
    /// Puts the smallest confirmed failure first, carries the failures' statuses over to their rules,
    /// and sets the verdict.
    pub(crate) fn conclude(&mut self) {
        self.failures.sort_by_cached_key(|it| (it.status, !it.confirmed, it.size(), it.level));
        for rule in &mut self.rules {
            if let Some(worst) = self
                .failures
                .iter()
                .filter(|failure| failure.is_about(&rule.name))
                .map(|failure| failure.status)
                .min()
            {
                (rule.status, rule.skip_reason) = (worst, None);
            }
        }
        let has_drifted = self.drift.as_ref().is_some_and(|drift| !drift.changed.is_empty());
        self.why_no_verdict =
            self.cut_short.clone().or(self.unchecked()).or(self.cleanup.obstacle());
        self.verdict = if self.failures.iter().any(|failure| failure.status == RuleStatus::Failed)
            || has_drifted
        {
            self.why_no_verdict = None;
            Verdict::Violation
        } else if self.why_no_verdict.is_some() {
            Verdict::NoVerdict
        } else {
            Verdict::Conforms
        };
    }

    /// The rules that the run set out to check, and could not.
    pub(super) fn overdue(&self) -> impl Iterator<Item = &RuleResult> {
        self.rules_with(RuleStatus::Skipped).filter(|rule| rule.is_due)
    }

    /// A core rule is required, and so is one that has passed before. No known failure excuses them.
    fn unchecked(&self) -> Option<String> {
        let earned = self.drift.as_ref().map_or(&[][..], |drift| &drift.unchecked);
        let required =
            Vec::from_iter(self.overdue().filter(|it| it.is_core || earned.contains(&it.name)));
        let (first, why) = (required.first()?, required.first()?.skip_reason.as_deref()?);
        let others = match required.len() - 1 {
            0 => String::new(),
            count => format!(" and {}", counted(count, "other rule")),
        };
        let since = if first.is_core { "" } else { " passed in the baseline, and" };
        Some(format!(
            "{}{others}{since} could not be checked (--skip leaves a rule out): {why}",
            first.name
        ))
    }
}
