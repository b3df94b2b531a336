//! Confirms a finding, and reduces its case: the steps, the items, their details and their text.

use super::confirm::Confirmed;
use super::failure::Nature;
use super::lab::COSTLY;
use super::passes;
use super::reduce::FEW;
use super::search::Search;
use super::values;
use crate::case::{Case, State};
use crate::drive::RUN_OF_ERRORS;
use crate::error::Stop;
use crate::features::{Input, traits};

/// So few errors in a whole run would be surprising as chance.
const FEW_ERRORS: u64 = 3;
/// Enough new members for the longest run of successes that ends in a failure, in any listed case.
const LONG_RUN_OF_NEW: usize = 200;

/// A fault that strikes at random can pass for a steady one once or twice. So a case has to fail more
/// often where its wrong result comes and goes.
const REPEATS: usize = 2;
const REPEATS_BESIDE_CHANCE: usize = 10;

/// Whether a wrong result comes and goes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Chance {
    Unseen,
    /// It has done so in this run.
    Seen,
    /// The baseline says so.
    Known,
}

/// `None` if the finding does not recur alone.
pub async fn shrink(search: &mut Search<'_>, chance: Chance) -> Result<Option<Nature>, Stop> {
    let nature = match search.best.is_suspect() {
        true => shrink_an_error(search, chance).await?,
        false => shrink_a_breach(search, chance).await?,
    };
    if search.best.breach.is_refusal && (nature.is_some() || !search.best.is_suspect()) {
        search.lab.driver.send_a_control().await?;
    }
    Ok(nature)
}

async fn shrink_a_breach(search: &mut Search<'_>, chance: Chance) -> Result<Option<Nature>, Stop> {
    for guess in guesses(search) {
        if search.fails(guess).await? {
            break;
        }
    }
    if !search.has_recurred {
        let case = search.case.clone();
        search.confirm(&case, search.lab.noise(&case, 1)).await?;
    }
    if !search.has_recurred {
        return Ok(search.is_cut_short.then_some(Nature::Unconfirmed));
    }
    let is_costly = search.failure_creates_many_members();
    let is_tested_first = match chance {
        Chance::Unseen => false,
        // To reduce a large case could use up the budget for seeing whether it is steady.
        Chance::Seen => !is_costly && Input::whole(&search.best).is_large(),
        // One that comes and goes is the known failure, and needs no reduction.
        Chance::Known => true,
    };
    if is_tested_first {
        let (case, hits) = (search.case.clone(), if is_costly { 1 } else { REPEATS_BESIDE_CHANCE });
        match search.confirm(&case, search.lab.noise(&case, hits)).await? {
            Confirmed::Steady => {}
            Confirmed::Flaky | Confirmed::Gone => return Ok(Some(Nature::Intermittent)),
            Confirmed::OutOfBudget => return Ok(Some(Nature::Unconfirmed)),
        }
    }
    settle(search, chance).await.map(Some)
}

/// For a case that has just failed: reduces it until nothing more goes, and sees how steady it is.
pub async fn settle(search: &mut Search<'_>, chance: Chance) -> Result<Nature, Stop> {
    let repeats = if chance == Chance::Unseen { REPEATS } else { REPEATS_BESIDE_CHANCE };
    reduce_all(search).await?;
    while !search.failure_creates_many_members() {
        let case = search.case.clone();
        let noise = search.lab.noise(&case, repeats + usize::from(case.has_race()));
        match search.confirm(&case, noise).await? {
            Confirmed::Steady if case.items().count() <= FEW && !search.is_cut_short => {
                // One removal seldom makes room for another, so this may use what is left, and no more.
                reduce_all(search).await?;
                if std::mem::take(&mut search.is_cut_short) {
                    break;
                }
            }
            Confirmed::Flaky | Confirmed::Gone => return Ok(Nature::Intermittent),
            Confirmed::Steady | Confirmed::OutOfBudget => break,
        }
        if passes::renumbered(&search.case) == passes::renumbered(&case) {
            break;
        }
    }
    Ok(if search.was_thorough() { Nature::Minimal } else { Nature::Unshrunk })
}

