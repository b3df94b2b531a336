//! Deletes what carries a run's tag from one site, and finds out whether that was all.
//!
//! There is one proof that no member is left: a list that has shown a marker, and so is current, is
//! read to its end and shows nothing of the run, while no write is open.

use std::collections::{BTreeSet, HashSet};
use std::time::Duration;

use futures_util::FutureExt;
use uuid::Uuid;

use super::delete::TRIAL;
use super::read::{Listing, finds_nothing};
use crate::error::Stop;
use crate::history::Site;
use crate::link::{Entry, Fate, Holdings, Kind, Link, OPEN_FOR, QUIET, SHORT_LAG, Source, Waits};
use crate::report::Cleanup;
use crate::tag::{Tag, numbered, stems_in};
use crate::text::{counted, rough_time};

/// How long a list is given to show the marker, or to stop showing what is deleted.
pub const PATIENCE: Duration = Duration::from_secs(30);
pub const FIRST_PAUSE: Duration = Duration::from_millis(400);
/// Stops the loop on a server that keeps inventing new rows.
const MOST_LISTINGS: usize = 2000;
/// The number of the clean-up's stage, which no run reaches.
const MARKERS: usize = 46_655;

pub struct Sweep<'a> {
    pub(super) link: &'a Link,
    pub(super) tag: &'a Tag,
    pub(super) site: Site,
    /// When the run began, in Unix seconds, if that is known. No older row can be its own.
    pub(super) since: Option<u64>,
    /// What `q` is asked for.
    pub(super) search: String,
    /// The addresses that are not to be deleted yet.
    pub(super) spared: HashSet<String>,
    /// False once deletions have failed too often in a row.
    pub(super) may_delete: bool,
    /// Whether the target seems to have no operation for deleting.
    pub(super) lacks_deletion: bool,
    /// The rows whose deletion got a 404, which the target has therefore never confirmed.
    pub(super) unfound: HashSet<Uuid>,
    /// Members that the run may have made and that lack its tag, so that they cannot be deleted.
    pub(super) untagged: BTreeSet<Option<Uuid>>,
    /// Why the last row that could not be deleted stays.
    pub(super) failure: Option<String>,
    /// Why the last list proved nothing.
    pub(super) doubt: Option<String>,
    /// How many members it has written itself.
    pub markers: u64,
    /// The stems of the members that were written last, while those are still on the site.
    marker: Vec<String>,
    domain: &'a str,
}

impl<'a> Sweep<'a> {
    pub fn new(
        link: &'a Link,
        tag: &'a Tag,
        site: Site,
        domain: &'a str,
        since: Option<u64>,
    ) -> Self {
        let last_members = link.ledger.with(site, |holdings| holdings.last_members.join(" "));
        Self {
            link,
            tag,
            site,
            since,
            search: tag.to_string(),
            spared: HashSet::new(),
            may_delete: true,
            lacks_deletion: false,
            unfound: HashSet::new(),
            untagged: BTreeSet::new(),
            failure: None,
            doubt: None,
            markers: 0,
            marker: stems_in(&last_members).map(String::from).collect(),
            domain,
        }
    }

    /// Deletes everything, and says what it has deleted and what is left. `has_groups` is false if
    /// the run is known to have made none here.
    pub async fn finish(&mut self, has_groups: bool) -> Cleanup {
        let (mut problem, mut only_hides) = (None, false);
        let outcome = async {
            let is_proven = self.sweep_members().await?;
            only_hides = is_proven && !self.deletes_for_good().await?;
            problem = self.problem(Kind::Member, is_proven && !only_hides);
            (self.may_delete, self.failure, self.doubt) = (true, None, None);
            let is_proven = !has_groups || self.sweep_groups().await?;
            problem = problem.take().or(self.problem(Kind::Group, is_proven));
            Ok::<_, Stop>(())
        };
        let stop = outcome.boxed().await.err().map(|stop| format!("not proven, since {stop}"));
        let mut cleanup = self.tally(|holdings| counts(holdings));
        if only_hides {
            cleanup.members_unconfirmed += std::mem::take(&mut cleanup.members_deleted);
        }
        cleanup.members_in_doubt += self.untagged.len() as u64;
        Cleanup { problem: problem.or(stop), ..cleanup }
    }

    /// Lists and deletes until a listing leads to no deletion, and returns that one, with the stems
    /// of all. This needs no more of a list than its first page, so it works where paging is broken.
    pub(super) async fn drain(&mut self, kind: Kind, source: Source) -> Result<Listing, Stop> {
        let mut stems = HashSet::new();
        for _ in 0..MOST_LISTINGS {
            let listing = self.list(kind, source, usize::MAX).await;
            // Whatever cut the listing short, its rows can go.
            let has_deleted = self.delete(kind).await?;
            let mut listing = listing?;
            stems.extend(listing.stems.drain());
            if !has_deleted {
                return Ok(Listing { stems, ..listing });
            }
        }
        Ok(Listing::default())
    }

