//! Lines of shell that send a failure's smallest sequence.

use std::collections::HashSet;

use sotion_client::raw::Envelope;

use super::commands::connection_options;
use super::context::Context;
use crate::case::{Caller, Filter, Group, Step};
use crate::excerpt::set_up;
use crate::history::{End, MEMBER_ID, Op, Row, View, Wire};
use crate::rules::{Evidence, Finding};
use crate::target::Target;
use crate::text::shell_word;

/// Linux takes no single argument beyond 128 KiB.
const LONGEST_ARGUMENT: usize = 100_000;
const PAGE: usize = 100;
const FIRST_UUID: &str = "grep -oE '[0-9a-f]{8}-[0-9a-f-]{27}' | head -n 1";
const DRAW_A_TAG: &str =
    r"T=sct$(od -An -N5 -tx1 /dev/urandom | tr -d ' \n'); U=$(echo $T | tr a-z A-Z)";

/// The script draws a new tag each time it runs, so it can be pasted any number of times. `cleanup
/// --run` with that tag deletes what it created.
pub fn script(context: &Context<'_>, finding: &Finding) -> String {
    let Context { settings, base_url, wrong_key, tag, .. } = context;
    let base_url = if settings.sandbox_flags.is_some() {
        "\"$SOTION_BASE_URL\"".into()
    } else {
        shell_word(base_url)
    };
    let mut shell = Shell {
        target: &settings.target,
        wrong_key,
        lines: vec![format!("B={base_url}; {DRAW_A_TAG}")],
        variables: vec![
            (tag.to_string(), "$T".into()),
            (tag.as_str().to_ascii_uppercase(), "$U".into()),
            (MEMBER_ID.into(), "$M".into()),
        ],
    };
    let groups = shell.make_groups(finding);
    for body in set_up(finding) {
        let post = shell.post(&body.to_string(), Envelope::default(), Caller::Key);
        shell.lines.push(format!("{post} -o /dev/null"));
    }
    for op in &finding.ops {
        shell.op(op);
    }
    if finding.is_about_state {
        shell.read_back(finding, &groups);
    }
    shell.lines.join("\n")
}

struct Shell<'a> {
    target: &'a Target,
    wrong_key: &'a str,
    lines: Vec<String>,
    /// What to put in place of a text.
    variables: Vec<(String, String)>,
}

