//! Deletes what carries a run's tag from one site, and finds out whether that was all.
//!
//! There are two proofs that no member is left: a listing that is read to its end and shows none,
//! or a record of every write, each of whose members is then accounted for.

use std::collections::HashSet;

use futures_util::{FutureExt, StreamExt, TryStreamExt, stream};
use serde_json::Value;
use uuid::Uuid;

use super::drain::{Drain, List, SETTLING, TRIAL, own_name};
use super::salvage::salvage;
use super::seen::SeenRows;
use crate::error::Stop;
use crate::model::{RawReply, Site};
use crate::report::Cleanup;
use crate::send::{End, Entry, Holdings, Kind, Ledger, Link};
use crate::tag::Tag;
use crate::text::rough_time;

/// If a list need not be read to its end: how many pages are read past the run's last member.
/// `LONG_LOOK` applies while a member that was reported as created has not been found.
const GLANCE: usize = 2;
const LONG_LOOK: usize = 12;

/// How far the ledger can be believed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LedgerKind {
    /// The running process's own, which knows of every write.
    Own,
    /// A file with no sign of damage. It may still have lost its end.
    File,
    Unreliable,
}

pub struct Sweep<'a> {
    link: &'a Link,
    ledger: &'a Ledger,
    tag: &'a Tag,
    site: Site,
    expected: Expected,
    members: Drain<'a>,
    groups: Drain<'a>,
    can_list: bool,
    /// Whether a list that can be believed was read to its end.
    has_listed_all_members: bool,
    has_listed_all_groups: bool,
    unsearched: Vec<String>,
}

/// What the ledger says is on the site.
struct Expected {
    ledger_kind: LedgerKind,
    holdings: Holdings,
    doubtful: Vec<String>,
}

impl Expected {
    /// Members that were reported as created, and that no read has shown.
    fn missing<'a>(
        &'a self,
        seen: &'a SeenRows,
    ) -> impl Iterator<Item = (&'a String, Option<Uuid>)> {
        let reported = self.holdings.reported.iter().map(|(address, id)| (address, *id));
        reported.filter(|(address, id)| !seen.has_seen(*id, address))
    }

    fn doubts(&self, seen: &SeenRows) -> usize {
        self.doubtful.iter().filter(|address| !seen.has_seen(None, address)).count()
    }

    fn is_accounted_for(&self, seen: &SeenRows) -> bool {
        self.missing(seen).next().is_none() && self.doubts(seen) == 0
    }

    fn reach(&self, seen: &SeenRows, has_listed_all: bool) -> usize {
        if !has_listed_all && (self.ledger_kind != LedgerKind::Own || self.doubts(seen) > 0) {
            usize::MAX
        } else if self.missing(seen).next().is_some() {
            LONG_LOOK
        } else {
            GLANCE
        }
    }
}

impl<'a> Sweep<'a> {
    pub fn new(
        link: &'a Link,
        ledger: &'a Ledger,
        tag: &'a Tag,
        site: Site,
        ledger_kind: LedgerKind,
    ) -> Self {
        let holdings = ledger.holdings(site).unwrap_or_default();
        let doubtful = holdings.doubtful().into_iter().cloned().collect();
        let [members, groups] = [(); 2].map(|()| Drain::new(link, tag, site, &holdings));
        Self {
            link,
            ledger,
            tag,
            site,
            expected: Expected { ledger_kind, holdings, doubtful },
            members,
            groups,
            can_list: false,
            has_listed_all_members: false,
            has_listed_all_groups: false,
            unsearched: Vec::new(),
        }
    }

    /// Deletes everything, and counts what is left. The ledger counts what was deleted.
    pub async fn finish(mut self) -> Cleanup {
        let outcome = async {
            self.sweep_members().await?;
            self.sweep_groups().await
        };
        let stop = outcome.boxed().await.err();
        self.update_ledger();

        let Self { expected, members, groups, .. } = &self;
        let unseen_groups =
            expected.holdings.groups.iter().filter(|name| !groups.seen.has_seen(None, name));
        let (missing, doubts) = match self.has_listed_all_members {
            true => (0, 0),
            false => (expected.missing(&members.seen).count(), expected.doubts(&members.seen)),
        };
        let unseen_groups = if self.has_listed_all_groups { 0 } else { unseen_groups.count() };
        let result = Cleanup {
            members_left: (members.seen.left() + missing) as u64,
            members_in_doubt: doubts.max(members.untagged.len()) as u64,
            groups_left: (groups.seen.left() + unseen_groups) as u64,
            ..Cleanup::default()
        };
        let knows_members = (self.has_listed_all_members || self.trusts_the_ledger())
            && members.time_to_land().is_zero();
        let knows_groups = self.has_listed_all_groups || expected.ledger_kind == LedgerKind::Own;
        let cause = stop.map(|stop| stop.to_string()).or_else(|| {
            explain(members, result.members_left + result.members_in_doubt, knows_members)
                .or_else(|| explain(groups, result.groups_left, knows_groups))
        });
        let doubt = if knows_members && knows_groups { "" } else { "more may be left: " };
        let problem = cause.map(|cause| format!("{doubt}{cause}"));
        Cleanup { problem, unsearched: self.unsearched, ..result }
    }

