//! Deletes what carries a run's tag from one site.
//!
//! An id is deleted only after a read has shown that its member or group carries the tag. Neither a
//! reply's ids nor a search's filter are trusted.

use std::collections::{HashMap, HashSet};
use std::time::Duration;

use futures_util::{StreamExt, TryStreamExt, stream};
use serde_json::Value;
use sotion_client::{Client, MemberFilter};
use uuid::Uuid;

use crate::error::Stop;
use crate::model::{RawReply, Row, Site, id_of, normalized};
use crate::report::Cleanup;
use crate::send::{Entry, Holdings, Ledger, Link, Listed};
use crate::tag::{Tag, marks};

/// Time for reads to catch up.
const SETTLING: Duration = Duration::from_secs(2);
/// After this many failures and no success, an operation is taken to be missing.
const TRIAL: usize = 16;
/// Where the filter is ignored, a search ends after this many pages in a row with none of ours.
const BARREN_PAGES: usize = 12;
const BARREN_PAGES_LONG_AFTER: usize = 200;

pub struct Sweep<'a> {
    link: &'a Link,
    ledger: &'a Ledger,
    tag: &'a Tag,
    site: Site,
    is_long_after: bool,
    /// The id and address of each member that was seen to be ours, and is not deleted yet.
    present: HashSet<(Option<Uuid>, String)>,
    deleted: HashSet<Uuid>,
    can_list: bool,
    can_delete: bool,
    result: Cleanup,
}

impl<'a> Sweep<'a> {
    pub fn new(link: &'a Link, ledger: &'a Ledger, tag: &'a Tag, site: Site) -> Self {
        let (present, deleted, result) = Default::default();
        Self {
            link,
            ledger,
            tag,
            site,
            is_long_after: false,
            present,
            deleted,
            can_list: false,
            can_delete: true,
            result,
        }
    }

    /// For a run that is over: its ledger may be missing, and its members deep in the list.
    pub fn long_after(self) -> Self {
        Self { is_long_after: true, ..self }
    }

    /// Deletes everything, and counts what is left.
    pub async fn finish(mut self) -> Cleanup {
        let outcome: Result<(), Stop> = async {
            self.members().await?;
            self.groups().await
        }
        .await;

        let holdings = self.holdings();
        let present: HashSet<_> = self.present.iter().map(|(_, address)| address).collect();
        let unseen = holdings.reported.keys().filter(|address| !present.contains(address));
        self.result.members_left = (self.present.len() + unseen.count()) as u64;
        self.result.members_in_doubt = holdings.doubtful().difference(&present).count() as u64;
        self.result.groups_left = self.result.groups_left.max(holdings.groups.len() as u64);
        match outcome {
            Err(stop) => self.result.problem = Some(stop.to_string()),
            Ok(())
                if self.result.leftovers() == 0
                    && (self.can_list || !self.is_long_after || !self.deleted.is_empty()) =>
            {
                self.result.problem = None
            }
            Ok(()) => {}
        }
        self.result
    }

    /// In the middle of a run: deletes what a search finds, but for the `spared` addresses.
    pub async fn thin_out(mut self, spared: &[String]) -> Result<u64, Stop> {
        let spared: HashSet<_> = spared.iter().collect();
        self.search(true).await?;
        self.present.retain(|(_, address)| !spared.contains(address));
        self.delete_present().await?;
        Ok(self.result.members_deleted)
    }

    async fn members(&mut self) -> Result<(), Stop> {
        // Before any deletion: a late write could create a deleted member again.
        self.link.pause(self.link.time_for_late_writes(), "late writes to land").await?;
        self.search(true).await?;
        self.delete_present().await?;
        if !self.can_list || !self.unaccounted().is_empty() {
            if self.can_list {
                self.link.pause(SETTLING, "reads to catch up").await?;
                self.search(true).await?;
            }
            self.search(false).await?;
            self.look_up_the_rest().await?;
            self.delete_present().await?;
        }
        if !self.can_list || !self.can_delete {
            return Ok(());
        }

        let mut lingering = self.search(true).await?;
        // Deletions that failed get two more tries.
        self.delete_present().await?;
        self.delete_present().await?;
        if !lingering.is_empty() {
            self.link.pause(SETTLING, "deletions to show").await?;
            lingering = self.search(true).await?;
        }
        if !lingering.is_empty() {
            self.result.members_deleted -= lingering.len() as u64;
            self.result.problem =
                Some("the target still lists members that it said it had deleted".into());
            self.present.extend(lingering);
        }
        Ok(())
    }

    /// Adds to `present`, and returns the members that are still listed after their deletion.
    async fn search(&mut self, by_tag: bool) -> Result<HashSet<(Option<Uuid>, String)>, Stop> {
        let filter = if by_tag {
            MemberFilter::default().containing(self.tag.as_str())
        } else {
            MemberFilter::default()
        };
        let patience = match (by_tag || !self.can_list, self.is_long_after) {
            (true, true) => BARREN_PAGES_LONG_AFTER,
            (true, false) => BARREN_PAGES,
            // Only a second opinion, on the newest members.
            (false, _) => 2,
        };
        let (mut ours, mut barren) = (Vec::new(), 0);
        let take = |rows: &[Value]| {
            let before = ours.len();
            ours.extend(
                rows.iter()
                    .map(Row::of)
                    .filter(|row| row.is_marked(self.tag.as_str()))
                    .map(|row| (row.id, normalized(&row.email))),
            );
            barren = if ours.len() > before { 0 } else { barren + 1 };
            barren < patience
        };
        match self.link.list(self.site, |client| client.members(filter.clone()), take).await? {
            Listed::Nothing(reply) => {
                self.result.problem = Some(format!(
                    "only a member that can be read is safe to delete, and GET /members got {}",
                    reply.summary()
                ));
            }
            Listed::Whole | Listed::Part => self.can_list = true,
        }
        let (lingering, present): (HashSet<_>, HashSet<_>) =
            ours.into_iter().partition(|(id, _)| id.is_some_and(|id| self.deleted.contains(&id)));
        self.present.extend(present);
        Ok(lingering)
    }

