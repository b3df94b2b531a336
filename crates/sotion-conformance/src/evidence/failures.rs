//! Makes the report's failures from those of the triage.

use std::collections::BTreeSet;

use super::commands::{repeat_command, replay_command};
use super::context::Context;
use super::curl;
use crate::excerpt::{reply, requests};
use crate::report::{self, KnownFailure, RuleStatus, Symptom};
use crate::rules::place_of;
use crate::scrub::Anonymous;
use crate::text::excerpt;
use crate::triage::{Failure, Nature};

/// Failures that differ only in their exact features become one.
pub fn failures(mut failures: Vec<Failure>, context: &Context<'_>) -> Vec<report::Failure> {
    failures.sort_by_cached_key(|it| (place_of(it.finding.rule), it.trigger().len(), it.trigger()));
    let mut groups: Vec<Vec<Failure>> = Vec::new();
    for mut failure in failures {
        let is_its_group = |group: &&mut Vec<Failure>| {
            group[0].is_a_variant_of(&failure)
                && group[0].known.is_some() == failure.known.is_some()
        };
        match groups.iter_mut().find(is_its_group) {
            Some(group) => {
                group[0].symptoms.append(&mut failure.symptoms);
                group.push(failure);
            }
            None => groups.push(vec![failure]),
        }
    }
    groups.iter().map(|group| shown(group, context)).collect()
}

fn shown(variants: &[Failure], context: &Context<'_>) -> report::Failure {
    let (Context { settings, base_url, .. }, failure) = (context, &variants[0]);
    // An answer that differs from an earlier one is shown after the request that got the earlier one.
    let mut finding = failure.finding.clone();
    finding.ops.splice(..0, context.findings.precedent_of(&failure.finding));
    let (rule, raw) = (finding.rule, &finding.exchange().reply);
    let symptoms =
        failure.symptoms.iter().filter(|it| (it.0, &*it.1) != (rule.name(), finding.aspect()));
    let symptoms = Vec::from_iter(
        symptoms.map(|(rule, aspect)| Symptom { rule: (*rule).into(), aspect: aspect.clone() }),
    );
    let also_broke = symptoms.iter().map(|it| it.rule.clone()).filter(|other| other != rule.name());
    let also_broke = Vec::from_iter(BTreeSet::from_iter(also_broke));
    let smallest_case = failure.smallest_case(settings.seed);
    let entry = |variant| {
        KnownFailure::of(&report::Failure {
            also_broke: also_broke.clone(),
            ..shown(variant, context)
        })
    };
    let entries = Vec::from_iter(variants[1..].chunks(1).map(entry));
    let also_with = entries.iter().map(|entry| {
        match entry.smallest_case.as_ref().and_then(|case| case.feature.as_deref()) {
            None | Some([]) => entry.trigger.join(", "),
            Some(feature) => feature.join(" and "),
        }
    });
    let replay = replay_command(settings, base_url, variants);
    let anonymous = Anonymous::of(&raw.json);
    let how_often = if finding.signature.is_a_persistent_error() { "on every try, " } else { "" };
    report::Failure {
        rule: rule.name().into(),
        level: rule.level(),
        reason: rule.reason().into(),
        source: rule.source().into(),
        status: RuleStatus::of_breach(rule.level(), settings.strict),
        aspect: finding.aspect().into(),
        trigger: failure.trigger().into_iter().map(Into::into).collect(),
        expected: anonymous.text(&finding.breach.expected),
        actual: format!("{how_often}{}", anonymous.text(&finding.breach.actual)),
        request_id: raw.header("x-request-id").as_deref().map(excerpt),
        requests: requests(&finding),
        reply: Some(reply(&finding, &anonymous.json)),
        taken_for: None,
        intermittent: failure.nature == Nature::Intermittent,
        minimal: failure.nature == Nature::Minimal,
        confirmed: failure.is_confirmed(),
        lasting: failure.nature == Nature::Lasting,
        also_with: also_with.collect(),
        also_broke,
        symptoms,
        times_seen: failure.times_seen,
        case: finding.culprit.binding.case.clone(),
        repeats_the_run: replay.is_none(),
        replay: replay.unwrap_or_else(|| repeat_command(settings, base_url, rule.level())),
        curl: curl::script(context, &finding),
        smallest_case: Some(smallest_case),
        variants: entries,
    }
}
