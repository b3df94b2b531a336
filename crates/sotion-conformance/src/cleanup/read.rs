//! Reads what a site shows of a run. Neither a reply's ids nor a filter are trusted: a row is the
//! run's only if it carries the tag itself.

use std::collections::HashSet;
use std::time::Duration;

use futures_util::{StreamExt, TryStreamExt, stream};
use serde_json::Value;
use uuid::Uuid;

use super::salvage::salvage;
use super::sweep::Sweep;
use crate::error::Stop;
use crate::history::{RawReply, Row, id_of, normalized};
use crate::link::{End, Fate, Kind, Source, time_since};
use crate::tag::{marks, occurs_in, stems_in};

/// A reply's date and a row's time are both cut down to whole seconds.
const ROUNDING: Duration = Duration::from_secs(2);

/// What one pass over a list has shown of the run.
#[derive(Default)]
pub struct Listing {
    pub ids: HashSet<Uuid>,
    pub stems: HashSet<String>,
    /// Whether it has rows of the run with no valid id, which cannot be deleted.
    pub has_undeletable: bool,
    /// Whether it was read to its end, or back to rows that are older than the run.
    pub is_complete: bool,
    /// What came in place of its first page.
    pub refusal: Option<Box<RawReply>>,
}

impl Sweep<'_> {
    /// `most_pages` is for a mere look at the newest members.
    pub async fn list(
        &mut self,
        kind: Kind,
        source: Source,
        most_pages: usize,
    ) -> Result<Listing, Stop> {
        let (link, site) = (self.link, self.site);
        let search = (source == Source::Search).then(|| self.search.clone());
        let (mut listing, mut pages) = (Listing::default(), 0);
        let age = self.since.map(time_since).filter(|_| kind == Kind::Member);
        let take = |reply: &mut RawReply| {
            salvage(reply);
            for row in reply.successful_rows().unwrap_or_default() {
                self.take_row(kind, source, row, reply, &mut listing);
            }
            pages += 1;
            listing.is_complete = age.is_some_and(|age| reply.reaches_back_beyond(age));
            // The last requests of a window are better spent on deleting than on reading on.
            let due = self.tally(|it| it.stock(kind).with(Fate::Present).count()) as u64;
            let is_short = link.pace(site).allowance.is_some_and(|now| now.remaining <= due);
            !listing.is_complete && pages < most_pages && !(is_short && due > 0 && self.may_delete)
        };
        let end = match kind {
            Kind::Group => link.walk(site, |it| it.list_access_groups().stream(), take).await?,
            Kind::Member => {
                link.walk(site, |it| it.list_members().maybe_q(search.as_ref()).stream(), take)
                    .await?
            }
        };
        match end {
            End::Whole => listing.is_complete = true,
            End::Stopped => {}
            End::Broken { reply, is_first_page } => {
                let what = if is_first_page { "got" } else { "cannot be read to its end, after" };
                self.doubt = Some(format!("GET {} {what} {}", path(kind), reply.summary()));
                listing.refusal = is_first_page.then_some(reply);
            }
        }
        if listing.is_complete {
            // A list that never showed a row may only be behind. Groups have no marker, and a
            // deletion that is confirmed is enough beside a list that lacks the group.
            self.confirm(kind, |id, shown_by| {
                !listing.ids.contains(&id) && (shown_by.contains(&source) || kind == Kind::Group)
            });
        }
        Ok(listing)
    }

    /// Reads members one by one, and returns how many of them are there.
    pub async fn read_by_id(&mut self, ids: &[Uuid]) -> Result<usize, Stop> {
        let (link, site) = (self.link, self.site);
        let read =
            |id| async move { Ok::<_, Stop>((id, link.call(site, |it| it.get_member(id)).await?)) };
        let replies: Vec<_> =
            stream::iter(ids.to_vec()).map(read).buffered(link.concurrency).try_collect().await?;
        let mut listing = Listing::default();
        for (id, mut reply) in replies {
            salvage(&mut reply);
            let row = &reply.json["data"];
            if reply.is_success() && id_of(row) == Some(id) {
                self.take_row(Kind::Member, Source::ById, row, &reply, &mut listing);
                self.note_if_untagged(row, &reply);
            } else if finds_nothing(&reply) {
                // Until a read has shown the member, a 404 may mean that there is no such operation.
                self.confirm(Kind::Member, |it, shown_by| {
                    it == id && shown_by.contains(&Source::ById)
                });
            }
        }
        Ok(listing.ids.len())
    }

    fn take_row(
        &mut self,
        kind: Kind,
        source: Source,
        row: &Value,
        reply: &RawReply,
        listing: &mut Listing,
    ) {
        let Some(name) = own_name(kind, self.tag.as_str(), row) else {
            // A run sends some items with no address, and only their names have its tag.
            if row.get("email").is_some_and(|email| !email.to_string().contains('@')) {
                self.note_if_untagged(row, reply);
            }
            return;
        };
        listing.stems.extend(stems_in(&name).map(String::from));
        match id_of(row) {
            Some(id) => {
                listing.ids.insert(id);
                self.tally(|holdings| holdings.see(kind, id, &name, Some(source)));
            }
            None => listing.has_undeletable = true,
        }
    }

    /// Takes note of a member with no run's tag, unless it is older than this run.
    fn note_if_untagged(&mut self, row: &Value, reply: &RawReply) {
        let run_age = self.since.map(time_since).map(|age| age + ROUNDING);
        if !occurs_in(&row.to_string()) && run_age.is_some() && reply.age_of(row) <= run_age {
            self.untagged.insert(id_of(row));
        }
    }
}

pub fn finds_nothing(reply: &RawReply) -> bool {
    reply.status == Some(404) && !reply.is_intercepted()
}

pub fn path(kind: Kind) -> &'static str {
    if kind == Kind::Group { "/access-groups" } else { "/members" }
}

/// The address, or the group's name, of a row that carries the tag.
pub fn own_name(kind: Kind, tag: &str, row: &Value) -> Option<String> {
    if kind == Kind::Group {
        return row["name"].as_str().filter(|name| marks(tag, name)).map(Into::into);
    }
    let member = Row::of(row);
    member.is_marked(tag).then(|| normalized(&member.email))
}
