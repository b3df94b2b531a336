//! What a run would cost, and whether that fits the rate limit and the caps.

use std::fmt;
use std::time::Duration;

use sotion_client::MAX_BATCH_SIZE;
use sotion_client::raw::Allowance;

use super::estimate::Estimate;
use crate::progress::{Listener, Progress};
use crate::send::{Budget, Work, times};
use crate::settings::Settings;
use crate::text::{counted, printable, rough_time};

const MINUTE: Duration = Duration::from_mins(1);
/// For an example of what items can cost. Real servers have taken 30 to 400 ms.
const SOME_ITEM_TIME: Duration = Duration::from_millis(100);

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
    /// About how many requests it would send to a lenient server, clean-up included.
    pub requests: u64,
    /// About how many items its batches would have in all.
    pub items: u64,
    /// About how long it would take. Neither the time for an item nor the whole of a rate limit's
    /// window can be seen beforehand, so this may be far too short.
    pub duration: Duration,
    /// Why it would not start, if so.
    pub obstacle: Option<String>,
    /// What may keep it from a verdict, such as a cap that it does not fit into.
    pub warnings: Vec<String>,
    fewest_requests: u64,
    /// Whether it needs more than is left of the rate limit's current window.
    outlasts_the_window: bool,
    allowance: Option<Allowance>,
    /// The duration if a whole window lasts a minute, and the guards saw only its end.
    by_the_minute: Option<Duration>,
    seed: u64,
    domain: String,
}

impl Plan {
    /// `budget` has seen the requests of the guards.
    pub(super) fn of(settings: &Settings, estimate: Estimate, budget: &Budget) -> Self {
        let Estimate { cases, groups, items, members, requests: [fewest, most] } = estimate;
        let (allowance, likely) = (budget.pace.allowance, fewest.midpoint(most));
        // If the run first has to wait for a new rate-limit window, most of its work comes after
        // that.
        let from_the_next_window = budget.wait_to_see_a_window(members).zip(allowance).map(
            |(wait, Allowance { limit, window, .. })| wait + times(window, members / limit.max(1)),
        );
        let duration = budget
            .time_for(Work { requests: likely, items, members })
            .max(from_the_next_window.unwrap_or_default());
        let mut pace = budget.pace;
        pace.allowance.iter_mut().for_each(|allowance| allowance.window = MINUTE);
        let by_the_minute = Some(pace.wait_for(likely, 0));
        let mut plan = Self {
            cases,
            members,
            groups,
            requests: budget.requests + most,
            items,
            duration,
            obstacle: None,
            warnings: Vec::new(),
            outlasts_the_window: false,
            fewest_requests: budget.requests + fewest,
            allowance,
            by_the_minute: by_the_minute.filter(|longer| *longer > duration + duration / 10),
            seed: settings.seed,
            domain: settings.target.email_domain.clone(),
        };
        let margin = budget.margin(members);
        // The allowance is known only as of the last reply, so the budget keeps this much back too.
        let kept_back = margin + settings.limits.at_once() as u64;
        plan.check_allowance(settings, [fewest, most].map(|requests| requests + kept_back));
        plan.check_caps(settings, margin);
        plan
    }

    /// Whether neither a cap nor the rate limit stands in its way.
    pub(super) fn fits_at_once(&self) -> bool {
        !self.outlasts_the_window && self.warnings.is_empty()
    }

    /// From here on, progress counts down from this plan, and says so if the run outgrows it.
    pub(super) fn hand_to(&self, budget: &mut Budget) {
        let Self { requests, items, members, .. } = *self;
        let most = Work { requests, items, members };
        budget.promised = Some(most);
        budget.planned = Work { requests: self.fewest_requests.midpoint(requests), ..most };
    }

    /// For the start of a run.
    pub(super) fn announce(&self, listener: &Listener) {
        let cost = format!(
            "Plan: {}, {}, {}",
            counted(self.cases, "case"),
            self.request_range(),
            self.time()
        );
        let lines = [format!("Rate limit: {}", self.rate_limit()), cost]
            .into_iter()
            .chain(self.unknown_time());
        lines.chain(self.warning_lines()).for_each(|line| listener.tell(Progress::Notice(line)));
        listener.tell(Progress::Remaining { duration: self.duration });
    }

