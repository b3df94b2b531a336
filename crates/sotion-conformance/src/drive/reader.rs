//! Reads members and groups, with whichever operations the target has.

use std::collections::HashSet;
use std::sync::Mutex;

use serde_json::Value;
use sotion_client::operations::ListMembers;
use sotion_client::types::KnownMemberStatus;
use sotion_client::{Client, List};
use uuid::Uuid;

use super::survey::Lacks;
use crate::case::Filter;
use crate::error::Stop;
use crate::history::Need;
use crate::history::{Listing, RawReply, Reading, Row, Site, View, id_of, normalized};
use crate::link::{End, Link, Listed, time_since};
use crate::sync::lock;
use crate::text::capitals;

/// Reading a list stops after this many pages in a row that have none of the run's members.
const BARREN_PAGES: usize = 2;
/// A site has more new members than this many pages only while other runs are going on.
const MOST_PAGES: usize = 20;
/// A read has failed only if it does so this often in a row.
const TRIES: usize = 3;
const PLAIN_ADDRESS: &str = "reader@example.com";

pub struct Reader<'a> {
    link: &'a Link,
    lacks: &'a Lacks,
    /// The calls that the target is known to offer. A refusal of another may mean that it does not.
    known_calls: Mutex<HashSet<&'static str>>,
}

impl<'a> Reader<'a> {
    pub fn new(link: &'a Link, lacks: &'a Lacks) -> Self {
        Self { link, lacks, known_calls: Mutex::default() }
    }

    pub fn may_lack_reading_by_id(&self) -> bool {
        !self.is_known(View::ById) && !self.lacks.has(Need::ById)
    }

    pub async fn by_id(&self, site: Site, id: Option<Uuid>) -> Result<Reading, Stop> {
        let view = View::ById;
        let Some(id) = id.filter(|_| !self.lacks.has(Need::ById)) else {
            return Ok(Reading::Unknown);
        };
        let mut tries = 0;
        loop {
            let reply = self.link.call(site, |client| client.get_member(id)).await?;
            check_the_key(site, &reply)?;
            tries += 1;
            let member = &reply.json["data"];
            if reply.is_success() && member["email"].is_string() {
                lock(&self.known_calls).insert(view.call());
                let row = Some(Row::of(member).anonymous_unless_ours());
                return Ok(Reading::Member { row, stray: None });
            } else if reply.status == Some(404) && self.is_known(view) {
                return Ok(Reading::Member { row: None, stray: None });
            } else if !self.is_a_fault(view, &reply) {
                if matches!(reply.status, Some(403 | 405 | 501)) {
                    self.note_lack(Need::ById, view, &reply);
                }
                return Ok(Reading::Unknown);
            } else if tries == TRIES {
                lock(&self.known_calls).insert(view.call());
                return Ok(Reading::Failed(reply.summary()));
            }
        }
    }

    pub async fn by_address(
        &self,
        site: Site,
        address: &str,
        filter: Filter,
    ) -> Result<Reading, Stop> {
        match filter {
            Filter::Email => self.by_email(site, address).await,
            Filter::Search => self.search(site, address, View::NarrowSearch, address).await,
            Filter::Paid(paid) => {
                let filter =
                    |all: ListMembers| all.status(KnownMemberStatus::Active).paid(paid).q(address);
                self.first_page(site, address, View::Filtered, filter).await
            }
            Filter::Unfiltered => self.among_the_newest(site, address).await,
        }
    }

    /// A first refusal may be for this address or for the filter as such, which a plain one tells.
    async fn by_email(&self, site: Site, address: &str) -> Result<Reading, Stop> {
        let view = View::ByEmail;
        let read =
            async |address| self.first_page(site, address, view, |it| it.email(address)).await;
        let reading = read(address).await?;
        if !matches!(reading, Reading::Unknown) || self.is_known(view) {
            return Ok(reading);
        }
        read(PLAIN_ADDRESS).await?;
        if self.is_known(view) { read(address).await } else { Ok(reading) }
    }

    /// `q` has to find `text` in any letter case.
    pub async fn search(
        &self,
        site: Site,
        address: &str,
        view: View,
        text: &str,
    ) -> Result<Reading, Stop> {
        self.first_page(site, address, view, |all| all.q(capitals(text))).await
    }

