//! List, delete, list again, until a listing shows nothing of the run.
//!
//! This needs no more of a list than a first page, so it also works where paging is broken. An id
//! is deleted only after a read has shown the tag: neither a reply's ids nor a filter are trusted.

use std::collections::BTreeSet;
use std::time::{Duration, UNIX_EPOCH};

use futures_util::{StreamExt, stream};
use serde_json::Value;
use tokio::time::Instant;
use uuid::Uuid;

use super::salvage::salvage;
use super::seen::SeenRows;
use crate::error::Stop;
use crate::model::{RawReply, Row, Site, id_of, normalized, seconds_of};
use crate::send::{End, Holdings, LATE_WRITES, Link, unix_time_in};
use crate::tag::{Tag, marks, occurs_in};

/// Time for reads to catch up.
pub const SETTLING: Duration = Duration::from_secs(2);
/// After this many failures and no success, an operation is taken to be missing.
pub const TRIAL: usize = 16;
/// Stops the loop on a server that keeps inventing new rows.
const MOST_LISTINGS: usize = 2000;
/// If no new members are appearing and a write may land later than this, the clean-up does not wait
/// for it. A later `cleanup` has to.
const LONGEST_WAIT: Duration = Duration::from_secs(60);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum List {
    /// The members that `q` finds for the tag.
    Search,
    Members,
    Groups,
}

/// Deletes either the run's members or its groups from one site.
pub struct Drain<'a> {
    link: &'a Link,
    tag: &'a Tag,
    site: Site,
    /// A listing that begins before this may miss a write that is still under way.
    late_writes_land_by: Option<Instant>,
    /// When the run's first batch went out, in Unix seconds.
    since: Option<u64>,
    /// Members that the run may have made and that lack its tag, so that they cannot be deleted.
    pub untagged: BTreeSet<Option<Uuid>>,
    /// How many pages with none of the run's rows came before the last page that had one.
    depth: usize,
    pub seen: SeenRows,
    pub can_delete: bool,
    /// Whether the list goes on showing rows that are gone.
    pub is_stale: bool,
    /// Whether the list has shown that the site has members, the run's or not.
    pub shows_members: bool,
    /// The last thing that went wrong.
    pub problem: Option<String>,
}

impl<'a> Drain<'a> {
    pub fn new(link: &'a Link, tag: &'a Tag, site: Site, holdings: &Holdings) -> Self {
        Self {
            link,
            tag,
            site,
            late_writes_land_by: holdings.late_writes_land_by(),
            since: holdings.since,
            untagged: BTreeSet::new(),
            depth: 0,
            seen: SeenRows::default(),
            can_delete: true,
            is_stale: false,
            shows_members: false,
            problem: None,
        }
    }

    /// Returns how the last listing ended. `reach` says how many pages to read past the deepest row
    /// of ours.
    pub async fn run(
        &mut self,
        list: List,
        reach: impl Fn(&SeenRows) -> usize,
    ) -> Result<End, Stop> {
        let (mut has_settled, mut is_quiet) = (false, false);
        for listing in 0..MOST_LISTINGS {
            let (began, seen) = (Instant::now(), self.seen.count());
            let end = self.list(list, &reach).await;
            // A row that the last listing lacked shows that a write is still going on.
            if listing > 0 && self.seen.count() > seen {
                let later = |time: Instant| time.max(Instant::now() + LATE_WRITES);
                (self.late_writes_land_by, is_quiet) = (self.late_writes_land_by.map(later), false);
            }
            // Whatever cut the listing short, its rows can go.
            if self.delete(list, |_, _| true).await? {
                continue;
            }
            match end? {
                end @ End::Broken { is_first_page: true, .. } => return Ok(end),
                _ if self.late_writes_land_by > Some(began)
                    && (!is_quiet || self.time_to_land() <= LONGEST_WAIT) =>
                {
                    let wait = self.time_to_land().min(LATE_WRITES);
                    self.link.pause(wait, "late writes to land").await?;
                    is_quiet = true;
                }
                _ if self.seen.lingering().next().is_some() && !has_settled => {
                    self.link.pause(SETTLING, "deletions to show").await?;
                    self.seen.forget_lingering();
                    has_settled = true;
                }
                end => return self.check_the_lingering(list).await.map(|()| end),
            }
        }
        Ok(End::Stopped)
    }

