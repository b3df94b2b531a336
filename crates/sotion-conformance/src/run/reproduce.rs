//! The ways to see a failure again: its request bodies, a few lines of curl, and a replay command.

use std::collections::{BTreeSet, HashMap};

use secrecy::ExposeSecret;
use serde_json::{Value, json};
use sotion_client::reqwest::Url;
use uuid::Uuid;

use crate::case::{Caller, Group};
use crate::level::Level;
use crate::model::Sent;
use crate::play::{Occurrence, Script};
use crate::report::FailedRequest;
use crate::settings::Settings;
use crate::shrink::Shrunk;
use crate::tag::PREFIX_LENGTH;
use crate::target::Target;
use crate::text::shell_word;

/// Linux takes no single argument beyond 128 KiB.
const LONGEST_ARGUMENT: usize = 100_000;
const FIRST_UUID: &str = "grep -oE '[0-9a-f]{8}-[0-9a-f-]{27}' | head -n 1";

pub fn requests(script: &Script) -> Vec<FailedRequest> {
    let mut requests: Vec<_> = set_up(script)
        .into_iter()
        .map(|body| FailedRequest { note: Some("set-up".into()), body })
        .collect();
    for (index, step) in script.steps.iter().enumerate() {
        let follows_deletion = index > 0 && script.steps[index - 1].is_empty();
        requests.extend(step.iter().map(|sent| {
            let note = match sent.caller {
                Caller::NoKey => Some("with no key"),
                Caller::WrongKey => Some("with a wrong key"),
                Caller::SecondKey => Some("with the second key"),
                _ if step.len() > 1 => Some("racing"),
                _ => follows_deletion.then_some("after deleting that member"),
            };
            let body = serde_json::from_slice(&sent.body)
                .unwrap_or_else(|_| json!(String::from_utf8_lossy(&sent.body)));
            FailedRequest { note: note.map(Into::into), body }
        }));
    }
    requests
}

/// Creates the filler members that a script relies on.
fn set_up(script: &Script) -> Vec<Value> {
    let fillers: Vec<_> =
        fillers_in(script).into_iter().map(|address| json!({ "email": address })).collect();
    fillers.chunks(250).map(|members| json!({ "members": members })).collect()
}

fn fillers_in(script: &Script) -> BTreeSet<&str> {
    let items = script.steps.iter().flatten().flat_map(|sent| &sent.items);
    items.filter(|item| !item.who.is_fresh()).map(|item| item.address.as_str()).collect()
}

pub fn replay_command(settings: &Settings, base_url: &str, shrunk: &Shrunk) -> String {
    let target = &settings.target;
    let mut words = vec!["sotion-conformance run".to_owned()];
    let mut option = |flag: &str, value: Option<&str>| {
        words.extend(value.map(|value| format!("{flag} {}", shell_word(value))))
    };
    option("--base-url", Some(base_url).filter(|_| settings.sandbox_flags.is_none()));
    option("--site", target.site.as_deref());
    option("--second-site", target.second_site.as_deref());
    option(
        "--email-domain",
        Some(target.email_domain.as_str()).filter(|domain| *domain != Target::DEFAULT_EMAIL_DOMAIN),
    );
    words.extend(settings.sandbox_flags.iter().flatten().map(|flag| shell_word(flag)));
    let switches = [
        (target.allow_unverified_site, "--allow-unverified-site"),
        (target.allow_http, "--allow-http"),
        (target.allow_webhooks, "--allow-webhooks"),
        (shrunk.occurrence.finding.rule.level() != Level::Must, "--strict"),
    ];
    words.extend(switches.into_iter().filter(|(is_on, _)| *is_on).map(|(_, flag)| flag.to_owned()));
    words.extend(connection_options(target));
    let rules: BTreeSet<_> =
        shrunk.rules.iter().copied().chain([shrunk.occurrence.finding.rule.name()]).collect();
    words.push(format!(
        "--seed {} --case {} --only {}",
        settings.seed,
        shrunk.occurrence.case.name,
        Vec::from_iter(rules).join(",")
    ));
    words.join(" ")
}

