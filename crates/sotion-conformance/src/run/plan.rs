//! Which cases a run plays, and what they cost.

use std::fmt;
use std::ops::Range;

use crate::case::{Case, boundary, generated};
use crate::error::UsageError;
use crate::judge::Selection;
use crate::settings::Settings;
use crate::text::{counted, printable};

/// All but the first case, which every run plays.
pub struct Cases {
    pub fixed: Vec<Case>,
    pub generated: Range<u32>,
}

impl Cases {
    pub fn of(settings: &Settings, selection: &Selection) -> Result<Self, UsageError> {
        let mut fixed = boundary::rest();
        let Some(name) = &settings.single_case else {
            fixed.retain(|case| {
                case.only_for.is_empty()
                    || case.only_for.iter().any(|rule| selection.contains(rule))
            });
            return Ok(Self { fixed, generated: 0..settings.cases });
        };
        fixed.retain(|case| case.name == *name);
        let generated =
            generated::number_in(name).map_or(0..0, |number| number..number.saturating_add(1));
        if fixed.is_empty() && generated.is_empty() && *name != boundary::first().name {
            return Err(UsageError::new(format!(
                "no case is named {name:?}; copy the name from a failure's replay command"
            )));
        }
        Ok(Self { fixed, generated })
    }

    pub fn count(&self) -> usize {
        1 + self.fixed.len() + self.generated.len()
    }
}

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
        cases: Cases,
        requests: u64,
        obstacle: Option<String>,
    ) -> Self {
        let mut plan = Self {
            cases: cases.count() as u64,
            members: 0,
            groups: 0,
            requests,
            obstacle,
            seed: settings.seed,
            domain: settings.target.email_domain.clone(),
        };

        let makes_fillers = cases.fixed.iter().any(|case| case.name == boundary::FULL_BATCH);
        let mut fillers = 0;
        for case in [boundary::first()]
            .into_iter()
            .chain(cases.fixed)
            .chain(generated::cases(settings.seed, cases.generated))
        {
            let (members, groups, steps) =
                (case.fresh().len() as u64, case.groups().len() as u64, case.steps.len() as u64);
            let (sending, reading) =
                (case.requests().count() as u64 + 1, steps * (1 + groups) * members.div_ceil(100));
            plan.members += members;
            plan.groups += groups;
            plan.requests += sending + reading + 2 * groups;
            fillers = fillers.max(case.fillers_needed() as u64);
        }
        plan.members += if makes_fillers { 0 } else { fillers };
        plan.requests += if settings.keep { 0 } else { plan.members + plan.members / 100 };
        plan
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
