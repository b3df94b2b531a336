//! Every fault of the sandbox is caught by the fixed cases, under the rule that it breaks.

use std::collections::BTreeSet;

use sotion_conformance::report::RuleStatus;
use sotion_conformance::{Level, Suite, Verdict, rules};
use sotion_sandbox::Fault;

use crate::{for_each, run};

/// Each fault, the rule that it breaks, and a fixed case that shows it. Every run plays those.
const BREAKS: &[(&str, &str, &str)] = &[
    ("status-200", "status.207", "one-member"),
    ("status-201-if-all-created", "status.207", "one-member"),
    ("status-409-if-none-created", "status.207", "one-member"),
    ("intermittent-500", "status.207", "twins-in-turn"),
    ("text-content-type", "status.content-type", "one-member"),
    ("fractional-limit", "headers.integers", "empty-batch"),
    ("reset-in-milliseconds", "headers.reset", "empty-batch"),
    ("reset-as-delay", "headers.reset", "empty-batch"),
    ("negative-remaining", "headers.remaining", "one-member"),
    ("constant-request-id", "headers.request-id", "empty-batch"),
    ("short-request-id", "headers.request-id", "empty-batch"),
    ("no-request-id", "headers.present", "one-member"),
    ("no-key-accepted", "keys.missing", "no-key"),
    ("any-key-accepted", "keys.wrong", "wrong-key"),
    ("key-checked-last", "keys.missing", "no-key"),
    ("truncated-json", "shape.schema", "full-of-one-address"),
    ("no-summary", "shape.schema", "one-member"),
    ("total-counts-distinct", "summary.total", "repeat-side-by-side"),
    ("total-off-by-one", "summary.total", "one-member"),
    ("failed-omits-conflicts", "summary.sum", "one-member"),
    ("summary-says-all-created", "summary.tally", "one-member"),
    ("counts-as-text", "shape.schema", "one-member"),
    ("counts-as-floats", "shape.decodes", "one-member"),
    ("repeats-unanswered", "results.one-each", "repeat-side-by-side"),
    ("results-capped", "results.one-each", "full-of-one-address"),
    ("created-without-member", "results.member", "one-member"),
    ("null-member", "results.member", "one-member"),
    ("conflict-shows-member", "results.member", "one-member"),
    ("null-error", "results.error", "one-member"),
    ("conflict-without-error", "results.error", "one-member"),
    ("error-as-text", "shape.schema", "one-member"),
    ("unknown-status", "shape.schema", "one-member"),
    ("sql-timestamps", "shape.schema", "one-member"),
    ("numeric-ids", "shape.schema", "one-member"),
    ("missing-field", "member.fields", "one-member"),
    ("limit-499", "limits.accepted", "full-of-one-address"),
    ("lookup-breaks-above-444", "limits.accepted", "full-of-one-address"),
    ("small-body-limit", "limits.accepted", "full-of-conflicts"),
    ("empty-batch-accepted", "limits.empty", "empty-batch"),
    ("oversize-cut-short", "limits.oversize", "oversize"),
    ("limit-counts-distinct", "limits.oversize", "oversize-with-repeat"),
    ("apostrophe-refused", "address.ordinary", "address-apostrophe"),
    ("subdomain-refused", "address.ordinary", "address-subdomain"),
    ("long-address-refused", "address.ordinary", "address-longest"),
    ("plus-refuses-batch", "status.207", "address-plus-tag"),
    ("non-address-created", "address.invalid", "no-domain"),
    ("only-first-address-checked", "address.invalid", "no-at-sign"),
    ("conflict-stops-the-rest", "status.independent", "existing-then-new"),
    ("last-position-fails", "status.independent", "full-with-last-new"),
    ("malformed-json-500", "input.no-5xx", "truncated-json"),
    ("unknown-group-500", "input.no-5xx", "unknown-group"),
    ("paid-coerced", "input.types", "text-paid"),
    ("name-coerced", "input.types", "number-name"),
    ("case-kept", "member.email", "created-in-capitals"),
    ("plus-tag-stripped", "member.email", "address-plus-tag"),
    ("address-cut-at-90", "member.email", "address-longest"),
    ("ids-shift-after-conflict", "member.id", "repeat-among-others"),
    ("members-swapped", "member.email", "names-longest"),
    ("invented-ids", "stored.readable", "one-member"),
    ("strangers-id", "stored.readable", "existing-then-new"),
    ("name-stops-at-emoji", "member.name", "names-in-scripts"),
    ("name-in-latin-1", "member.name", "names-in-scripts"),
    ("name-html-escaped", "member.name", "names-with-symbols"),
    ("name-cut-at-64", "member.name", "names-longest"),
    ("name-cut-at-255", "member.name", "name-overlong"),
    ("absent-name-empty", "member.name", "one-member"),
    ("null-name-as-text", "member.name", "fields-beside-each-other"),
    ("name-left-out", "member.name", "name-padded"),
    ("name-leaks", "member.name", "conflicts-among-new"),
    ("paid-leaks", "member.paid", "conflicts-among-new"),
    ("paid-by-default", "member.paid", "one-member"),
    ("false-stored-as-true", "member.paid", "fields-beside-each-other"),
    ("paid-lost-after-400", "member.paid", "full-batch"),
    ("born-verified", "member.initial-state", "one-member"),
    ("born-blocked", "member.initial-state", "one-member"),
    ("repeat-fails-batch", "status.207", "repeat-side-by-side"),
    ("repeats-created", "unique.repeat", "repeat-side-by-side"),
    ("case-repeats-created", "unique.repeat", "repeat-in-capitals"),
    ("distant-repeats-created", "unique.repeat", "repeat-among-others"),
    ("repeats-across-chunks", "unique.repeat", "full-of-one-address"),
    ("all-copies-conflict", "unique.distinct", "repeat-side-by-side"),
    ("existing-created-again", "unique.existing", "existing-in-capitals"),
    ("case-sensitive-check", "unique.existing", "existing-in-capitals"),
    ("check-stops-at-300", "unique.existing", "full-of-conflicts"),
    ("existing-as-error", "unique.existing", "one-member"),
    ("race", "unique.race", "race-for-ten"),
    ("dots-ignored", "unique.distinct", "twins-together-backwards"),
    ("domain-ignored", "unique.distinct", "twins-in-turn"),
    ("long-addresses-conflated", "unique.distinct", "twins-in-turn"),
    ("plus-tag-conflicts", "unique.distinct", "twins-in-turn"),
    ("underscore-wildcard", "unique.distinct", "twins-in-turn"),
    ("sites-share-addresses", "unique.sites", "second-site"),
    ("nothing-stored", "stored.conflicts", "one-member"),
    ("conflict-rolls-back", "stored.readable", "repeat-side-by-side"),
    ("500th-not-stored", "stored.readable", "full-with-last-new"),
    ("paid-not-stored", "stored.readable", "conflicts-among-new"),
    ("name-stored-in-ascii", "stored.readable", "names-in-scripts"),
    ("groups-ignored", "groups.joined", "one-group"),
    ("first-group-only", "groups.joined", "three-groups"),
    ("groups-stop-at-100", "groups.joined", "full-and-mixed"),
    ("groups-stop-at-conflict", "groups.joined", "conflicts-among-new"),
    ("scope-group-joined", "groups.scope", "scope-group"),
    ("refusal-stores-prefix", "stored.refused", "no-at-sign"),
    ("oversize-stored", "stored.refused", "oversize"),
    ("failed-item-stored", "stored.failed-item", "name-overlong"),
    ("conflict-overwrites", "stored.unchanged", "conflicts-among-new"),
    ("conflict-sets-paid", "stored.unchanged", "conflicts-among-new"),
    ("conflict-joins-groups", "stored.unchanged", "conflicts-among-new"),
];

