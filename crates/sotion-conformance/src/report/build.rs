//! Makes the report from what a run found, and draws its verdict.

use std::sync::atomic::Ordering::Relaxed;

use super::{
    Cleanup, Cost, FORMAT_VERSION, Failure, Report, RuleResult, RuleStatus, RunInfo, Verdict, curl,
};
use crate::error::Stop;
use crate::run::{Findings, Session};
use crate::send::lock;
use crate::shrink::Shrunk;
use crate::text::excerpt;
use crate::{Level, Rule, rules};

pub fn build(
    session: &Session<'_>,
    findings: Findings,
    shrunk: Vec<Shrunk>,
    cleanup: Cleanup,
) -> Report {
    let (suite, link) = (session.suite, &session.link);
    let mut failures: Vec<_> = shrunk.iter().map(|shrunk| failure(session, shrunk)).collect();
    failures.sort_by_key(|failure| {
        (failure.level, rules().position(|rule| rule.name() == failure.rule))
    });
    // Cases that a reported failure makes unplayable take nothing from the verdict.
    let stop = findings
        .stop
        .as_ref()
        .filter(|stop| failures.is_empty() || !matches!(stop, Stop::Unplayable(_)));
    let rules: Vec<_> =
        rules().map(|rule| rule_result(session, &findings, rule, stop.is_some())).collect();
    let checked_nothing = rules
        .iter()
        .all(|rule| rule.exercised == 0)
        .then(|| "nothing was checked: every selected rule was skipped".to_owned());

    let (tally, budget) = (lock(&session.tally), link.budget());
    let mut report = Report {
        format_version: FORMAT_VERSION,
        verdict: Verdict::NoVerdict,
        cut_short: stop.map(Stop::to_string).or(checked_nothing),
        run: RunInfo {
            tool_version: env!("CARGO_PKG_VERSION").into(),
            base_url: link.base_url().into(),
            site: session.site_slug.get().cloned(),
            tag: session.tag.to_string(),
            seed: suite.seed,
            generated_cases: suite.cases,
            strict: suite.strict,
            single_case: suite.single_case.is_some(),
            milliseconds: session.started.elapsed().as_millis().try_into().unwrap_or(u64::MAX),
        },
        failures,
        rules,
        profile: findings
            .answers
            .into_iter()
            .map(|(question, answer)| (question.to_owned(), answer))
            .collect(),
        drift: None,
        coverage: tally.coverage.clone(),
        cost: Cost {
            requests: budget.requests,
            members_created: budget.created,
            throttled: link.throttled.load(Relaxed),
            lost_replies: link.weather.load(Relaxed),
            sporadic_errors: tally.sporadic_errors,
        },
        cleanup,
    };
    report.mask(|text| suite.target.mask(text));
    match &suite.baseline {
        Some(baseline) => report.compare_with(baseline),
        None => report.conclude(),
    }
    report
}

pub fn status_of_breach(level: Level, strict: bool) -> RuleStatus {
    if level == Level::Must || strict { RuleStatus::Failed } else { RuleStatus::Warned }
}

fn failure(session: &Session<'_>, shrunk: &Shrunk) -> Failure {
    let Shrunk { occurrence, .. } = shrunk;
    let (finding, rule) = (&occurrence.finding, occurrence.finding.rule);
    Failure {
        rule: rule.name().into(),
        level: rule.level(),
        reason: rule.reason().into(),
        status: status_of_breach(rule.level(), session.suite.strict),
        aspect: finding.aspect.clone(),
        trigger: finding
            .trigger
            .names()
            .filter(|_| !shrunk.is_intermittent)
            .map(Into::into)
            .collect(),
        expected: finding.expected.clone(),
        actual: finding.actual.clone(),
        request_id: finding.request_id.as_deref().map(excerpt),
        requests: curl::requests(&occurrence.script),
        intermittent: shrunk.is_intermittent,
        minimal: shrunk.is_minimal,
        also_broke: shrunk
            .rules
            .iter()
            .filter(|other| **other != rule.name())
            .map(|other| (*other).into())
            .collect(),
        times_seen: shrunk.times_seen,
        case: occurrence.case.name.clone(),
        replay: curl::replay_command(session, shrunk),
        curl: curl::script(session, occurrence),
    }
}

fn rule_result(
    session: &Session<'_>,
    findings: &Findings,
    rule: &Rule,
    is_cut_short: bool,
) -> RuleResult {
    let is_selected = session.selection.contains(rule.name());
    let exercised =
        findings.exercised.get(rule.name()).copied().filter(|_| is_selected).unwrap_or(0);
    let lack = rule.needs.iter().find_map(|need| session.lacks(*need));
    let (status, skip_reason) = match lack {
        _ if !is_selected => (RuleStatus::Skipped, Some(super::NOT_SELECTED.into())),
        _ if exercised > 0 && rule.level() == Level::Open => (RuleStatus::Answered, None),
        _ if exercised > 0 => (RuleStatus::Passed, None),
        Some(lack) => (RuleStatus::Skipped, Some(lack)),
        None if is_cut_short => (RuleStatus::NotReached, Some("the run was cut short".into())),
        None if session.suite.single_case.is_some() => {
            (RuleStatus::Skipped, Some(super::NOT_SELECTED.into()))
        }
        None => (RuleStatus::Skipped, Some("no reply gave it anything to judge".into())),
    };
    RuleResult {
        name: rule.name().into(),
        level: rule.level(),
        reason: rule.reason().into(),
        status,
        exercised,
        skip_reason,
    }
}

impl Report {
    /// Carries the failures' statuses over to their rules, and sets the verdict.
    pub(super) fn conclude(&mut self) {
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

    /// Masks every text that a server or the user had a hand in.
    fn mask(&mut self, mask: impl Fn(&str) -> String) {
        let of_failures = self.failures.iter_mut().flat_map(
            |Failure { expected, actual, request_id, replay, curl, .. }| {
                [expected, actual, replay, curl].into_iter().chain(request_id)
            },
        );
        let others = [&mut self.cut_short, &mut self.cleanup.problem, &mut self.run.site]
            .into_iter()
            .flatten();
        for text in of_failures
            .chain(others)
            .chain(self.profile.values_mut())
            .chain([&mut self.run.base_url])
        {
            *text = mask(text);
        }
    }
}
