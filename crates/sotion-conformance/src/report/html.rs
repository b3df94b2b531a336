//! The view for a browser: one page, with no script and nothing to fetch. maud escapes all text.

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::{Failure, Report, RuleStatus, SizeRange, Verdict};
use crate::level::Level;
use crate::text::printable;

impl Report {
    /// The report as one self-contained HTML page.
    pub fn to_html(&self) -> String {
        let tone = match self.verdict {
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
                    title { (self.verdict.label()) " · sotion-conformance" }
                    style { (PreEscaped(include_str!("page.css"))) }
                }
                body {
                    header class=(tone) {
                        p { "POST /members/bulk" }
                        h1 { (self.verdict.label()) }
                        p { (printable(&self.headline())) }
                    }
                    (self.facts())
                    @if !self.failures.is_empty() {
                        h2 { "Failures" }
                        @for failure in &self.failures { (failure_card(failure)) }
                    }
                    (self.drift_section())
                    h2 { "Rules" }
                    (self.rule_table())
                    h2 { "Behaviour profile" }
                    (self.profile_table())
                    h2 { "Coverage" }
                    (self.charts())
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
        definitions([
            ("Target", target),
            ("Run", about),
            ("Cost", self.cost_line()),
            ("Clean-up", self.cleanup.to_string()),
        ])
    }

    fn drift_section(&self) -> Markup {
        html! {
            @if let Some(drift) = self.drift.as_ref().filter(|drift| drift.changed.len() + drift.fixed.len() > 0) {
                h2 { "Since the baseline" }
                ul {
                    @for change in &drift.changed {
                        li { code { (change.question) } " was " del { (printable(&change.before)) } " and is now " ins { (printable(&change.after)) } }
                    }
                    @for title in &drift.fixed { li { code { (printable(title)) } " was not seen" } }
                }
            }
        }
    }

    fn rule_table(&self) -> Markup {
        html! {
            div.scroll { table {
                thead { tr { th { "Rule" } th { "Level" } th { "Status" } th.number { "Checks" } th { "What it asks" } } }
                tbody {
                    @for rule in self.rules.iter().filter(|rule| rule.level != Level::Open) {
                        tr {
                            td { code { (rule.name) } }
                            td { (rule.level) }
                            td { (badge(rule.status)) }
                            td.number { (rule.exercised) }
                            td { (with_code(&rule.reason)) @if let Some(why) = &rule.skip_reason { div.muted { (printable(why)) } } }
                        }
                    }
                }
            } }
        }
    }

    fn profile_table(&self) -> Markup {
        html! {
            div.scroll { table {
                thead { tr { th { "Name" } th { "Question" } th { "Answer" } } }
                tbody {
                    @for rule in self.rules.iter().filter(|rule| rule.level == Level::Open) {
                        tr {
                            td { code { (rule.name) } }
                            td { (rule.reason) }
                            @match self.profile.get(&rule.name) {
                                Some(answer) => td { (with_code(answer)) },
                                None => td.muted { (printable(rule.skip_reason.as_deref().unwrap_or_default())) },
                            }
                        }
                    }
                }
            } }
        }
    }

    fn charts(&self) -> Markup {
        let label = |SizeRange { from, to, .. }: &SizeRange| {
            if from == to { from.to_string() } else { format!("{from} to {to}") }
        };
        let sizes: Vec<_> =
            self.coverage.batch_sizes.iter().map(|range| (label(range), range.requests)).collect();
        let mut kinds: Vec<_> = self.coverage.input_kinds.clone().into_iter().collect();
        kinds.sort_by_key(|(_, requests)| std::cmp::Reverse(*requests));
        html! { div.charts { (bar_chart("Requests by batch size", &sizes)) (bar_chart("Requests by kind of input", &kinds)) } }
    }
}

fn failure_card(failure: &Failure) -> Markup {
    let compared = [("Expected", failure.expected.clone()), ("Actual", failure.actual.clone())];
    let requests = failure.requests.iter().map(|request| ("Request", request.abridged()));
    let request_id = ("X-Request-Id", failure.request_id.clone().unwrap_or("none".into()));
    html! {
        article {
            h3 { (badge(failure.status)) " " (printable(&failure.title())) }
            p { (failure.level) ": " (with_code(&failure.reason)) }
            (definitions(compared.into_iter().chain(requests).chain([request_id]).chain(failure.notes().map(|note| ("Note", note)))))
            h4 { "Replay" }
            pre { (failure.replay) }
            h4 { "Reproduce with curl" }
            pre { (failure.curl) }
        }
    }
}

fn definitions(rows: impl IntoIterator<Item = (&'static str, String)>) -> Markup {
    html! { dl { @for (term, text) in rows { dt { (term) } dd { (printable(&text)) } } } }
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
            svg viewBox={ "0 0 440 " (bars.len() * ROW) } role="img" aria-label=(title) {
                @for (row, (label, count)) in bars.iter().enumerate() {
                    @let (y, width) = (row * ROW, (count * 260).div_ceil(most));
                    text x="130" y=(y + 14) text-anchor="end" { (label) }
                    rect x="138" y=(y + 3) width=(width) height="14" rx="2" {}
                    text x=(144 + width) y=(y + 14) { (count) }
                }
            }
        }
    }
}
