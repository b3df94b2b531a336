//! For a finding that does not recur alone: builds cases from the history of its stage.
//!
//! Cases share one server. A request can be harmed by one that names the same member or group, by
//! one that came just before it, or by one that was under way at the same time.

use std::sync::Arc;

use super::confirm::{Confirmed, Noise};
use super::failure::Nature;
use super::lab::COSTLY;
use super::passes;
use super::reduce::FEW;
use super::search::Search;
use super::shrink::{Chance, settle};
use crate::case::{Case, Item, Request, Role, Step};
use crate::corpus::fixed;
use crate::error::Stop;
use crate::history::Op;
use crate::rules::Finding;

/// As many as can be under way at the usual concurrency.
const NEIGHBOURS: usize = 8;
/// The most operations of other cases that one try plays again.
const MOST_BORROWED: usize = 40;

/// Tries the finding with ever more of what went on around it, and reduces the first case that fails.
pub async fn reduce_from_history(
    search: &mut Search<'_>,
    stage: &[Arc<Op>],
) -> Result<Option<Nature>, Stop> {
    search.allow_for_a_history();
    for case in widened(&search.best, stage) {
        search.is_cut_short = false;
        // It may have come by chance, so it has to come twice.
        if search.confirm(&case, search.lab.noise(&case, 2)).await? == Confirmed::Steady {
            return Ok(Some(settle(search, Chance::Unseen).await?)
                .filter(|it| *it != Nature::Intermittent));
        }
    }
    Ok(None)
}

fn widened(finding: &Finding, stage: &[Arc<Op>]) -> Vec<Case> {
    let culprit = &finding.culprit;
    let is_another =
        |op: &&Arc<Op>| op.is_a_step() && op.step.is_batch() && !op.is_of_one_attempt_with(culprit);
    let (earlier, mut later): (Vec<_>, Vec<_>) =
        stage.iter().filter(is_another).partition(|op| op.began < culprit.ended);
    // Only what a read shows can be the work of a later request.
    later.retain(|_| finding.is_about_state);
    let last = |count: usize| &earlier[earlier.len().saturating_sub(count)..];

    let sharing = earlier.iter().chain(&later).filter(|op| shares_something(op, finding));
    let neighbours = last(NEIGHBOURS).iter().chain(later.iter().take(2));
    let beside = earlier.iter().filter(|op| op.overlaps(culprit));
    let choices = [
        (Vec::from_iter(sharing.take(MOST_BORROWED)), false),
        (neighbours.collect(), false),
        (beside.clone().rev().take(1).collect(), true),
        (beside.take(NEIGHBOURS).collect(), true),
        (last(MOST_BORROWED).iter().collect(), false),
    ];
    let mut cases = Vec::new();
    for (others, are_beside) in choices.into_iter().filter(|(others, _)| !others.is_empty()) {
        let case = joined(finding, &others, are_beside);
        cases.extend((!cases.contains(&case)).then_some(case));
    }
    cases
}

/// Whether the operation has the address at fault, or names a group of the request at fault.
fn shares_something(op: &Op, finding: &Finding) -> bool {
    let (address, groups) =
        (finding.item().map(|it| &it.address), &finding.exchange().sent.group_ids);
    op.exchanges().iter().any(|exchange| {
        exchange.sent.items.iter().any(|item| Some(&item.address) == address)
            || exchange.sent.group_ids.iter().any(|id| groups.contains(id))
    })
}

/// The finding's case with these operations in the order in which they began, or beside its request.
/// Of a large batch, only the start and the address at fault are kept.
fn joined(finding: &Finding, others: &[&&Arc<Op>], are_beside: bool) -> Case {
    let mut all = finding.clone();
    all.ops.extend(others.iter().map(|op| Arc::clone(op)));
    // One that began while the request at fault was under way may still have arrived first.
    all.ops.sort_by_key(|op| if Arc::ptr_eq(op, &finding.culprit) { op.ended } else { op.began });
    let mut case = all.case();
    let witness = case.witness().map(|item| item.who.clone());
    for (op, step) in all.ops.iter().zip(&mut case.steps) {
        let Step::Send(requests) = step else { continue };
        let is_borrowed = !op.is_of_one_attempt_with(&finding.culprit);
        let is_costly = |request: &Request| {
            let items = request.items.iter().filter(|item| is_borrowed || item.who.is_fresh());
            items.count() > COSTLY && request.is_well_formed()
        };
        for request in requests.iter_mut().filter(|request| is_costly(request)) {
            let mut positions = 0..;
            request
                .items
                .retain(|it| positions.next() < Some(FEW) || Some(&it.who) == witness.as_ref());
        }
    }
    let (mut steps, mut racers) = (Vec::new(), Vec::new());
    for (op, step) in all.ops.iter().zip(case.steps) {
        match (op.is_of_one_attempt_with(&finding.culprit), are_beside) {
            (true, _) => steps.push(step),
            (false, true) => racers.extend_from_slice(step.requests()),
            (false, false) => steps.extend(step.requests().iter().cloned().map(Step::from)),
        }
    }
    if let (true, Step::Send(requests)) = (are_beside, &mut steps[finding.place()]) {
        requests.append(&mut racers);
    }
    case.steps = steps;
    if finding.is_about_state {
        // Any later batch may store what an earlier one has left uncommitted.
        case.steps.push(Request::of([Item::fresh(case.free_slot())]).into());
        passes::own_groups(&mut case, false);
    }
    case
}

/// Detects a target that has stayed broken. Every case fails there, so a reduction ends at a plain
/// batch, which is not the cause. If the opening case now fails in the same way, this returns
/// `earliest`, with the refusals that came before it.
pub async fn lasting_breakage(
    search: &mut Search<'_>,
    earliest: &Finding,
    stage: &[Arc<Op>],
) -> Result<Option<Finding>, Stop> {
    if earliest.culprit.binding.role == Role::Opening
        || search.confirm(&fixed::first(), Noise { hits: 1, misses: 0 }).await? != Confirmed::Steady
    {
        return Ok(None);
    }
    let is_a_refusal = |op: &&Arc<Op>| {
        op.began < earliest.culprit.ended
            && !op.is_of_one_attempt_with(&earliest.culprit)
            && op.exchanges().iter().any(|it| it.reply.is_client_error() && !it.sent.is_valid())
    };
    // The tries of one request must not crowd out the refusal that did it.
    let mut refusals = Vec::<Arc<Op>>::new();
    for op in stage.iter().rev().filter(is_a_refusal) {
        if refusals.len() < NEIGHBOURS && refusals.iter().all(|other| other.step != op.step) {
            refusals.insert(0, Arc::clone(op));
        }
    }
    let mut first = earliest.clone();
    first.ops.splice(..0, refusals);
    Ok(Some(first))
}
