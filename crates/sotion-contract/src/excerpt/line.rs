//! The labelled lines in which a failure is shown.

use anstyle::Style;

use super::names::Names;
use super::reply::BULK;
use super::{FailedReply, FailedRequest};
use crate::level::Level;
use crate::text::printable;

#[derive(Clone, Debug)]
pub struct Line {
    pub label: String,
    /// Printable text in three parts: before the part at fault, that part, and after it. Most lines
    /// have only the first.
    pub parts: [String; 3],
    /// Whether it is JSON or HTTP, and not a sentence.
    pub is_code: bool,
}

impl Line {
    pub fn prose(label: &str, text: &str) -> Self {
        let parts = [printable(text), String::new(), String::new()];
        Self { label: label.into(), parts, is_code: false }
    }

    fn code(label: String, parts: [String; 3]) -> Self {
        Self { label, parts: parts.map(|part| printable(&part)), is_code: true }
    }

    /// The lines that every failure starts with.
    pub fn of_a_breach(
        level: Level,
        reason: &str,
        source: &str,
        expected: &str,
        actual: &str,
    ) -> Vec<Line> {
        let mut lines = vec![Line::prose(&level.to_string(), reason)];
        lines.extend((!source.is_empty()).then(|| Line::prose("source", source)));
        lines.extend([Line::prose("expected", expected), Line::prose("actual", actual)]);
        lines
    }

    /// The reply follows the request that it answers. That of a later read comes last.
    pub fn of_exchanges(requests: &[FailedRequest], reply: Option<&FailedReply>) -> Vec<Line> {
        let label = |number: usize| match requests.len() {
            1 => "request".to_owned(),
            _ => format!("request {number}"),
        };
        let numbered = requests.iter().zip(1..);
        let mut lines = Vec::from_iter(numbered.map(|(it, n)| Line::code(label(n), it.abridged())));
        if let Some(FailedReply { operation, before, marked, after, .. }) = reply.cloned() {
            let (label, before, place) = match operation.as_str() {
                BULK => ("reply", before, requests.iter().position(|it| it.at_fault)),
                _ => ("later read", format!("{operation}: {before}"), None),
            };
            let line = Line::code(label.into(), [before, marked, after]);
            lines.insert(place.map_or(lines.len(), |place| place + 1), line);
        }
        lines
    }

    /// As a line of text, with the part at fault in `style`.
    pub fn text(&self, style: Style) -> String {
        let (label, [before, marked, after]) = (&self.label, &self.parts);
        match marked.is_empty() {
            true => format!("  {label:<14}{before}{after}\n"),
            false => format!("  {label:<14}{before}{style}»{marked}«{style:#}{after}\n"),
        }
    }
}

/// Puts short names in place of the stems that have this tag, and gives the line that explains them.
pub fn shorten(lines: &mut [Line], requests: &[FailedRequest], tag: &str) -> Option<Line> {
    let mut names = Names::new(tag);
    // The first names, which the legend explains, go to the request at fault.
    for request in requests.iter().filter(|request| request.at_fault) {
        names.shorten(&request.abridged().concat());
    }
    for part in lines.iter_mut().flat_map(|line| &mut line.parts) {
        *part = names.shorten(part);
    }
    names.legend().map(|legend| Line::prose("addresses", &legend))
}

/// Such as `unique.repeat (capitals, repeat)`.
pub fn title(rule: &str, aspect: &str, trigger: &[String]) -> String {
    let details: Vec<_> = [aspect]
        .into_iter()
        .chain(trigger.iter().map(String::as_str))
        .filter(|part| !part.is_empty())
        .collect();
    if details.is_empty() { rule.to_owned() } else { format!("{rule} ({})", details.join(", ")) }
}