    /// In the middle of a run: deletes what a search finds, but for the `spared` addresses.
    pub async fn thin_out(mut self, spared: &[String]) -> Result<(), Stop> {
        let reported = &self.expected.holdings.reported;
        let ids: HashSet<_> = spared.iter().filter_map(|address| *reported.get(address)?).collect();
        let spared: HashSet<_> = spared.iter().collect();
        let wanted = |id, address: &String| !ids.contains(&id) && !spared.contains(address);
        let outcome = async {
            self.members.list(List::Search, |_| LONG_LOOK).await?;
            self.members.delete(List::Search, wanted).await
        };
        let outcome = outcome.boxed().await;
        self.update_ledger();
        outcome.map(drop).inspect_err(|stop| self.link.halt(stop))
    }

    async fn sweep_members(&mut self) -> Result<(), Stop> {
        if self.expected.ledger_kind == LedgerKind::Own && !self.expected.holdings.has_sent_members
        {
            return Ok(());
        }
        let is_whole = self.drain(List::Search).await?;
        if self.is_settled() {
            // A member with no address may escape the search. It would be among the newest.
            if self.site == Site::First {
                self.members.list(List::Members, |_| 1).await?;
                self.members.delete(List::Members, |_, _| true).await?;
            }
            return Ok(());
        }
        if is_whole && !self.members.shows_members {
            self.members.shows_members = self.search_finds_anybody().await?;
        }
        self.has_listed_all_members = is_whole && self.members.shows_members;
        if !self.members.can_delete {
            self.has_listed_all_members &= !self.is_any_missing();
            return Ok(());
        }
        self.drain(List::Members).await?;
        if self.can_list && self.is_any_missing() {
            self.link.pause(SETTLING, "reads to catch up").await?;
            self.drain(List::Members).await?;
        }
        self.look_up_the_missing().await
    }

    /// True if the view was read to its end.
    async fn drain(&mut self, list: List) -> Result<bool, Stop> {
        let (expected, before) = (&self.expected, self.members.seen.count());
        // A member that an earlier listing has missed shows that it cannot be believed.
        let believed = self.has_listed_all_members;
        let believes = |seen: &SeenRows| believed && seen.count() == before;
        let end = self.members.run(list, |seen| expected.reach(seen, believes(seen))).await;
        self.has_listed_all_members = believes(&self.members.seen);
        let end = end?;
        self.can_list |= !matches!(end, End::Broken { is_first_page: true, .. })
            || self.members.seen.count() > before;
        self.has_listed_all_members |= list == List::Members && matches!(end, End::Whole);
        Ok(matches!(end, End::Whole))
    }

    /// Whether searching works at all. If every search is empty, an empty result proves nothing.
    async fn search_finds_anybody(&self) -> Result<bool, Stop> {
        let mut finds = false;
        let take = |rows: &[Value]| {
            finds = !rows.is_empty();
            false
        };
        self.link.list(self.site, |client| client.list_members().q("@").stream(), take).await?;
        Ok(finds)
    }

    async fn look_up_the_missing(&mut self) -> Result<(), Stop> {
        let (link, site, tag) = (self.link, self.site, self.tag.as_str());
        let missing = self.expected.missing(&self.members.seen);
        let missing: Vec<_> =
            missing.filter_map(|(address, id)| Some((address.clone(), id?))).collect();
        let (mut can_get, mut absent) = (false, Vec::new());
        for chunk in missing.chunks(TRIAL) {
            let read = |(address, id): (String, Uuid)| async move {
                Ok::<_, Stop>((address, id, link.call(site, |client| client.get_member(id)).await?))
            };
            let reads = stream::iter(chunk.to_vec()).map(read).buffered(link.concurrency);
            for (address, id, mut reply) in reads.try_collect::<Vec<(_, _, RawReply)>>().await? {
                salvage(&mut reply);
                let row = own_name(List::Members, tag, &reply.json["data"]);
                match row.filter(|(found, _)| reply.is_success() && *found == Some(id)) {
                    Some((id, name)) => {
                        self.members.seen.see(id, name);
                        (can_get, self.has_listed_all_members) = (true, false);
                    }
                    None if reply.is_success() => {
                        self.members.note_untagged(&reply.json["data"], &reply)
                    }
                    None => absent.extend((reply.status == Some(404)).then_some(address)),
                }
            }
            if !can_get && (self.has_listed_all_members || !self.can_list) {
                break;
            }
        }
        // Otherwise a 404 may mean that the target has no such operation.
        if can_get {
            for address in &absent {
                self.expected.holdings.reported.remove(address);
            }
            self.ledger.note(Entry::Deleted { site, addresses: absent });
            // No listing will follow, and a late write could create a deleted member again.
            self.members.wait_for_late_writes().await?;
            self.members.delete(List::Members, |_, _| true).await?;
        }
        Ok(())
    }

