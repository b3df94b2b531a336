//! A failure as labelled lines. The terminal, JUnit and HTML all show these.

use std::ops::Range;

use anstyle::Style;
use serde::de::IgnoredAny;

use super::failure::title;
use super::names::Names;
use super::{FailedReply, FailedRequest, Failure};
use crate::text::printable;

/// Longer scripts, batches and names are shown whole only in the JSON report.
const LONGEST_CURL: usize = 3000;
const MOST_ITEMS: usize = 6;
const LONGEST_ITEM: usize = 400;
const REPEATS_THE_RUN: &str =
    "the replay repeats the whole run, since no shorter command was seen to fail";
const BULK: &str = "POST /members/bulk";

pub struct Line {
    pub label: String,
    /// Printable text in three parts: before the part at fault, that part, and after it. Most lines
    /// have only the first.
    pub parts: [String; 3],
    /// Whether it is JSON or HTTP, and not a sentence.
    pub is_code: bool,
}

impl Line {
    fn prose(label: &str, text: &str) -> Self {
        let parts = [text.into(), String::new(), String::new()];
        Self { label: label.into(), parts, is_code: false }
    }

    fn code(label: String, parts: [String; 3]) -> Self {
        Self { label, parts, is_code: true }
    }
}

impl Failure {
    /// All but the commands. `tag` is the run's.
    pub(super) fn lines(&self, tag: &str) -> Vec<Line> {
        let mut lines = vec![Line::prose(&self.level.to_string(), &self.reason)];
        lines.extend((!self.source.is_empty()).then(|| Line::prose("source", &self.source)));
        lines
            .extend([Line::prose("expected", &self.expected), Line::prose("actual", &self.actual)]);
        lines.extend(self.exchanges());
        lines.push(Line::prose("X-Request-Id", self.request_id.as_deref().unwrap_or("none")));

        let mut names = Names::new(tag);
        // The first names, which the legend explains, go to the request at fault.
        for request in self.requests.iter().filter(|request| request.at_fault) {
            names.shorten(&request.abridged().concat());
        }
        lines
            .iter_mut()
            .flat_map(|line| &mut line.parts)
            .for_each(|part| *part = names.shorten(part));
        lines.extend(names.legend().map(|legend| Line::prose("addresses", &legend)));
        lines.extend(
            (!self.also_with.is_empty())
                .then(|| Line::prose("also with", &self.also_with.join("; "))),
        );
        for (index, other) in self.others_broken().iter().enumerate() {
            lines.push(Line::prose(if index == 0 { "also broke" } else { "" }, other));
        }
        lines.extend(self.note().map(|note| Line::prose("note", note)));
        lines.extend(self.repeats_the_run.then(|| Line::prose("note", REPEATS_THE_RUN)));
        lines.iter_mut().flat_map(|line| &mut line.parts).for_each(|part| *part = printable(part));
        lines
    }

    /// As text, with the parts at fault in `style`. A long curl script is given only if `whole`.
    pub(super) fn details(&self, tag: &str, whole: bool, style: Style) -> String {
        let labelled = |label: &str, text: &str| format!("  {label:<14}{text}\n");
        let mut text = String::new();
        for Line { label, parts: [before, marked, after], .. } in self.lines(tag) {
            text += &match marked.is_empty() {
                true => labelled(&label, &(before + &after)),
                false => labelled(&label, &format!("{before}{style}»{marked}«{style:#}{after}")),
            };
        }
        text += &labelled("replay", &printable(&self.replay));
        if whole || self.curl.len() <= LONGEST_CURL {
            text += &labelled("curl", "paste these lines:");
            text.extend(self.curl.lines().map(|command| format!("    {}\n", printable(command))));
        } else {
            text += &labelled("curl", "too long to show here; --json and --html have it");
        }
        text
    }

    /// The reply follows the request that it answers. That of a later read comes last.
    fn exchanges(&self) -> Vec<Line> {
        let label = |number: usize| match self.requests.len() {
            1 => "request".to_owned(),
            _ => format!("request {number}"),
        };
        let requests = self.requests.iter().zip(1..);
        let mut lines = Vec::from_iter(requests.map(|(it, n)| Line::code(label(n), it.abridged())));
        if let Some(FailedReply { operation, before, marked, after, .. }) = self.reply.clone() {
            let (label, before, place) = match operation.as_str() {
                BULK => ("reply", before, self.requests.iter().position(|it| it.at_fault)),
                _ => ("later read", format!("{operation}: {before}"), None),
            };
            let line = Line::code(label.into(), [before, marked, after]);
            lines.insert(place.map_or(lines.len(), |place| place + 1), line);
        }
        lines
    }

