//! The ways to see a failure again: its request bodies, and a command that replays its case.

use std::collections::BTreeSet;
use std::sync::Arc;

use secrecy::ExposeSecret;
use serde_json::{Value, json};
use sotion_client::reqwest::Url;

use crate::case::Caller;
use crate::drive::Occurrence;
use crate::history::Done;
use crate::level::Level;
use crate::report::FailedRequest;
use crate::rules::{Rule, rule_named};
use crate::settings::{DEFAULT_LEDGER_DIR, Settings};
use crate::tag::Tag;
use crate::target::Target;
use crate::text::shell_word;
use crate::triage::{Cause, Nature};

/// Steps that take more bytes than this are not fit for a command line, so their case is named.
const LONGEST_STEPS: usize = 4000;

pub fn requests(occurrence: &Occurrence) -> Vec<FailedRequest> {
    let set_up = set_up(occurrence).into_iter().map(|body| FailedRequest {
        note: Some("set-up".into()),
        body,
        text: None,
        at_fault: false,
        item_at_fault: None,
    });
    let (mut requests, mut before) = (Vec::from_iter(set_up), Vec::new());
    for event in &occurrence.events {
        match &event.done {
            Done::Edited(edit) => before.push(format!("after {}", edit.describe())),
            Done::LookedUp { .. } => before.push("after looking that address up".into()),
            Done::ReadGroup(_) => before.push("after reading that group".into()),
            Done::Sent(round) => {
                for sent in round.exchanges.iter().map(|exchange| &exchange.sent) {
                    let caller = match sent.request.caller {
                        Caller::NoKey => Some("with no key"),
                        Caller::WrongKey => Some("with a wrong key"),
                        Caller::SecondKey => Some("with the second key"),
                        Caller::Key | Caller::TypedClient => None,
                    };
                    let mut notes: Vec<_> = before
                        .iter()
                        .map(String::as_str)
                        .chain(caller)
                        .chain(sent.racer.map(|_| "racing"))
                        .collect();
                    notes.extend(sent.request.spellings.iter().map(|spelling| spelling.name()));
                    notes.extend(
                        sent.request.beside_deletion.is_some().then_some("beside a deletion"),
                    );
                    notes.dedup();
                    let text = String::from_utf8_lossy(&sent.body).into_owned();
                    let body = text.parse().unwrap_or_else(|_| json!(text));
                    let at_fault = Arc::ptr_eq(sent, &occurrence.exchange().sent);
                    requests.push(FailedRequest {
                        note: (!notes.is_empty()).then(|| notes.join(", ")),
                        body,
                        text: Some(text),
                        at_fault,
                        item_at_fault: if at_fault { occurrence.finding.position } else { None },
                    });
                }
                before.clear();
            }
        }
    }
    requests
}

/// Creates the filler members that a sequence relies on.
pub fn set_up(occurrence: &Occurrence) -> Vec<Value> {
    let items = occurrence.exchanges().flat_map(|exchange| &exchange.sent.items);
    let fillers: BTreeSet<_> =
        items.filter(|item| !item.who.is_fresh()).map(|item| &item.address).collect();
    let fillers: Vec<_> = fillers.into_iter().map(|address| json!({ "email": address })).collect();
    fillers.chunks(250).map(|members| json!({ "members": members })).collect()
}

pub fn replay_command(settings: &Settings, base_url: &str, cause: &Cause, seed: u64) -> String {
    let Occurrence { case, finding, .. } = &cause.occurrence;
    let target = &settings.target;
    let mut words = command("run", settings, base_url);
    let switches = [
        (target.allow_unverified_site, "--allow-unverified-site"),
        (target.allow_webhooks, "--allow-webhooks"),
        (finding.rule.level() != Level::Must, "--strict"),
    ];
    words.extend(switches.into_iter().filter(|(is_on, _)| *is_on).map(|(_, flag)| flag.to_owned()));
    words.push(format!("--seed {seed}"));
    // It is not known which cases break the server for good, and --only would leave some out.
    if cause.nature == Nature::Lasting {
        return words.join(" ");
    }
    // A rate shows only in a whole run.
    if !finding.is_about_the_rate() {
        // The case that showed it may have done so only with the help of other cases.
        let steps = json!(cause.case_to_replay().steps).to_string();
        let name = if steps.len() <= LONGEST_STEPS { &steps } else { &case.name };
        let cases: BTreeSet<_> = finding.precedent.into_iter().chain([name.as_str()]).collect();
        words.extend(cases.into_iter().map(|case| format!("--case {}", shell_word(case))));
    }
    // A smaller batch can break a rule about size but cannot pass it. The rule that heads its family
    // then gives the replay a verdict once the fault is fixed.
    let family = rule_named(finding.signature.family).map(Rule::name);
    let rules: BTreeSet<_> = cause.symptoms.iter().map(|(rule, _)| *rule).chain(family).collect();
    words.push(format!("--only {}", Vec::from_iter(rules).join(",")));
    words.join(" ")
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
