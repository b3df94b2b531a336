//! Reads who has come to the site since a batch went out, to learn what a lost reply said.

use std::collections::HashMap;
use std::time::SystemTime;

use chrono::{DateTime, TimeDelta, Utc};
use tokio::time::Instant;

use super::creations::Span;
use super::job::Job;
use super::pages::Pages;
use crate::address::normalized;
use crate::error::Error;
use crate::lenient::Oddity;
use crate::reply::Head;
use crate::text::is_same_name;
use crate::types::{Member, NewMember};

/// Enough for every batch that can have run since.
const MOST_PAGES: usize = 50;
/// The import can go on without this list, so it gets fewer retries than a batch.
const MOST_RETRIES: usize = 2;
/// Times in `Date`, and on some sites in `createdAt`, are cut down to whole seconds.
const ROUNDING: TimeDelta = TimeDelta::seconds(1);
/// How far off a server that sends no `Date` is allowed to be.
const UNKNOWN_SKEW: TimeDelta = TimeDelta::minutes(5);

/// When a batch went out, by each clock that there is.
#[derive(Clone, Copy, Debug)]
pub struct Departure {
    pub instant: Instant,
    our_time: DateTime<Utc>,
    created_before: Option<Span>,
}

/// The members who are not known to be older than a batch, by their normalised address.
pub struct Arrivals {
    members: HashMap<String, Member>,
    cutoff: Cutoff,
    /// Whether the list was read back to older members, so that anyone missing here is one of them.
    is_complete: bool,
}

/// Divides times of creation. Between its two times, the site cannot show which came first.
#[derive(Clone, Copy)]
struct Cutoff {
    older_before: DateTime<Utc>,
    newer_from: DateTime<Utc>,
}

impl Departure {
    pub fn now(job: &Job) -> Self {
        let our_time = SystemTime::now().into();
        Self { instant: Instant::now(), our_time, created_before: job.creations.span() }
    }

    /// `head` belongs to a reply that has just come.
    fn cutoff(&self, head: &Head) -> Cutoff {
        if let Some(Span { first, last }) = self.created_before {
            // Once the site's clock has moved on during the import, a tie is not with an old member.
            let tie = if first < last { TimeDelta::zero() } else { TimeDelta::nanoseconds(1) };
            return Cutoff { older_before: last, newer_from: last + tie };
        }
        let ours = self.our_time;
        let Some(date) = head.date() else {
            return Cutoff { older_before: ours - UNKNOWN_SKEW, newer_from: ours + UNKNOWN_SKEW };
        };
        let since = TimeDelta::from_std(self.instant.elapsed()).unwrap_or_default();
        let earliest = DateTime::<Utc>::from(date) - since;
        // One more second is for the reply's way to us.
        let latest = earliest + ROUNDING * 2;
        let clocks_agree = (earliest..latest).contains(&ours);
        Cutoff {
            older_before: earliest - ROUNDING,
            newer_from: if clocks_agree { ours } else { latest },
        }
    }
}

impl Arrivals {
    /// Reads the list of members, which has the newest first.
    pub async fn since(job: &Job, departure: Departure) -> Result<Self, Error> {
        let retry = job.retry.max_retries(job.retry.max_retries.min(MOST_RETRIES));
        let mut pages = Pages::new(|client| client.list_members().stream());
        let mut page = pages.next_with(job, retry).await?;
        let cutoff = departure.cutoff(page.head());
        let is_older = |row: &Member| row.created_at.is_some_and(|at| at < cutoff.older_before);
        let mut members = HashMap::new();
        let is_complete = loop {
            let is_whole = !page.oddities().iter().any(Oddity::is_dropped_row);
            let rows = page.into_inner();
            let is_in_order = rows.is_sorted_by(|a, b| a.created_at >= b.created_at)
                && rows.last().is_none_or(|row| row.created_at.is_some());
            let is_far_enough = pages.is_finished || (is_in_order && rows.iter().any(is_older));
            let newer = rows.into_iter().filter(|row| !is_older(row));
            members.extend(newer.map(|row| (normalized(&row.email).into_owned(), row)));
            if is_far_enough || !is_in_order || !is_whole || pages.read == MOST_PAGES {
                break is_far_enough && is_whole;
            }
            page = pages.next_with(job, retry).await?;
        };
        Ok(Self { members, cutoff, is_complete })
    }

    /// The member who has the input's address.
    pub fn get(&self, input: &NewMember) -> Option<&Member> {
        self.members.get(&*normalized(&input.email))
    }

    /// That member, if it is newer than the batch and is what the input would have made.
    pub fn made_from(&self, input: &NewMember) -> Option<&Member> {
        let names = |member: &Member| {
            let name = |name: &Option<String>| name.clone().unwrap_or_default();
            is_same_name(&name(&member.display_name), &name(&input.display_name))
        };
        self.get(input).filter(|member| {
            member.created_at >= Some(self.cutoff.newer_from)
                && member.paid.is_none_or(|paid| paid == input.paid.unwrap_or(false))
                && names(member)
        })
    }

    /// Whether no member with the input's address can have come since the batch went out. Beyond
    /// ASCII, a server may store an address in a spelling that is not found here.
    pub fn rules_out(&self, input: &NewMember) -> bool {
        self.is_complete && self.get(input).is_none() && normalized(&input.email).is_ascii()
    }
}
