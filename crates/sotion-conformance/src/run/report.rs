//! Makes the report from what a run found.

use std::sync::atomic::Ordering::Relaxed;

use super::Run;
use super::observed::Observed;
use super::schedule::generated_cases;
use super::skipped::Tested;
use crate::drive::Survey;
use crate::error::Stop;
use crate::evidence::{self, Context};
use crate::level::Level;
use crate::report::{Cleanup, Cost, FORMAT_VERSION, Failure, Report, RuleResult, RunInfo, Verdict};
use crate::text::counted;
use crate::triage::{Findings, Triaged};

pub fn build(
    run: &Run<'_>,
    survey: &Survey,
    observed: &Observed,
    findings: &Findings,
    Triaged { failures, replays, notices: on_known, .. }: Triaged,
    mut cleanup: Cleanup,
) -> Report {
    let Run { settings, link, tag, .. } = run;
    let (base_url, wrong_key) = (link.base_url(), &link.wrong_key.in_shell);
    let failures =
        evidence::failures(failures, &Context { settings, base_url, wrong_key, tag, findings });
    let has_a_fault = failures.iter().any(|failure| failure.level == Level::Must);
    let tested = Tested { run, survey, observed, has_a_fault };
    let has_further = settings.spec.has_further_fields();
    let rules: Vec<_> = run
        .selection
        .all()
        .filter(|rule| has_further || !rule.is_for_further_fields)
        .map(|rule| tested.result(rule))
        .collect();
    let checked_nothing = rules
        .iter()
        .all(|rule| rule.exercised == 0)
        .then(|| "nothing was checked: every selected rule was skipped".to_owned());
    if !cleanup.is_complete() && settings.sandbox_flags.is_none() {
        cleanup.command = Some(evidence::cleanup_command(settings, link.base_url(), &run.tag));
    }

    let (budget, scrubber) = (link.budget(), settings.target.scrubber());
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
        notices: [notices(run, observed, &failures, &rules), on_known].concat(),
        failures,
        rules,
        profile: observed
            .checked
            .answers
            .iter()
            .map(|(question, answer)| (question.to_string(), answer.masked(&scrubber)))
            .collect(),
        drift: None,
        coverage: observed.coverage.clone(),
        cost: Cost {
            requests: budget.requests,
            items: budget.items,
            members_created: link.ledger.sum(|holdings| holdings.members.made()),
            throttled: link.throttled.load(Relaxed),
            lost_replies: link.transient.load(Relaxed),
            sporadic_errors: observed.errors.passed_later.iter().sum(),
            good_items: observed.errors.all.iter().map(|tally| tally.trials).sum(),
        },
        cleanup,
        replays,
    };
    report.scrub(&scrubber);
    report.conclude();
    report
}

fn notices(
    run: &Run<'_>,
    observed: &Observed,
    failures: &[Failure],
    rules: &[RuleResult],
) -> Vec<String> {
    let mut notices = Vec::from_iter(run.settings.depth.effort().leaves_out.map(String::from));
    notices.extend(observed.firewall.notices());
    let is_reported = |rule| failures.iter().any(|failure| failure.is_about(rule));
    for (rule, case) in observed.announced.iter().filter(|(rule, _)| !is_reported(rule)) {
        notices.push(format!(
            "the breach of {rule} in the case {case} is not listed as a failure: {}",
            observed
                .stop
                .as_ref()
                .map_or("another failure in this report explains it".into(), Stop::to_string)
        ));
    }
    // What the target lacks is named once, with the rules that it would unlock.
    let is_new = |why: &&String| rules.iter().all(|rule| rule.skip_reason.as_ref() != Some(why));
    let reasons = Vec::from_iter(observed.passed_over.iter().filter(is_new).map(String::as_str));
    if !reasons.is_empty() {
        notices.push(format!("some steps were left out: {}", reasons.join("; ")));
    }
    if observed.untested > 0 {
        let values = counted(observed.untested, "value");
        let place = "in batches that were refused or lost their reply";
        notices.push(format!("{values} stayed untested, {place}"));
    }
    let fields =
        Vec::from_iter(observed.further_fields.iter().filter(|it| !it.1).map(|it| &**it.0));
    if !fields.is_empty() {
        notices.push(format!(
            "these fields were not checked, since no member was created with them: {}; give each an \
             `example` in the spec that the target takes",
            fields.join(", ")
        ));
    }
    notices.extend(run.link.recording_problem());
    notices
}
