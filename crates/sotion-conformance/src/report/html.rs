//! The view for a browser: one page, with no script and nothing to fetch. maud escapes all text.

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::{Combination, Drift, Failure, Report, RuleStatus, SizeRange, Verdict};
use crate::excerpt::Line;
use crate::level::Level;
use crate::text::printable;

impl Report {
    /// The report as one self-contained HTML page.
    pub fn to_html(&self) -> String {
        let tone = match self.verdict {
            Verdict::Conforms if self.has_known_failures() => "unsure",
            Verdict::Conforms => "good",
            Verdict::Violation => "bad",
            Verdict::NoVerdict => "unsure",
        };
        let page = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'";
                    title { (self.verdict_label()) " · sotion-conformance" }
                    style { (PreEscaped(include_str!("page.css"))) }
                }
                body {
                    header class=(tone) {
                        p { "POST /members/bulk" }
                        h1 { (self.verdict_label()) }
                        p { (printable(&self.headline())) }
                    }
                    (self.facts())
                    @if !self.failures.is_empty() {
                        h2 { "Failures" }
                        @for failure in &self.failures { (failure_card(failure, &self.run.tag)) }
                    }
                    (self.drift_section())
                    h2 { "Rules" }
                    (self.rule_table())
                    h2 { "Behaviour profile" }
                    (self.profile_table())
                    h2 { "Coverage" }
                    (self.charts())
                    (self.combinations())
                }
            }
        };
        page.into_string()
    }

    fn facts(&self) -> Markup {
        let run = &self.run;
        let target = format!("{}, site {}", run.base_url, run.site.as_deref().unwrap_or("unknown"));
        let strict = if run.strict { ", strict" } else { "" };
        let about = format!(
            "seed {}, tag {}{strict}, sotion-conformance {}",
            run.seed, run.tag, run.tool_version
        );
        let facts = [("Target", target)]
            .into_iter()
            .chain(run.started_at.clone().map(|date| ("Started", date)))
            .chain([
                ("Run", about),
                ("Cost", self.cost_line()),
                ("Clean-up", self.cleanup.to_string()),
            ])
            .chain(self.cleanup.command.clone().map(|command| ("To finish it", command)))
            .chain(self.notices.iter().map(|notice| ("Notice", notice.clone())));
        html! { dl { @for (term, text) in facts { dt { (term) } dd { (printable(&text)) } } } }
    }

    fn drift_section(&self) -> Markup {
        let drift = self.drift.as_ref().filter(|it| **it != Drift::default());
        html! {
            @if let Some(drift) = drift {
                h2 { "Since the baseline" }
                ul {
                    @for change in &drift.changed {
                        li {
                            code { (change.question) }
                            " was " del { (printable(&change.before)) }
                            " and is now " ins { (printable(&change.after)) }
                        }
                    }
                    @for title in &drift.fixed { li { code { (printable(title)) } " is fixed" } }
                    @for title in &drift.not_played {
                        li { "This run could not play the case of " code { (printable(title)) } }
                    }
                }
            }
        }
    }

    fn rule_table(&self) -> Markup {
        html! {
            div.scroll { table.rows {
                thead { tr {
                    th { "Rule" } th { "Level" } th { "Status" }
                    th.number { "Checks" } th { "What it asks" }
                } }
                tbody {
                    @for rule in self.rules.iter().filter(|rule| rule.level != Level::Open) {
                        tr {
                            td { code { (rule.name) } }
                            td { (rule.level) }
                            td { (badge(rule.status)) }
                            td.number.checks { (rule.exercised) }
                            td.wide {
                                (with_code(&rule.reason))
                                div.source { (with_code(&rule.source)) }
                                @if let Some(why) = &rule.skip_reason {
                                    div.muted { em { "Not checked: " (printable(why)) } }
                                }
                            }
                        }
                    }
                }
            } }
        }
    }

    fn profile_table(&self) -> Markup {
        html! {
            div.scroll { table.rows {
                thead { tr { th { "Name" } th { "Question" } th { "Answer" } } }
                tbody {
                    @for rule in self.rules.iter().filter(|rule| rule.level == Level::Open) {
                        tr {
                            td { code { (rule.name) } }
                            td.wide { (with_code(&rule.reason)) }
                            @match self.profile.get(&rule.name) {
                                Some(answer) => td.wide.answer { (with_code(answer)) },
                                None => td.wide.muted {
                                    (printable(rule.skip_reason.as_deref().unwrap_or_default()))
                                },
                            }
                        }
                    }
                }
            } }
        }
    }

    /// Each feature with those that it was paired with, which reads at any width.
    fn combinations(&self) -> Markup {
        let pairs = &self.coverage.combinations;
        let has_gaps = pairs.iter().any(|pair| pair.cases == 0)
            && self.run.depth.effort().leaves_out.is_none();
        html! {
            @if let Some(line) = self.coverage.line() {
                details open[has_gaps] {
                    summary { "Combinations: " (line) }
                    p.muted {
                        "Each pair has the number of cases that played it. "
                        "One that none played is struck out."
                    }
                    dl {
                        @for row in pairs.chunk_by(|one, other| one.first == other.first) {
                            dt { (printable(&row[0].first)) }
                            dd.pairs {
                                @for Combination { second, cases, .. } in row {
                                    @if *cases == 0 { s.unsure { (printable(second)) } }
                                    @else { span { (printable(second)) " " b { (cases) } } }
                                }
                            }
                        }
                    }
                }
            }
        }
    }

    fn charts(&self) -> Markup {
        let label = |SizeRange { from, to, .. }: &SizeRange| {
            if from == to { from.to_string() } else { format!("{from} to {to}") }
        };
        let sizes: Vec<_> =
            self.coverage.batch_sizes.iter().map(|range| (label(range), range.requests)).collect();
        let states = Vec::from_iter(self.coverage.states.clone());
        let mut kinds: Vec<_> = self.coverage.input_kinds.clone().into_iter().collect();
        kinds.sort_by_key(|(_, requests)| std::cmp::Reverse(*requests));
        html! {
            div.charts {
                (bar_chart("Requests by batch size", &sizes))
                (bar_chart("Requests by kind of input", &kinds))
                @if !states.is_empty() { (bar_chart("Cases by the state that a batch met", &states)) }
            }
        }
    }
}