    /// Each rule once, with its aspects. An older report has only the rules.
    fn others_broken(&self) -> Vec<String> {
        let with_aspects = |rule: &String| {
            let of_rule = self.symptoms.iter().filter(|symptom| symptom.rule == *rule);
            let aspects = of_rule.map(|it| it.aspect.clone()).filter(|aspect| !aspect.is_empty());
            title(rule, "", &Vec::from_iter(aspects))
        };
        self.also_broke.iter().map(with_aspects).collect()
    }

    fn note(&self) -> Option<&'static str> {
        if self.intermittent {
            Some("intermittent: it could not be reproduced alone, and may need other traffic")
        } else if self.lasting {
            Some(
                "it could not be reproduced alone, because the server stayed broken: even the \
                 plainest batch, which passed at first, now fails. Shown is the first request that \
                 failed, after the refused requests that came before it",
            )
        } else {
            (!self.minimal).then_some("a smaller case may exist: shrinking ran out of budget")
        }
    }
}

impl FailedRequest {
    /// The text as it was sent. Of a large batch: the first two items, the last, and the one at
    /// fault.
    fn abridged(&self) -> [String; 3] {
        let text = self.text.clone().unwrap_or_else(|| self.body.to_string());
        let mut parts = [const { String::new() }; 3];
        parts[0].extend(self.note.iter().map(|note| format!("({note}) ")));
        let items = if self.body["members"].is_array() { items_in(&text) } else { Vec::new() };
        let is_large = items.len() > MOST_ITEMS;
        parts[0].extend(is_large.then(|| format!("{} items: ", items.len())));

        let at_fault = if items.len() > 1 { self.item_at_fault } else { None };
        let is_shown = |index: usize| {
            !is_large || index < 2 || index + 1 == items.len() || at_fault == Some(index)
        };
        let (mut part, mut next, mut copied) = (0, 0, 0);
        for (index, item) in items.iter().enumerate().filter(|(index, _)| is_shown(*index)) {
            match index - next {
                0 => parts[part] += &text[copied..item.start],
                skipped => parts[part] += &format!(",…{skipped} more…,"),
            }
            part += usize::from(at_fault == Some(index));
            parts[part] += &brief(&text[item.clone()]);
            part += usize::from(at_fault == Some(index));
            (next, copied) = (index + 1, item.end);
        }
        parts[part] += &text[copied..];
        parts
    }
}

/// Where each item of `members` is in a request's text.
fn items_in(text: &str) -> Vec<Range<usize>> {
    // The start of the key may be escaped.
    let key = text.find("mbers\"").unwrap_or(text.len());
    let mut rest = text[key..].split_once('[').unwrap_or_default().1;
    let mut items = Vec::new();
    loop {
        rest = rest.trim_start_matches([',', ' ', '\n']);
        let mut values = serde_json::Deserializer::from_str(rest).into_iter::<IgnoredAny>();
        let Some(Ok(_)) = values.next() else { return items };
        let start = text.len() - rest.len();
        items.push(start..start + values.byte_offset());
        rest = &rest[values.byte_offset()..];
    }
}

fn brief(item: &str) -> String {
    let count = item.chars().count();
    if count <= LONGEST_ITEM {
        return item.into();
    }
    let part = |skipped| String::from_iter(item.chars().skip(skipped).take(LONGEST_ITEM / 4));
    format!(
        "{}…{} more characters…{}",
        part(0),
        count - LONGEST_ITEM / 2,
        part(count - LONGEST_ITEM / 4)
    )
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_request_is_shown_as_it_was_sent() {
        let text = r#"{"x":[],"members" : [{"z":1,"a":"\u0041"} , {"a":2}]}"#;
        let (body, item_at_fault) = (text.parse().unwrap(), Some(1));
        let request = FailedRequest {
            note: None,
            body,
            text: Some(text.into()),
            at_fault: true,
            item_at_fault,
        };
        let parts = request.abridged();
        assert_eq!((parts.concat().as_str(), parts[1].as_str()), (text, r#"{"a":2}"#));
    }

    #[test]
    fn the_item_at_fault_stays_in_sight() {
        let shown = |size: u32, item_at_fault| {
            let body = json!({ "members": Vec::from_iter(0..size) });
            FailedRequest { note: None, body, text: None, at_fault: true, item_at_fault }
                .abridged()
                .join("|")
        };
        assert_eq!(shown(0, None), r#"{"members":[]}||"#);
        assert_eq!(shown(3, Some(0)), r#"{"members":[|0|,1,2]}"#);
        assert_eq!(shown(9, Some(8)), r#"9 items: {"members":[0,1,…6 more…,|8|]}"#);
        assert_eq!(
            shown(500, Some(250)),
            r#"500 items: {"members":[0,1,…248 more…,|250|,…248 more…,499]}"#
        );
    }
}
