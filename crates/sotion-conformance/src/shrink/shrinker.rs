//! The search for a smaller case that fails in the same way. Each try is played with fresh
//! addresses.

use super::passes::{self, Keep};
use super::trials::{COSTLY, Trials};
use super::values;
use crate::case::{Case, Step};
use crate::error::Stop;
use crate::play::RUN_OF_ERRORS;

/// With so few items, each is worth a try of its own.
const FEW: usize = 8;
const FEW_ERRORS: u64 = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Nature {
    Steady,
    /// It was seen, and does not come every time.
    Intermittent,
    /// It is no failure.
    Chance,
}

pub async fn shrink(trials: &mut Trials<'_>) -> Result<Nature, Stop> {
    if trials.is_known() {
        trials.was_cut_short = true;
        return Ok(Nature::Steady);
    }
    let fillers = trials.player.fillers().await;
    passes::own_members(&mut trials.case, &fillers, |item| item.is_witness);
    if trials.best.finding.is_about_state {
        passes::own_groups(&mut trials.case);
    }
    let nature = match trials.best.finding.coincidences {
        Some(_) => shrink_suspect(trials).await?,
        None => shrink_breach(trials).await?,
    };
    if trials.best.finding.is_refusal && nature != Nature::Chance && trials.lookalike().is_none() {
        trials.player.check_that_it_takes_members().await?;
    }
    Ok(nature)
}

/// The bold guesses, the cheapest first: when one holds, everything after it is cheap.
fn guesses(trials: &Trials<'_>) -> Vec<Case> {
    let alone = trials.changed(passes::without_other_steps);
    let mut loneliest = alone.clone();
    passes::only_the_witness(&mut loneliest);
    let mut guesses = vec![
        loneliest,
        trials.changed(passes::only_the_witness),
        trials.changed(passes::only_its_kin),
    ];
    if alone.fresh().len() <= COSTLY {
        guesses.insert(1, alone);
    }
    if trials.is_costly() {
        let filled = trials.changed(passes::fillers_for_bystanders);
        let mut bare = filled.clone();
        passes::bare(&mut bare);
        guesses.extend([bare, filled, trials.changed(passes::only_its_step)]);
    }
    let mut distinct = Vec::new();
    guesses
        .into_iter()
        .for_each(|guess| distinct.extend((!distinct.contains(&guess)).then_some(guess)));
    distinct
}

async fn shrink_breach(trials: &mut Trials<'_>) -> Result<Nature, Stop> {
    for guess in guesses(trials) {
        if trials.try_case(guess).await? {
            break;
        }
    }
    for _ in 0..2 {
        if !trials.has_reproduced && !trials.is_dear_to_fail() && trials.is_within_budget() {
            trials.fails(&trials.case.clone()).await?;
        }
    }
    if !trials.has_reproduced && !trials.is_dear_to_fail() {
        return Ok(if trials.was_cut_short { Nature::Steady } else { Nature::Intermittent });
    }
    reduce(trials).await?;
    if trials.was_cut_short || trials.is_dear_to_fail() {
        return Ok(Nature::Steady);
    }
    // A fault that strikes at random can pass for a steady one once or twice, and rarely more
    // often.
    let case = trials.changed(passes::renumber);
    let is_steady = trials.fails(&case).await? && trials.fails(&case).await?;
    Ok(if is_steady || trials.was_cut_short { Nature::Steady } else { Nature::Intermittent })
}

async fn shrink_suspect(trials: &mut Trials<'_>) -> Result<Nature, Stop> {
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
                && !trials.is_dear_to_fail()
                && !trials.persists(&smallest).await?
            {
                (trials.best, trials.was_cut_short) = (proven, true);
            }
            return Ok(Nature::Steady);
        }
    }
    Ok(Nature::Chance)
}

async fn reduce(trials: &mut Trials<'_>) -> Result<(), Stop> {
    // Groups make each try several requests, and new addresses make it as many deletions.
    if !trials.is_costly() && !trials.is_dear_to_fail() {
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
    for spelling in
        Vec::from_iter(trials.case.requests().flat_map(|request| request.spellings.clone()))
    {
        trials
            .try_change(|case| {
                case.requests_mut()
                    .for_each(|request| request.spellings.retain(|other| *other != spelling))
            })
            .await?;
    }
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

async fn drop_steps(trials: &mut Trials<'_>) -> Result<(), Stop> {
    for request in (0..trials.case.requests().count()).rev() {
        trials.try_change(|case| passes::without_request(case, request)).await?;
    }
    for step in (0..trials.case.steps.len()).rev() {
        if matches!(trials.case.steps.get(step), Some(Step::Delete(_) | Step::LookUp(..))) {
            trials.try_change(|case| _ = case.steps.remove(step)).await?;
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
        for position in (0..size).rev().filter(|_| (2..=FEW).contains(&size)) {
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
            // Where only one outcome creates members, it pays to aim for the other.
            None if trials.was_rejected() && trials.is_costly() => fails_at - range.div_ceil(6),
            None if trials.is_dear_to_fail() && !trials.is_costly() => lowest + range / 6,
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
