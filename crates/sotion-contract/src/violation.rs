//! The rules that a reply breaks.

use std::fmt;
use std::ops::Deref;

use anstyle::Style;
use serde::Serialize;

use crate::excerpt::{self, Line, shorten, title};
use crate::level::Level;
use crate::rules::Finding;
use crate::tag::BLANK;

/// One way in which a reply breaks a rule. Its `Display` shows the request and the reply, as a run
/// does. Its serialised form has only the public fields, and is made for a snapshot.
#[derive(Clone, Debug, Serialize)]
pub struct Violation {
    /// The rule's name, such as `unique.repeat`.
    pub rule: &'static str,
    /// Whether that is a MUST or a SHOULD.
    pub level: Level,
    /// Which part of the rule, such as a field or a status. It may be empty.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub aspect: String,
    /// The index in `members` of the item at fault, if there is one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub item: Option<usize>,
    /// What should have come.
    pub expected: String,
    /// What came.
    pub actual: String,
    #[doc(hidden)]
    #[serde(skip)]
    pub lines: Vec<Line>,
}

/// The violations of one reply, with each cause before what may follow from it.
#[derive(Clone, Debug, Default, Serialize)]
#[must_use]
pub struct Violations(pub(crate) Vec<Violation>);

impl Violation {
    pub(crate) fn of(finding: &Finding) -> Self {
        let (rule, breach) = (finding.rule, &finding.breach);
        let mut lines = Line::of_a_breach(
            rule.level(),
            rule.reason(),
            rule.source(),
            &breach.expected,
            &breach.actual,
        );
        let requests = excerpt::requests(finding);
        let reply = excerpt::reply(finding, &finding.exchange().reply.json);
        lines.extend(Line::of_exchanges(&requests, Some(&reply)));
        let legend = shorten(&mut lines, &requests, BLANK);
        lines.extend(legend);
        Self {
            rule: rule.name(),
            level: rule.level(),
            aspect: finding.aspect().into(),
            item: finding.position,
            expected: breach.expected.clone(),
            actual: breach.actual.clone(),
            lines,
        }
    }

    /// The rule with its aspect, such as `status.207 (HTTP 500)`.
    pub fn title(&self) -> String {
        title(self.rule, &self.aspect, &[])
    }
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "FAIL {}", crate::text::printable(&self.title()))?;
        self.lines.iter().try_for_each(|line| f.write_str(&line.text(Style::new())))
    }
}

impl Deref for Violations {
    type Target = [Violation];

    fn deref(&self) -> &[Violation] {
        &self.0
    }
}

impl IntoIterator for Violations {
    type Item = Violation;
    type IntoIter = std::vec::IntoIter<Violation>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

/// Each starts on a line of its own, after the text of an assertion.
impl fmt::Display for Violations {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.iter().try_for_each(|violation| write!(f, "\n{violation}"))
    }
}