impl Shell<'_> {
    /// Returns how to name each group whose members are worth listing, and with whose key.
    fn make_groups(&mut self, finding: &Finding) -> Vec<(String, Caller)> {
        let used = finding.ops.iter().flat_map(|op| {
            op.binding.groups.iter().filter(|(group, _)| op.step.groups().contains(group))
        });
        let (mut named, mut seen) = (Vec::new(), HashSet::new());
        for (group, id) in used.filter(|(group, id)| **group != Group::Unknown && seen.insert(*id))
        {
            if *group == Group::Scope {
                named.push((id.to_string(), Caller::Key));
                continue;
            }
            let (number, caller) = (
                named.len(),
                if *group == Group::Foreign { Caller::SecondKey } else { Caller::Key },
            );
            let create = self.curl("access-groups", caller);
            let body = format!(r#"'{{"name":"'"$T"'g{number}"}}'"#);
            let create = format!("{create} -H 'Content-Type: application/json' -d {body}");
            self.lines.push(format!("G{number}=$({create} | {FIRST_UUID})"));
            self.variables.push((id.to_string(), format!("$G{number}")));
            self.variables.push((format!("{id:X}"), format!("$(echo $G{number} | tr a-z A-Z)")));
            named.push((format!("$G{number}"), caller));
        }
        named
    }

    fn op(&mut self, op: &Op) {
        let calls = match (&op.step, &op.end) {
            (Step::LookUp(who, filter), end) => {
                let has_to_wait =
                    matches!(end, End::Shown(Some(row)) if Row::has_whole_seconds(row));
                let find = self.find(&op.binding.address(who), *filter);
                return self
                    .lines
                    .push(format!("{find}; echo{}", if has_to_wait { "; sleep 1" } else { "" }));
            }
            (Step::ReadGroup(group), _) => {
                let list = group_list(&self.with_variables(&op.binding.groups[group].to_string()));
                let reads =
                    [&list, "access-groups?limit=100"].map(|path| self.curl(path, Caller::Key));
                return self.lines.extend(reads.map(|read| format!("{read}; echo")));
            }
            (step, End::Answered(round)) => {
                let doomed = step.requests().iter().find_map(|it| it.beside_deletion.clone());
                let deletion = doomed
                    .filter(|_| round.has_deleted)
                    .and_then(|who| op.binding.wire(&Step::Delete(who)));
                let mut calls = Vec::from_iter(deletion.map(|wire| self.edit(&wire)));
                for sent in round.exchanges.iter().map(|exchange| &exchange.sent) {
                    let body = String::from_utf8_lossy(&sent.body);
                    calls.push(format!(
                        "{} -i",
                        self.post(&body, sent.envelope, sent.request.caller)
                    ));
                }
                calls
            }
            (step, _) => Vec::from_iter(op.binding.wire(step).map(|wire| self.edit(&wire))),
        };
        match &calls[..] {
            [call] => self.lines.push(format!("{call}; echo")),
            _ => self.lines.extend(calls.iter().map(|it| format!("{it} &")).chain(["wait".into()])),
        }
    }

    /// Adds a line that finds the member's id, and returns the call itself.
    fn edit(&mut self, wire: &Wire) -> String {
        if let Some(address) = &wire.member {
            self.lines.push(format!("M=$({} | {FIRST_UUID})", self.find(address, Filter::Email)));
        }
        let (method, path) = wire.call.split_once(" /").unwrap_or_default();
        let group = self.with_variables(&wire.group.unwrap_or_default().to_string());
        let path = path.replace("{memberId}", "$M").replace("{groupId}", &group);
        let body = wire.body.as_ref().map(|body| {
            format!(" -H 'Content-Type: application/json' -d {}", self.quoted(&body.to_string()))
        });
        format!("{} -X {method}{}", self.curl(&path, Caller::Key), body.unwrap_or_default())
    }

    fn with_variables(&self, text: &str) -> String {
        self.variables.iter().fold(text.into(), |text, (old, variable)| text.replace(old, variable))
    }

    /// The number of pages is bounded, since a faulty cursor may never end.
    fn all_pages(&self, path: &str, caller: Caller) -> String {
        let read = self.curl(&format!("{path}${{A:+&after=$A}}"), caller);
        let next = format!("grep -oE '\"nextCursor\": *\"[^\"]*' | {FIRST_UUID}");
        format!(
            "A=; for N in $(seq 30); do P=$({read}); printf '%s\\n' \"$P\"; \
             A=$(printf %s \"$P\" | {next}); [ -n \"$A\" ] || break; done"
        )
    }

    /// The view that the failure names comes first, and then the lists.
    fn read_back(&mut self, finding: &Finding, groups: &[(String, Caller)]) {
        let mut reads = Vec::new();
        if let (Some(item), Some(Evidence::Read { view, .. } | Evidence::FailedRead { view, .. })) =
            (finding.item(), &finding.breach.evidence)
        {
            let by_email = self.find(&item.address, Filter::Email);
            match view {
                View::ByEmail => reads.push(by_email),
                View::Search | View::NarrowSearch | View::ByName
                    if finding.rule.name().starts_with("views.") =>
                {
                    reads.push(self.find(&item.address, Filter::Search));
                    reads.extend(item.name.text().map(|name| self.search(name)));
                }
                View::ById => reads
                    .push(self.curl(&format!("members/$({by_email} | {FIRST_UUID})"), Caller::Key)),
                View::Newest => reads.push(self.find("", Filter::Unfiltered)),
                View::Filtered => {
                    reads.push(self.find(&item.address, Filter::Paid(item.paid == Some(true))))
                }
                View::MemberCount(_) => {
                    reads.push(self.curl("access-groups?limit=100", Caller::Key))
                }
                View::Search | View::NarrowSearch | View::ByName | View::GroupList(_) => {}
            }
        }
        let search = "members?limit=100&q=$T".to_owned();
        let mut lists = vec![(search.clone(), Caller::Key)];
        if finding.exchanges().any(|it| it.sent.request.caller == Caller::SecondKey) {
            lists.push((search, Caller::SecondKey));
        }
        lists.extend(groups.iter().map(|(id, caller)| (group_list(id), *caller)));
        let is_long = finding.exchanges().map(|it| it.sent.items.len()).sum::<usize>() > PAGE;
        for (path, caller) in lists {
            reads.push(if is_long {
                self.all_pages(&path, caller)
            } else {
                self.curl(&path, caller)
            });
        }
        self.lines.extend(reads.into_iter().map(|read| format!("{read}; echo")));
    }

    fn search(&self, text: &str) -> String {
        let query = self.quoted(&format!("q={text}"));
        format!("{} -G --data-urlencode {query}", self.curl("members", Caller::Key))
    }

    fn find(&self, address: &str, filter: Filter) -> String {
        let query = match filter {
            Filter::Email => format!("email={address}"),
            Filter::Search => return self.search(&address.to_ascii_uppercase()),
            Filter::Paid(_) => format!("q={address}"),
            Filter::Unfiltered => return self.curl("members?limit=100", Caller::Key),
        };
        let path = match filter {
            Filter::Paid(paid) => format!("members?status=active&paid={paid}"),
            _ => "members".into(),
        };
        format!("{} -G --data-urlencode {}", self.curl(&path, Caller::Key), self.quoted(&query))
    }

    fn post(&self, body: &str, envelope: Envelope, caller: Caller) -> String {
        let Envelope { content_type, accept, scheme, is_chunked, pause_at, .. } = envelope;
        let curl = self.curl_with(scheme, "members/bulk", caller);
        let chunked = if is_chunked { " -H 'Transfer-Encoding: chunked'" } else { "" };
        let is_usual = accept == Envelope::default().accept;
        let accept = if is_usual { String::new() } else { format!(" -H 'Accept: {accept}'") };
        let curl = format!("{curl} -H 'Content-Type: {content_type}'{accept}{chunked}");
        if let Some(place) = pause_at {
            let pause = format!("{{ dd bs=1 count={place} 2>/dev/null; sleep 1; cat; }}");
            return format!(
                "printf %s {} | {pause} | {curl} -H Expect: -X POST -T -",
                self.quoted(body)
            );
        }
        match body.len() > LONGEST_ARGUMENT {
            true => format!("printf %s {} | {curl} --data-binary @-", self.quoted(body)),
            false => format!("{curl} -d {}", self.quoted(body)),
        }
    }

    fn quoted(&self, text: &str) -> String {
        let quoted = format!("'{}'", text.replace('\'', r"'\''"));
        self.variables.iter().fold(quoted, |quoted, (text, variable)| {
            quoted.replace(text, &format!("'\"{variable}\"'"))
        })
    }

    fn curl(&self, path: &str, caller: Caller) -> String {
        self.curl_with(Envelope::default().scheme, path, caller)
    }

    fn curl_with(&self, scheme: &str, path: &str, caller: Caller) -> String {
        let key = match caller {
            Caller::NoKey => None,
            Caller::WrongKey => Some(self.wrong_key),
            Caller::SecondKey => Some("$SOTION_SECOND_API_KEY"),
            Caller::Key | Caller::TypedClient => Some("$SOTION_API_KEY"),
        };
        let key = key.map(|key| format!("-H \"Authorization: {scheme} {key}\""));
        let words = [format!("curl -sS \"$B/{path}\"")]
            .into_iter()
            .chain(key)
            .chain(connection_options(self.target));
        words.collect::<Vec<_>>().join(" ")
    }
}

fn group_list(id: &str) -> String {
    format!("access-groups/{id}/members?limit={PAGE}")
}
