//! A rule that recorded traffic breaks, as it may be shown.

use anstyle::Style;
use chrono::{DateTime, SecondsFormat, Utc};
use sotion_conformance::{Checker, Violation};
use sotion_contract::excerpt::Line;
use sotion_contract::text::{excerpt, printable};

use super::file::{Call, Entry};
use super::pseudonyms;

const MASKED: &str = "the fault is in text that is masked here; the entry has it";

/// One way to break a rule, shown by the smallest request that did.
pub struct Broken<'a> {
    pub violation: Violation,
    pub number: usize,
    pub entry: &'a Entry,
    pub call: Call,
    pub times: usize,
}

impl Broken<'_> {
    /// All that quotes a body comes from judging an anonymous copy of the call.
    pub fn text(&self, mut checker: Checker) -> String {
        let Violation { rule, item, .. } = self.violation;
        let mut again = pseudonyms::anonymous(&self.call).judged_by(&mut checker).into_iter();
        let again = again.find(|it| (it.title(), it.item) == (self.violation.title(), item));
        let title = again.as_ref().map_or(rule.into(), Violation::title);
        let mut lines = again
            .map(|it| it.lines)
            .unwrap_or_else(|| vec![self.violation.lines[0].clone(), Line::prose("note", MASKED)]);
        lines.retain(|line| line.label != "addresses");

        let mut place = format!("entry {}", self.number);
        place.extend(item.map(|index| format!(", item {}", index + 1)));
        let started = self.call.started.map(DateTime::<Utc>::from);
        place.extend(
            started.map(|it| format!(", {}", it.to_rfc3339_opts(SecondsFormat::Secs, true))),
        );
        place.extend((self.times > 1).then(|| format!(", and {} more", self.times - 1)));
        lines.push(Line::prose("found in", &place));
        let id = self.call.reply.headers().get("x-request-id").and_then(|id| id.to_str().ok());
        lines.extend(id.map(|id| Line::prose("X-Request-Id", &excerpt(id))));
        let lines = String::from_iter(lines.iter().map(|line| line.text(Style::new())));
        self.entry.scrubber().text(&format!("{}\n{lines}", printable(&title)))
    }
}
