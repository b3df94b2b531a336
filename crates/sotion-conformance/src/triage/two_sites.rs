//! Where requests for two sites harm each other, chance picks the victim and the rule that it breaks.
//! The plainest such race shows the root, so that a baseline has the same failure at any seed.

use super::confirm::{Confirmed, Trial, confirm};
use super::failure::{Failure, Nature};
use super::findings::Findings;
use super::lab::Lab;
use crate::case::stored::WRITTEN_OUT;
use crate::case::{Caller, Case, Item, Request, Step};
use crate::error::Stop;
use crate::features::traits;
use crate::history::Op;

const ROOT: &str = "keys.site";

/// The failure of that race, if one of these failures calls for it and none is the root already.
pub async fn find_the_root(
    failures: &[&Failure],
    findings: &Findings,
    lab: &Lab<'_>,
) -> Result<Option<Failure>, Stop> {
    let has_the_root =
        failures.iter().any(|it| it.is_confirmed() && it.finding.rule.name() == ROOT);
    let victim = failures.iter().find(|it| it.known.is_none() && may_be_a_victim(it, findings));
    let rule = lab.selection.named(ROOT).filter(|_| lab.selection.contains(ROOT) && !has_the_root);
    let (Some(victim), Some(rule)) = (victim, rule) else { return Ok(None) };
    let [home, abroad] = [0, 1].map(|slot| Request::of([Item::fresh(slot)]));
    let case = Case::of_steps(WRITTEN_OUT, [Step::Send(vec![home, abroad.by(Caller::SecondKey)])]);
    let trial = Trial {
        case: &case,
        reads: rule.reads,
        is_sought: &|finding| finding.rule.name() == ROOT,
        is_affordable: &|| lab.per_failure > 0 && lab.allows(&case, &victim.finding),
        needs_a_clean_start: true,
    };
    let outcome = confirm(lab.driver, trial, lab.noise(&case, 2)).await?;
    let found = outcome.found.filter(|_| outcome.end == Confirmed::Steady);
    Ok(found.map(|finding| Failure::new(finding, Nature::Minimal, victim.times_seen)))
}

/// Whether it needs a race with the other site, or came during one and not again.
fn may_be_a_victim(failure: &Failure, findings: &Findings) -> bool {
    let finding = &failure.finding;
    let is_abroad = |op: &Op| op.step.requests().iter().any(|it| it.caller == Caller::SecondKey);
    match failure.is_unsure() {
        true => findings
            .stage_of(finding)
            .iter()
            .any(|op| is_abroad(op) && op.overlaps(&finding.culprit)),
        false => failure.is_interference() && failure.trigger().contains(&traits::SECOND_SITE),
    }
}
