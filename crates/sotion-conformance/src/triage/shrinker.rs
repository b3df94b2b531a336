//! The search for a smaller case that fails in the same way. Each try is played with fresh
//! addresses.

use std::collections::BTreeSet;

use super::causes::{Cause, Nature};
use super::passes::{self, Keep};
use super::spending::COSTLY;
use super::trials::{Trials, closest};
use super::{history, values};
use crate::case::{Case, Item, Reads, Request, Step};
use crate::drive::{Occurrence, RUN_OF_ERRORS};
use crate::error::Stop;
use crate::history::traits;
use crate::level::Level;
use crate::rules::Finding;

/// With so few items, each is worth a try of its own.
const FEW: usize = 8;
const FEW_ERRORS: u64 = 3;

/// The requests of a race do not meet every time.
const TRIES_AT_A_RACE: usize = 2;

/// `None` if the finding was chance, and is no failure. The smallest case has to fail so many
/// more times in a row to count as steady.
pub async fn shrink(trials: &mut Trials<'_>, repeats: usize) -> Result<Option<Nature>, Stop> {
    let is_suspect = trials.best.finding.coincidences.is_some();
    if is_suspect && !shrink_suspect(trials).await? {
        return Ok(None);
    }
    let is_steady = is_suspect || shrink_breach(trials, repeats).await?;
    if trials.best.finding.is_refusal {
        trials.player.check_that_it_takes_members().await?;
    }
    Ok(Some(match (is_steady, trials.was_thorough()) {
        (false, _) => Nature::Intermittent,
        (true, false) => Nature::Unshrunk,
        (true, true) => Nature::Minimal,
    }))
}

/// Looks for the same breach in the finding's step without one of the things that `cause` needs.
/// Cases that do not show it are added to `passed`, and those in there are not played again.
pub async fn apart_from(
    cause: &Cause,
    trials: &mut Trials<'_>,
    passed: &mut Vec<Case>,
) -> Result<Option<Occurrence>, Stop> {
    let mut step = trials.changed(passes::only_its_step);
    if step.fresh().len() > COSTLY {
        passes::fillers_for_bystanders(&mut step);
    }
    let (needs, mut cases) = (&cause.finding().trigger, Vec::new());
    if cause.nature == Nature::Minimal {
        // What the cause needs may be in an earlier step, which has nothing to do with this one.
        if trials.case.witness().is_none() && !needs.is_like(&trials.best.finding.trigger) {
            let mut alone = step.clone();
            passes::without_other_steps(&mut alone);
            cases.push(alone);
        }
        cases.extend(needs.removed_from(&step));
        cases.extend(passes::cut_to(&step, needs.smaller_batch()));
    } else if cause.needs_only_its_size() {
        cases.extend(passes::cut_to(&step, FEW));
    }
    for case in cases.into_iter().filter(|case| *case != step && case.fresh().len() <= COSTLY) {
        let mut key = case.clone();
        passes::renumber(&mut key);
        // An `error` is looked for at the witness alone, and any other breach at every item.
        if trials.best.finding.coincidences.is_none() {
            key.items_mut().for_each(|item| item.is_witness = false);
        }
        if passed.iter().any(|other| other.steps == key.steps) {
            continue;
        }
        for _ in 0..if case.has_race() { TRIES_AT_A_RACE } else { 1 } {
            let found = trials.play(&case).await?.into_iter();
            if let Some(other) = closest(found.filter(|it| !cause.covers(&it.finding)), &case) {
                return Ok(Some(other));
            }
        }
        if !trials.was_cut_short {
            passed.push(key);
        }
    }
    Ok(None)
}

/// Guesses at a much smaller case, the cheapest first. Once one of them fails, all further
/// shrinking is cheap.
fn guesses(trials: &Trials<'_>) -> Vec<Case> {
    let alone = trials.changed(passes::without_other_steps);
    let mut loneliest = alone.clone();
    passes::only_the_witness(&mut loneliest);
    let around_the_witness = |before, after| {
        let mut part = alone.clone();
        passes::only_around_the_witness(&mut part, before, after);
        part
    };
    let mut guesses = vec![loneliest, trials.changed(passes::only_the_witness)];
    if trials.is_costly() && alone.witness().is_some() {
        guesses.push(around_the_witness(FEW / 2, FEW / 2));
    }
    guesses.push(trials.changed(passes::only_its_kin));
    if alone.fresh().len() <= COSTLY {
        guesses.insert(1, alone.clone());
    }
    if trials.is_costly() {
        let filled = trials.changed(passes::fillers_for_bystanders);
        let mut bare = filled.clone();
        passes::bare(&mut bare);
        guesses.extend([bare, filled]);
        let front = around_the_witness(COSTLY, 0);
        guesses.extend((front.items().count() <= COSTLY + 1).then_some(front));
        guesses.push(trials.changed(passes::only_its_step));
    }
    let mut distinct = Vec::new();
    guesses
        .into_iter()
        .for_each(|guess| distinct.extend((!distinct.contains(&guess)).then_some(guess)));
    distinct
}

