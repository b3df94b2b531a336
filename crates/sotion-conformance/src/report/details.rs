//! A failure as labelled lines. The terminal, JUnit and HTML all show these.

use anstyle::Style;

use super::Failure;
use crate::excerpt::{Line, shorten, title};
use crate::text::printable;

/// Longer scripts are shown whole only in the JSON report.
const LONGEST_CURL: usize = 3000;
const REPEATS_THE_RUN: &str =
    "the replay repeats the whole run, since no shorter command was seen to fail";

impl Failure {
    /// All but the commands. `tag` is the run's.
    pub(super) fn lines(&self, tag: &str) -> Vec<Line> {
        let mut lines =
            Line::of_a_breach(self.level, &self.reason, &self.source, &self.expected, &self.actual);
        lines.extend(Line::of_exchanges(&self.requests, self.reply.as_ref()));
        lines.push(Line::prose("X-Request-Id", self.request_id.as_deref().unwrap_or("none")));
        let legend = shorten(&mut lines, &self.requests, tag);
        lines.extend(legend);
        lines.extend(
            (!self.also_with.is_empty())
                .then(|| Line::prose("also with", &self.also_with.join("; "))),
        );
        for (index, other) in self.others_broken().iter().enumerate() {
            lines.push(Line::prose(if index == 0 { "also broke" } else { "" }, other));
        }
        lines.extend(self.note().map(|note| Line::prose("note", note)));
        lines.extend(self.repeats_the_run.then(|| Line::prose("note", REPEATS_THE_RUN)));
        lines
    }

    /// As text, with the parts at fault in `style`. A long curl script is given only if `whole`.
    pub(super) fn details(&self, tag: &str, whole: bool, style: Style) -> String {
        let labelled = |label, text| Line::prose(label, text).text(style);
        let mut text = String::from_iter(self.lines(tag).iter().map(|line| line.text(style)));
        text += &labelled("replay", &self.replay);
        if whole || self.curl.len() <= LONGEST_CURL {
            text += &labelled("curl", "paste these lines:");
            text.extend(self.curl.lines().map(|command| format!("    {}\n", printable(command))));
        } else {
            text += &labelled("curl", "too long to show here; --json and --html have it");
        }
        text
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
