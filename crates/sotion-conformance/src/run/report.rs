//! Makes the report from what a run found.

use std::sync::atomic::Ordering::Relaxed;

use super::{Run, reproduce};
use crate::error::Stop;
use crate::judge::{Rule, rules};
use crate::level::Level;
use crate::play::{Player, Survey};
use crate::report::{
    Cleanup, Cost, FORMAT_VERSION, Failure, NOT_SELECTED, Report, RuleResult, RuleStatus, RunInfo,
    Verdict,
};
use crate::shrink::{Findings, Shrunk};
use crate::text::excerpt;

pub fn build(
    run: &Run<'_>,
    survey: &Survey,
    player: &Player<'_>,
    findings: Findings,
    shrunk: &[Shrunk],
    cleanup: Cleanup,
) -> Report {
    let Run { settings, link, .. } = run;
    let mut failures: Vec<_> = shrunk.iter().map(|shrunk| failure(run, shrunk)).collect();
    failures.sort_by_key(|failure| {
        (failure.level, rules().position(|rule| rule.name() == failure.rule))
    });
    // Cases that a reported failure makes unplayable take nothing from the verdict.
    let stop = findings
        .stop
        .as_ref()
        .filter(|stop| failures.is_empty() || !matches!(stop, Stop::Unplayable(_)));
    let rules: Vec<_> =
        rules().map(|rule| rule_result(run, survey, &findings, rule, stop.is_some())).collect();
    let checked_nothing = rules
        .iter()
        .all(|rule| rule.exercised == 0)
        .then(|| "nothing was checked: every selected rule was skipped".to_owned());

    let budget = link.budget();
    let mut report = Report {
        format_version: FORMAT_VERSION,
        verdict: Verdict::NoVerdict,
        cut_short: stop.map(Stop::to_string).or(checked_nothing),
        run: RunInfo {
            tool_version: env!("CARGO_PKG_VERSION").into(),
            base_url: link.base_url().into(),
            site: survey.slugs[0].clone(),
            tag: run.tag.to_string(),
            seed: settings.seed,
            generated_cases: settings.cases,
            strict: settings.strict,
            single_case: settings.single_case.is_some(),
            milliseconds: run.started.elapsed().as_millis().try_into().unwrap_or(u64::MAX),
        },
        failures,
        rules,
        profile: findings
            .answers
            .into_iter()
            .map(|(question, answer)| (question.to_owned(), answer))
            .collect(),
        drift: None,
        coverage: player.coverage(),
        cost: Cost {
            requests: budget.requests,
            members_created: budget.created,
            throttled: link.throttled.load(Relaxed),
            lost_replies: link.transient.load(Relaxed),
            sporadic_errors: player.sporadic_errors(),
        },
        cleanup,
    };
    report.mask(|text| settings.target.mask(text));
    report.conclude();
    report
}

fn failure(run: &Run<'_>, shrunk: &Shrunk) -> Failure {
    let Shrunk { occurrence, .. } = shrunk;
    let (finding, rule) = (&occurrence.finding, occurrence.finding.rule);
    Failure {
        rule: rule.name().into(),
        level: rule.level(),
        reason: rule.reason().into(),
        status: RuleStatus::of_breach(rule.level(), run.settings.strict),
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
        requests: reproduce::requests(&occurrence.script),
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
        replay: reproduce::replay_command(run.settings, run.link.base_url(), shrunk),
        curl: reproduce::script(
            run.settings,
            run.link.base_url(),
            &run.link.wrong_key.in_shell,
            occurrence,
        ),
    }
}

fn rule_result(
    run: &Run<'_>,
    survey: &Survey,
    findings: &Findings,
    rule: &Rule,
    is_cut_short: bool,
) -> RuleResult {
    let is_selected = run.selection.contains(rule.name());
    let exercised =
        findings.exercised.get(rule.name()).copied().filter(|_| is_selected).unwrap_or(0);
    let lack = rule.needs.iter().find_map(|need| survey.lacks.why(*need));
    let (status, skip_reason) = match lack {
        _ if !is_selected => (RuleStatus::Skipped, Some(NOT_SELECTED.into())),
        _ if exercised > 0 && rule.level() == Level::Open => (RuleStatus::Answered, None),
        _ if exercised > 0 => (RuleStatus::Passed, None),
        Some(lack) => (RuleStatus::Skipped, Some(lack)),
        None if is_cut_short => (RuleStatus::NotReached, Some("the run was cut short".into())),
        None if run.settings.single_case.is_some() => {
            (RuleStatus::Skipped, Some(NOT_SELECTED.into()))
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