    /// True if a list has proven that it has nothing of the run.
    async fn sweep_members(&mut self) -> Result<bool, Stop> {
        if !self.may_delete {
            return Ok(false);
        }
        let mut is_proven = self.empty(Source::Search, SHORT_LAG).await?;
        let shown = self.shown();
        if is_proven && !self.has_claims() {
            // A member with no address may escape the search. It would be among the newest.
            if self.site == Site::First {
                self.list(Kind::Member, Source::List, 1).await?;
            }
            if self.shown() == shown {
                return Ok(true);
            }
        }
        let (markers, patience) = (self.markers, if is_proven { SHORT_LAG } else { PATIENCE });
        // A search that has missed a member cannot be believed.
        is_proven = self.empty(Source::List, patience).await?
            || (is_proven && self.shown() <= shown + (self.markers - markers));
        is_proven &= !self.delete_the_unlisted().await?;
        if is_proven {
            let addresses = self.tally(|holdings| holdings.members.void_claims(|_| true));
            self.note_gone(Kind::Member, addresses);
        }
        Ok(is_proven)
    }

    /// A target may only hide a deleted member from its lists, so one is read by its id.
    async fn deletes_for_good(&mut self) -> Result<bool, Stop> {
        let first = Vec::from_iter(
            self.tally(|holdings| holdings.members.gone_from_lists())
                .filter(|_| self.site == Site::First),
        );
        let mut waits = Waits::new(FIRST_PAUSE, SHORT_LAG);
        while self.read_by_id(&first).await? > 0 {
            let Some(pause) = waits.next() else {
                self.doubt = Some("GET /members/{memberId} still shows a deleted member".into());
                return Ok(false);
            };
            self.link.pause(pause, "reads to catch up").await?;
        }
        Ok(true)
    }

    /// Drains a list until it is current and empty, and returns whether it is.
    async fn empty(&mut self, source: Source, patience: Duration) -> Result<bool, Stop> {
        let (kind, mut waits) = (Kind::Member, Waits::new(FIRST_PAUSE, patience));
        let mut is_current = false;
        loop {
            let listing = self.drain(kind, source).await?;
            if !self.marker.is_empty() && self.marker.iter().all(|it| listing.stems.contains(it)) {
                is_current = true;
                self.marker.clear();
            }
            if is_current && listing.is_complete {
                self.confirm(kind, |id, _| !listing.ids.contains(&id));
            }
            if listing.has_undeletable {
                self.failure = Some("the target lists members without valid ids".into());
            }
            if listing.refusal.is_some() || self.failure.is_some() {
                return Ok(false);
            }
            let lingers = !listing.ids.is_empty();
            // No marker is added while it is unclear whether it could be deleted.
            if !is_current && !lingers && !self.awaits_a_marker() {
                if !self.write_marker().await? {
                    return Ok(false);
                }
            } else if is_current && !lingers {
                if !self.watch_open_writes(kind).await? {
                    return Ok(listing.is_complete);
                }
            } else if let Some(pause) = waits.next() {
                self.link.pause(pause, "reads to catch up").await?;
            } else {
                let why = format!(
                    "GET /members did not show a new member within {}",
                    rough_time(patience)
                );
                self.doubt = Some(why);
                if source == Source::List {
                    self.give_up_on_the_lingering(kind).await?;
                }
                return Ok(false);
            }
        }
    }

    /// Whether a marker of the sweep's own is on the site, and no list has shown it yet.
    fn awaits_a_marker(&self) -> bool {
        self.markers > 0 && !self.marker.is_empty()
    }

    async fn write_marker(&mut self) -> Result<bool, Stop> {
        let prefix = numbered(self.tag.as_str(), MARKERS);
        let why = match self.link.write_marker(self.site, &prefix, self.domain).await {
            Ok(Ok(stem)) => {
                (self.marker, self.markers) = (vec![stem], self.markers + 1);
                return Ok(true);
            }
            Ok(Err(reply)) => format!("it got {}", reply.summary()),
            Err(stop @ Stop::OverBudget(_)) => stop.to_string(),
            Err(stop) => return Err(stop),
        };
        self.doubt =
            Some(format!("no member could be added to show that the list is current: {why}"));
        Ok(false)
    }

    /// Waits once more if an open write has given a sign of life of late, and says whether it did.
    async fn watch_open_writes(&self, kind: Kind) -> Result<bool, Stop> {
        let age = self.tally(|holdings| holdings.open_writes(kind).min());
        let wait = age.map_or(Duration::ZERO, |age| QUIET.saturating_sub(age));
        self.link.pause(wait, "late writes to land").await?;
        Ok(!wait.is_zero())
    }

    /// Reads and deletes by id what replies reported and no list has shown. True if any was there.
    pub(super) async fn delete_the_unlisted(&mut self) -> Result<bool, Stop> {
        let ids: BTreeSet<_> =
            self.tally(|it| it.members.claims().filter_map(|(_, id)| id).collect());
        let ids = Vec::from_iter(ids);
        let (trial, rest) = ids.split_at(ids.len().min(TRIAL));
        if !self.may_delete || self.read_by_id(trial).await? == 0 {
            return Ok(false);
        }
        self.read_by_id(rest).await?;
        self.delete(Kind::Member).await?;
        // To confirm each deletion would cost another request, so only a few are.
        self.read_by_id(trial).await?;
        self.doubt.get_or_insert("GET /members leaves out members that are there".into());
        Ok(true)
    }