    /// Deleted rows are still listed. Either the deletions had no effect, or the list is stale.
    /// Deleting one row again tells which: a 404 means that it was gone.
    async fn check_the_lingering(&mut self, list: List) -> Result<(), Stop> {
        let Some(id) = self.seen.lingering().next() else { return Ok(()) };
        if delete(self.link, self.site, list, id).await?.status == Some(404) {
            self.is_stale = true;
            self.seen.forget_lingering();
        }
        Ok(())
    }

    /// How much longer a write may be under way.
    pub fn time_to_land(&self) -> Duration {
        self.late_writes_land_by.map_or(Duration::ZERO, |moment| moment - Instant::now())
    }

    pub async fn wait_for_late_writes(&self) -> Result<(), Stop> {
        self.link.pause(self.time_to_land().min(LONGEST_WAIT), "late writes to land").await
    }

    /// Takes note of a member with no run's tag, unless it is older than this run.
    pub fn note_untagged(&mut self, row: &Value, reply: &RawReply) {
        let date =
            reply.date.unwrap_or(reply.received).duration_since(UNIX_EPOCH).unwrap_or_default();
        // Ages are compared, and not times, since the server's clock may differ from ours.
        let age =
            seconds_of(&row["createdAt"]).map(|made| date.as_secs().saturating_sub_signed(made));
        let run_age = self.since.map(|since| unix_time_in(SETTLING).saturating_sub(since));
        if !occurs_in(&row.to_string()) && run_age.is_some() && age <= run_age {
            self.untagged.insert(id_of(row));
        }
    }

    pub async fn list(
        &mut self,
        list: List,
        reach: impl Fn(&SeenRows) -> usize,
    ) -> Result<End, Stop> {
        let (link, site, tag) = (self.link, self.site, self.tag.as_str());
        let mut strangers = 0;
        let take = |reply: &mut RawReply| {
            salvage(reply);
            let rows = reply.successful_rows().unwrap_or_default();
            // A run sends some items with no address, and only their names have its tag.
            let has_no_address = |row: &&Value| {
                list != List::Groups
                    && row.get("email").is_some_and(|it| !it.to_string().contains('@'))
            };
            rows.iter().filter(has_no_address).for_each(|row| self.note_untagged(row, reply));
            let has_members = |row: &Value| row["memberCount"].as_u64() > Some(0);
            self.shows_members |= rows.iter().any(|row| list != List::Groups || has_members(row));
            let ours: Vec<_> = rows.iter().filter_map(|row| own_name(list, tag, row)).collect();
            match ours.is_empty() {
                true => strangers += 1,
                false => self.depth = self.depth.max(strangers),
            }
            for (id, name) in ours {
                self.seen.see(id, name);
            }
            // If few requests are left in this window, they are better spent on deleting than on
            // reading more pages.
            let waiting = if self.can_delete { self.seen.to_delete().count() as u64 } else { 0 };
            let is_short = link.pace(site).allowance.is_some_and(|now| now.remaining <= waiting);
            strangers < self.depth.saturating_add(reach(&self.seen)) && !(is_short && waiting > 0)
        };
        let search = (list == List::Search).then_some(tag);
        let end = match list {
            List::Groups => {
                link.walk(site, |client| client.list_access_groups().stream(), take).await?
            }
            _ => {
                link.walk(site, |client| client.list_members().maybe_q(search).stream(), take)
                    .await?
            }
        };
        if let End::Broken { reply, is_first_page } = &end {
            let (path, got) = (list.path(), reply.summary());
            let what = if *is_first_page { "got" } else { "cannot be read to its end, after" };
            self.problem.get_or_insert(format!(
                "only what has been read can safely be deleted, and GET {path} {what} {got}"
            ));
        }
        Ok(end)
    }

