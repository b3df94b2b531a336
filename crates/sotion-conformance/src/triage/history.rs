//! Gives a case the requests that it needs from other cases.
//!
//! Cases share one server. A request that it refuses can spoil the next, whoever sends that, and a
//! request can store what an earlier one has left uncommitted.

use super::passes;
use super::trials::Trials;
use crate::case::{Case, Item, Request, Role, Who};
use crate::corpus::fixed;
use crate::drive::{Occurrence, Player};
use crate::error::Stop;
use crate::history::Event;

/// As many as can be under way at the usual concurrency.
const MOST_BORROWED: usize = 8;

/// For a finding that does not come again by itself: tries it with the requests of other cases that
/// may have caused it. True if one brings it back.
pub async fn borrow_a_request(trials: &mut Trials<'_>, first: &Occurrence) -> Result<bool, Stop> {
    for case in with_other_requests(trials, first) {
        // The last try may have ended in a refusal, which must not spoil this one.
        trials.player.check_that_it_takes_members().await?;
        // It may have come by chance, so the request has to bring it back twice.
        if trials.fails(&case).await? && trials.fails(&case).await? {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The finding's step after each refusal that came just before it. What a later read has shown may
/// also be the work of a later batch, so such a finding is first tried with a plain batch after it.
fn with_other_requests(trials: &Trials<'_>, first: &Occurrence) -> Vec<Case> {
    let mut alone = first.case.clone();
    passes::only_its_step(&mut alone);
    let (free_slot, mut cases) = (alone.free_slot(), Vec::new());
    if first.finding.is_about_state {
        let mut case = alone.clone();
        case.steps.push(Request::of([Item::fresh(free_slot)]).into());
        cases.push(case);
    }
    for Event { mut step, .. } in refusals_before(trials, first) {
        for who in step.whos_mut() {
            if let Who::Fresh { slot, .. } = who {
                *slot += free_slot;
            }
        }
        step.requests_mut().iter_mut().for_each(|request| request.topic = None);
        let mut case = alone.clone();
        case.steps.insert(passes::place_at_fault(&alone), step);
        cases.push(case);
    }
    cases
}

/// Detects a target that has stayed broken. Every case fails there, so shrinking ends at a plain
/// batch, which is not the cause. If the opening case passed at first and now fails in the same
/// way, this returns the `first` occurrence, with the refusals that came before it.
pub async fn lasting_breakage(
    trials: &mut Trials<'_>,
    first: &Occurrence,
) -> Result<Option<Occurrence>, Stop> {
    let trigger = trials.best.finding.trigger.clone();
    let needs_nothing = trigger.names().next().is_none() && trials.case.items().count() == 1;
    let is_suspect = trials.best.finding.coincidences.is_some();
    if first.case.role == Role::Opening || !needs_nothing || is_suspect {
        return Ok(None);
    }
    if !trials.player.journal.opening_exercised(trials.best.finding.broken.name())
        || trials.play(&fixed::first()).await?.is_empty()
    {
        return Ok(None);
    }
    let mut first = first.clone();
    for refusal in refusals_before(trials, &first) {
        first.case.steps.insert(0, refusal.step.clone());
        first.events.insert(0, refusal);
    }
    first.finding.trigger = trigger;
    Ok(Some(first))
}

/// An answer that differs from an earlier one is shown after the request that got the earlier one.
pub fn show_its_precedent(player: &Player<'_>, found: &mut Occurrence) {
    let question = found.finding.precedent.and_then(|topic| player.journal.question(topic));
    if let Some(question) = question {
        found.events.insert(0, question.event);
        found.groups.extend(question.groups);
    }
}

/// The refused requests of other cases that came before `found`, the latest first.
fn refusals_before(trials: &Trials<'_>, found: &Occurrence) -> Vec<Event> {
    let mut refusals = trials.player.journal.refusals_before(found.exchange().reply.in_flight.1);
    let is_own = |refusal: &Event| found.events.iter().any(|own| own.is_the_same_as(refusal));
    refusals.retain(|refusal| !is_own(refusal));
    refusals.truncate(MOST_BORROWED);
    refusals
}