#[test]
fn every_fault_is_listed_and_every_rule_is_tripped_by_one() {
    let (faults, tripped): (BTreeSet<_>, BTreeSet<_>) =
        BREAKS.iter().map(|(fault, rule, _)| (*fault, *rule)).unzip();
    assert_eq!(faults, Fault::all().map(Fault::name).collect());
    assert_eq!(
        tripped,
        rules().filter(|rule| rule.level() != Level::Open).map(|rule| rule.name()).collect()
    );
}

#[tokio::test]
async fn every_fault_is_caught_under_its_rule() {
    for_each(BREAKS, async |(fault, rule, case)| {
        // No one case is sure to meet a fault that strikes by chance.
        let pick =
            |suite: Suite| if *fault == "intermittent-500" { suite } else { suite.case(*case) };
        let report = run(&[fault], |suite| pick(suite).shrink_budget(0)).await;
        let result = report.rules.iter().find(|result| result.name == *rule).unwrap();
        let expected = match result.level {
            Level::Must => (RuleStatus::Failed, Verdict::Violation),
            _ => (RuleStatus::Warned, Verdict::Conforms),
        };
        assert_eq!((result.status, report.verdict), expected, "{fault}\n{report}");
    })
    .await;
}

#[tokio::test]
async fn a_fault_that_shows_in_most_replies_is_reported_once_and_cleaned_up_after() {
    for_each(
        ["null-member", "numeric-ids", "invented-ids", "constant-request-id", "repeat-fails-batch"],
        async |fault| {
            let report = run(&[fault], |suite| suite.cases(4)).await;
            assert_eq!(report.failures.len(), 1, "{fault}\n{report}");
        },
    )
    .await;
}

#[tokio::test]
async fn state_faults_are_caught_with_nothing_but_the_bulk_call() {
    for_each(
        [
            ("conflict-rolls-back", "stored.conflicts"),
            ("key-checked-last", "keys.missing"),
            ("refusal-stores-prefix", "stored.refused"),
        ],
        async |(fault, rule)| {
            let sandbox = crate::sandbox(&[fault, "bulk-only"]);
            let report =
                crate::suite(&sandbox).cases(0).strict(true).only(rule).run().await.unwrap();
            assert_eq!(report.verdict, Verdict::Violation, "{fault}\n{report}");
        },
    )
    .await;
}
