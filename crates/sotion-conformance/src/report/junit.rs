//! The view for CI systems. A broken rule is a failure, a run that did not finish is an error, and
//! a rule that could not apply is skipped.

use std::time::Duration;

use anstyle::Style;
use chrono::DateTime;
use quick_junit::{NonSuccessKind, TestCase, TestCaseStatus, TestSuite};

use super::{Failure, Report, RuleResult, RuleStatus};
use crate::text::printable;

const NAME: &str = "sotion-conformance";

impl Report {
    /// The report as JUnit XML, with a test case for each rule and one for the run.
    pub fn to_junit(&self) -> String {
        let mut suite = TestSuite::new("POST /members/bulk");
        suite.add_property(("seed", self.run.seed.to_string().as_str()));
        suite.add_property(("tag", self.run.tag.as_str()));
        suite.add_property(("base_url", printable(&self.run.base_url).as_str()));

        let why = self.why_no_verdict.as_ref().or(self.cut_short.as_ref());
        let status = why.map_or(TestCaseStatus::success(), |why| {
            with_message(TestCaseStatus::non_success(NonSuccessKind::Error), why)
        });
        let mut run = TestCase::new("run.completed", status);
        let facts = [format!("{}; {}", self.cost_line(), self.cleanup)];
        let lines = facts.iter().chain(&self.notices).map(|line| printable(line));
        let time = Duration::from_millis(self.run.milliseconds);
        suite.set_time(time);
        run.set_time(time).set_classname(NAME).set_system_out(Vec::from_iter(lines).join("\n"));
        suite.add_test_case(run).add_test_cases(self.rules.iter().map(|rule| self.test_case(rule)));

        let mut report = quick_junit::Report::new(NAME);
        if let Some(Ok(date)) = self.run.started_at.as_deref().map(DateTime::parse_from_rfc3339) {
            suite.set_timestamp(date);
            report.set_timestamp(date);
        }
        report.set_time(time).add_test_suite(suite);
        report.to_string().expect("writing to a string cannot fail")
    }

    fn test_case(&self, rule: &RuleResult) -> TestCase {
        let failures: Vec<&Failure> =
            self.failures.iter().filter(|failure| failure.is_about(&rule.name)).collect();
        let details: String = failures
            .iter()
            .map(|failure| {
                let details = failure.details(&self.run.tag, true, Style::new());
                format!("{}\n{details}", printable(&failure.title()))
            })
            .collect();
        let change = self
            .drift
            .iter()
            .flat_map(|drift| &drift.changed)
            .find(|change| change.question == rule.name);
        let failed = || TestCaseStatus::non_success(NonSuccessKind::Failure);
        let why_not = rule.skip_reason.as_deref().unwrap_or_default();

        let mut status = match (rule.status, change) {
            (_, Some(change)) => with_message(
                failed(),
                &format!("it was: {}; it is now: {}", change.before, change.after),
            ),
            (RuleStatus::Failed, _) => with_message(failed(), &rule.reason),
            (RuleStatus::NotReached, _) => {
                with_message(TestCaseStatus::non_success(NonSuccessKind::Error), why_not)
            }
            (RuleStatus::Skipped, _) => with_message(TestCaseStatus::skipped(), why_not),
            (RuleStatus::Known, _) => {
                with_message(TestCaseStatus::skipped(), "a known failure, listed in the baseline")
            }
            (RuleStatus::Warned | RuleStatus::Passed | RuleStatus::Answered, _) => {
                TestCaseStatus::success()
            }
        };
        let output = match self.profile.get(&rule.name) {
            Some(answer) => printable(answer),
            None if rule.status == RuleStatus::Warned => format!("warning: {details}"),
            None => format!("exercised {} times", rule.exercised),
        };
        if !details.is_empty() {
            status.set_description(details);
        }
        let mut case = TestCase::new(rule.name.as_str(), status);
        // One request serves many rules, so the time belongs to the run as a whole.
        case.set_time(Duration::ZERO);
        case.set_classname(format!("{NAME}.{}", rule.level)).set_system_out(output);
        if !rule.source.is_empty() {
            case.add_property(("source", printable(&rule.source).as_str()));
        }
        case
    }
}

/// Some CI systems show only the attribute, and others only the text of the element.
fn with_message(mut status: TestCaseStatus, message: &str) -> TestCaseStatus {
    status.set_message(printable(message)).set_description(printable(message));
    status
}
