//! A failure as labelled lines. The terminal, JUnit and HTML all show these.

use anstyle::Style;
use serde_json::Value;

use super::names::Names;
use super::{FailedReply, FailedRequest, Failure, baseline};
use crate::text::{excerpt, printable};

/// Longer scripts, batches and names are shown whole only in the JSON report.
const LONGEST_CURL: usize = 3000;
const MOST_ITEMS: usize = 6;
const LONGEST_NAME: usize = 400;
const BULK: &str = "POST /members/bulk";

pub struct Line {
    pub label: String,
    /// Printable text in three parts, of which the second is at fault. That is mostly empty.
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
        for (index, title) in self.others_broken().iter().enumerate() {
            lines.push(Line::prose(if index == 0 { "also broke" } else { "" }, title));
        }
        lines.extend(self.note().map(|note| Line::prose("note", note)));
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
            baseline::title(rule, "", &Vec::from_iter(aspects))
        };
        self.also_broke.iter().map(with_aspects).collect()
    }

    fn note(&self) -> Option<&'static str> {
        if self.intermittent {
            Some("intermittent: its case alone does not always show it; it may need other traffic")
        } else {
            (!self.minimal).then_some("a smaller case may exist: shrinking ran out of budget")
        }
    }
}

impl FailedRequest {
    /// Of a large batch, the first two items, the last, and the one at fault.
    fn abridged(&self) -> [String; 3] {
        let mut parts = [const { String::new() }; 3];
        parts[0].extend(self.note.iter().map(|note| format!("({note}) ")));
        let Some((fields, items)) = self.body.as_object().zip(self.body["members"].as_array())
        else {
            parts[0] += &self.body.to_string();
            return parts;
        };
        let is_large = items.len() > MOST_ITEMS;
        parts[0].extend(is_large.then(|| format!("{} items: ", items.len())));
        parts[0].push('{');
        for (key, value) in fields.iter().filter(|(key, _)| *key != "members") {
            parts[0] += &format!("{}:{value},", Value::from(key.as_str()));
        }
        parts[0] += "\"members\":[";

        let at_fault = self.item_at_fault.filter(|_| items.len() > 1);
        let is_shown = |index: usize| {
            !is_large || index < 2 || index + 1 == items.len() || at_fault == Some(index)
        };
        let (mut part, mut next) = (0, 0);
        for (index, item) in items.iter().enumerate().filter(|(index, _)| is_shown(*index)) {
            parts[part].extend((index > 0).then_some(','));
            parts[part].extend((index > next).then(|| format!("…{} more…,", index - next)));
            if at_fault == Some(index) {
                (parts[1], part) = (brief(item), 2);
            } else {
                parts[part] += &brief(item);
            }
            next = index + 1;
        }
        parts[part] += "]}";
        parts
    }
}

fn brief(item: &Value) -> String {
    let mut item = item.clone();
    if let Some(Value::String(name)) = item.get_mut("displayName")
        && name.len() > LONGEST_NAME
    {
        *name = excerpt(name);
    }
    item.to_string()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn the_item_at_fault_stays_in_sight() {
        let shown = |size: u32, item_at_fault| {
            let body = json!({ "members": Vec::from_iter(0..size) });
            FailedRequest { note: None, body, at_fault: true, item_at_fault }.abridged().join("|")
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
