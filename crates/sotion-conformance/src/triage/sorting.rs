//! Goes through the findings of a run, and puts each down to a failure.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::confirm::{Confirmed, Noise};
use super::empty_site;
use super::explain::{Explained, explains};
use super::failure::{Failure, Nature};
use super::findings::{Alike, Findings};
use super::known::Known;
use super::lab::Lab;
use super::passes;
use super::rates;
use super::search::Search;
use super::shrink::{Chance, shrink};
use super::traffic;
use crate::case::Case;
use crate::error::Stop;
use crate::report::{KnownFailure, Replay};
use crate::rules::{Finding, place_of, rule_named};

/// Once this many findings with one signature have led to no new failure, the rest are taken to be
/// like them.
const MOST_SETBACKS: usize = 6;
/// With this many exact features that all lead to one wrong result, the last stands for their class.
const MOST_VARIANTS: usize = 8;
/// How many findings with one signature are looked for in the history of their stage.
const MOST_SEARCHES: usize = 2;

#[derive(Default)]
pub struct Triaged {
    pub failures: Vec<Failure>,
    /// What became of the baseline's cases.
    pub replays: Vec<Replay>,
    pub notices: Vec<String>,
    /// The rules under which an `error` could not be repeated within the budget.
    pub unsettled: BTreeSet<&'static str>,
    /// Whether requests that overlap get each other's results, so that no answer to an open question
    /// can be trusted.
    pub has_interference: bool,
    /// What kept a finding from being settled.
    pub stops: Vec<Stop>,
}

struct Sorting<'a> {
    lab: &'a Lab<'a>,
    findings: &'a Findings,
    known: Known<'a>,
    done: Triaged,
    /// The failures whose case was not seen to fail reliably. They explain nothing until the end.
    unsure: Vec<Failure>,
}

/// How the findings with one signature have fared so far.
#[derive(Clone, Copy, Default)]
struct Tried {
    setbacks: usize,
    /// Whether some finding has passed when it was tried alone.
    has_passed: bool,
    /// Whether some case has both failed and passed.
    is_flaky: bool,
    searches: usize,
}

/// With `is_refused`, the target has stopped taking members. A full quota fails every item too, so
/// the rate of errors is then not judged.
pub async fn triage(
    mut lab: Lab<'_>,
    findings: &Findings,
    known: &[KnownFailure],
    is_refused: bool,
) -> Triaged {
    let (mut known, mut done) = (Known::new(known, lab.selection), Triaged::default());
    let before = lab.cost();
    done.stops.extend(known.play_all(&lab, &mut done.failures).await.err());
    lab.open_the_budget(!done.failures.is_empty(), lab.cost().saturating_sub(before));
    let mut sorting = Sorting { lab: &lab, findings, known, done, unsure: Vec::new() };

    // A rule comes before the rules whose breach may only be a consequence of it, or look like one.
    let order = |it: &Finding| {
        let other = it.breach.looks_like.and_then(rule_named);
        (it.broken.level(), place_of(other.unwrap_or(it.broken)), other.is_some())
    };
    let mut all = Vec::from_iter(&findings.by_signature);
    all.sort_by_cached_key(|(signature, alike)| match signature.is_a_persistent_error() {
        true => None,
        false => alike.all().map(order).min(),
    });
    // The small cases come first, since a large one can use up the budget.
    let mut tried = vec![Tried::default(); all.len()];
    for (pass, are_large) in [false, true].into_iter().enumerate() {
        for (count, (_, alike)) in all.iter().enumerate() {
            lab.driver.link.listener.stage(
                "Shrinking failures",
                pass * all.len() + count,
                2 * all.len(),
            );
            sorting.sort(alike, are_large, &mut tried[count]).await;
        }
    }

    let Sorting { known, mut done, mut unsure, .. } = sorting;
    let is_refused = is_refused || done.stops.iter().any(|stop| matches!(stop, Stop::Refusing(_)));
    let errors = all.iter().find(|(signature, _)| signature.is_a_persistent_error());
    if let Some(example) = errors.and_then(|(_, alike)| alike.all().next()).filter(|_| !is_refused)
    {
        let has_a_cause = done.failures.iter().any(|it| it.finding.signature == example.signature);
        unsure.extend(rates::judge(&lab, example, has_a_cause));
    }
    // A failure of an unselected rule is dropped with all that it explains. Only one that recurs has
    // shown that those findings are its own.
    unsure.retain(|failure| lab.selection.contains(failure.finding.rule.name()));
    done.failures.append(&mut unsure);
    done.failures = merged(done.failures);
    done.failures.retain(|it| it.known.is_some() || lab.selection.contains(it.finding.rule.name()));
    done.has_interference = done.failures.iter().any(Failure::is_interference);
    done.failures.retain(|it| !done.has_interference || it.finding.breach.precedent.is_none());
    // The failures stand whether or not this gets to its end.
    empty_site::try_again(&mut done.failures, &lab).await.ok();
    for failure in &mut done.failures {
        if failure.is_unsure() && failure.known.is_none() {
            failure.known = known.intermittent(&failure.finding);
        }
        done.unsettled.remove(failure.finding.rule.name());
    }
    Triaged { replays: known.replays(), notices: known.notices().collect(), ..done }
}