    /// Follows the list with no filter until it shows the address, ends, or is older than the run.
    async fn among_the_newest(&self, site: Site, address: &str) -> Result<Reading, Stop> {
        if self.lacks.has(Need::Listing) {
            return Ok(Reading::Unknown);
        }
        let (mut row, mut pages, mut is_past_the_run) = (None, 0, false);
        let take = |reply: &mut RawReply| {
            let mut rows = reply.successful_rows().unwrap_or_default().iter().map(Row::of);
            row = rows.find(|row| normalized(&row.email) == address);
            is_past_the_run = reply.reaches_back_beyond(time_since(self.link.started));
            pages += 1;
            row.is_none() && !is_past_the_run && pages < MOST_PAGES
        };
        let end = self.link.walk(site, |client| client.list_members().stream(), take).await?;
        // Somebody else's member may be what breaks the list, so a failure is not judged.
        Ok(match row.is_some() || is_past_the_run || matches!(end, End::Whole) {
            true => Reading::Member { row, stray: None },
            false => Reading::Unknown,
        })
    }

    async fn first_page(
        &self,
        site: Site,
        address: &str,
        view: View,
        filter: impl Fn(ListMembers) -> ListMembers + Sync,
    ) -> Result<Reading, Stop> {
        if self.lacks.has(Need::Listing) || self.lacks.has(Need::Filters) {
            return Ok(Reading::Unknown);
        }
        let mut rows = Vec::new();
        let take = |page: &[Value]| {
            rows = page.iter().map(Row::of).collect();
            false
        };
        let listed =
            self.list(site, view, |client| filter(client.list_members()).stream(), take).await?;
        if let Listed::Nothing(reply) = listed {
            return Ok(self.unread(view, &reply));
        }
        let (own, others): (Vec<_>, Vec<_>) =
            rows.into_iter().partition(|row| normalized(&row.email) == address);
        // If unrelated addresses come back too, the target ignores the filter, which is not
        // reported as an inexact match.
        let is_inexact =
            view == View::ByEmail && others.iter().all(|row| is_near(&row.email, address));
        let (row, stray) = (own.into_iter().next(), others.into_iter().find(|_| is_inexact));
        Ok(match row.is_some() || matches!(listed, Listed::Whole) {
            true => Reading::Member { row, stray },
            false => Reading::Unknown,
        })
    }

    /// The members that have `prefix` in them, by `q` or from the newest on.
    pub async fn members(&self, site: Site, prefix: &str, view: View) -> Result<Reading, Stop> {
        if self.lacks.has(Need::Listing) {
            return Ok(Reading::Unknown);
        }
        let search = (view == View::Search).then_some(prefix);
        let is_ours = |row: &Value| {
            let has_prefix = |field| {
                row[field].as_str().is_some_and(|text| text.to_ascii_lowercase().contains(prefix))
            };
            let is_ours = has_prefix("email") || has_prefix("displayName");
            if !is_ours && view == View::Search && row["email"].is_string() {
                self.lacks.note(Need::Filters, "GET /members ignores its filters");
            }
            is_ours
        };
        let list = |client: &Client| client.list_members().maybe_q(search).stream();
        Ok(match self.listing(site, view, list, is_ours).await? {
            Ok(listing) => Reading::List(listing),
            // Somebody else's member may be what breaks it.
            Err(_) if view == View::Newest || self.lacks.has(Need::Filters) => Reading::Unknown,
            Err(reply) => self.unread(view, &reply),
        })
    }

    /// A group of the site's own may be huge, so of that only rows with `prefix` are wanted.
    pub async fn group(&self, site: Site, id: Uuid, prefix: Option<&str>) -> Result<Reading, Stop> {
        if self.lacks.has(Need::Memberships) {
            return Ok(Reading::Unknown);
        }
        let is_wanted = |row: &Value| prefix.is_none_or(|prefix| Row::of(row).is_marked(prefix));
        let (view, list) =
            (View::GroupList(id), |client: &Client| client.list_access_group_members(id).stream());
        Ok(match self.listing(site, view, list, is_wanted).await? {
            Ok(listing) => Reading::List(listing),
            Err(_) if prefix.is_some() => Reading::Unknown,
            Err(reply) => {
                self.note_lack(Need::Memberships, view, &reply);
                self.unread(view, &reply)
            }
        })
    }