    async fn sweep_groups(&mut self) -> Result<bool, Stop> {
        let (kind, mut waits) = (Kind::Group, Waits::new(FIRST_PAUSE, SHORT_LAG));
        loop {
            let listing = self.drain(kind, Source::List).await?;
            if listing.is_complete {
                // The reply to these did not show that the group which was asked for exists.
                let names = self.tally(|holdings| holdings.groups.void_claims(|id| id.is_none()));
                self.note_gone(kind, names);
            }
            if !listing.is_complete || self.failure.is_some() {
                return Ok(false);
            } else if listing.ids.is_empty() && self.tally(|it| it.groups.left()) == 0 {
                if !self.watch_open_writes(kind).await? {
                    return Ok(!listing.has_undeletable);
                }
            } else if let Some(pause) = waits.next() {
                self.link.pause(pause, "reads to catch up").await?;
            } else if !self.forget_absent_groups().await? {
                self.doubt = Some("GET /access-groups leaves out groups that were created".into());
                return self.give_up_on_the_lingering(kind).await.map(|()| false);
            }
        }
    }

    /// A killed clean-up may have deleted groups that the ledger still has. True if there were any.
    async fn forget_absent_groups(&self) -> Result<bool, Stop> {
        let mut absent = HashSet::new();
        for id in self.tally(|it| Vec::from_iter(it.groups.claims().filter_map(|(_, id)| id))) {
            if finds_nothing(&self.link.call(self.site, |it| it.get_access_group(id)).await?) {
                absent.insert(Some(id));
            }
        }
        self.note_gone(
            Kind::Group,
            self.tally(|it| it.groups.void_claims(|id| absent.contains(&id))),
        );
        Ok(!absent.is_empty())
    }

    /// `None` if it is known that none are left.
    fn problem(&self, kind: Kind, is_proven: bool) -> Option<String> {
        let open = self.tally(|holdings| Vec::from_iter(holdings.open_writes(kind)));
        let why = if let Some(failure) = &self.failure {
            return Some(failure.clone());
        } else if !is_proven {
            self.doubt.clone().unwrap_or("no list could be read to its end".into())
        } else if let Some(youngest) = open.iter().min() {
            format!(
                "{} got no answer or a 500, and may yet take effect; run `cleanup` in {}",
                counted(open.len(), "write"),
                rough_time(OPEN_FOR.saturating_sub(*youngest))
            )
        } else {
            let id = self.untagged.first()?.map_or(String::new(), |id| format!(", such as {id}"));
            format!(
                "the site has new members without the run's tag{id}; the run may have created \
                 them, but they are left alone, so check them and delete them yourself"
            )
        };
        Some(format!("not proven, since {why}"))
    }

    pub(super) fn tally<T>(&self, work: impl FnOnce(&mut Holdings) -> T) -> T {
        self.link.ledger.with(self.site, work)
    }

    pub(super) fn first(&self, kind: Kind, fate: Fate) -> Option<Uuid> {
        self.tally(|holdings| holdings.stock(kind).with(fate).next().map(|(id, _)| id))
    }

    /// Counts as gone the deleted rows that a read lacks.
    pub(super) fn confirm(&self, kind: Kind, is_lacking: impl Fn(Uuid, &[Source]) -> bool) {
        self.note_gone(kind, self.tally(|holdings| holdings.stock(kind).confirm(is_lacking)));
    }

    /// Without these lines the ledger only overstates what is left, so a failure is ignored.
    fn note_gone(&self, kind: Kind, names: Vec<String>) {
        let (site, ledger) = (self.site, &self.link.ledger);
        if kind == Kind::Group {
            for name in names {
                ledger.append(&Entry::GroupGone { site, name }).ok();
            }
        } else if !names.is_empty() {
            ledger.append(&Entry::Deleted { site, addresses: names }).ok();
        }
    }

    pub(super) fn has_made_groups(&self) -> bool {
        self.tally(|holdings| holdings.groups.made() + holdings.in_doubt(Kind::Group) > 0)
    }

    fn has_claims(&self) -> bool {
        self.tally(|holdings| holdings.members.claims().len() > 0)
    }

    /// How many members reads have shown so far.
    pub(super) fn shown(&self) -> u64 {
        self.tally(|holdings| holdings.members.made() - holdings.members.claims().len() as u64)
    }
}

pub fn counts(holdings: &Holdings) -> Cleanup {
    let Holdings { members, groups, .. } = holdings;
    Cleanup {
        members_deleted: members.gone(),
        groups_deleted: groups.gone(),
        members_left: members.left(),
        members_unconfirmed: members.unconfirmed(),
        members_in_doubt: holdings.in_doubt(Kind::Member),
        groups_left: groups.left(),
        ..Cleanup::default()
    }
}