/// Drops each failure that is less certain than another which explains it.
fn merged(mut failures: Vec<Failure>) -> Vec<Failure> {
    let size = |it: &Failure| it.finding.exchanges().map(|it| it.sent.items.len()).sum::<usize>();
    failures.sort_by_cached_key(|it| {
        // Chance may strike any request, so the root says more of it than the smallest case does.
        let root = (it.nature == Nature::Intermittent).then(|| place_of(it.finding.rule));
        (it.known.is_none(), it.nature, it.finding.rule.level(), root, size(it))
    });
    let mut kept = Vec::new();
    for failure in failures {
        match failure.known.is_some() || failure.nature == Nature::Minimal {
            true => kept.push(failure),
            false => _ = add(&mut kept, failure),
        }
    }
    kept
}

/// False if one of the failures explains the new one, which is then only noted.
fn add(failures: &mut Vec<Failure>, mut new: Failure) -> bool {
    let explaining = failures.iter_mut().filter(|failure| failure.explains_failure(&new));
    if let Some(failure) = explaining.min_by_key(|it| it.finding.signature != new.finding.signature)
    {
        failure.absorb(new);
        return false;
    }
    // The order in which two failures were found must not decide whether they are one.
    let is_absorbed = |old: &mut Failure| {
        old.known.is_none() && old.nature == Nature::Minimal && new.explains_failure(old)
    };
    for old in Vec::from_iter(failures.extract_if(.., is_absorbed)) {
        new.absorb(old);
    }
    if failures.iter().filter(|failure| failure.is_a_variant_of(&new)).count() + 1 >= MOST_VARIANTS
    {
        new.widen();
    }
    failures.push(new);
    true
}

