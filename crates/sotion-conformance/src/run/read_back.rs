//! Reads the site after a step, with whichever operations the target has, and allows for its lag.

use std::collections::{HashMap, HashSet};
use std::time::{Duration, Instant};

use serde_json::Value;
use sotion_client::MemberFilter;
use uuid::Uuid;

use super::session::Session;
use crate::bind::{Binding, normalized};
use crate::case::Group;
use crate::error::Stop;
use crate::judge::{GroupView, Need, Prior, Readback, Round, Row, Status};
use crate::send::{Listed, RawReply, Site, lock};

/// The contract's "short lag".
const LONGEST_LAG: Duration = Duration::from_secs(5);
const FIRST_PAUSE: Duration = Duration::from_millis(100);
/// The most that every read waits before its first try.
const LONGEST_HEAD_START: Duration = Duration::from_millis(1600);
/// How many members of a batch are looked up one by one.
const SAMPLE: usize = 3;

/// What the run has learnt about reading from this target.
#[derive(Clone, Debug, Default)]
pub struct Reading {
    /// The status that `GET /members` got, if that does not work.
    pub no_list: Option<String>,
    /// Its `q` misses members that are there.
    search_misses: bool,
    /// Whether `GET /members/{id}` works, once that is known.
    can_get: Option<bool>,
    lag: Duration,
    /// Something has stayed away for the whole of `LONGEST_LAG`, so waiting is no use.
    has_waited_in_vain: bool,
}

/// A member that was reported as created.
struct Due<'a> {
    address: &'a str,
    id: Option<Uuid>,
    groups: Vec<Uuid>,
}

