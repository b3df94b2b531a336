//! Finds the runs that have members or groups on a site, by their tags. It only reads.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use serde_json::Value;

use super::read::{own_name, path};
use super::salvage::salvage;
use crate::error::Stop;
use crate::history::{RawReply, Site};
use crate::link::{End, Kind, Link};
use crate::tag::{self, Tag};

#[derive(Default)]
pub struct Found {
    /// Each run with the age of its newest row, which is `None` if a row has no time.
    pub runs: BTreeMap<Tag, Option<Duration>>,
    /// Why there may be more.
    pub problem: Option<String>,
    /// What the target answers if it has no list of groups.
    pub lacks_groups: Option<String>,
}

/// The `known` runs are found by all that the clean-up would delete, and others by a whole address
/// or group name as a run makes it. With a `wanted` tag it finds that run alone.
pub async fn runs(
    link: &Link,
    site: Site,
    known: &BTreeSet<Tag>,
    wanted: Option<&Tag>,
) -> Result<Found, Stop> {
    let found = Found::default();
    let mut finder = Finder { link, site, known, wanted, found, shows_members: false };
    finder.read(Kind::Member, Some(wanted.map_or(tag::START, Tag::as_str))).await?;
    // An empty result means nothing if every search is empty.
    if !finder.shows_members && finder.found.problem.is_none() && !finder.finds_anybody().await? {
        finder.read(Kind::Member, None).await?;
    }
    finder.read(Kind::Group, None).await?;
    Ok(finder.found)
}

struct Finder<'a> {
    link: &'a Link,
    site: Site,
    known: &'a BTreeSet<Tag>,
    wanted: Option<&'a Tag>,
    found: Found,
    shows_members: bool,
}

impl Finder<'_> {
    async fn read(&mut self, kind: Kind, search: Option<&str>) -> Result<(), Stop> {
        let (link, site) = (self.link, self.site);
        let take = |reply: &mut RawReply| {
            salvage(reply);
            for row in reply.successful_rows().unwrap_or_default() {
                self.take_row(kind, row, reply);
            }
            // One row is enough to know of a run that is wanted, and its sweep reads the rest.
            self.wanted.is_none() || self.found.runs.is_empty()
        };
        let end = match kind {
            Kind::Group => link.walk(site, |it| it.list_access_groups().stream(), take).await?,
            Kind::Member => {
                link.walk(site, |it| it.list_members().maybe_q(search).stream(), take).await?
            }
        };
        let problem = match end {
            End::Whole => return Ok(()),
            End::Broken { reply, is_first_page: true }
                if kind == Kind::Group && has_no_groups(&reply) =>
            {
                self.found.lacks_groups = Some(reply.status_text());
                return Ok(());
            }
            End::Broken { reply, is_first_page: true } => format!("got {}", reply.summary()),
            End::Broken { reply, .. } => {
                format!("cannot be read to its end, after {}", reply.summary())
            }
            End::Stopped => "is too long to be read to its end".into(),
        };
        self.found.problem.get_or_insert(format!("not proven, since GET {} {problem}", path(kind)));
        Ok(())
    }

    fn take_row(&mut self, kind: Kind, row: &Value, reply: &RawReply) {
        self.shows_members |= kind == Kind::Member;
        if kind == Kind::Group && !self.shows_members && row["memberCount"].as_u64() > Some(0) {
            let why = "not proven, since GET /members shows nobody, yet groups have members";
            self.found.problem.get_or_insert(why.into());
        }
        let new = match kind {
            _ if self.wanted.is_some() => None,
            Kind::Member => row["email"].as_str().and_then(tag::of_member),
            Kind::Group => row["name"].as_str().and_then(tag::of_group),
        };
        let mut tags = self.known.iter().chain(&new);
        if let Some(tag) = tags.find(|tag| own_name(kind, tag.as_str(), row).is_some()) {
            let age = reply.age_of(row);
            let newest = self.found.runs.entry(tag.clone()).or_insert(age);
            *newest = age.min(*newest);
        }
    }

    async fn finds_anybody(&mut self) -> Result<bool, Stop> {
        let take = |rows: &[Value]| {
            self.shows_members = !rows.is_empty();
            false
        };
        self.link.list(self.site, |client| client.list_members().q("@").stream(), take).await?;
        Ok(self.shows_members)
    }
}

/// A run makes no group where it cannot list them.
fn has_no_groups(reply: &RawReply) -> bool {
    reply.is_not_offered() || (reply.status == Some(403) && !reply.is_intercepted())
}