/// `None` if the `error` does not persist.
async fn shrink_an_error(search: &mut Search<'_>, chance: Chance) -> Result<Option<Nature>, Stop> {
    let (lab, first) = (search.lab, search.best.clone());
    let is_long_run = first.breach.sporadic_errors >= Some(RUN_OF_ERRORS);
    let is_last = first.position == Some(first.exchange().sent.items.len() - 1);
    // Many new members are worth it only for an error that would be surprising as chance.
    let most_members = match lab.errors.total() <= FEW_ERRORS {
        _ if is_long_run => usize::MAX,
        true if is_last => usize::MAX,
        true => LONG_RUN_OF_NEW,
        false if chance == Chance::Known => FEW,
        false => COSTLY,
    };
    let mut candidates = guesses(search);
    candidates.extend((!candidates.contains(&search.case)).then(|| search.case.clone()));
    // Where errors are more frequent than a proof allows for, one of the racers gets one anyway.
    if first.signature.is_a_persistent_error() && lab.errors.all[0].is_above_the_cap() {
        candidates.retain(|case| !case.has_race());
    }
    for candidate in candidates.iter().filter(|case| case.fresh().len() <= most_members) {
        if search.confirm(candidate, lab.proof(candidate, &first)).await? != Confirmed::Steady {
            continue;
        }
        let (proven, case) = (search.best.clone(), search.case.clone());
        search.is_unproven = false;
        reduce_all(search).await?;
        // One of those tries may have failed by chance.
        let smallest = search.case.clone();
        if smallest != case
            && !search.failure_creates_many_members()
            && search.confirm(&smallest, lab.proof(&smallest, &first)).await? != Confirmed::Steady
        {
            (search.best, search.is_cut_short) = (proven, true);
        }
        return Ok(Some(if search.was_thorough() { Nature::Minimal } else { Nature::Unshrunk }));
    }
    Ok(None)
}

/// Guesses at a much smaller case, the cheapest first. A try costs a deletion for each new member,
/// so a large case cannot simply be halved.
fn guesses(search: &Search<'_>) -> Vec<Case> {
    let alone = search.changed(passes::without_other_steps);
    let around_the_witness = |before, after| {
        let mut part = alone.clone();
        passes::only_around_the_witness(&mut part, before, after);
        part
    };
    let mut loneliest = alone.clone();
    passes::only_the_witness(&mut loneliest);
    let mut guesses = vec![loneliest];
    guesses.extend((alone.fresh().len() <= COSTLY).then(|| alone.clone()));
    guesses.push(search.changed(passes::only_the_witness));
    if search.is_costly() && alone.witness().is_some() {
        guesses.push(around_the_witness(FEW / 2, FEW / 2));
    }
    guesses.push(search.changed(passes::only_its_kin));
    if search.is_costly() {
        let filled = search.changed(passes::fillers_for_bystanders);
        let mut bare = filled.clone();
        passes::bare(&mut bare);
        guesses.extend([bare, filled]);
        let front = around_the_witness(COSTLY, 0);
        guesses.extend((front.items().count() <= COSTLY + 1).then_some(front));
        guesses.push(search.changed(passes::only_its_step));
    }
    let mut distinct = Vec::new();
    for guess in guesses {
        if !distinct.contains(&guess) {
            distinct.push(guess);
        }
    }
    distinct
}

