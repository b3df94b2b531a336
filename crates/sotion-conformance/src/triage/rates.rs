//! Judges how often good items get `error`, once it is known which errors have a cause.

use super::causes::{Cause, Causes, Nature};
use crate::drive::{Occurrence, Player, Tally};
use crate::rules::{ERROR_RATES, PERSISTENT_ERRORS, Signature};

/// `example` is one such error.
pub fn judge(player: &Player<'_>, example: &Occurrence, causes: &mut Causes) {
    let chance = player.chance();
    let has_cause =
        causes.0.iter().any(|cause| cause.finding().signature.family == PERSISTENT_ERRORS.0);
    let tallies = [(0, "new"), (1, "existing")].map(|(index, kind)| {
        let Tally { trials, hits } = chance.errors[index];
        (Tally { trials, hits: if has_cause { chance.passed_later[index] } else { hits } }, kind)
    });
    let mut cause: Option<Cause> = None;
    for (rule, limit) in ERROR_RATES {
        let Some((Tally { trials, hits }, kind)) =
            tallies.into_iter().find(|(tally, _)| tally.exceeds(limit))
        else {
            continue;
        };
        let mut occurrence = example.clone();
        let finding = &mut occurrence.finding;
        (finding.rule, finding.broken, finding.coincidences) = (rule, rule, None);
        finding.signature = Signature { family: rule.family, aspect: String::new(), manner: "" };
        finding.expected = format!("`error` for {:.0}% of good items at most", 100.0 * limit);
        finding.actual = format!(
            "{hits} of {trials} {kind} addresses got one, which is {:.0}%",
            100.0 * hits as f64 / trials as f64
        );
        match &mut cause {
            Some(graver) => _ = graver.symptoms.insert((rule.name(), String::new())),
            None if player.judges(rule.name()) => {
                cause = Some(Cause::new(occurrence, Nature::Intermittent, hits))
            }
            None => {}
        }
    }
    cause.into_iter().for_each(|cause| causes.add(cause, &example.finding));
}
