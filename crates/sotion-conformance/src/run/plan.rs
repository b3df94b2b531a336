//! What a run would cost.

use std::collections::BTreeSet;
use std::fmt;

use super::schedule::{Schedule, StagePlan};
use crate::case::{Case, Group, Step, fixed};
use crate::settings::Settings;
use crate::text::{counted, printable};

const PAGE: u64 = 100;

/// What a run would do to a lawful target. Its `Display` is a short text.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Plan {
    /// The cases that it would play.
    pub cases: u64,
    /// The most members that it would create.
    pub members: u64,
    /// The groups that it would create.
    pub groups: u64,
    /// About how many requests it would send, clean-up included.
    pub requests: u64,
    /// Why it would not start, if so.
    pub obstacle: Option<String>,
    seed: u64,
    domain: String,
}

impl Plan {
    /// `requests` have been sent already.
    pub(super) fn of(
        settings: &Settings,
        schedule: &Schedule<'_>,
        requests: u64,
        obstacle: Option<String>,
    ) -> Self {
        let (seed, domain) = (settings.seed, settings.target.email_domain.clone());
        let mut plan = Self { cases: 0, members: 0, groups: 0, requests, obstacle, seed, domain };
        let (mut shared, mut fillers, mut has_fillers) = (BTreeSet::new(), 0, false);
        for stage in schedule.stages() {
            plan.add(&stage, schedule.is_by_name);
            for case in stage.cases() {
                shared.extend(
                    case.groups()
                        .into_iter()
                        .filter(|group| matches!(group, Group::Shared(_) | Group::Foreign)),
                );
                fillers = fillers.max(case.fillers_needed() as u64);
                has_fillers |= case.name == fixed::FULL_BATCH;
            }
        }
        let (shared, fillers) = (shared.len() as u64, if has_fillers { 0 } else { fillers });
        plan.members += shared + fillers;
        plan.groups += shared;
        plan.requests += 2 * shared + fillers.div_ceil(PAGE) + plan.groups - shared;
        if !settings.keep {
            // The clean-up lists what there is, and has a last look.
            plan.requests += plan.members + plan.groups + plan.members.div_ceil(PAGE) + 6;
        }
        plan
    }

    fn add(&mut self, stage: &StagePlan, resends: bool) {
        let members = |case: &Case| case.members_at_most() as u64;
        for case in stage.cases() {
            let own =
                case.groups().into_iter().filter(|group| matches!(group, Group::Own(_))).count()
                    as u64;
            // A look-up is made again by the audit, and a deletion takes a read.
            let steps = case.steps.iter().map(|step| {
                if let Step::Send(requests) = step { requests.len() as u64 } else { 2 }
            });
            self.cases += 1;
            self.members += members(case);
            self.groups += own;
            self.requests +=
                steps.sum::<u64>() + u64::from(resends) + own * members(case).div_ceil(PAGE).max(1);
        }
        // The audit's search, its sample, and its look at the shared groups.
        self.requests +=
            stage.cases().map(members).sum::<u64>().div_ceil(PAGE) + 2 * stage.sample as u64 + 5;
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "Dry run: nothing was written. With seed {}, a run that finds nothing would",
            self.seed
        )?;
        writeln!(f, "  play    {}", counted(self.cases, "case"))?;
        writeln!(
            f,
            "  create  up to {} under {}, and {}",
            counted(self.members, "member"),
            self.domain,
            counted(self.groups, "group")
        )?;
        writeln!(f, "  send    up to about {}", counted(self.requests, "request"))?;
        self.obstacle
            .iter()
            .try_for_each(|obstacle| writeln!(f, "It would not start: {}", printable(obstacle)))
    }
}
