//! The view for a terminal. The verdict comes last, where the eye lands.

use std::collections::BTreeMap;
use std::fmt::{self, Write};

use anstyle::{AnsiColor, Style};
use serde_json::Value;

use super::{FailedReply, FailedRequest, Failure, NOT_SELECTED, Report, RuleStatus, Verdict};
use crate::level::Level;
use crate::text::{counted, excerpt, printable};

/// Longer scripts and batches are shown whole only in the JSON and HTML reports.
const LONGEST_CURL: usize = 3000;
const MOST_ITEMS: usize = 6;

/// A [`Report`] as text for a terminal.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Terminal<'a> {
    report: &'a Report,
    color: bool,
    verbose: bool,
}

impl Report {
    /// The view for a terminal: plain and short, unless it is told otherwise.
    pub fn terminal(&self) -> Terminal<'_> {
        Terminal { report: self, color: false, verbose: false }
    }

    /// Why the verdict is what it is, in a line.
    pub(super) fn headline(&self) -> String {
        let with = |status| self.failures.iter().filter(|failure| failure.status == status).count();
        let changed = self.drift.as_ref().map_or(0, |drift| drift.changed.len());
        let counts = [
            (with(RuleStatus::Failed), "failure"),
            (changed, "changed behaviour"),
            (with(RuleStatus::Warned), "warning"),
            (with(RuleStatus::Known), "known failure"),
        ];
        let mut parts: Vec<_> = counts
            .into_iter()
            .filter(|(count, _)| *count > 0)
            .map(|(count, noun)| counted(count, noun))
            .collect();
        match (self.verdict, &self.cut_short) {
            (Verdict::NoVerdict, Some(why)) => parts.insert(0, why.clone()),
            (_, Some(why)) => parts.push(format!("and then {why}")),
            (Verdict::Conforms, None) => parts.insert(
                0,
                format!("{} passed", counted(self.rules_with(RuleStatus::Passed).count(), "rule")),
            ),
            (_, None) => {}
        }
        parts.join(", ")
    }

    pub(super) fn cost_line(&self) -> String {
        let cost = self.cost;
        let mut line = format!(
            "{}, {}, {:.1} s",
            counted(cost.requests, "request"),
            counted(cost.members_created, "member"),
            self.run.milliseconds as f64 / 1000.0
        );
        for (count, what) in
            [(cost.throttled, "throttled"), (cost.lost_replies, "lost or from a gateway")]
        {
            line.extend((count > 0).then(|| format!("; {count} {what}")));
        }
        if cost.sporadic_errors > 0 {
            line += &format!("; {}", counted(cost.sporadic_errors, "sporadic item error"));
            let rate = 100.0 * cost.sporadic_errors as f64 / cost.good_items as f64;
            line.extend(rate.is_finite().then(|| format!(" ({rate:.1}% of good items)")));
        }
        line
    }
}