    /// The ledger's addresses that no read has shown, with the ids that were reported for them.
    fn unaccounted(&self) -> Vec<(String, Option<Uuid>)> {
        let holdings = self.holdings();
        let present: HashSet<_> = self.present.iter().map(|(_, address)| address).collect();
        let doubtful = holdings.doubtful().into_iter().map(|address| (address.clone(), None));
        holdings
            .reported
            .clone()
            .into_iter()
            .chain(doubtful)
            .filter(|(address, _)| !present.contains(address))
            .collect()
    }

    async fn look_up_the_rest(&mut self) -> Result<(), Stop> {
        let mut can_get = false;
        for chunk in self.unaccounted().chunks(TRIAL) {
            let ids = chunk.iter().filter_map(|(_, id)| *id).collect();
            let replies = self.for_each(ids, |client, id| client.member(id)).await?;
            can_get |= replies.values().any(RawReply::is_success);
            if !can_get && !self.can_list {
                break;
            }
            let mut gone = Vec::new();
            for (address, id) in chunk {
                let reply = id.and_then(|id| replies.get(&id));
                let row = reply
                    .filter(|reply| reply.is_success())
                    .map(|reply| Row::of(&reply.json["data"]));
                if row.is_some_and(|row| row.id == *id && row.is_marked(self.tag.as_str())) {
                    self.present.insert((*id, address.clone()));
                } else if self.can_list || reply.is_some_and(RawReply::is_not_offered) {
                    gone.push(address.clone());
                }
            }
            self.ledger.note(Entry::Deleted { site: self.site, addresses: gone });
        }
        Ok(())
    }

    async fn delete_present(&mut self) -> Result<(), Stop> {
        let ids: Vec<_> = self
            .present
            .iter()
            .filter_map(|(id, _)| *id)
            .collect::<HashSet<_>>()
            .into_iter()
            .collect();
        let (trial, rest) = ids.split_at(TRIAL.min(ids.len()));
        let mut done = 0;
        for chunk in [trial].into_iter().chain(rest.chunks(32 * self.link.concurrency)) {
            if chunk.is_empty() || !self.can_delete {
                break;
            }
            self.link.listener.stage("Cleaning up", done, ids.len());
            let replies =
                self.for_each(chunk.to_vec(), |client, id| client.delete_member(id)).await?;
            let has_worked = !self.deleted.is_empty() || replies.values().any(RawReply::is_success);
            self.can_delete = has_worked || chunk.len() < TRIAL;
            for (id, reply) in replies {
                if reply.confirms_deletion() || (has_worked && reply.status == Some(404)) {
                    self.deleted.insert(id);
                    self.result.members_deleted += 1;
                    self.link.budget().deleted_one();
                } else {
                    self.result.problem =
                        Some(format!("DELETE /members/{{memberId}} got {}", reply.summary()));
                }
            }
            let deleted =
                self.present.extract_if(|(id, _)| id.is_some_and(|id| self.deleted.contains(&id)));
            self.ledger.note(Entry::Deleted {
                site: self.site,
                addresses: deleted.map(|(_, address)| address).collect(),
            });
            done += chunk.len();
        }
        Ok(())
    }

    async fn groups(&mut self) -> Result<(), Stop> {
        let recorded = self.holdings().groups;
        if recorded.is_empty() && !self.is_long_after {
            return Ok(());
        }
        let mut ours = Vec::new();
        let take = |rows: &[Value]| {
            let marked = rows.iter().filter(|row| {
                row["name"].as_str().is_some_and(|name| marks(self.tag.as_str(), name))
            });
            ours.extend(marked.filter_map(id_of));
            true
        };
        if let Listed::Nothing(_) = self.link.list(self.site, Client::access_groups, take).await? {
            return Ok(());
        }
        for reply in
            self.for_each(ours, |client, id| client.delete_access_group(id)).await?.values()
        {
            if reply.confirms_deletion() {
                self.result.groups_deleted += 1;
            } else {
                self.result.groups_left += 1;
                self.result.problem =
                    Some(format!("DELETE /access-groups/{{groupId}} got {}", reply.summary()));
            }
        }
        if self.result.groups_left == 0 {
            recorded
                .into_iter()
                .for_each(|name| self.ledger.note(Entry::GroupGone { site: self.site, name }));
        }
        Ok(())
    }

    async fn for_each<
        T,
        F: Future<Output = Result<sotion_client::Reply<T>, sotion_client::Error>>,
    >(
        &self,
        ids: Vec<Uuid>,
        call: impl Fn(&'a Client, Uuid) -> F + Copy,
    ) -> Result<HashMap<Uuid, RawReply>, Stop> {
        let (link, site) = (self.link, self.site);
        let calls = stream::iter(ids)
            .map(|id| async move { Ok((id, link.call(site, |client| call(client, id)).await?)) });
        calls.buffer_unordered(link.concurrency).try_collect().await
    }

    fn holdings(&self) -> Holdings {
        self.ledger.holdings(self.site).unwrap_or_default()
    }
}
