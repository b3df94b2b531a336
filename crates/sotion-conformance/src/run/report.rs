//! Makes the report from what a run found.

use std::collections::BTreeSet;
use std::sync::atomic::Ordering::Relaxed;

use super::Run;
use super::schedule::generated_cases;
use super::skipped::Tested;
use super::testing::Played;
use crate::drive::{Player, Survey};
use crate::error::Stop;
use crate::evidence::{curl, reply, reproduce};
use crate::level::Level;
use crate::report::{
    Cleanup, Cost, FORMAT_VERSION, Failure, Report, RuleResult, RuleStatus, RunInfo, Symptom,
    Verdict,
};
use crate::rules::{rules, unexercised_fields};
use crate::scrub::Anonymous;
use crate::text::{counted, excerpt};
use crate::triage::{Cause, Failures, Nature};

pub fn build(
    run: &Run<'_>,
    survey: &Survey,
    player: &Player<'_>,
    played: &Played,
    Failures { causes, replays, notices: on_known }: Failures,
    mut cleanup: Cleanup,
) -> Report {
    let (Run { settings, link, .. }, Played { findings, planned, .. }) = (run, played);
    let mut failures: Vec<_> = causes.iter().map(|cause| failure(run, cause)).collect();
    // A root cause comes before what may follow from it.
    failures.sort_by_cached_key(|failure| {
        let rule = rules().enumerate().find(|(_, rule)| rule.name() == failure.rule);
        (failure.level, rule.map(|(position, rule)| (rule.depth(), position)), failure.title())
    });
    let has_a_fault = failures.iter().any(|failure| failure.level == Level::Must);
    let tested = Tested { run, survey, findings, planned, has_a_fault };
    let rules: Vec<_> = rules().map(|rule| tested.result(rule)).collect();
    let checked_nothing = rules
        .iter()
        .all(|rule| rule.exercised == 0)
        .then(|| "nothing was checked: every selected rule was skipped".to_owned());
    if !cleanup.is_complete() && settings.sandbox_flags.is_none() {
        cleanup.command = Some(reproduce::cleanup_command(settings, link.base_url(), &run.tag));
    }

    let (chance, budget) = (player.chance(), link.budget());
    let mut report = Report {
        format_version: FORMAT_VERSION,
        verdict: Verdict::NoVerdict,
        why_no_verdict: None,
        cut_short: tested
            .stop()
            .map(Stop::to_string)
            .or(tested.unchecked_core())
            .or(checked_nothing),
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
        notices: [notices(run, played, &failures, &rules), on_known].concat(),
        failures,
        rules,
        profile: findings
            .answers
            .iter()
            .map(|(question, answer)| (question.to_string(), answer.masked(&settings.target)))
            .collect(),
        drift: None,
        coverage: player.coverage(),
        cost: Cost {
            requests: budget.requests,
            items: budget.items,
            members_created: link.ledger.sum(|holdings| holdings.members.made()),
            throttled: link.throttled.load(Relaxed),
            lost_replies: link.transient.load(Relaxed),
            sporadic_errors: chance.passed_later.iter().sum(),
            good_items: chance.errors.iter().map(|tally| tally.trials).sum(),
        },
        cleanup,
        replays,
    };
    report.scrub(&settings.target.scrubber());
    report.conclude();
    report
}

fn notices(
    run: &Run<'_>,
    played: &Played,
    failures: &[Failure],
    rules: &[RuleResult],
) -> Vec<String> {
    let findings = &played.findings;
    let mut notices = Vec::from_iter(run.settings.depth.effort().leaves_out.map(String::from));
    notices.extend(findings.firewall.notices());
    let is_reported = |rule| failures.iter().any(|failure| failure.is_about(rule));
    for (rule, case) in played.announced.iter().filter(|(rule, _)| !is_reported(rule)) {
        notices.push(format!(
            "the breach of {rule} in the case {case} is not listed as a failure: {}",
            findings
                .stop
                .as_ref()
                .map_or("another failure in this report explains it".into(), Stop::to_string)
        ));
    }
    // What the target lacks is named once, with the rules that it would unlock.
    let is_new = |why: &&String| rules.iter().all(|rule| rule.skip_reason.as_ref() != Some(why));
    let reasons = Vec::from_iter(findings.passed_over.iter().filter(is_new).map(String::as_str));
    if !reasons.is_empty() {
        notices.push(format!("some steps were left out: {}", reasons.join("; ")));
    }
    if findings.untested > 0 {
        let values = counted(findings.untested, "value");
        let place = "in batches that were refused or lost their reply";
        notices.push(format!("{values} stayed untested, {place}"));
    }
    let fields = unexercised_fields();
    if !fields.is_empty() {
        notices.push(format!("no case sends these fields of the spec: {}", fields.join(", ")));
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
    let smallest_case = cause.smallest_case(run.settings.seed);
    let shown = Anonymous::of(&occurrence.exchange().reply.json);
    Failure {
        rule: rule.name().into(),
        level: rule.level(),
        reason: rule.reason().into(),
        source: rule.source().into(),
        status: RuleStatus::of_breach(rule.level(), run.settings.strict),
        aspect: finding.aspect.clone(),
        trigger: cause.trigger_names().into_iter().map(Into::into).collect(),
        expected: shown.text(&finding.expected),
        actual: shown.text(&finding.actual),
        request_id: occurrence.exchange().reply.header("x-request-id").as_deref().map(excerpt),
        requests: reproduce::requests(occurrence),
        reply: Some(reply::reply(occurrence, &shown.json)),
        taken_for: None,
        intermittent: cause.nature == Nature::Intermittent,
        minimal: cause.nature == Nature::Minimal,
        lasting: cause.nature == Nature::Lasting,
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
        replay: reproduce::replay_command(
            run.settings,
            run.link.base_url(),
            cause,
            smallest_case.seed,
        ),
        curl: curl::script(
            run.settings,
            run.link.base_url(),
            &run.link.wrong_key.in_shell,
            &run.tag,
            occurrence,
        ),
        smallest_case: Some(smallest_case),
    }
}