/// False if the finding does not come every time.
async fn shrink_breach(trials: &mut Trials<'_>, repeats: usize) -> Result<bool, Stop> {
    let first = Occurrence { case: trials.case.clone(), ..trials.best.clone() };
    for guess in guesses(trials) {
        if trials.try_case(guess).await? {
            break;
        }
    }
    for _ in 0..2 {
        if !trials.has_reproduced && !trials.failure_creates_many_members() {
            trials.fails(&trials.case.clone()).await?;
        }
    }
    let may_be_steady = trials.has_reproduced || trials.failure_creates_many_members();
    if (may_be_steady && reduce_and_repeat(trials, repeats).await?) || trials.was_cut_short {
        return Ok(true);
    }
    Ok(history::borrow_a_request(trials, &first).await?
        && reduce_and_repeat(trials, repeats).await?)
}

/// False if the smallest case does not fail every time.
async fn reduce_and_repeat(trials: &mut Trials<'_>, repeats: usize) -> Result<bool, Stop> {
    reduce(trials).await?;
    if trials.was_cut_short || trials.failure_creates_many_members() {
        return Ok(true);
    }
    let case = trials.changed(passes::renumber);
    for _ in 0..repeats {
        if !trials.fails(&case).await? {
            return Ok(trials.was_cut_short);
        }
    }
    Ok(true)
}

/// False if the `error` does not persist.
async fn shrink_suspect(trials: &mut Trials<'_>) -> Result<bool, Stop> {
    let is_long_run = trials.best.finding.coincidences >= Some(RUN_OF_ERRORS);
    let mut candidates = guesses(trials);
    candidates.extend((!candidates.contains(&trials.case)).then(|| trials.case.clone()));
    // Many new members are worth it only for an error that would be surprising as chance.
    let is_surprising =
        trials.player.chance().errors.iter().map(|tally| tally.hits).sum::<u64>() <= FEW_ERRORS;
    let is_last = trials.best.finding.position == Some(trials.best.exchange().sent.items.len() - 1);
    let most_members = if is_long_run || (is_surprising && is_last) {
        usize::MAX
    } else if is_surprising {
        3 * COSTLY
    } else {
        COSTLY
    };
    candidates.retain(|case| case.fresh().len() <= most_members);
    for candidate in candidates {
        if trials.persists(&candidate).await? {
            let (proven, case) = (trials.best.clone(), trials.case.clone());
            reduce(trials).await?;
            // One of those tries may have failed by chance.
            let smallest = trials.changed(passes::renumber);
            if trials.case != case
                && !trials.failure_creates_many_members()
                && !trials.persists(&smallest).await?
            {
                (trials.best, trials.was_cut_short) = (proven, true);
            }
            return Ok(true);
        }
    }
    Ok(false)
}

async fn reduce(trials: &mut Trials<'_>) -> Result<(), Stop> {
    drop_history(trials).await?;
    // Groups make each try several requests, and new addresses make it as many deletions.
    if !trials.is_costly() && !trials.failure_creates_many_members() {
        simplify(trials).await?;
    }
    drop_steps(trials).await?;
    drop_items(trials).await?;
    if trials.case.items().count() <= COSTLY || trials.was_rejected() {
        trials.try_change(passes::no_fillers).await?;
    }
    let (fillers, is_small) = (trials.player.fillers().await, trials.case.items().count() <= FEW);
    trials
        .try_change(|case| passes::own_members(case, &fillers, |item| is_small || item.is_witness))
        .await?;
    simplify(trials).await?;
    drop_traits(trials).await?;
    let count = trials.case.items().count();
    let is_worth_it: Vec<_> =
        trials.case.items().map(|item| count <= FEW || item.is_witness).collect();
    for index in (0..count).filter(|index| is_worth_it[*index]) {
        for simplify in passes::ITEM_SIMPLIFICATIONS {
            trials
                .try_change(|case| case.items_mut().nth(index).into_iter().for_each(simplify))
                .await?;
        }
        values::shrink_name(trials, index).await?;
        values::shrink_address(trials, index).await?;
    }
    Ok(())
}

async fn simplify(trials: &mut Trials<'_>) -> Result<(), Stop> {
    for simplify in passes::SIMPLIFICATIONS {
        trials.try_change(simplify).await?;
    }
    Ok(())
}

