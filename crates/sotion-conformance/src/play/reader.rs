//! Reads members and groups, with whichever operations the target has.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use serde_json::Value;
use sotion_client::{Client, List, MemberFilter};
use uuid::Uuid;

use super::survey::Lacks;
use crate::case::Filter;
use crate::error::Stop;
use crate::judge::Need;
use crate::model::{Listing, Row, Sighting, Site, View, id_of, normalized};
use crate::send::{Link, Listed};
use crate::text::capitals;

/// A list that has other people's members in it is left after so many pages with none of ours.
const BARREN_PAGES: usize = 2;

pub struct Reader<'a> {
    link: &'a Link,
    lacks: &'a Lacks,
    /// Until `GET /members/{id}` has worked once, its 404 may mean that there is no such operation.
    has_read_by_id: AtomicBool,
}

impl<'a> Reader<'a> {
    pub fn new(link: &'a Link, lacks: &'a Lacks) -> Self {
        Self { link, lacks, has_read_by_id: AtomicBool::new(false) }
    }

    pub fn may_lack_reading_by_id(&self) -> bool {
        !self.has_read_by_id.load(Relaxed) && !self.lacks.has(Need::ById)
    }

    /// `None` if the reply proves nothing.
    pub async fn by_id(&self, site: Site, id: Option<Uuid>) -> Result<Option<Sighting>, Stop> {
        let Some(id) = id.filter(|_| !self.lacks.has(Need::ById)) else { return Ok(None) };
        let reply = self.link.call(site, |client| client.member(id)).await?;
        let row = Some(&reply.json["data"])
            .filter(|member| reply.is_success() && member["email"].is_string())
            .map(Row::of);
        let has_worked = self.has_read_by_id.fetch_or(row.is_some(), Relaxed);
        if !has_worked && matches!(reply.status, Some(403 | 405 | 501)) {
            self.lacks
                .note(Need::ById, format!("GET /members/{{memberId}} got {}", reply.status_text()));
        }
        Ok((row.is_some() || (has_worked && reply.status == Some(404))).then_some(Sighting {
            view: View::ById,
            row,
            stray: None,
        }))
    }

    pub async fn by_address(
        &self,
        site: Site,
        address: &str,
        filter: Filter,
    ) -> Result<Option<Sighting>, Stop> {
        match filter {
            Filter::Email => {
                self.first_page(
                    site,
                    address,
                    View::ByEmail,
                    MemberFilter::default().email(address),
                )
                .await
            }
            Filter::Search => self.search(site, address, View::NarrowSearch, address).await,
        }
    }

    /// `q` has to find `text` in any letter case.
    pub async fn search(
        &self,
        site: Site,
        address: &str,
        view: View,
        text: &str,
    ) -> Result<Option<Sighting>, Stop> {
        self.first_page(site, address, view, MemberFilter::default().containing(capitals(text)))
            .await
    }

    async fn first_page(
        &self,
        site: Site,
        address: &str,
        view: View,
        filter: MemberFilter,
    ) -> Result<Option<Sighting>, Stop> {
        if self.lacks.has(Need::Listing) || self.lacks.has(Need::Filters) {
            return Ok(None);
        }
        let mut rows = Vec::new();
        let take = |page: &[Value]| {
            rows = page.iter().map(Row::of).collect();
            false
        };
        let listed = self.link.list(site, |client| client.members(filter.clone()), take).await?;
        let (own, others): (Vec<_>, Vec<_>) =
            rows.into_iter().partition(|row| normalized(&row.email) == address);
        // Where far ones come too, the target just has no such filter.
        let is_near = |row: &Row| {
            row.email.contains(address)
                || (row.email.len() == address.len()
                    && row
                        .email
                        .bytes()
                        .zip(address.bytes())
                        .filter(|(a, b)| a != b && *b != b'_' && *b != b'.')
                        .count()
                        == 0)
        };
        let stray =
            others.first().filter(|_| view == View::ByEmail && others.iter().all(is_near)).cloned();
        let row = own.into_iter().next();
        Ok((row.is_some() || matches!(listed, Listed::Whole)).then_some(Sighting {
            view,
            row,
            stray,
        }))
    }

    /// The members that have `prefix` in them, by `q` or from the newest on.
    pub async fn members(
        &self,
        site: Site,
        prefix: &str,
        view: View,
    ) -> Result<Option<Listing>, Stop> {
        if self.lacks.has(Need::Listing) {
            return Ok(None);
        }
        let filter = if view == View::Search {
            MemberFilter::default().containing(prefix)
        } else {
            MemberFilter::default()
        };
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
        Ok(self.listing(site, |client| client.members(filter.clone()), is_ours).await?.ok())
    }

    /// A group of the site's own may be huge, so of that only rows with `prefix` are wanted.
    pub async fn group(
        &self,
        site: Site,
        id: Uuid,
        prefix: Option<&str>,
    ) -> Result<Option<Listing>, Stop> {
        if self.lacks.has(Need::Memberships) {
            return Ok(None);
        }
        let is_wanted = |row: &Value| prefix.is_none_or(|prefix| Row::of(row).is_marked(prefix));
        let listing =
            self.listing(site, |client| client.access_group_members(id), is_wanted).await?;
        if let (Err(status), None) = (&listing, prefix) {
            self.lacks.note(
                Need::Memberships,
                format!("GET /access-groups/{{groupId}}/members got {status}"),
            );
        }
        Ok(listing.ok())
    }

    pub async fn member_counts(&self, wanted: &[Uuid]) -> Result<HashMap<Uuid, Value>, Stop> {
        let (mut counts, mut seen) = (HashMap::new(), 0);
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
        self.link.list(Site::First, Client::access_groups, take).await?;
        Ok(counts)
    }

    /// The inner error is the status of a first page that could not be had.
    async fn listing<T>(
        &self,
        site: Site,
        list: impl Fn(&Client) -> List<T>,
        is_wanted: impl Fn(&Value) -> bool,
    ) -> Result<Result<Listing, String>, Stop> {
        let (mut listing, mut barren) = (Listing::default(), 0);
        let take = |page: &[Value]| {
            let before = listing.members();
            listing.add_page(page.iter().filter(|row| is_wanted(row)).map(Row::of));
            barren = if listing.members() > before || page.is_empty() { 0 } else { barren + 1 };
            barren < BARREN_PAGES
        };
        match self.link.list(site, list, take).await? {
            Listed::Nothing(reply) => return Ok(Err(reply.status_text())),
            Listed::Whole => listing.is_conclusive = true,
            // Pages that only repeat rows are broken too, and pages of strangers are not.
            _ => {
                listing.is_broken = barren < BARREN_PAGES || listing.rows.len() > listing.members()
            }
        }
        listing.is_conclusive |= listing.is_broken;
        Ok(Ok(listing))
    }
}
