//! The commands that a report prints: to see a failure again, and to finish a clean-up.

use std::collections::BTreeSet;

use secrecy::ExposeSecret;
use serde_json::json;
use sotion_client::reqwest::Url;

use crate::case::stored::WRITTEN_OUT;
use crate::level::Level;
use crate::report::SmallestCase;
use crate::rules::{Rule, rule_named};
use crate::settings::{DEFAULT_LEDGER_DIR, Depth, Settings};
use crate::tag::Tag;
use crate::target::Target;
use crate::text::shell_word;
use crate::triage::Failure;

/// Steps that take more bytes than this are not fit for a command line.
const LONGEST_STEPS: usize = 4000;

/// The command that plays the cases of these failures, which are variants of the first. `None` if no
/// such command is known to fail.
pub fn replay_command(settings: &Settings, base_url: &str, failures: &[Failure]) -> Option<String> {
    let first = failures.first().filter(|failure| failure.is_confirmed())?;
    let SmallestCase { found_in, seed, .. } = first.smallest_case(settings.seed);
    let mut room = Some(LONGEST_STEPS);
    let steps = failures.iter().map(|failure| json!(failure.case_to_replay().steps).to_string());
    let mut steps = Vec::from_iter(steps.take_while(|steps| {
        room = room.and_then(|room| room.checked_sub(steps.len()));
        room.is_some()
    }));
    // The case that it was cut from has failed too, and needs no other for that.
    if steps.is_empty() {
        steps
            .push(Some(found_in).filter(|name| !first.needs_other_traffic && name != WRITTEN_OUT)?);
    }
    let cases = steps.iter().map(String::as_str).chain(first.finding.breach.precedent);
    let is_strict = first.finding.rule.level() != Level::Must;
    // A smaller batch can break a rule about size but cannot pass it. The rule that heads its family
    // then gives the replay a verdict once the fault is fixed.
    let family = rule_named(first.finding.signature.family).map(Rule::name);
    let rules: BTreeSet<_> = first.symptoms.iter().map(|(rule, _)| *rule).chain(family).collect();
    let is_own = |rule: &&str| rule_named(rule).is_none();
    let names_an_own_case = settings.own_cases.iter().any(|case| case.name == steps[0]);
    if settings.config_flags.is_none() && (names_an_own_case || rules.iter().any(is_own)) {
        // The binary does not have the rules and cases of a user's program.
        let cases = String::from_iter(cases.map(|case| format!(".case({case:?})")));
        let rules = String::from_iter(rules.iter().map(|rule| format!(".only({rule:?})")));
        let strict = if is_strict { ".strict(true)" } else { "" };
        return Some(format!("suite.seed({seed}){strict}{cases}{rules}"));
    }
    let mut words = run_command(settings, base_url, is_strict, seed);
    words.extend(cases.map(|case| format!("--case {}", shell_word(case))));
    words.push(format!("--only {}", Vec::from_iter(rules).join(",")));
    Some(words.join(" "))
}

/// The command that plays the same cases as this run did.
pub fn repeat_command(settings: &Settings, base_url: &str, level: Level) -> String {
    if settings.config_flags.is_none() && settings.rules.own.len() + settings.own_cases.len() > 0 {
        return format!("suite.seed({})", settings.seed);
    }
    let mut words = run_command(settings, base_url, level != Level::Must, settings.seed);
    words.extend(match settings.depth {
        Depth::Quick => Some("--quick".into()),
        Depth::Default => None,
        Depth::Deep => Some("--deep".into()),
    });
    words.extend(settings.cases.map(|cases| format!("--cases {cases}")));
    words.extend(settings.limits.concurrency.map(|cases| format!("--concurrency {cases}")));
    for (flag, values) in [
        ("--case", &settings.named_cases),
        ("--only", &settings.rules.only),
        ("--skip", &settings.rules.skip),
    ] {
        words.extend(values.iter().map(|value| format!("{flag} {}", shell_word(value))));
    }
    words.join(" ")
}

fn run_command(settings: &Settings, base_url: &str, is_strict: bool, seed: u64) -> Vec<String> {
    let mut words = command("run", settings, base_url);
    let switches = [
        (settings.target.allow_unverified_site, "--allow-unverified-site"),
        (settings.target.allow_webhooks, "--allow-webhooks"),
        (is_strict, "--strict"),
    ];
    words.extend(switches.into_iter().filter(|(is_on, _)| *is_on).map(|(_, flag)| flag.to_owned()));
    let spec = settings.spec.path().map(|path| shell_word(&path.to_string_lossy()));
    words.extend(spec.map(|path| format!("--spec {path}")));
    words.push(format!("--seed {seed}"));
    words
}

pub fn cleanup_command(settings: &Settings, base_url: &str, tag: &Tag) -> String {
    let mut words = command("cleanup", settings, base_url);
    if let Some(dir) =
        settings.ledger_dir.as_ref().filter(|dir| dir.as_os_str() != DEFAULT_LEDGER_DIR)
    {
        words.push(format!("--ledger-dir {}", shell_word(&dir.to_string_lossy())));
    }
    words.push(format!("--run {tag}"));
    words.join(" ")
}

/// A subcommand with all the flags that it takes to reach the target.
fn command(name: &str, settings: &Settings, base_url: &str) -> Vec<String> {
    let target = &settings.target;
    let mut words = vec![format!("sotion-conformance {name}")];
    words.extend(settings.config_flags.iter().flatten().map(|flag| shell_word(flag)));
    match &settings.sandbox_flags {
        Some(flags) => words.extend(flags.iter().map(|flag| shell_word(flag))),
        None => words.push(format!("--base-url {}", shell_word(base_url))),
    }
    for (flag, slug) in [("--site", &target.site), ("--second-site", &target.second_site)] {
        words.extend(slug.iter().map(|slug| format!("{flag} {}", shell_word(slug))));
    }
    if target.email_domain != Target::DEFAULT_EMAIL_DOMAIN {
        words.push(format!("--email-domain {}", shell_word(&target.email_domain)));
    }
    let usual = Target::new("", "");
    let times = [
        ("--timeout", target.timeout, usual.timeout),
        ("--max-wait", Some(target.max_wait), Some(usual.max_wait)),
    ];
    let unusual = times.into_iter().filter(|(_, time, usual)| time != usual);
    words.extend(
        unusual.filter_map(|(flag, time, _)| Some(format!("{flag} {}", time?.as_secs_f64()))),
    );
    words.extend(target.allow_http.then(|| "--allow-http".into()));
    words.extend(connection_options(target));
    words
}

/// The options `--cacert`, `--proxy` and `--header`, which curl and the harness share. Secrets in
/// them are replaced by environment variables.
pub fn connection_options(target: &Target) -> Vec<String> {
    let ca = target
        .ca_file
        .iter()
        .map(|path| format!("--cacert {}", shell_word(&path.to_string_lossy())));
    let proxy = target.proxy.iter().map(|proxy| match Url::parse(proxy.expose_secret()) {
        Ok(url) if !proxy.expose_secret().contains('@') => {
            format!("--proxy {}", shell_word(url.as_str()))
        }
        _ => "--proxy \"$HTTPS_PROXY\"".to_owned(),
    });
    let headers = target.headers.iter().map(|(name, _)| {
        let variable = name.to_ascii_uppercase().replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        format!("--header {}\"$SOTION_HEADER_{variable}\"", shell_word(&format!("{name}: ")))
    });
    ca.chain(proxy).chain(headers).collect()
}