/// Tries to remove each trait. Races and repeats come last: if the case still fails without them,
/// that may be due to another trait, which should be removed first.
async fn drop_traits(trials: &mut Trials<'_>) -> Result<(), Stop> {
    let mut names = Vec::from_iter(trials.best.finding.trigger.all().iter().copied());
    names.retain(|name| *name != traits::EXISTING);
    names.sort_by_key(|name| [traits::RACE, traits::REPEAT].contains(name));
    for name in names {
        let case = trials.changed(|case| traits::remove(name, case));
        let has_more_steps = case.steps.len() > trials.case.steps.len();
        if trials.try_case(case).await? && has_more_steps {
            drop_steps(trials).await?;
        }
    }
    Ok(())
}

/// A history makes each try many requests, and most failures need none of it, or only one group.
async fn drop_history(trials: &mut Trials<'_>) -> Result<(), Stop> {
    if trials.try_change(|case| case.steps.retain(Step::is_batch)).await? {
        return Ok(());
    }
    let edits = trials.case.steps.iter().filter(|step| !step.is_batch());
    for kept in BTreeSet::from_iter(edits.flat_map(Step::groups)) {
        if trials.try_change(|case| case.retain_groups(|group| group == kept)).await? {
            break;
        }
    }
    Ok(())
}

async fn drop_steps(trials: &mut Trials<'_>) -> Result<(), Stop> {
    for request in (0..trials.case.requests().count()).rev() {
        trials.try_change(|case| passes::without_request(case, request)).await?;
    }
    for place in (0..trials.case.steps.len()).rev() {
        if trials.case.steps.get(place).is_some_and(|step| !step.is_batch()) {
            trials.try_change(|case| _ = case.steps.remove(place)).await?;
        }
    }
    Ok(())
}

async fn drop_items(trials: &mut Trials<'_>) -> Result<(), Stop> {
    for request in (0..trials.case.requests().count()).rev() {
        for keep in [Keep::Front, Keep::Back, Keep::Ends] {
            bisect(trials, request, keep).await?;
        }
        let size = trials.case.requests().nth(request).map_or(0, |request| request.items.len());
        if !(2..=FEW).contains(&size) {
            continue;
        }
        for position in (0..size).rev() {
            trials.try_change(|case| passes::without_item(case, request, position)).await?;
        }
    }
    Ok(())
}

/// Finds the fewest items of a request, beside the witness, with which the case still fails.
async fn bisect(trials: &mut Trials<'_>, request: usize, keep: Keep) -> Result<(), Stop> {
    let base = trials.case.clone();
    let bystanders = passes::bystanders(&base, request);
    let (mut lowest, mut fails_at) = (0, bystanders.len());
    // Most failures need next to none of them, or all, or just those that put the witness in its
    // place.
    let before_witness =
        bystanders.iter().zip(0..).take_while(|(position, index)| *position == index).count();
    let likely = match keep {
        Keep::Front => vec![0, 1, before_witness],
        Keep::Back if base.witness().is_some() => vec![1],
        Keep::Back | Keep::Ends => Vec::new(),
    };
    let (mut likely, mut has_tried_one_less) = (likely.into_iter(), false);
    while lowest < fails_at && !trials.was_cut_short {
        let range = fails_at - lowest;
        let count = match likely.find(|guess| (lowest..fails_at).contains(guess)) {
            Some(guess) => guess,
            None if !std::mem::replace(&mut has_tried_one_less, true) => fails_at - 1,
            // If only a pass or only a failure creates members, the next size is skewed towards the
            // outcome that is cheap to clean up.
            None if trials.was_rejected() && trials.is_costly() => fails_at - range.div_ceil(6),
            None if trials.failure_creates_many_members() && !trials.is_costly() => {
                lowest + range / 6
            }
            None => fails_at - range.div_ceil(2),
        };
        if trials.try_case(passes::keeping(&base, request, keep, count)).await? {
            fails_at = count;
        } else {
            lowest = count + 1;
        }
    }
    Ok(())
}

/// The other rules that a wrongly stored member breaks when it is sent again. Whether the cases of
/// a run send it again depends on the seed, and a baseline has to know these rules at any seed.
pub async fn consequences(trials: &Trials<'_>) -> Vec<Finding> {
    let (found, mut case) = (&trials.best.finding, trials.case.clone());
    let Some(witness) = case.witness() else { return Vec::new() };
    if !found.is_about_state || found.rule.level() != Level::Must || trials.is_costly() {
        return Vec::new();
    }
    case.steps.push(Request::of([Item::of(witness.who.clone())]).into());
    let outcome = trials.player.replay(&case, Reads::Nothing).await;
    let findings = outcome.occurrences.into_iter().map(|other| other.finding);
    let follows = |other: &Finding| other.broken.may_follow(found.broken);
    findings.filter(|other| follows(other) && trials.player.judges(other.rule.name())).collect()
}