impl Session<'_> {
    pub fn read_lag(&self) -> Duration {
        lock(&self.reading).lag
    }

    pub fn can_search(&self) -> bool {
        let reading = lock(&self.reading);
        reading.no_list.is_none() && !reading.search_misses
    }

    pub(super) async fn read_back(
        &self,
        round: &Round,
        binding: &Binding<'_>,
    ) -> Result<Readback, Stop> {
        let sent = &round.exchanges[0].sent;
        let has_nothing_to_show =
            sent.groups.is_none() && !sent.items.iter().any(|item| item.who.is_fresh());
        if has_nothing_to_show || self.lacks(Need::Reading).is_some() {
            return Ok(Readback::default());
        }
        let (due, started, known) = (due_in(round), Instant::now(), lock(&self.reading).clone());
        let is_bare = known.no_list.is_some()
            && known.can_get.is_none()
            && self.site_slug.get().is_some_and(String::is_empty);
        let patience = if known.has_waited_in_vain || is_bare {
            2 * known.lag + 3 * FIRST_PAUSE
        } else {
            LONGEST_LAG
        };

        let (mut pause, mut waited) = (known.lag, Duration::ZERO);
        loop {
            self.link.pause(pause, "reads to catch up").await?;
            waited += pause;
            let is_last = waited >= patience || started.elapsed() >= 4 * LONGEST_LAG;
            let readback = self.read_once(round, binding, &due, is_last).await?;
            let is_caught_up = is_caught_up(&readback, &due, self.can_search());
            if is_caught_up || is_last {
                self.learn(&due, is_caught_up, waited);
                return Ok(readback);
            }
            pause = waited.max(FIRST_PAUSE).min(patience - waited);
        }
    }

    fn learn(&self, due: &[Due<'_>], is_caught_up: bool, waited: Duration) {
        let mut reading = lock(&self.reading);
        if is_caught_up && waited < LONGEST_LAG && !reading.has_waited_in_vain {
            reading.lag = reading.lag.max(waited.min(LONGEST_HEAD_START));
        }
        if let (Some(status), None | Some(false)) = (&reading.no_list, reading.can_get)
            && due.iter().any(|due| due.id.is_some())
        {
            self.note_lack(
                Need::Reading,
                format!("GET /members got {status}, and GET /members/{{memberId}} finds nothing"),
            );
            self.link.budget().requests_to_delete_one = 0;
        } else if !is_caught_up {
            reading.has_waited_in_vain = true;
        }
    }

    async fn read_once(
        &self,
        round: &Round,
        binding: &Binding<'_>,
        due: &[Due<'_>],
        is_last: bool,
    ) -> Result<Readback, Stop> {
        let sent = &round.exchanges[0].sent;
        let (site, mut readback) = (
            sent.site(),
            Readback { scope_groups: self.scope_groups().to_vec(), ..Readback::default() },
        );
        let can_search = self.can_search();
        if can_search {
            self.search(round, binding, due, &mut readback).await?;
        }

        let unseen: Vec<_> = due.iter().filter(|due| !is_shown(&readback, due)).collect();
        if !can_search || is_last {
            for due in sample(&unseen) {
                self.look_up(site, due, &mut readback).await?;
            }
            if can_search
                && !unseen.is_empty()
                && readback.missing.is_empty()
                && sample(&unseen).all(|due| is_shown(&readback, due))
            {
                lock(&self.reading).search_misses = true;
                readback.search_is_complete = false;
            }
        }
        if !can_search {
            for item in sample(&round.addresses().filter(|copies| matches!(copies.prior(), Prior::Member(known) if known.row.is_some())).collect::<Vec<_>>()) {
                let Prior::Member(known) = item.prior() else { continue };
                let id = known.row.as_ref().and_then(|row| row.id);
                readback.rows.extend(self.get(site, id).await?.map(|row| (item.item().address.clone(), row)));
            }
        } else if let Some(first) = due.first().filter(|_| {
            unseen.is_empty() && (sent.groups.is_some() || lock(&self.reading).can_get.is_none())
        }) {
            // Only this operation shows all of a member's groups.
            match self.get(site, first.id).await? {
                Some(row) => drop(readback.rows.insert(first.address.to_owned(), row)),
                None => drop(lock(&self.reading).can_get.get_or_insert(false)),
            }
        }

        for (group, id) in &binding.groups {
            let is_of_interest = matches!(group, Group::Custom(_))
                || (*group == Group::Scope && !readback.rows.is_empty());
            if is_of_interest && let Some(view) = self.list_group(*id, *group).await? {
                readback.groups.insert(*id, view);
            }
        }
        Ok(readback)
    }

    async fn search(
        &self,
        round: &Round,
        binding: &Binding<'_>,
        due: &[Due<'_>],
        readback: &mut Readback,
    ) -> Result<(), Stop> {
        let sent: HashSet<_> =
            round.addresses().map(|copies| copies.item().address.as_str()).collect();
        let address_of: HashMap<_, _> =
            due.iter().filter_map(|due| Some((due.id?, due.address))).collect();
        let mut barren_pages = 0;
        let take = |page: &[Value]| {
            let ours: Vec<_> =
                page.iter().map(Row::of).filter(|row| row.is_marked(&binding.prefix)).collect();
            let filter_works = ours.len() == page.len();
            barren_pages += usize::from(ours.is_empty());
            for row in ours {
                // A member whose address was mangled is known by its id.
                let (email, reported_as) =
                    (normalized(&row.email), row.id.and_then(|id| address_of.get(&id)));
                let address = reported_as
                    .filter(|_| !sent.contains(email.as_str()))
                    .map_or(email, |address| (*address).to_owned());
                let is_double = readback.rows.get(&address).is_some_and(|other| other.id != row.id);
                readback.doubled.extend(is_double.then(|| address.clone()));
                if !is_double || reported_as.is_some() {
                    readback.rows.insert(address, row);
                }
            }
            barren_pages < 3
                && (filter_works || due.iter().any(|due| !readback.rows.contains_key(due.address)))
        };
        let filter = MemberFilter::default().containing(&binding.prefix);
        let listed = self
            .link
            .list(round.exchanges[0].sent.site(), |client| client.members(filter.clone()), take)
            .await?;
        readback.search_is_complete = matches!(listed, Listed::Whole);
        Ok(())
    }

    /// By id and then by address. It counts as missing only on the word of an operation that works.
    async fn look_up(
        &self,
        site: Site,
        due: &Due<'_>,
        readback: &mut Readback,
    ) -> Result<(), Stop> {
        let (mut row, mut is_conclusive) = (None, false);
        if let Some(id) = due.id.filter(|_| lock(&self.reading).can_get != Some(false)) {
            let reply = self.link.call(site, |client| client.member(id)).await?;
            row = self.row_in(&reply);
            is_conclusive = reply.status == Some(404) && lock(&self.reading).can_get == Some(true);
        }
        if row.is_none() && lock(&self.reading).no_list.is_none() {
            let filter = MemberFilter::default().email(due.address);
            let take = |page: &[Value]| {
                row = page.iter().map(Row::of).find(|row| normalized(&row.email) == due.address);
                false
            };
            is_conclusive |= matches!(
                self.link.list(site, |client| client.members(filter.clone()), take).await?,
                Listed::Whole
            );
        }
        if let Some(row) = row {
            readback.rows.insert(due.address.to_owned(), row);
        } else if is_conclusive && readback.row(due.address).is_none() {
            readback.missing.insert(due.address.to_owned());
        }
        Ok(())
    }

    async fn get(&self, site: Site, id: Option<Uuid>) -> Result<Option<Row>, Stop> {
        let Some(id) = id.filter(|_| lock(&self.reading).can_get != Some(false)) else {
            return Ok(None);
        };
        Ok(self.row_in(&self.link.call(site, |client| client.member(id)).await?))
    }

    fn row_in(&self, reply: &RawReply) -> Option<Row> {
        let member = Some(&reply.json["data"])
            .filter(|member| reply.is_success() && member["email"].is_string())?;
        lock(&self.reading).can_get = Some(true);
        Some(Row::of(member))
    }

    async fn list_group(&self, id: Uuid, group: Group) -> Result<Option<GroupView>, Stop> {
        // A scope group is one of the site's own, and may be huge.
        let (mut view, mut pages_left) =
            (GroupView::default(), if group == Group::Scope { 3 } else { 30 });
        let take = |page: &[Value]| {
            view.addresses
                .extend(page.iter().filter_map(|row| row["email"].as_str()).map(normalized));
            pages_left -= 1;
            pages_left > 0
        };
        match self.link.list(Site::First, |client| client.access_group_members(id), take).await? {
            Listed::Nothing(reply) => {
                self.note_lack(
                    Need::Memberships,
                    format!("GET /access-groups/{{groupId}}/members got {}", reply.status_text()),
                );
                Ok(None)
            }
            listed => Ok(Some(GroupView { is_complete: matches!(listed, Listed::Whole), ..view })),
        }
    }
}

fn due_in(round: &Round) -> Vec<Due<'_>> {
    let created = round
        .addresses()
        .filter(|copies| !copies.prior().is_member())
        .filter_map(|copies| copies.with(Status::Created).next());
    let due = created.filter(|pair| pair.exchange.is_accepted_batch()).map(|pair| {
        let sent = &pair.exchange.sent;
        let is_open = sent.names_group(Group::Unknown) || sent.names_group(Group::Scope);
        let id = pair.member().and_then(|member| Row::of(member).id);
        Due {
            address: &pair.item().address,
            id,
            groups: sent.custom_groups().filter(|_| !is_open).collect(),
        }
    });
    due.collect()
}

fn is_shown(readback: &Readback, due: &Due<'_>) -> bool {
    readback.row(due.address).is_some_and(|row| due.id.is_none() || row.id == due.id)
}

/// Whether it has all that is due, so that waiting longer could change nothing.
fn is_caught_up(readback: &Readback, due: &[Due<'_>], can_search: bool) -> bool {
    let are_shown = if can_search {
        due.iter().all(|due| is_shown(readback, due))
    } else {
        sample(due).all(|due| due.id.is_none() || is_shown(readback, due))
    };
    are_shown
        && due.iter().all(|due| {
            due.groups.iter().all(|group| readback.is_in_group(due.address, *group) != Some(false))
        })
}

/// The first, one in the middle and the last.
fn sample<T>(all: &[T]) -> impl Iterator<Item = &T> {
    let picked = move |index: &usize| {
        all.len() <= SAMPLE || [0, all.len() / 2, all.len() - 1].contains(index)
    };
    (0..all.len()).filter(picked).map(|index| &all[index])
}