    /// Deletes what has been seen and is `wanted`. True if anything was deleted.
    pub async fn delete(
        &mut self,
        list: List,
        wanted: impl Fn(Uuid, &String) -> bool,
    ) -> Result<bool, Stop> {
        let before = self.seen.deleted().count();
        while self.can_delete {
            let due = self.seen.to_delete().filter(|(id, name)| wanted(*id, name));
            let mut ids: Vec<_> = due.map(|(id, _)| id).collect();
            if ids.is_empty() {
                break;
            }
            let is_trial = self.seen.deleted().next().is_none();
            ids.truncate(if is_trial { TRIAL } else { usize::MAX });
            self.delete_each(list, &ids, !is_trial).await?;
            self.can_delete = ids.len() < TRIAL || self.seen.deleted().next().is_some();
        }
        Ok(self.seen.deleted().count() > before)
    }

    /// If `is_known_to_work`, a 404 means that the row is gone. Otherwise it may mean that the
    /// target has no such operation.
    async fn delete_each(
        &mut self,
        list: List,
        ids: &[Uuid],
        is_known_to_work: bool,
    ) -> Result<(), Stop> {
        let (link, site) = (self.link, self.site);
        let delete = |id| async move { (id, delete(link, site, list, id).await) };
        let mut replies = stream::iter(ids.to_vec()).map(delete).buffer_unordered(link.concurrency);
        let mut done = self.seen.deleted().count();
        // If the rate limit is tight, the list was not read to its end, so the total is taken from
        // the budget.
        let owed = link.budget().owed_beyond_allowance().filter(|_| list != List::Groups);
        let total = done + self.seen.left().max(owed.unwrap_or(0) as usize);
        let (mut stops_in_a_row, mut last_stop) = (0, None);
        while let Some((id, reply)) = replies.next().await {
            match reply {
                Ok(reply) => {
                    (stops_in_a_row, last_stop) = (0, None);
                    if reply.confirms_deletion() || (is_known_to_work && reply.status == Some(404))
                    {
                        self.seen.note_deleted(id);
                        link.budget().deleted_one();
                        done += 1;
                        link.listener.stage("Cleaning up", done, total);
                    } else {
                        self.seen.note_failure(id);
                        let (path, got) = (list.path(), reply.summary());
                        self.problem = Some(format!("DELETE {path}/{id} got {got}"));
                    }
                }
                // One row that cannot be deleted must not stop the others from being deleted.
                Err(stop) => {
                    self.seen.note_failure(id);
                    self.problem = Some(stop.to_string());
                    (stops_in_a_row, last_stop) = (stops_in_a_row + 1, Some(stop));
                    // If the target has asked for a long pause, new requests fail at once. The loop
                    // then goes on, so that the requests in flight can finish.
                    if stops_in_a_row >= link.concurrency.max(2) && link.pace(site).pause.is_none()
                    {
                        break;
                    }
                }
            }
        }
        match last_stop {
            Some(stop) if stops_in_a_row > 1 => Err(stop),
            _ => Ok(()),
        }
    }
}

impl List {
    fn path(self) -> &'static str {
        if self == Self::Groups { "/access-groups" } else { "/members" }
    }
}

async fn delete(link: &Link, site: Site, list: List, id: Uuid) -> Result<RawReply, Stop> {
    match list {
        List::Groups => link.call(site, |client| client.delete_access_group(id)).await,
        _ => link.call(site, |client| client.delete_member(id)).await,
    }
}

/// The id, and the address or name, of a row that carries the tag.
pub fn own_name(list: List, tag: &str, row: &Value) -> Option<(Option<Uuid>, String)> {
    if list == List::Groups {
        let name = row["name"].as_str().filter(|name| marks(tag, name))?;
        return Some((id_of(row), name.to_owned()));
    }
    let member = Row::of(row);
    member.is_marked(tag).then(|| (member.id, normalized(&member.email)))
}