impl Terminal<'_> {
    /// Sets whether it has ANSI colours.
    pub fn color(self, color: bool) -> Self {
        Self { color, ..self }
    }

    /// Sets whether it lists every rule and the behaviour profile.
    pub fn verbose(self, verbose: bool) -> Self {
        Self { verbose, ..self }
    }

    fn paint(&self, color: AnsiColor, text: &str) -> String {
        let style = if self.color { color.on_default().bold() } else { Style::new() };
        format!("{style}{text}{style:#}")
    }

    fn failure(&self, f: &mut fmt::Formatter<'_>, failure: &Failure) -> fmt::Result {
        let (color, label) = match failure.status {
            RuleStatus::Known => {
                return writeln!(
                    f,
                    "{} {}\n",
                    self.paint(AnsiColor::Cyan, "KNOWN"),
                    printable(&failure.title())
                );
            }
            RuleStatus::Warned => (AnsiColor::Yellow, "WARN"),
            _ if self.report.drift.is_some() => (AnsiColor::Red, "NEW FAILURE"),
            _ => (AnsiColor::Red, "FAIL"),
        };
        writeln!(f, "{} {}", self.paint(color, label), printable(&failure.title()))?;
        writeln!(f, "{}", failure.details(false))
    }

    fn rules(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for rule in self
            .report
            .rules
            .iter()
            .filter(|rule| rule.skip_reason.as_deref() != Some(NOT_SELECTED))
        {
            let detail = self.report.profile.get(&rule.name).or(rule.skip_reason.as_ref()).cloned();
            let detail = detail.unwrap_or_else(|| counted(rule.exercised, "check"));
            writeln!(
                f,
                "{:<7}{:<28}{:<12}{}",
                rule.level,
                printable(&rule.name),
                rule.status.label(),
                printable(&detail)
            )?;
        }
        writeln!(f)
    }

    fn drift(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(drift) = &self.report.drift else { return Ok(()) };
        for change in &drift.changed {
            writeln!(
                f,
                "{} {}",
                self.paint(AnsiColor::Red, "CHANGED"),
                printable(&change.question)
            )?;
            writeln!(f, "  - {}\n  + {}\n", printable(&change.before), printable(&change.after))?;
        }
        drift.fixed.iter().try_for_each(|title| {
            writeln!(
                f,
                "{} {} was not seen\n",
                self.paint(AnsiColor::Green, "FIXED"),
                printable(title)
            )
        })
    }

    fn summary(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Report { run, rules, cleanup, verdict, .. } = self.report;
        let mut line = |label: &str, text: String| writeln!(f, "{label:<10}{}", printable(&text));
        for level in [Level::Must, Level::Should, Level::Open] {
            let mut counts: BTreeMap<RuleStatus, usize> = BTreeMap::new();
            rules
                .iter()
                .filter(|rule| rule.level == level)
                .for_each(|rule| *counts.entry(rule.status).or_default() += 1);
            let counts: Vec<_> = counts
                .into_iter()
                .map(|(status, count)| format!("{count} {}", status.label()))
                .collect();
            line(&level.to_string(), counts.join(", "))?;
        }
        let mut skipped: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
        for rule in self.report.rules_with(RuleStatus::Skipped) {
            skipped
                .entry(rule.skip_reason.as_deref().unwrap_or_default())
                .or_default()
                .push(&rule.name);
        }
        for (reason, names) in skipped.into_iter().filter(|(reason, _)| *reason != NOT_SELECTED) {
            line("Skipped", format!("{}: {reason}", names.join(", ")))?;
        }
        for notice in &self.report.notices {
            line("Notice", notice.clone())?;
        }
        self.report.coverage.line().into_iter().try_for_each(|text| line("Coverage", text))?;
        line("Cost", self.report.cost_line())?;
        line("Clean-up", cleanup.to_string())?;
        if cleanup.leftovers() > 0 {
            line(
                "",
                format!(
                    "to delete them: sotion-conformance cleanup --base-url {} --run {}",
                    crate::text::shell_word(&run.base_url),
                    run.tag
                ),
            )?;
        }

        let color = match verdict {
            Verdict::Conforms => AnsiColor::Green,
            Verdict::Violation => AnsiColor::Red,
            Verdict::NoVerdict => AnsiColor::Yellow,
        };
        writeln!(
            f,
            "{}  {} (seed {})",
            self.paint(color, verdict.label()),
            printable(&self.report.headline()),
            run.seed
        )
    }
}

impl Failure {
    /// Labelled lines. A long curl script is given only if `whole`.
    pub(super) fn details(&self, whole: bool) -> String {
        let mut text = String::new();
        let mut line = |label: &str, value: &str| {
            writeln!(text, "  {label:<14}{}", printable(value)).unwrap_or_default()
        };
        line(&self.level.to_string(), &self.reason);
        if !self.source.is_empty() {
            line("source", &self.source);
        }
        line("expected", &self.expected);
        line("actual", &self.actual);
        for request in &self.requests {
            line("request", &request.abridged());
        }
        if let Some(FailedReply { operation, before, marked, after, .. }) = &self.reply {
            line("reply", &format!("to {operation}: {before}»{marked}«{after}"));
        }
        line("X-Request-Id", self.request_id.as_deref().unwrap_or("none"));
        for note in self.notes() {
            line("note", &note);
        }
        line("replay", &self.replay);
        if whole || self.curl.len() <= LONGEST_CURL {
            line("curl", "paste these lines:");
            text.extend(self.curl.lines().map(|command| format!("    {}\n", printable(command))));
        } else {
            line("curl", "too long to show here; --json and --html have it");
        }
        text
    }

    pub(super) fn notes(&self) -> impl Iterator<Item = String> {
        let notes = [
            self.intermittent.then(|| {
                "intermittent: it did not come every time that its case was repeated".to_owned()
            }),
            (!self.minimal && !self.intermittent)
                .then(|| "a smaller case may exist: shrinking ran out of budget".to_owned()),
            (!self.also_broke.is_empty())
                .then(|| format!("it also broke {}", self.also_broke.join(", "))),
        ];
        notes.into_iter().flatten()
    }
}

impl FailedRequest {
    pub(super) fn abridged(&self) -> String {
        let mut body = self.body.clone();
        let mut size = String::new();
        if let Some(Value::Array(items)) = body.get_mut("members") {
            if items.len() > MOST_ITEMS {
                size = format!("{} items: ", items.len());
                items.splice(2..items.len() - 1, [Value::from("…")]);
            }
            for name in items.iter_mut().filter_map(|item| item.get_mut("displayName")) {
                if let Some(text) = name.as_str().filter(|text| text.len() > 400) {
                    *name = excerpt(text).into();
                }
            }
        }
        format!(
            "{}{size}{body}",
            self.note.as_ref().map_or(String::new(), |note| format!("({note}) "))
        )
    }
}

impl fmt::Display for Terminal<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.verbose {
            self.rules(f)?;
        }
        self.report.failures.iter().try_for_each(|failure| self.failure(f, failure))?;
        self.drift(f)?;
        self.summary(f)
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.terminal().fmt(f)
    }
}
