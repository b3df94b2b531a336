//! What the failures come to.

use super::{Report, RuleStatus, Verdict};
use crate::level::Level;

impl RuleStatus {
    pub(crate) fn of_breach(level: Level, strict: bool) -> RuleStatus {
        if level == Level::Must || strict { RuleStatus::Failed } else { RuleStatus::Warned }
    }
}

impl Report {
    /// Carries the failures' statuses over to their rules, and sets the verdict.
    pub(crate) fn conclude(&mut self) {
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
        self.verdict = if self.failures.iter().any(|failure| failure.status == RuleStatus::Failed)
            || has_drifted
        {
            Verdict::Violation
        } else if self.cut_short.is_some() {
            Verdict::NoVerdict
        } else {
            Verdict::Conforms
        };
    }
}