/// curl spells these three as the harness does. Their secrets are left to the environment.
fn connection_options(target: &Target) -> Vec<String> {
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

/// Each paste draws a tag of its own, so it works any number of times, and `cleanup --run` undoes it.
pub fn script(
    settings: &Settings,
    base_url: &str,
    wrong_key: &str,
    occurrence: &Occurrence,
) -> String {
    let script = &occurrence.script;
    let mut shell =
        Shell { target: &settings.target, wrong_key, lines: Vec::new(), variables: Vec::new() };
    let base_url = match &settings.sandbox_flags {
        Some(_) => "\"$SOTION_BASE_URL\"".to_owned(),
        None => shell_word(base_url),
    };
    shell.lines.push(format!("B={base_url}; T=sct$(od -An -N5 -tx1 /dev/urandom | tr -d ' \\n'); U=$(echo $T | tr a-z A-Z)"));
    let filler_prefixes: BTreeSet<_> =
        fillers_in(script).into_iter().filter_map(|address| address.get(..PREFIX_LENGTH)).collect();
    // The digits after the tag keep their length, on which a long address depends.
    for (number, prefix) in [script.prefix.as_str()].into_iter().chain(filler_prefixes).enumerate()
    {
        shell.variables.push((prefix.to_owned(), format!("'\"$T\"'{number:06}")));
        shell.variables.push((prefix.to_ascii_uppercase(), format!("'\"$U\"'{number:06}")));
    }

    let groups = shell.make_groups(script);
    for body in set_up(script) {
        shell.lines.push(format!("{} -o /dev/null", shell.post(&body.to_string(), Caller::Key)));
    }
    for step in &script.steps {
        shell.step(step);
    }
    if occurrence.finding.is_about_state {
        let reads = ["members?limit=100&q=$T".to_owned()]
            .into_iter()
            .chain(groups.iter().map(|id| format!("access-groups/{id}/members?limit=100")));
        let reads: Vec<_> =
            reads.map(|path| format!("{}; echo", shell.curl(&path, Caller::Key))).collect();
        shell.lines.extend(reads);
    }
    shell.lines.join("\n")
}

struct Shell<'a> {
    target: &'a Target,
    wrong_key: &'a str,
    lines: Vec<String>,
    /// What to put in place of a text inside single quotes.
    variables: Vec<(String, String)>,
}

impl Shell<'_> {
    /// How to name each group whose members are worth listing.
    fn make_groups(&mut self, script: &Script) -> Vec<String> {
        let mut named: HashMap<Uuid, String> = HashMap::new();
        for (group, id) in
            script.steps.iter().flatten().flat_map(|sent| sent.groups.iter().flatten())
        {
            match group {
                Group::Custom(number) if !named.contains_key(id) => {
                    let create = self.curl("access-groups", Caller::Key);
                    self.lines.push(format!("G{number}=$({create} -H 'Content-Type: application/json' -d '{{\"name\":\"'\"$T\"'g{number}\"}}' | {FIRST_UUID})"));
                    self.variables.push((id.to_string(), format!("'\"$G{number}\"'")));
                    named.insert(*id, format!("$G{number}"));
                }
                Group::Scope => drop(named.insert(*id, id.to_string())),
                Group::Custom(_) | Group::Unknown => {}
            }
        }
        Vec::from_iter(named.into_values().collect::<BTreeSet<_>>())
    }

    fn step(&mut self, requests: &[std::sync::Arc<Sent>]) {
        if requests.is_empty() {
            let find = self.curl("members?q=$T", Caller::Key);
            let delete = self.curl("members/$M", Caller::Key);
            self.lines.push(format!("M=$({find} | {FIRST_UUID}); {delete} -X DELETE"));
        }
        for sent in requests {
            let post = self.post(&String::from_utf8_lossy(&sent.body), sent.caller);
            self.lines
                .push(format!("{post} -i{}", if requests.len() > 1 { " &" } else { "; echo" }));
        }
        if requests.len() > 1 {
            self.lines.push("wait".into());
        }
    }

    fn post(&self, body: &str, caller: Caller) -> String {
        let quoted = format!("'{}'", body.replace('\'', r"'\''"));
        let quoted = self
            .variables
            .iter()
            .fold(quoted, |body, (text, variable)| body.replace(text, variable));
        let curl =
            format!("{} -H 'Content-Type: application/json'", self.curl("members/bulk", caller));
        if body.len() > LONGEST_ARGUMENT {
            format!("printf %s {quoted} | {curl} --data-binary @-")
        } else {
            format!("{curl} -d {quoted}")
        }
    }

    fn curl(&self, path: &str, caller: Caller) -> String {
        let key = match caller {
            Caller::NoKey => None,
            Caller::WrongKey => Some(self.wrong_key),
            Caller::SecondKey => Some("$SOTION_SECOND_API_KEY"),
            Caller::Key | Caller::TypedClient => Some("$SOTION_API_KEY"),
        };
        let key = key.map(|key| format!("-H \"Authorization: Bearer {key}\""));
        let words = [format!("curl -sS \"$B/{path}\"")]
            .into_iter()
            .chain(key)
            .chain(connection_options(self.target));
        words.collect::<Vec<_>>().join(" ")
    }
}
