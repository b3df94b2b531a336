//! What a run would cost, and whether that fits the rate limit and the caps.

use std::fmt;
use std::time::Duration;

use sotion_client::raw::Allowance;

use super::estimate::Estimate;
use crate::link::Budget;
use crate::progress::{Listener, Progress};
use crate::settings::Settings;
use crate::text::{counted, printable, rough_time};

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
    /// The most requests that it would send, clean-up included, if nothing fails.
    pub requests: u64,
    /// How many items its batches would have in all.
    pub items: u64,
    /// The least time that the rate limit allows for those requests.
    pub duration: Duration,
    /// Why it would not start, if so.
    pub obstacle: Option<String>,
    /// What may keep it from a verdict, such as a cap that it does not fit into.
    pub warnings: Vec<String>,
    /// Whether it needs more than is left of the rate limit's current window.
    outlasts_the_window: bool,
    allowance: Option<Allowance>,
    full_batch: u64,
    seed: u64,
    domain: String,
}

impl Plan {
    /// `budget` has seen the requests of the guards.
    pub(super) fn of(settings: &Settings, estimate: Estimate, budget: &Budget) -> Self {
        let Estimate { cases, groups, items, members, requests, last_looks } = estimate;
        let mut plan = Self {
            cases,
            members,
            groups,
            requests: budget.requests + requests,
            items,
            duration: budget.pace.wait_for(requests, 0),
            obstacle: None,
            warnings: Vec::new(),
            outlasts_the_window: false,
            allowance: budget.pace.allowance,
            full_batch: settings.spec.limit() as u64,
            seed: settings.seed,
            domain: settings.target.email_domain.clone(),
        };
        let margin = budget.margin(members).saturating_sub(last_looks);
        // The allowance is known only as of the last reply, so the budget keeps this much back too.
        plan.check_allowance(settings, requests + margin + settings.limits.at_once() as u64);
        plan.check_caps(settings, margin);
        plan
    }

    /// Whether neither a cap nor the rate limit stands in its way.
    pub(super) fn fits_at_once(&self) -> bool {
        !self.outlasts_the_window && self.warnings.is_empty()
    }

    /// For the start of a run.
    pub(super) fn announce(&self, listener: &Listener) {
        let cost = format!(
            "Plan: {}, up to {} and {}",
            counted(self.cases, "case"),
            counted(self.requests, "request"),
            counted(self.members, "member")
        );
        let lines = [format!("Rate limit: {}", self.rate_limit()), cost];
        for line in lines.into_iter().chain(self.warning_lines()) {
            listener.tell(Progress::Notice(line));
        }
    }

    fn check_allowance(&mut self, settings: &Settings, most: u64) {
        let Some(Allowance { limit, remaining, window, has_reset, .. }) = self.allowance else {
            return;
        };
        let max_wait = settings.target.max_wait;
        self.outlasts_the_window = most > remaining;
        if !has_reset && self.outlasts_the_window {
            self.warnings.push(format!(
                "no usable X-RateLimit-Reset says when the allowance is renewed, so the run first \
                 watches for that. If it takes longer than --max-wait ({}), the run creates only \
                 what it can delete with the {remaining} requests that are left",
                rough_time(max_wait)
            ));
        }
        if window > max_wait && self.outlasts_the_window {
            let later = if most < limit { "wait for the next window, " } else { "" };
            self.obstacle = Some(format!(
                "the run needs up to {most} requests with a margin for the clean-up, and the rate limit leaves \
                 {remaining} for the next {}, which is longer than --max-wait ({}); {later}raise \
                 --max-wait or the site's allowance, or {}",
                rough_time(window),
                rough_time(max_wait),
                less(settings)
            ));
        }
    }

    fn check_caps(&mut self, settings: &Settings, margin: u64) {
        let limits = settings.limits;
        let (requests, members) = (self.requests + margin, self.members + 1);
        let too_low = [
            limits
                .requests
                .filter(|cap| *cap < requests)
                .map(|cap| (format!("--max-requests {cap}"), requests.to_string())),
            limits
                .members
                .filter(|cap| *cap < members)
                .map(|cap| (format!("--max-members {cap}"), members.to_string())),
            limits.time.filter(|cap| *cap < self.duration).map(|cap| {
                (
                    format!("--max-time {}", rough_time(cap)),
                    format!("over {}", rough_time(self.duration)),
                )
            }),
        ];
        for (cap, needed) in too_low.into_iter().flatten() {
            self.warnings.push(format!(
                "the run may not fit into {cap}. Cases that do not fit are left out, and it then \
                 cannot pass; raise the cap to {needed}, or {}",
                less(settings)
            ));
        }
    }

    fn warning_lines(&self) -> impl Iterator<Item = String> {
        self.warnings.iter().map(|warning| format!("Warning: {warning}"))
    }

    fn rate_limit(&self) -> String {
        let Some(Allowance { limit, remaining, window, has_reset, .. }) = self.allowance else {
            return "none is announced".into();
        };
        let doubt = match limit <= self.full_batch {
            true => " (too few for a full batch, if each member counts)",
            false => "",
        };
        let (limit, window) = (counted(limit, "request"), rough_time(window));
        let window = if has_reset { format!("{window} or more") } else { "an unknown time".into() };
        let least = match self.duration {
            Duration::ZERO => String::new(),
            time => format!("; the plan takes at least {}", rough_time(time)),
        };
        format!("{limit} in {window}, with {remaining} left{doubt}{least}")
    }
}

fn less(settings: &Settings) -> &'static str {
    match settings.depth.effort().leaves_out {
        Some(_) => "test less with --only or --case",
        None => "test less with --quick (about 100 requests), --only or --case",
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (seed, domain) = (self.seed, &self.domain);
        let (members, groups) = (counted(self.members, "member"), counted(self.groups, "group"));
        writeln!(
            f,
            "Dry run: nothing was written. With seed {seed}, a run that finds nothing would"
        )?;
        writeln!(f, "  play    {}", counted(self.cases, "case"))?;
        writeln!(f, "  create  up to {members} under {domain}, and {groups}")?;
        let (requests, items) = (counted(self.requests, "request"), counted(self.items, "item"));
        writeln!(f, "  send    up to {requests}, with {items} in batches")?;
        writeln!(f, "Rate limit: {}", self.rate_limit())?;
        self.warning_lines().try_for_each(|line| writeln!(f, "{line}"))?;
        self.obstacle
            .as_ref()
            .map_or(Ok(()), |obstacle| writeln!(f, "It would not start: {}", printable(obstacle)))
    }
}
