//! Counts what the cases of a run would make and send.

use std::collections::BTreeSet;

use super::schedule::{Schedule, StagePlan, generated_cases};
use crate::case::{Caller, Case, Group, Model, Policy, Role, Step};
use crate::corpus::generated;
use crate::drive::Survey;
use crate::error::UsageError;
use crate::history::Need;
use crate::rules::Selection;
use crate::settings::{CaseList, Settings};

const PAGE: u64 = 100;
/// Generated cases beyond so many are taken to cost what these do.
const MOST_COUNTED: u32 = 5 * generated::SET;
/// The clean-up's last requests on each site: the groups, a marker, and two more searches. The first
/// site gets one further read.
const LAST_LOOKS: u64 = 4;
/// The reads before and after the first member is deleted.
const FIRST_DELETION: u64 = 2;
/// With no list, the reads that show some of the deleted members to be gone, and the tries at a list.
const CHECKS_BY_ID: u64 = 24;
/// Where groups have the same hundreds of members, the audit lists only one.
const LONG_LIST: u64 = 200;
/// A lenient server makes a member of about one malformed request in so many.
const MALFORMED_PER_MEMBER: usize = 3;

/// For a run that finds nothing, after its guards.
#[derive(Clone, Copy, Debug, Default)]
pub struct Estimate {
    pub cases: u64,
    pub groups: u64,
    pub items: u64,
    /// These two are for a server that takes all that it may.
    pub members: u64,
    pub requests: u64,
    /// The clean-up's reads among those, for which the budget's margin allows as well.
    pub last_looks: u64,
}

impl Estimate {
    pub fn of(
        settings: &Settings,
        selection: &Selection,
        lists: &[CaseList],
        survey: &Survey,
    ) -> Result<Self, UsageError> {
        let count = |cases| {
            let settings = &Settings { cases: Some(cases), ..settings.clone() };
            let schedule = Schedule::of(settings, selection, lists)?;
            Ok(Self::count(settings, &schedule, survey))
        };
        let wanted = generated_cases(settings);
        if wanted <= MOST_COUNTED {
            return count(wanted);
        }
        let (few, many) = (count(generated::SET)?, count(MOST_COUNTED)?);
        let [step, rest] = [MOST_COUNTED - generated::SET, wanted - MOST_COUNTED].map(u64::from);
        let scaled = |few: u64, many: u64| many + many.saturating_sub(few) * rest / step;
        Ok(Self {
            cases: scaled(few.cases, many.cases),
            groups: scaled(few.groups, many.groups),
            items: scaled(few.items, many.items),
            members: scaled(few.members, many.members),
            requests: scaled(few.requests, many.requests),
            ..many
        })
    }

    fn count(settings: &Settings, schedule: &Schedule<'_>, survey: &Survey) -> Self {
        let has_groups = !survey.lacks.has(Need::CustomGroups);
        // With no list, a member is read before it is deleted.
        let to_delete = u64::from(!settings.keep) << u8::from(survey.lacks.has(Need::Listing));
        let (mut sum, mut shared) = (Self::default(), BTreeSet::new());
        let (mut fillers, mut has_fillers, mut made, mut sites) = (0, false, 0, 1);
        for mut stage in schedule.stages() {
            for wave in &mut stage.waves {
                *wave = wave.iter().filter_map(|case| survey.playable(case)).collect();
                if !has_groups {
                    wave.iter_mut().for_each(|case| case.retain_groups(|_| false));
                }
            }
            for case in stage.cases() {
                let (own, others) = groups_of(case);
                let resends = schedule.is_by_name || case.role == Role::Opening;
                sum.cases += 1;
                sum.members += Model::after(&case.steps, Policy::Generous).members_made;
                sum.items += case.items().count() as u64;
                sum.groups += own;
                sum.send(steps(case) + u64::from(resends) + own * (1 + u64::from(!settings.keep)));
                shared.extend(others);
                fillers = fillers.max(case.fillers_needed() as u64);
                has_fillers |= case.role == Role::Fillers;
            }
            if stage.cases().any(uses_second_site) {
                sum.send(1);
                sites = 2;
            }
            let marker = u64::from(
                stage
                    .cases()
                    .flat_map(Case::requests)
                    .any(|it| !Model::default().takes(it, Policy::Strict)),
            );
            let members =
                stage.cases().map(|case| members(case, Policy::Lenient)).sum::<u64>() + marker;
            sum.send(audit(&stage, members) + marker);
            sum.members += marker;
            made += members;
        }

        // The shared groups are made together, and get a first member.
        let is_filled = shared.iter().any(|group| group.is_custom());
        if is_filled {
            shared.extend(Group::SHARED);
        }
        let (shared, fillers) = (shared.len() as u64, if has_fillers { 0 } else { fillers });
        let extra = u64::from(is_filled) + fillers;
        sum.groups += shared;
        sum.members += extra;
        sum.items += extra;
        sum.send(shared + u64::from(is_filled) + fillers.div_ceil(PAGE));
        if settings.keep {
            return sum;
        }
        // The clean-up may need a marker on each site.
        let members = made + extra + sites;
        sum.members += sites;
        sum.last_looks = members.div_ceil(PAGE) + sites * LAST_LOOKS + 1;
        let checks = if survey.lacks.has(Need::Listing) { CHECKS_BY_ID } else { 0 };
        sum.send(members * to_delete + shared + sum.last_looks + FIRST_DELETION + checks);
        sum
    }

    fn send(&mut self, count: u64) {
        self.requests += count;
    }
}

/// How many groups are made for it alone, and those that it shares with other cases.
fn groups_of(case: &Case) -> (u64, BTreeSet<Group>) {
    let mut groups = case.groups();
    let own = groups.iter().filter(|group| matches!(group, Group::Own(_))).count();
    groups.retain(|group| matches!(group, Group::Shared(_) | Group::Foreign));
    (own as u64, groups)
}

fn uses_second_site(case: &Case) -> bool {
    case.requests().any(|request| request.caller == Caller::SecondKey)
}

fn steps(case: &Case) -> u64 {
    let changes = case.steps.iter().filter(|step| matches!(step, Step::Change(..)));
    let mut changed = Vec::from_iter(changes.flat_map(Step::whos));
    // Each member is read once before it is changed, even if its address changes.
    let mut reads = 0;
    while let Some(who) = changed.pop() {
        changed.retain(|other| !other.is_kin_of(who));
        reads += 1;
    }
    reads + case.steps.iter().map(Step::cost).sum::<u64>()
}

fn members(case: &Case, policy: Policy) -> u64 {
    let is_lenient = matches!(policy, Policy::Lenient);
    let malformed = case.requests().filter(|request| is_lenient && request.is_malformed());
    Model::after(&case.steps, policy).members_made
        + malformed.count().div_ceil(MALFORMED_PER_MEMBER) as u64
}

/// The search, the sample, the counts of the groups and their lists.
fn audit(stage: &StagePlan, made: u64) -> u64 {
    let own_lists =
        stage.cases().map(|case| match (groups_of(case).0, members(case, Policy::Strict)) {
            (2.., long @ LONG_LIST..) => long.div_ceil(PAGE) + 5,
            (own, members) => own * members.div_ceil(PAGE).max(1),
        });
    let shared: BTreeSet<_> = stage.cases().flat_map(|case| groups_of(case).1).collect();
    let lists = own_lists.sum::<u64>() + shared.len() as u64;
    made.div_ceil(PAGE) + 2 * made.min(stage.sample as u64) + lists + lists.min(1)
}