    fn check_allowance(&mut self, settings: &Settings, [fewest, most]: [u64; 2]) {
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
            let problem = format!(
                "the run needs {} with a margin for the clean-up, and the rate limit leaves \
                 {remaining} for the next {}, which is longer than --max-wait ({}); {later}raise \
                 --max-wait or the site's allowance, or {}",
                range(fewest, most),
                rough_time(window),
                rough_time(max_wait),
                less(settings)
            );
            if fewest > remaining {
                self.obstacle = Some(problem)
            } else {
                self.warnings.push(problem)
            }
        }
    }

    fn check_caps(&mut self, settings: &Settings, margin: u64) {
        let limits = settings.limits;
        let requests = limits.requests.filter(|cap| *cap < self.requests + margin).map(|cap| {
            let is_sure = cap < self.fewest_requests + margin;
            (is_sure, format!("--max-requests {cap}"), (self.requests + margin).to_string())
        });
        let members = limits.members.filter(|cap| *cap < self.members).map(|cap| {
            // A strict server refuses a good part of them.
            (cap < self.members / 2, format!("--max-members {cap}"), self.members.to_string())
        });
        // Testing ends with time to spare for the clean-up.
        let needed = 2 * self.by_the_minute.unwrap_or(self.duration);
        let time = limits.time.filter(|cap| *cap < needed).map(|cap| {
            (cap < self.duration, format!("--max-time {}", rough_time(cap)), rough_time(needed))
        });
        for (is_sure, cap, needed) in [requests, members, time].into_iter().flatten() {
            self.warnings.push(format!(
                "the run {} fit into {cap}. Cases that do not fit are left out, and it then cannot \
                 pass; raise the cap to {needed}, or {}",
                if is_sure { "does not" } else { "may not" },
                less(settings)
            ));
        }
    }

    fn warning_lines(&self) -> impl Iterator<Item = String> {
        self.warnings.iter().map(|warning| format!("Warning: {warning}"))
    }

    fn request_range(&self) -> String {
        range(self.fewest_requests, self.requests)
    }

    fn time(&self) -> String {
        let time = rough_time(self.duration);
        self.by_the_minute.map_or(format!("about {time}"), |longer| {
            format!("{time} or more ({} if the window is a minute)", rough_time(longer))
        })
    }

    fn unknown_time(&self) -> [String; 2] {
        let (items, members) = (counted(self.items, "item"), counted(self.members, "member"));
        let example = rough_time(times(SOME_ITEM_TIME, self.items));
        [
            format!(
                "Not in this estimate: the server's time for {items}, which create up to \
                 {members}, and the time to shrink any failures."
            ),
            format!("If each item takes {SOME_ITEM_TIME:?}, that adds {example}."),
        ]
    }

    fn rate_limit(&self) -> String {
        let Some(Allowance { limit, remaining, window, has_reset, .. }) = self.allowance else {
            return "none is announced".into();
        };
        let doubt = match limit <= MAX_BATCH_SIZE as u64 {
            true => " (too few for a full batch, if each member counts)",
            false => "",
        };
        let (limit, window) = (counted(limit, "request"), rough_time(window));
        let window = if has_reset { format!("{window} or more") } else { "an unknown time".into() };
        format!("{limit} in {window}, with {remaining} left{doubt}")
    }
}

fn range(fewest: u64, most: u64) -> String {
    match fewest == most {
        true => format!("about {most} requests"),
        false => format!("{fewest} to {most} requests"),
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
        writeln!(f, "  send    {}", self.request_range())?;
        // A target that never answered has shown neither.
        if !self.duration.is_zero() {
            writeln!(f, "  take    {}", self.time())?;
            writeln!(f, "Rate limit: {}", self.rate_limit())?;
            self.unknown_time().iter().try_for_each(|line| writeln!(f, "{line}"))?;
        }
        self.warning_lines().try_for_each(|line| writeln!(f, "{line}"))?;
        self.obstacle
            .iter()
            .try_for_each(|obstacle| writeln!(f, "It would not start: {}", printable(obstacle)))
    }
}