    async fn sweep_groups(&mut self) -> Result<(), Stop> {
        let holdings = &self.expected.holdings;
        if self.expected.ledger_kind == LedgerKind::Own && !holdings.has_sent_groups {
            return Ok(());
        }
        self.has_listed_all_groups = match self.groups.run(List::Groups, |_| usize::MAX).await? {
            End::Whole => true,
            // A run makes no group where it cannot list them.
            End::Broken { reply, is_first_page: true } => {
                let is_forbidden = reply.status == Some(403) && !reply.is_from_firewall();
                let is_lacking = reply.is_not_offered() || is_forbidden;
                if is_lacking && self.expected.ledger_kind == LedgerKind::Unreliable {
                    let status = reply.status_text();
                    self.unsearched.push(format!("groups, since GET /access-groups got {status}"));
                }
                is_lacking && holdings.groups.is_empty() && self.groups.seen.is_empty()
            }
            End::Broken { .. } | End::Stopped => false,
        };
        let is_blind = self.groups.shows_members && !self.members.shows_members;
        if is_blind && self.has_listed_all_members && self.expected.ledger_kind != LedgerKind::Own {
            self.has_listed_all_members = false;
            self.members.problem =
                Some("GET /members shows nobody, yet groups have members".into());
        }
        Ok(())
    }

    fn is_any_missing(&self) -> bool {
        self.expected.missing(&self.members.seen).next().is_some()
    }

    fn is_settled(&self) -> bool {
        self.expected.ledger_kind == LedgerKind::Own
            && self.expected.is_accounted_for(&self.members.seen)
    }

    /// Whether the ledger alone can prove that nothing is left. One from a file can only if the
    /// target has no member list, and some of its members were really found.
    fn trusts_the_ledger(&self) -> bool {
        match self.expected.ledger_kind {
            LedgerKind::Own => true,
            LedgerKind::File => !self.can_list && !self.members.seen.is_empty(),
            LedgerKind::Unreliable => false,
        }
    }

    fn update_ledger(&self) {
        let (Expected { holdings, doubtful, .. }, site) = (&self.expected, self.site);
        let members = &self.members.seen;
        let (ids, names): (HashSet<_>, HashSet<_>) = members.deleted().unzip();
        let is_clean = self.has_listed_all_members
            && members.left() == 0
            && self.members.untagged.is_empty()
            && self.members.time_to_land().is_zero();
        let reported = holdings.reported.iter().map(|(address, id)| (address, *id));
        let gone = reported.chain(doubtful.iter().map(|address| (address, None))).filter(
            |(address, id)| {
                is_clean || names.contains(address) || id.is_some_and(|id| ids.contains(&id))
            },
        );
        let addresses: Vec<_> = gone.map(|(address, _)| address.clone()).collect();
        if !addresses.is_empty() {
            self.ledger.note(Entry::Deleted { site, addresses });
        }
        for (_, name) in self.groups.seen.deleted() {
            self.ledger.note(Entry::GroupGone { site, name: name.clone() });
        }
        for (kind, seen) in [(Kind::Member, members), (Kind::Group, &self.groups.seen)] {
            seen.fates().for_each(|(id, is_deleted)| self.ledger.set_deleted(kind, id, is_deleted));
        }
    }
}

/// `None` if it is known that none are left.
fn explain(drain: &Drain<'_>, left: u64, is_known: bool) -> Option<String> {
    if !drain.time_to_land().is_zero() {
        return Some(format!(
            "a write that got no answer may still be under way, so the ledger is kept; run `cleanup` \
             in {}",
            rough_time(drain.time_to_land())
        ));
    } else if let Some(id) = drain.untagged.first() {
        let id = id.map_or(String::new(), |id| format!(", such as {id}"));
        return Some(format!(
            "the site has new members without the run's tag{id}; the run may have created them, \
             but they are left alone, so check them and delete them by hand"
        ));
    }
    let cause = match &drain.problem {
        _ if left == 0 && drain.is_stale => {
            "the target's list still shows what is gone, perhaps from a cache; run `cleanup` later"
        }
        _ if left == 0 && is_known => return None,
        _ if drain.seen.lingering().next().is_some() => {
            "the target still lists what it said it had deleted"
        }
        Some(problem) => problem,
        None if drain.seen.left() > 0 => "the target lists what is left without valid ids",
        None => "no list of the site could be read completely, so nothing proves that all is gone",
    };
    Some(cause.to_owned())
}
