//! Makes the report from what a run found.

use std::collections::BTreeSet;
use std::sync::atomic::Ordering::Relaxed;

use super::schedule::generated_cases;
use super::{Run, curl, evidence, reproduce};
use crate::error::Stop;
use crate::judge::{Rule, rules, unexercised_fields};
use crate::level::Level;
use crate::play::{Player, Survey};
use crate::report::{
    Cleanup, Cost, FORMAT_VERSION, Failure, KnownFailure, NOT_SELECTED, Report, RuleResult,
    RuleStatus, RunInfo, Symptom, Verdict,
};
use crate::settings::Depth;
use crate::shrink::{Cause, Findings};
use crate::text::{counted, excerpt};

pub fn build(
    run: &Run<'_>,
    survey: &Survey,
    player: &Player<'_>,
    findings: Findings,
    causes: &[Cause],
    cleanup: Cleanup,
) -> Report {
    let Run { settings, link, .. } = run;
    let mut failures: Vec<_> = causes.iter().map(|cause| failure(run, cause)).collect();
    // A root cause comes before what may follow from it.
    failures.sort_by_cached_key(|failure| {
        let rule = rules().enumerate().find(|(_, rule)| rule.name() == failure.rule);
        (failure.level, rule.map(|(position, rule)| (rule.depth(), position)), failure.title())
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

    let (chance, budget) = (player.chance(), link.budget());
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
            generated_cases: generated_cases(settings),
            strict: settings.strict,
            single_case: !settings.named_cases.is_empty(),
            depth: settings.depth,
            started_at: Some(run.date.to_rfc3339_opts(chrono::SecondsFormat::Secs, true)),
            milliseconds: run.started.elapsed().as_millis().try_into().unwrap_or(u64::MAX),
        },
        notices: notices(run, &findings),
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
            sporadic_errors: chance.passed_later.iter().sum(),
            good_items: chance.errors.iter().map(|tally| tally.trials).sum(),
        },
        cleanup,
    };
    report.mask(|text| settings.target.mask(text));
    report.conclude();
    report
}

fn notices(run: &Run<'_>, findings: &Findings) -> Vec<String> {
    let mut notices = Vec::new();
    if run.settings.depth == Depth::Quick {
        let left_out = "most values and combinations, a batch of all new members";
        notices.push(format!("a quick run leaves out {left_out}, and the open questions"));
    }
    if !findings.blocked.is_empty() {
        let values = counted(findings.blocked.len(), "value");
        let examples = findings.blocked.iter().take(3).map(|value| format!("`{value}`"));
        let examples = Vec::from_iter(examples).join(", ");
        notices.push(format!("a firewall kept {values} from being tested, such as {examples}"));
    }
    if findings.untested > 0 {
        let values = counted(findings.untested, "value");
        let place = "in batches that were refused or lost their reply";
        notices.push(format!("{values} stayed untested, {place}"));
    }
    let fields = unexercised_fields();
    if !fields.is_empty() {
        notices.push(format!("no case sends {}, which the spec has", fields.join(", ")));
    }
    notices.extend(run.link.recording_problem());
    notices
}

fn failure(run: &Run<'_>, cause: &Cause) -> Failure {
    let Cause { occurrence, .. } = cause;
    let (finding, rule) = (&occurrence.finding, occurrence.finding.rule);
    let others = cause
        .symptoms
        .iter()
        .filter(|(other, aspect)| (*other, aspect) != (rule.name(), &finding.aspect));
    let others: Vec<_> = others
        .map(|(rule, aspect)| Symptom { rule: (*rule).into(), aspect: aspect.clone() })
        .collect();
    Failure {
        rule: rule.name().into(),
        level: rule.level(),
        reason: rule.reason().into(),
        source: rule.source().into(),
        status: RuleStatus::of_breach(rule.level(), run.settings.strict),
        aspect: finding.aspect.clone(),
        trigger: cause.trigger_names().into_iter().map(Into::into).collect(),
        expected: finding.expected.clone(),
        actual: finding.actual.clone(),
        request_id: occurrence.exchange().reply.header("x-request-id").as_deref().map(excerpt),
        requests: reproduce::requests(occurrence),
        reply: Some(evidence::reply(occurrence)),
        taken_for: cause.taken_for.as_ref().map(KnownFailure::title),
        intermittent: cause.is_intermittent,
        minimal: cause.is_minimal,
        also_broke: Vec::from_iter(
            others
                .iter()
                .map(|symptom| symptom.rule.clone())
                .filter(|other| other != rule.name())
                .collect::<BTreeSet<_>>(),
        ),
        symptoms: others,
        times_seen: cause.times_seen,
        case: occurrence.case.name.clone(),
        replay: reproduce::replay_command(run.settings, run.link.base_url(), cause),
        curl: curl::script(
            run.settings,
            run.link.base_url(),
            &run.link.wrong_key.in_shell,
            &run.tag,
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
        None if !run.settings.named_cases.is_empty() => {
            (RuleStatus::Skipped, Some(NOT_SELECTED.into()))
        }
        None if run.settings.depth == Depth::Quick => {
            (RuleStatus::Skipped, Some("a quick run gave it nothing to judge".into()))
        }
        None => (RuleStatus::Skipped, Some("no reply gave it anything to judge".into())),
    };
    RuleResult {
        name: rule.name().into(),
        level: rule.level(),
        reason: rule.reason().into(),
        source: rule.source().into(),
        status,
        exercised,
        skip_reason,
    }
}
