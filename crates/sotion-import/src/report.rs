//! What is shown before and after an import, as lines of text.

use std::time::Duration;

use indicatif::HumanDuration;
use sotion_client::Preview;

use crate::args::Command;
use crate::list::{Entry, Kind, List};
use crate::load::Loaded;
use crate::outcomes::{Outcome, Outcomes};
use crate::text::{counted, number, quoted, short, some_of};

const SAMPLE_ROWS: usize = 3;
const LISTED_ROWS: usize = 10;

pub fn plan(
    command: &Command,
    site: &str,
    loaded: &Loaded,
    preview: &Preview,
    outcomes: &Outcomes<'_>,
) -> Vec<String> {
    let fact = |label: &str, text: &str| format!("{label:<10}{text}");
    let mut lines = vec![fact("Site", site)];
    lines.extend(loaded.description.iter().map(|(label, text)| fact(label, text)));
    if !command.groups.is_empty() {
        let label = |name: &String| {
            let is_new = preview.new_groups.iter().any(|new| new == name.trim());
            quoted(name) + if is_new { " (to be created)" } else { "" }
        };
        lines.push(fact("Groups", &some_of(command.groups.iter().map(label))));
    }
    lines.push(String::new());
    lines.extend(sample(&loaded.list));
    lines.extend(listed("Invalid rows", outcomes, |at| outcomes.outcome(at).is_problem()));
    lines.extend(listed("Repeats that disagree", outcomes, |at| {
        let kind = loaded.list.entries()[at].kind;
        matches!(kind, Kind::Repeat { other_name, other_paid, .. } if other_name || other_paid)
    }));
    lines.push(String::new());
    lines.push(counts(outcomes, &[Outcome::New, Outcome::Existing, Outcome::Invalid]));
    if preview.differing > 0 {
        let members = counted(preview.differing as usize, "existing member");
        lines.push(if command.update {
            format!("{members} will be updated.")
        } else {
            format!("{members} will be left unchanged, though --update would change them.")
        });
    }
    if command.dry_run {
        lines.extend(outside_groups(command, preview, "would be left"));
    }
    lines.push(if preview.expected_time < Duration::from_secs(5) {
        "Expected time: a few seconds or more.".to_owned()
    } else {
        format!("Expected time: {} or more.", HumanDuration(preview.expected_time))
    });
    lines
}

pub fn summary(command: &Command, preview: &Preview, outcomes: &Outcomes<'_>) -> Vec<String> {
    // The plan has listed the invalid rows, and one error explains all that were not sent.
    let mut lines = listed("Rows that did not go in as asked", outcomes, |at| {
        matches!(outcomes.outcome(at), Outcome::Failed | Outcome::NotUpdated | Outcome::Uncertain)
    });
    lines.push(String::new());
    lines.push(counts(outcomes, &[Outcome::Created, Outcome::Existing]));
    lines.extend(outside_groups(command, preview, "left"));
    lines
}

fn outside_groups(command: &Command, preview: &Preview, verb: &str) -> Option<String> {
    (!command.update && preview.outside_groups > 0).then(|| {
        let members = counted(preview.outside_groups as usize, "existing member");
        format!("{members} {verb} outside the groups; --update adds them.")
    })
}

fn counts(outcomes: &Outcomes<'_>, always: &[Outcome]) -> String {
    let parts = Outcome::ALL.into_iter().filter_map(|outcome| {
        let count = outcomes.count(outcome);
        (count > 0 || always.contains(&outcome))
            .then(|| format!("{} {}", number(count), outcome.name().replace('_', " ")))
    });
    let rows = counted(outcomes.list.entries().len(), "row");
    format!("{rows}: {}.", parts.collect::<Vec<_>>().join(", "))
}

/// The first members, and those that would show a wrong encoding or paid column.
fn sample(list: &List) -> Vec<String> {
    let first = |is_wanted: &dyn Fn(&Entry) -> bool| {
        list.positions().find(|at| is_wanted(&list.entries()[*at]))
    };
    let mut shown: Vec<_> = list.positions().take(SAMPLE_ROWS).collect();
    shown.extend(first(&|entry| !list.name(entry).is_ascii()));
    shown.extend(first(&|entry| entry.paid == Some(true)));
    shown.sort_unstable();
    shown.dedup();
    let mut rows = vec![["Line", "Address", "Paid", "Name"].map(str::to_owned)];
    rows.extend(shown.into_iter().map(|at| {
        let entry = &list.entries()[at];
        [&entry.line.to_string(), list.email(entry), list.paid_text(at), list.name(entry)]
            .map(short)
    }));
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
    let (lines, emails) = (width(0).unwrap_or(0), width(1).unwrap_or(0));
    let text = |[line, email, paid, name]: &[String; 4]| {
        format!("  {line:>lines$}  {email:<emails$}  {paid:<4}  {name}").trim_end().to_owned()
    };
    rows.iter().map(text).collect()
}

fn listed(title: &str, outcomes: &Outcomes<'_>, is_wanted: impl Fn(usize) -> bool) -> Vec<String> {
    let list = outcomes.list;
    let mut rows = (0..list.entries().len()).filter(|at| is_wanted(*at));
    let mut lines = vec![String::new(), format!("{title}:")];
    for at in rows.by_ref().take(LISTED_ROWS) {
        let entry = &list.entries()[at];
        let who = Some(list.email(entry)).filter(|it| !it.is_empty()).unwrap_or(list.name(entry));
        lines.push(format!("  line {} {}: {}", entry.line, quoted(who), outcomes.reason(at)));
    }
    if let more @ 1.. = rows.count() {
        lines.push(format!("  and {} more; --results lists them all", number(more)));
    }
    if lines.len() > 2 { lines } else { Vec::new() }
}
