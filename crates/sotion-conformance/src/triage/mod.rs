//! Shrink: turns many findings into a few failures, each with its smallest case.

mod causes;
mod findings;
mod history;
mod known;
mod passes;
mod rates;
mod shrinker;
mod spending;
mod trials;
mod values;

use std::collections::BTreeSet;

use self::causes::Causes;
pub use self::causes::{Cause, Nature};
use self::findings::Breaches;
pub use self::findings::Findings;
use self::known::Known;
use self::spending::Spending;
use self::trials::Trials;
use crate::case::Case;
use crate::drive::{Occurrence, Player};
use crate::error::Stop;
use crate::progress::Listener;
use crate::report::{KnownFailure, Replay};
use crate::rules::PERSISTENT_ERRORS;
use crate::settings::Settings;

/// Once this many findings with one signature have failed to recur, the rest are not shrunk, and
/// are assumed not to recur either.
const DISMISSALS: usize = 6;
/// A fault that strikes at random can pass for a steady one once or twice. So a smallest case is
/// repeated more often once the same breach has been seen to come and go.
const REPEATS: [usize; 2] = [2, 10];

pub struct Failures {
    pub causes: Vec<Cause>,
    /// What became of the baseline's cases.
    pub replays: Vec<Replay>,
    pub notices: Vec<String>,
}

struct Sorting<'a> {
    player: &'a Player<'a>,
    spending: Spending,
    known: Known<'a>,
    causes: Causes,
    /// The rules under which an `error` could not be repeated within the budget.
    unsettled: BTreeSet<&'static str>,
    findings: &'a mut Findings,
}

pub async fn all(
    player: &Player<'_>,
    findings: &mut Findings,
    settings: &Settings,
    known: &[KnownFailure],
    listener: &Listener,
) -> Failures {
    let mut all: Vec<_> = std::mem::take(&mut findings.breaches).into_iter().collect();
    // A rule is shrunk before the rules whose breach may only be a consequence of it.
    all.sort_by_cached_key(|(signature, breaches)| {
        let depth =
            breaches.occurrences.iter().map(|(_, found)| found.finding.broken.depth()).min();
        if signature.family == PERSISTENT_ERRORS.0 { Some(0) } else { depth }
    });
    let (mut known, mut causes) = (Known::new(player, known), Causes::default());
    if let Err(stop) = known.play_all(&mut causes).await {
        findings.stopped(stop);
    }
    let spending = Spending::from_now(player, settings, !causes.0.is_empty());
    let mut sorting =
        Sorting { player, spending, known, causes, unsettled: BTreeSet::new(), findings };
    for (done, (_, breaches)) in all.iter().enumerate() {
        listener.stage("Shrinking failures", done, all.len());
        sorting.sort(breaches).await;
    }
    let Sorting { known, mut causes, mut unsettled, findings, .. } = sorting;
    // A quota that has filled fails every item too.
    if !matches!(findings.stop, Some(Stop::Refusing(_))) {
        let errors = all.iter().find(|(signature, _)| signature.family == PERSISTENT_ERRORS.0);
        let example = errors.and_then(|(_, breaches)| breaches.occurrences.first());
        example.into_iter().for_each(|(_, example)| rates::judge(player, example, &mut causes));
    }
    known.recognise_the_intermittent(&mut causes);
    causes.0.retain(|cause| cause.known.is_some() || player.judges(cause.finding().rule.name()));
    for cause in &mut causes.0 {
        history::show_its_precedent(player, &mut cause.occurrence);
        unsettled.remove(cause.finding().rule.name());
    }
    unsettled.into_iter().for_each(|rule| findings.leave_unsettled(rule));
    Failures { causes: causes.0, replays: known.replays(), notices: known.notices().collect() }
}

impl Sorting<'_> {
    /// Puts each finding of one breach down to a failure, or makes a new one of it.
    async fn sort(&mut self, breaches: &Breaches) {
        let (mut dismissals, mut passed) = (0, Vec::new());
        for (_, first) in &breaches.occurrences {
            let Some(found) = self.unexplained(first, &mut passed).await else { continue };
            let shrunk = match dismissals >= DISMISSALS {
                true if found.finding.coincidences.is_some() => continue,
                true => Some(Cause::new(found, Nature::Intermittent, breaches.count)),
                false => self.shrink(found, breaches, REPEATS[usize::from(dismissals > 0)]).await,
            };
            let is_steady = shrunk.as_ref().is_some_and(|it| it.nature != Nature::Intermittent);
            dismissals += usize::from(!is_steady);
            // A failure of an unselected rule is dropped with all that it has absorbed. Only one that
            // recurs has shown that those findings are its own.
            let counts = |it: &Cause| is_steady || self.player.judges(it.finding().rule.name());
            if let Some(cause) = shrunk.filter(counts) {
                self.causes.add(cause, &first.finding);
            }
        }
    }

    /// `None` if a failure so far explains the finding. A failure explains a finding that it
    /// covers, unless the breach recurs with part of that failure's trigger removed. In that case
    /// the new occurrence is returned. `passed` has the cases that are known not to show this
    /// breach.
    async fn unexplained(
        &mut self,
        first: &Occurrence,
        passed: &mut Vec<Case>,
    ) -> Option<Occurrence> {
        let mut found = first.clone();
        loop {
            if let Err(stop) = self.known.play_for(&found.finding, &mut self.causes).await {
                self.findings.stopped(stop);
            }
            let Some(cause) = self.causes.covering(&found.finding) else { return Some(found) };
            let mut trials = Trials::new(self.player, found.clone(), self.spending).await;
            match shrinker::apart_from(cause, &mut trials, passed).await {
                Ok(Some(other)) => found = other,
                // If the budget ran out before the check, a mere warning must not hide a finding
                // that would fail the run.
                _ if trials.was_cut_short && cause.is_lighter_than(&found.finding) => {
                    return Some(found);
                }
                outcome => {
                    outcome.err().into_iter().for_each(|stop| self.findings.stopped(stop));
                    cause.note(&first.finding);
                    return None;
                }
            }
        }
    }

    /// `None` if it turns out to be no failure.
    async fn shrink(
        &mut self,
        found: Occurrence,
        breaches: &Breaches,
        repeats: usize,
    ) -> Option<Cause> {
        let (is_suspect, is_refusal) =
            (found.finding.coincidences.is_some(), found.finding.is_refusal);
        let mut trials = Trials::new(self.player, found, self.spending).await;
        let nature = match shrinker::shrink(&mut trials, repeats).await {
            Ok(None) if trials.was_cut_short => {
                self.unsettled.insert(trials.best.finding.rule.name());
                return None;
            }
            Ok(nature) => nature?,
            // If a suspect could not be retried, or a quota may explain a refusal, there is no
            // failure, but the run cannot pass either.
            Err(stop) if is_suspect || (is_refusal && matches!(stop, Stop::Refusing(_))) => {
                self.findings.stopped(stop);
                return None;
            }
            Err(_) => Nature::Unshrunk,
        };
        if let (Nature::Minimal, Some(earliest)) = (nature, &breaches.earliest)
            && let Ok(Some(first)) = history::lasting_breakage(&mut trials, earliest).await
        {
            return Some(Cause::new(first, Nature::Lasting, breaches.count));
        }
        let consequences = match nature {
            Nature::Minimal => shrinker::consequences(&trials).await,
            _ => Vec::new(),
        };
        let mut cause = Cause::new(trials.best, nature, breaches.count);
        consequences.iter().for_each(|finding| cause.note(finding));
        Some(cause)
    }
}
