//! Judges how often good items get `error`, once it is known which errors have a cause.

use super::failure::{Failure, Nature};
use super::lab::Lab;
use crate::chance::Tally;
use crate::rules::{ERROR_RATES, Finding, Signature};

/// `example` is one such error. If some errors have a cause, only those that went away count.
pub fn judge(lab: &Lab<'_>, example: &Finding, has_a_cause: bool) -> Option<Failure> {
    let tallies = [(0, "new"), (1, "existing")].map(|(index, kind)| {
        let Tally { trials, hits } = lab.errors.all[index];
        (
            Tally { trials, hits: if has_a_cause { lab.errors.passed_later[index] } else { hits } },
            kind,
        )
    });
    let mut broken = ERROR_RATES.into_iter().filter_map(|(rule, limit)| {
        Some((rule, limit, tallies.into_iter().find(|(tally, _)| tally.exceeds(limit))?))
    });
    let (rule, limit, (Tally { trials, hits }, kind)) =
        broken.find(|(rule, ..)| lab.selection.contains(rule.name()))?;
    let mut finding = example.clone();
    (finding.rule, finding.broken, finding.breach.sporadic_errors) = (rule, rule, None);
    finding.signature =
        Signature { family: rule.family, aspect: String::new(), manner: String::new() };
    finding.breach.expected = format!("`error` for {:.0}% of good items at most", 100.0 * limit);
    finding.breach.actual = format!(
        "{hits} of {trials} {kind} addresses got one, which is {:.0}%",
        100.0 * hits as f64 / trials as f64
    );
    let mut failure = Failure::new(finding, Nature::Intermittent, hits);
    failure.symptoms.extend(broken.map(|(lighter, ..)| (lighter.name(), String::new())));
    Some(failure)
}