    pub async fn member_counts(
        &self,
        site: Site,
        wanted: &[Uuid],
    ) -> Result<Vec<(Uuid, Value)>, Stop> {
        let (mut counts, mut seen) = (Vec::new(), 0);
        let take = |page: &[Value]| {
            for (id, group) in page
                .iter()
                .filter_map(|group| Some((id_of(group).filter(|id| wanted.contains(id))?, group)))
            {
                counts.extend(group.get("memberCount").map(|count| (id, count.clone())));
                seen += 1;
            }
            seen < wanted.len()
        };
        self.link.list(site, |client| client.list_access_groups().stream(), take).await?;
        Ok(counts)
    }

    /// The inner error is what came in place of the first page.
    async fn listing<T: Send>(
        &self,
        site: Site,
        view: View,
        list: impl Fn(&Client) -> List<T> + Sync,
        is_wanted: impl Fn(&Value) -> bool,
    ) -> Result<Result<Listing, Box<RawReply>>, Stop> {
        let (mut listing, mut barren) = (Listing::default(), 0);
        let take = |page: &[Value]| {
            let before = listing.members();
            listing.add_page(page.iter().filter(|row| is_wanted(row)).map(Row::of));
            barren = if listing.members() > before || page.is_empty() { 0 } else { barren + 1 };
            barren < BARREN_PAGES
        };
        match self.list(site, view, list, take).await? {
            Listed::Nothing(reply) => return Ok(Err(reply)),
            Listed::Whole => listing.is_conclusive = true,
            // The list is broken if it broke off or only repeated rows. It is not broken if reading
            // stopped at pages of other people's members.
            Listed::Part => {
                listing.is_broken = barren < BARREN_PAGES || listing.rows.len() > listing.members()
            }
        }
        listing.is_conclusive |= listing.is_broken;
        Ok(Ok(listing))
    }

    async fn list<T: Send>(
        &self,
        site: Site,
        view: View,
        list: impl Fn(&Client) -> List<T> + Sync,
        mut take: impl FnMut(&[Value]) -> bool,
    ) -> Result<Listed, Stop> {
        let mut tries = 0;
        loop {
            let listed = self.link.list(site, &list, &mut take).await?;
            tries += 1;
            match &listed {
                Listed::Nothing(reply) if tries < TRIES && self.is_a_fault(view, reply) => continue,
                Listed::Nothing(reply) => check_the_key(site, reply)?,
                Listed::Whole | Listed::Part => _ = lock(&self.known_calls).insert(view.call()),
            }
            return Ok(listed);
        }
    }

    fn is_known(&self, view: View) -> bool {
        lock(&self.known_calls).contains(view.call())
    }

    /// Whether a reply that shows nothing is the view's own doing, and not that of a gateway, of
    /// the key, or of an operation that the target does not offer.
    fn is_a_fault(&self, view: View, reply: &RawReply) -> bool {
        // A target with nothing but the bulk call may answer anything to the rest.
        let may_be_offered = self.is_known(view) || !self.lacks.has(Need::Listing);
        match reply.status {
            Some(500) => may_be_offered,
            Some(200) => may_be_offered && reply.is_labelled("json"),
            Some(400 | 404 | 422) => self.is_known(view),
            _ => false,
        }
    }

    fn unread(&self, view: View, reply: &RawReply) -> Reading {
        match self.is_a_fault(view, reply) {
            true => Reading::Failed(reply.summary()),
            false => Reading::Unknown,
        }
    }

    fn note_lack(&self, need: Need, view: View, reply: &RawReply) {
        if !self.is_known(view) && !self.is_a_fault(view, reply) {
            self.lacks.note(need, format!("{} got {}", view.call(), reply.status_text()));
        }
    }
}

/// The key worked before the run, so a 401 means that it has been revoked, and the run has to stop.
fn check_the_key(site: Site, reply: &RawReply) -> Result<(), Stop> {
    match reply.status {
        Some(401) => Err(Stop::Refusing(reply.explain_refusal(site))),
        _ => Ok(()),
    }
}

/// Whether a match by substring, or one that takes `_` or `.` for a wildcard, would find `other`.
fn is_near(other: &str, address: &str) -> bool {
    let fits = |(found, sought): (u8, u8)| found == sought || b"_.".contains(&sought);
    other.contains(address)
        || (other.len() == address.len() && other.bytes().zip(address.bytes()).all(fits))
}
