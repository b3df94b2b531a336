//! Lines of shell that send a failure's smallest sequence.

use std::collections::HashSet;

use sotion_client::raw::Envelope;

use super::reproduce::{connection_options, set_up};
use crate::case::{Caller, Filter, Group};
use crate::drive::Occurrence;
use crate::history::{Done, Edit, Event, Row, View};
use crate::rules::Evidence;
use crate::settings::Settings;
use crate::tag::Tag;
use crate::target::Target;
use crate::text::shell_word;

/// Linux takes no single argument beyond 128 KiB.
const LONGEST_ARGUMENT: usize = 100_000;
const PAGE: usize = 100;
const FIRST_UUID: &str = "grep -oE '[0-9a-f]{8}-[0-9a-f-]{27}' | head -n 1";
/// Stands in a body for the shell variable that holds a member's id.
const MEMBER_ID: &str = "<member id>";
const DRAW_A_TAG: &str =
    r"T=sct$(od -An -N5 -tx1 /dev/urandom | tr -d ' \n'); U=$(echo $T | tr a-z A-Z)";

/// The script draws a new tag each time it runs, so it can be pasted any number of times. `cleanup
/// --run` with that tag deletes what it created.
pub fn script(
    settings: &Settings,
    base_url: &str,
    wrong_key: &str,
    tag: &Tag,
    occurrence: &Occurrence,
) -> String {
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
    let groups = shell.make_groups(occurrence);
    for body in set_up(occurrence) {
        let post = shell.post(&body.to_string(), Envelope::default(), Caller::Key);
        shell.lines.push(format!("{post} -o /dev/null"));
    }
    occurrence.events.iter().for_each(|event| shell.event(event));
    if occurrence.finding.is_about_state {
        shell.read_back(occurrence, &groups);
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
    fn make_groups(&mut self, occurrence: &Occurrence) -> Vec<(String, Caller)> {
        let used = Vec::from_iter(occurrence.events.iter().flat_map(|event| event.step.groups()));
        let (mut named, mut seen) = (Vec::new(), HashSet::new());
        for (group, id) in &occurrence.groups {
            if !used.contains(group) || *group == Group::Unknown || !seen.insert(id) {
                continue;
            }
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

    fn event(&mut self, event: &Event) {
        match &event.done {
            Done::LookedUp { address, filter, row } => {
                let wait =
                    if row.as_ref().is_some_and(Row::has_whole_seconds) { "; sleep 1" } else { "" };
                self.lines.push(format!("{}; echo{wait}", self.find(address, *filter)))
            }
            Done::Edited(edit) => {
                let line = self.edit(edit);
                self.lines.push(format!("{line}; echo"));
            }
            Done::ReadGroup(id) => {
                let list =
                    self.curl(&group_list(&self.with_variables(&id.to_string())), Caller::Key);
                let counts = self.curl("access-groups?limit=100", Caller::Key);
                self.lines.extend([list, counts].map(|read| format!("{read}; echo")));
            }
            Done::Sent(round) => {
                let deletion = round.deleted.clone().map(|address| Edit::Delete { address });
                let mut calls = Vec::from_iter(deletion.map(|edit| self.edit(&edit)));
                for sent in round.exchanges.iter().map(|exchange| &exchange.sent) {
                    let body = String::from_utf8_lossy(&sent.body);
                    calls.push(format!(
                        "{} -i",
                        self.post(&body, sent.envelope, sent.request.caller)
                    ));
                }
                match &calls[..] {
                    [call] => self.lines.push(format!("{call}; echo")),
                    _ => self
                        .lines
                        .extend(calls.iter().map(|it| format!("{it} &")).chain(["wait".into()])),
                }
            }
        }
    }

    /// Adds a line that finds the member's id, and returns the call itself.
    fn edit(&mut self, edit: &Edit) -> String {
        if let Some(address) = edit.member() {
            self.lines.push(format!("M=$({} | {FIRST_UUID})", self.find(address, Filter::Email)));
        }
        let (method, path) = edit.call().split_once(" /").unwrap_or_default();
        let group = self.with_variables(&edit.group().unwrap_or_default().to_string());
        let path = path.replace("{memberId}", "$M").replace("{groupId}", &group);
        let body = edit.body(MEMBER_ID).map(|body| {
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
    fn read_back(&mut self, occurrence: &Occurrence, groups: &[(String, Caller)]) {
        let item =
            occurrence.finding.position.map(|position| &occurrence.exchange().sent.items[position]);
        let mut reads = Vec::new();
        if let (Some(item), Evidence::Read { call, .. } | Evidence::FailedRead { call, .. }) =
            (item, &occurrence.finding.evidence)
        {
            let by_email = self.find(&item.address, Filter::Email);
            match *call {
                call if call == View::ByEmail.call() => reads.push(by_email),
                call if call == View::NarrowSearch.call()
                    && occurrence.finding.rule.name().starts_with("views.") =>
                {
                    reads.push(self.find(&item.address, Filter::Search));
                    reads.extend(item.name.text().map(|name| self.search(name)));
                }
                call if call == View::ById.call() => reads
                    .push(self.curl(&format!("members/$({by_email} | {FIRST_UUID})"), Caller::Key)),
                call if call == View::Newest.call() => {
                    reads.push(self.find("", Filter::Unfiltered))
                }
                call if call == View::Filtered.call() => {
                    reads.push(self.find(&item.address, Filter::Paid(item.paid == Some(true))))
                }
                "GET /access-groups" => {
                    reads.push(self.curl("access-groups?limit=100", Caller::Key))
                }
                _ => {}
            }
        }
        let search = "members?limit=100&q=$T".to_owned();
        let mut lists = vec![(search.clone(), Caller::Key)];
        if occurrence.case.requests().any(|request| request.caller == Caller::SecondKey) {
            lists.push((search, Caller::SecondKey));
        }
        lists.extend(groups.iter().map(|(id, caller)| (group_list(id), *caller)));
        let is_long = occurrence.case.items().count() > PAGE;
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