async fn reduce_all(search: &mut Search<'_>) -> Result<(), Stop> {
    reduce_steps(search).await?;
    // Each group makes a try several requests, so those go before the items unless new members
    // cost still more.
    if !search.is_costly() {
        search.remove(passes::groups_of(&search.case)).await?;
    }
    for request in (0..search.case.requests().count()).rev() {
        reduce_items(search, request).await?;
    }
    replace_fillers(search).await?;
    // A race or a repeat comes last, since the case may fail without it for another trait.
    let is_last = |name: &&str| [traits::RACE, traits::REPEAT].contains(name);
    let of_requests = search.best.exchanges().flat_map(|it| traits::of(&it.sent, &[]));
    let of_requests = traits::Traits::from_iter(
        of_requests.filter(|it| !is_last(it) && !traits::OF_GROUPS.contains(it)),
    );
    let mut removals = passes::details_of(&search.case);
    removals.extend(of_requests.into_iter().map(passes::without_trait));
    search.remove(removals).await?;
    let of_shapes = search.case.fresh().into_iter().filter_map(|who| who.shape());
    let mut names = traits::Traits::from_iter(of_shapes.flat_map(traits::of_shape));
    names.extend([State::MadeSingly.name(), State::ChangedAddress.name()]);
    for names in [names, [traits::RACE, traits::REPEAT].into()] {
        let has = Input::whole(&search.best).traits;
        search
            .remove(names.intersection(&has).copied().map(passes::without_trait).collect())
            .await?;
    }
    search.fails(search.changed(passes::witness_apart)).await?;
    // Fillers have taken the place of the copies in a large batch.
    replace_fillers(search).await?;
    let is_small = search.case.items().count() <= FEW;
    let is_worth_it = Vec::from_iter(search.case.items().map(|it| is_small || it.is_witness));
    for index in (0..is_worth_it.len()).filter(|index| is_worth_it[*index]) {
        values::reduce_name(search, index).await?;
        values::reduce_address(search, index).await?;
    }
    Ok(())
}

/// A case with no fillers needs no set-up, and does not depend on what other cases have made.
async fn replace_fillers(search: &mut Search<'_>) -> Result<(), Stop> {
    let is_rejected = !search.best.is_about_state && !search.best.exchange().reply.is_success();
    if search.case.items().count() <= COSTLY || is_rejected {
        search.fails(search.changed(passes::no_fillers)).await?;
    }
    let (fillers, is_small) =
        (search.lab.driver.fillers.all().await, search.case.items().count() <= FEW);
    let own =
        search.changed(|case| passes::own_members(case, &fillers, |it| is_small || it.is_witness));
    search.fails(own).await.map(drop)
}

/// The parts are the requests and the other steps, but for the request at fault.
async fn reduce_steps(search: &mut Search<'_>) -> Result<(), Stop> {
    let (base, at_fault) = (search.case.clone(), search.best.request_in_case());
    let places = base.steps.iter().enumerate().flat_map(|(place, step)| {
        (0..step.requests().len().max(1)).map(move |racer| (place, racer))
    });
    let others = Vec::from_iter(places.filter(|place| *place != at_fault));
    let build = |kept: &[(usize, usize)]| {
        Some(passes::with_requests(&base, |place| place == at_fault || kept.contains(&place)))
    };
    search.reduce(others, build).await?;
    // What a later read shows may be the work of any request, whichever is blamed.
    if search.best.is_about_state {
        let at_fault = search.best.request_in_case();
        search.fails(passes::with_requests(&search.case, |place| place != at_fault)).await?;
    }
    Ok(())
}

/// The items after the witness go first, since those before it also decide its position.
async fn reduce_items(search: &mut Search<'_>, request: usize) -> Result<(), Stop> {
    for is_after in [true, false] {
        let base = search.case.clone();
        let parts = passes::bystanders(&base, request, is_after);
        let build = |kept: &[usize]| {
            let is_dropped =
                |it| parts.binary_search(&it).is_ok() && kept.binary_search(&it).is_err();
            let mut case = base.clone();
            passes::retain_items(&mut case, |index, position, _| {
                index != request || !is_dropped(position)
            });
            Some(case)
        };
        search.reduce(parts.clone(), build).await?;
    }
    Ok(())
}