fn failure_card(failure: &Failure, tag: &str) -> Markup {
    html! {
        article {
            h3 { (badge(failure.status)) " " (printable(&failure.title())) }
            dl {
                @for Line { label, parts: [before, marked, after], is_code } in failure.lines(tag) {
                    @if !label.is_empty() { dt { (label) } }
                    @if is_code {
                        dd { pre { (before) @if !marked.is_empty() { mark { (marked) } } (after) } }
                    } @else if matches!(label.as_str(), "expected" | "actual") {
                        // A backtick here is the server's, or a name's.
                        dd.value { (before) }
                    } @else {
                        dd { (with_code(&before)) }
                    }
                }
                dt { "replay" }
                dd { pre { (printable(&failure.replay)) } }
            }
            details {
                summary { "Reproduce with curl" }
                pre { @for line in failure.curl.lines() { (printable(line)) "\n" } }
            }
        }
    }
}

fn badge(status: RuleStatus) -> Markup {
    let tone = match status {
        RuleStatus::Passed | RuleStatus::Answered => "good",
        RuleStatus::Failed => "bad",
        RuleStatus::Warned | RuleStatus::Known | RuleStatus::NotReached => "unsure",
        RuleStatus::Skipped => "muted",
    };
    html! { span.badge.(tone) { (status.label()) } }
}

/// Sets what stands between backticks as code.
fn with_code(text: &str) -> Markup {
    html! {
        @for (index, part) in printable(text).split('`').enumerate() {
            @if index % 2 == 1 { code { (part) } } @else { (part) }
        }
    }
}

fn bar_chart(title: &str, bars: &[(String, u64)]) -> Markup {
    const ROW: usize = 20;
    let most = bars.iter().map(|(_, count)| *count).max().unwrap_or(0).max(1);
    html! {
        figure {
            figcaption { (title) }
            svg viewBox={ "0 0 360 " (bars.len() * ROW) } role="img" aria-label=(title) {
                @for (row, (label, count)) in bars.iter().enumerate() {
                    @let (y, width) = (row * ROW, (count.saturating_mul(170)).div_ceil(most));
                    text x="140" y=(y + 14) text-anchor="end" { (label) }
                    rect x="146" y=(y + 3) width=(width) height="14" rx="2" {}
                    text x=(152 + width) y=(y + 14) { (count) }
                }
            }
        }
    }
}
