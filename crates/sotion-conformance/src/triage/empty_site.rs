//! A case may fail only because of the members that the run has put on the site, and its replay would
//! then pass. Those have to be deleted anyway, so that is done first and the case is tried again.

use super::confirm::{Confirmed, Trial, confirm};
use super::failure::{Failure, Nature};
use super::lab::{COSTLY, Lab};
use crate::case::{Case, Item, Reads, Request};
use crate::cleanup::thin_out;
use crate::error::Stop;

/// The new members that go before each try. The second has only the first try before it.
const LOADS: [usize; 5] = [0, 0, 25, 100, 400];

pub async fn try_again(failures: &mut [Failure], lab: &Lab<'_>) -> Result<(), Stop> {
    // A race may miss anyway, and fillers would have to be made again.
    let is_worth_it = |failure: &&mut Failure| {
        let case = failure.finding.case();
        let is_cheap = case.fillers_needed() == 0 && lab.members_made_by(&case) <= COSTLY;
        failure.is_confirmed() && failure.known.is_none() && is_cheap && !case.has_race()
    };
    let failures = Vec::from_iter(failures.iter_mut().filter(is_worth_it));
    let Some(tag) = lab.deletable.filter(|_| !failures.is_empty()) else { return Ok(()) };
    lab.driver.link.check_not_halted()?;
    thin_out(lab.driver.link, tag, Vec::new()).await?;
    lab.driver.fillers.forget().await;
    for failure in failures {
        under_growing_load(failure, lab).await?;
    }
    Ok(())
}

/// If the case fails only after other requests, those become its first steps.
async fn under_growing_load(failure: &mut Failure, lab: &Lab<'_>) -> Result<(), Stop> {
    let (sought, mut before) = (failure.finding.clone(), Vec::new());
    let case = sought.case();
    for size in LOADS {
        if size > 0 {
            let load = Case::new(&case.name, [Request::of((0..size).map(Item::fresh))]);
            if !lab.allows(&load, &sought) {
                break;
            }
            before.extend(lab.driver.replay(&load, Reads::Nothing).await.ops);
            failure.nature = Nature::Unshrunk;
        }
        let trial = Trial {
            case: &case,
            reads: sought.reads(),
            is_sought: &|finding| finding.signature == sought.signature,
            is_affordable: &|| true,
            needs_a_clean_start: true,
        };
        let outcome = confirm(lab.driver, trial, lab.noise(&case, 1)).await?;
        match outcome.found {
            Some(mut found) if !before.is_empty() => {
                found.ops.splice(..0, before);
                found.rule = sought.rule;
                (failure.finding, failure.needs_other_traffic) = (found, true);
                return Ok(());
            }
            Some(_) => return Ok(()),
            None if outcome.end == Confirmed::OutOfBudget && before.is_empty() => return Ok(()),
            None => before.extend(outcome.last.ops.into_iter().filter(|op| op.is_a_step())),
        }
    }
    (failure.nature, failure.needs) = (Nature::Intermittent, Vec::new());
    Ok(())
}
