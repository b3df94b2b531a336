//! The view for a terminal. The verdict comes last, where the eye lands.

use std::collections::BTreeMap;
use std::fmt;

use anstyle::{AnsiColor, Style};

use super::{Failure, NOT_SELECTED, Report, RuleResult, RuleStatus, Verdict};
use crate::level::Level;
use crate::text::{counted, printable, wrapped};

/// More skipped rules than this are counted first, and listed on lines of their own.
const SHORT_LIST: usize = 3;

/// A [`Report`] as text for a terminal.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Terminal<'a> {
    report: &'a Report,
    color: bool,
    verbose: bool,
    evidence: bool,
}

impl Report {
    /// The view for a terminal: plain and short, unless it is told otherwise.
    pub fn terminal(&self) -> Terminal<'_> {
        Terminal { report: self, color: false, verbose: false, evidence: false }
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
        if self.verdict == Verdict::Conforms {
            parts.insert(
                0,
                format!("{} passed", counted(self.rules_with(RuleStatus::Passed).count(), "rule")),
            );
        }
        let is_unchecked = |rule: &&RuleResult| {
            rule.level != Level::Open && rule.skip_reason.as_deref() != Some(NOT_SELECTED)
        };
        let unchecked = self.rules_with(RuleStatus::Skipped).filter(is_unchecked).count();
        if unchecked > 0 && self.verdict != Verdict::NoVerdict {
            parts.push(format!("{} not checked", counted(unchecked, "rule")));
        }
        match self.why_no_verdict.as_ref().or(self.cut_short.as_ref()) {
            Some(why) if self.verdict == Verdict::NoVerdict => parts.insert(0, why.clone()),
            Some(why) => parts.push(format!("and then {why}")),
            None => {}
        }
        parts.join(", ")
    }

    pub(super) fn cost_line(&self) -> String {
        let cost = self.cost;
        let mut line = format!(
            "{}, {}, {}, {:.1} s",
            counted(cost.requests, "request"),
            counted(cost.items, "item"),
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

    /// Sets whether known failures are shown with their evidence, for a review. `verbose` does so too.
    pub fn evidence(self, evidence: bool) -> Self {
        Self { evidence, ..self }
    }

    fn paint(&self, color: AnsiColor, text: &str) -> String {
        let style = self.style(color);
        format!("{style}{text}{style:#}")
    }

    fn style(&self, color: AnsiColor) -> Style {
        if self.color { color.on_default().bold() } else { Style::new() }
    }

    fn failure(&self, f: &mut fmt::Formatter<'_>, failure: &Failure) -> fmt::Result {
        let (color, label) = match failure.status {
            RuleStatus::Known => (AnsiColor::Cyan, "KNOWN"),
            RuleStatus::Warned => (AnsiColor::Yellow, "WARN"),
            _ if self.report.drift.is_some() => (AnsiColor::Red, "NEW FAILURE"),
            _ => (AnsiColor::Red, "FAIL"),
        };
        writeln!(f, "{} {}", self.paint(color, label), printable(&failure.title()))?;
        if failure.status == RuleStatus::Known && !self.evidence && !self.verbose {
            return writeln!(f);
        }
        writeln!(f, "{}", failure.details(&self.report.run.tag, false, self.style(color)))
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
                "{} {}; --update-baseline takes it off the list\n",
                self.paint(AnsiColor::Green, "FIXED"),
                printable(title)
            )
        })
    }

    /// The rules that were not checked, by what would unlock them or else by the reason.
    fn unchecked(&self) -> Vec<String> {
        let mut groups: BTreeMap<&str, Vec<&RuleResult>> = BTreeMap::new();
        for rule in self.report.rules_with(RuleStatus::Skipped) {
            let key = rule.unlocked_by.as_deref().or(rule.skip_reason.as_deref());
            groups.entry(key.unwrap_or_default()).or_default().push(rule);
        }
        groups.remove(NOT_SELECTED);
        let names = |rules: &[&RuleResult]| Vec::from_iter(rules.iter().map(|it| it.name.clone()));
        let mut lines = Vec::new();
        for all in groups.into_values() {
            // An open question cannot fail, so --verbose is enough for their names.
            let (open, rules): (Vec<_>, Vec<_>) =
                all.iter().partition(|it| it.level == Level::Open);
            let counts = [(rules.len(), "rule"), (open.len(), "open question")].into_iter();
            let counts = counts.filter(|(count, _)| *count > 0).map(|(n, noun)| counted(n, noun));
            let is_short = all.len() <= SHORT_LIST;
            let what = if is_short {
                names(&all).join(", ")
            } else {
                Vec::from_iter(counts).join(" and ")
            };
            let reason = all[0].skip_reason.as_deref().unwrap_or_default();
            lines.push(match &all[0].unlocked_by {
                Some(key) => format!("{key} would unlock {what} ({reason})"),
                None => format!("{what}: {reason}"),
            });
            if !is_short {
                lines.extend(wrapped(&names(&rules)).into_iter().map(|line| format!("  {line}")));
            }
        }
        lines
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
        for (number, text) in self.unchecked().into_iter().enumerate() {
            line(if number == 0 { "Unchecked" } else { "" }, text)?;
        }
        for title in self.report.drift.iter().flat_map(|drift| &drift.not_played) {
            line("Baseline", format!("this run could not play the case of {title}"))?;
        }
        for notice in &self.report.notices {
            line("Notice", notice.clone())?;
        }
        let coverage = &self.report.coverage;
        for (label, text) in [
            ("Coverage", coverage.line()),
            ("", coverage.line_on_states()),
            ("Started", run.started_at.clone()),
        ] {
            if let Some(text) = text {
                line(label, text)?;
            }
        }
        line("Cost", self.report.cost_line())?;
        line("Clean-up", cleanup.to_string())?;
        if let Some(command) = &cleanup.command {
            line("", format!("to finish it: {command}"))?;
        }

        let color = match verdict {
            Verdict::Conforms if self.report.has_known_failures() => AnsiColor::Cyan,
            Verdict::Conforms => AnsiColor::Green,
            Verdict::Violation => AnsiColor::Red,
            Verdict::NoVerdict => AnsiColor::Yellow,
        };
        writeln!(
            f,
            "{}  {} (seed {})",
            self.paint(color, self.report.verdict_label()),
            printable(&self.report.headline()),
            run.seed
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
