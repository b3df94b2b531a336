//! Shrink: turns many findings into a few failures, one for each cause, each with a small case.

mod allowance;
mod causes;
mod findings;
mod known;
mod passes;
mod rates;
mod shrinker;
mod trials;
mod values;

use self::allowance::{Allowance, Quick};
pub use self::causes::Cause;
use self::causes::Causes;
use self::findings::Breaches;
pub use self::findings::Findings;
use self::known::Known;
use self::shrinker::Nature;
use self::trials::Trials;
use crate::error::Stop;
use crate::judge::PERSISTENT_ERRORS;
use crate::play::Player;
use crate::progress::Listener;
use crate::report::Baseline;
use crate::settings::{Depth, Settings};

/// Shrinking stops in time for a run to end within 2,000 requests, its clean-up included.
const LAST_COST: u64 = 1900;
/// What it may spend even so, after a run that has cost more.
const LEAST_SPENDING: u64 = 250;
/// How many findings of one breach are shrunk that no earlier failure accounts for, and how many
/// suspects may turn out to be chance before the rest are taken to be.
const SEARCHES: usize = 4;
const DISMISSALS: usize = 6;
/// How many large batches get a second look, although a small failure seems to account for them.
const SECOND_LOOKS: usize = 2;
const SPENDING_ON_A_SECOND_LOOK: u64 = 120;

pub async fn all(
    player: &Player<'_>,
    findings: &mut Findings,
    settings: &Settings,
    baseline: Option<&Baseline>,
    listener: &Listener,
) -> Vec<Cause> {
    let mut all: Vec<_> = std::mem::take(&mut findings.breaches).into_iter().collect();
    // Roots come before the rules that may only follow from them.
    all.sort_by_cached_key(|(signature, breaches)| {
        let depth =
            breaches.occurrences.iter().map(|(_, found)| found.finding.broken.depth()).min();
        if signature.family == PERSISTENT_ERRORS.0 { Some(0) } else { depth }
    });
    let is_quick = settings.depth == Depth::Quick;
    let found = all.iter().flat_map(|(_, breaches)| &breaches.occurrences).map(|(_, found)| found);
    let known = Known::new(baseline.map_or(&[], Baseline::known_failures), &Vec::from_iter(found));
    let allowance = Allowance {
        requests: settings.shrink_requests,
        last_cost: LAST_COST.max(player.cost() + LEAST_SPENDING),
        quick: is_quick.then_some(Quick { known: &known, strict: settings.strict }),
    };
    let mut causes = Causes::default();
    for (done, (_, breaches)) in all.iter().enumerate() {
        listener.stage("Shrinking failures", done, all.len());
        find_causes(player, breaches, allowance, &mut causes, findings).await;
    }
    // A quota that has filled fails every item too.
    if !matches!(findings.stop, Some(Stop::Refusing(_))) {
        let errors = all.iter().find(|(signature, _)| signature.family == PERSISTENT_ERRORS.0);
        let example = errors.and_then(|(_, breaches)| breaches.occurrences.first());
        example.into_iter().for_each(|(_, example)| rates::judge(player, example, &mut causes));
    }
    causes.into_vec().into_iter().filter(|cause| player.judges(&cause.occurrence.finding)).collect()
}

async fn find_causes(
    player: &Player<'_>,
    breaches: &Breaches,
    allowance: Allowance<'_>,
    causes: &mut Causes,
    findings: &mut Findings,
) {
    let (mut searches, mut dismissals, mut second_looks) = (0, 0, Vec::new());
    for (_, occurrence) in &breaches.occurrences {
        let mut trials = Trials::new(player, occurrence.clone(), allowance);
        let outcome = occurrence.finding.outcome();
        let looks = second_looks.iter().filter(|other| **other == outcome).count();
        if causes.deserves_second_look(occurrence)
            && looks < SECOND_LOOKS
            && allowance.quick.is_none()
        {
            second_looks.push(outcome);
            let last_cost = allowance.last_cost.min(player.cost() + SPENDING_ON_A_SECOND_LOOK);
            trials = Trials::new(player, occurrence.clone(), Allowance { last_cost, ..allowance });
            trials.only_while_large = true;
        } else if !(causes.is_unsolved(occurrence) && searches < SEARCHES)
            && causes.explain(occurrence)
        {
            continue;
        } else if searches >= SEARCHES || dismissals >= DISMISSALS {
            causes.lump(occurrence);
            continue;
        }

        let is_suspect = occurrence.finding.coincidences.is_some();
        let nature = shrinker::shrink(&mut trials).await.unwrap_or_else(|stop| {
            let is_quota = occurrence.finding.is_refusal && matches!(stop, Stop::Refusing(_));
            // A suspect that could not be put to the test leaves the verdict open.
            if is_quota || is_suspect {
                findings.stopped(stop);
            }
            trials.was_cut_short = true;
            if is_quota || is_suspect { Nature::Chance } else { Nature::Steady }
        });
        if let Some(known) = trials.lookalike().filter(|_| trials.was_cut_short) {
            let mut cause = Cause::new(trials.best, false, false, breaches.count);
            cause.taken_for = Some(known.clone());
            causes.add(cause, occurrence);
        } else if nature == Nature::Chance {
            dismissals += 1;
        } else {
            searches += usize::from(!trials.only_while_large);
            let is_minimal = trials.has_reproduced && trials.was_thorough();
            causes.add(
                Cause::new(trials.best, nature == Nature::Intermittent, is_minimal, breaches.count),
                occurrence,
            );
        }
    }
}