impl Sorting<'_> {
    async fn sort(&mut self, alike: &Alike, are_large: bool, tried: &mut Tried) {
        let mut strays = Vec::new();
        for first in alike.leads(are_large) {
            // A finding may have further causes beside the one that it has just been reduced to.
            let mut rest = self.unexplained(first).await;
            while let Some(lead) = rest
                && self.follow(lead.clone(), alike, tried, &mut strays).await
            {
                rest = self
                    .unexplained(&lead)
                    .await
                    .filter(|it| !Arc::ptr_eq(&it.culprit, &lead.culprit));
            }
        }
        self.trace(strays, alike, tried).await;
    }

    /// Whether the finding has led to a new failure.
    async fn follow(
        &mut self,
        lead: Finding,
        alike: &Alike,
        tried: &mut Tried,
        strays: &mut Vec<Failure>,
    ) -> bool {
        let stray = |nature| Failure::new(lead.clone(), nature, alike.count);
        if tried.setbacks >= MOST_SETBACKS {
            // The selection may keep the earlier ones out of the report.
            strays.extend(
                (tried.has_passed && !lead.is_suspect()).then(|| stray(Nature::Intermittent)),
            );
            return false;
        }
        let mut search = Search::new(self.lab, lead.clone()).await;
        let chance = match self.known.comes_and_goes(&lead) {
            true => Chance::Known,
            false if tried.has_passed => Chance::Seen,
            false => Chance::Unseen,
        };
        let nature = match shrink(&mut search, chance).await {
            Ok(nature) => nature,
            // If a suspect could not be retried, or a quota may explain a refusal, there is no
            // failure, but the run cannot pass either.
            Err(stop)
                if lead.is_suspect()
                    || (lead.breach.is_refusal && matches!(stop, Stop::Refusing(_))) =>
            {
                self.done.stops.push(stop);
                return false;
            }
            Err(_) if search.has_recurred => Some(Nature::Unshrunk),
            Err(_) => Some(Nature::Unconfirmed),
        };
        tried.is_flaky |= nature == Some(Nature::Intermittent);
        tried.has_passed |= tried.is_flaky || nature.is_none();
        match nature {
            None if lead.is_suspect() => {
                self.done.unsettled.extend(search.is_cut_short.then(|| lead.rule.name()));
            }
            None => strays.push(stray(Nature::Intermittent)),
            Some(Nature::Unconfirmed) => strays.push(stray(Nature::Unconfirmed)),
            Some(nature) => {
                let mut failure = self.failure(&mut search, nature, alike).await;
                failure.note(&lead);
                let siblings = failure.siblings();
                if self.keep(failure) {
                    self.try_siblings(&mut search, siblings, alike).await;
                    return true;
                }
            }
        }
        tried.setbacks += match nature {
            // A failure that harms other requests leaves many findings that do not recur.
            None if self.done.failures.iter().any(|it| it.harms_bystanders(&lead)) => 3,
            // To reduce a finding to a failure that is there costs more than to see it pass.
            Some(Nature::Minimal) => 2,
            _ => 1,
        };
        false
    }

    /// Those that fail too are failures, so that a baseline has them at any seed.
    async fn try_siblings(&mut self, search: &mut Search<'_>, cases: Vec<Case>, alike: &Alike) {
        for case in cases {
            if let Ok(Confirmed::Steady) = search.confirm(&case, self.lab.noise(&case, 1)).await {
                self.keep(Failure::new(search.best.clone(), Nature::Minimal, alike.count));
            }
        }
    }

    /// `None` if a failure so far explains the finding. Otherwise it is the finding, or what is left
    /// of it without the features of such a failure.
    async fn unexplained(&mut self, first: &Finding) -> Option<Finding> {
        let (mut finding, failures) = (first.clone(), &mut self.done.failures);
        self.done.stops.extend(self.known.play_for(first, self.lab, failures).await.err());
        // A failure with the finding's own wrong result is preferred to one that it may follow from.
        let mut order = Vec::from_iter(0..failures.len());
        order.sort_by_key(|index| failures[*index].finding.signature != first.signature);
        for index in order {
            match explains(&mut failures[index], &finding, self.lab).await {
                Ok(Explained::No) => {}
                Ok(Explained::NotAll(rest)) => finding = *rest,
                outcome @ (Ok(Explained::Yes) | Err(_)) => {
                    self.done.stops.extend(outcome.err());
                    failures[index].note(first);
                    return None;
                }
            }
        }
        Some(finding)
    }

    /// The failure that a search has ended at.
    async fn failure(&self, search: &mut Search<'_>, nature: Nature, alike: &Alike) -> Failure {
        let mut failure = Failure::new(search.best.clone(), nature, alike.count);
        if nature != Nature::Minimal {
            return failure;
        }
        // Chance decides which rules a collision breaks, so all that it broke together are one.
        if search.case.has_race() {
            for companion in &search.companions {
                failure.note(companion);
            }
        }
        let passed_at_first = self.findings.opening_passes.contains(failure.finding.broken.name());
        if let Some(earliest) = alike.earliest.as_ref()
            && (failure.needs.is_empty() && passed_at_first && !failure.finding.is_suspect())
            && let Ok(Some(first)) =
                traffic::lasting_breakage(search, earliest, self.findings.stage_of(earliest)).await
        {
            return Failure::new(first, Nature::Lasting, alike.count);
        }
        if let Some(larger) =
            passes::with_a_margin(&failure.finding.case(), self.lab.driver.spec.limit())
            && !search.failure_creates_many_members()
            && let Ok(Confirmed::Steady) =
                search.confirm(&larger, Noise { hits: 1, misses: 0 }).await
        {
            failure.larger = Some(larger);
        }
        failure
    }

    /// Whether the failure is confirmed, and a new one.
    fn keep(&mut self, failure: Failure) -> bool {
        if !failure.is_unsure() {
            return add(&mut self.done.failures, failure);
        }
        self.unsure.push(failure);
        false
    }

    /// Looks in the history for what these findings need, which did not recur alone. A wrong result
    /// that has come alone now and then is chance, whatever else was going on.
    async fn trace(&mut self, strays: Vec<Failure>, alike: &Alike, tried: &mut Tried) {
        for stray in strays {
            let finding = &stray.finding;
            let is_chance = tried.is_flaky || self.known.intermittent(finding).is_some();
            let has_a_cause = self.done.failures.iter().any(|it| it.harms_bystanders(finding));
            if !is_chance && !has_a_cause && tried.searches < MOST_SEARCHES {
                tried.searches += 1;
                let mut search = Search::new(self.lab, finding.clone()).await;
                let stage = self.findings.stage_of(finding);
                if let Ok(Some(nature)) = traffic::reduce_from_history(&mut search, stage).await {
                    let mut failure = self.failure(&mut search, nature, alike).await;
                    failure.needs_other_traffic = true;
                    failure.note(finding);
                    self.keep(failure);
                    continue;
                }
            }
            self.keep(stray);
        }
    }
}
