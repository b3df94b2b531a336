//! One look at what a step left on the site, with whichever operations the target has.

use std::collections::{HashMap, HashSet};

use serde_json::Value;
use sotion_client::MemberFilter;
use uuid::Uuid;

use super::Depth;
use super::read_back::Reads;
use crate::bind::Binding;
use crate::case::Group;
use crate::error::Stop;
use crate::judge::Need;
use crate::model::{GroupView, Prior, Readback, Round, Row, Site, Status, id_of, normalized};
use crate::send::Listed;
use crate::sync::lock;

pub struct Reader<'a> {
    reads: &'a Reads<'a>,
    round: &'a Round,
    binding: &'a Binding<'a>,
    site: Site,
    pub depth: Depth,
    pub due: Vec<Due<'a>>,
}

/// A member that was reported as created.
pub struct Due<'a> {
    pub address: &'a str,
    pub id: Option<Uuid>,
    pub groups: Vec<Uuid>,
}

/// What `GET /members/{id}` gave.
enum Got {
    Member(Row),
    /// A 404 from an operation that is known to work.
    Nobody,
    NoAnswer,
}

impl Due<'_> {
    pub fn is_shown(&self, readback: &Readback) -> bool {
        readback.row(self.address).is_some_and(|row| self.id.is_none() || row.id == self.id)
    }
}

impl<'a> Reader<'a> {
    pub fn new(
        reads: &'a Reads<'a>,
        round: &'a Round,
        binding: &'a Binding<'a>,
        depth: Depth,
    ) -> Self {
        let new = round.addresses().filter(|copies| !copies.prior().is_member());
        let created = new
            .filter_map(|copies| copies.with(Status::Created).next())
            .filter(|pair| pair.exchange.is_accepted_batch());
        let due = created.map(|pair| Due {
            address: &pair.item().address,
            id: pair.member().and_then(id_of),
            groups: pair.exchange.sent.groups_to_join().collect(),
        });
        Self {
            reads,
            round,
            binding,
            site: round.exchanges[0].sent.site(),
            depth,
            due: due.collect(),
        }
    }

    /// On the last look, what a search does not show is looked up one by one.
    pub async fn read(&self, is_last: bool) -> Result<Readback, Stop> {
        let mut readback = Readback {
            scope_groups: self.reads.survey.scope_groups.clone(),
            ..Readback::default()
        };
        if self.depth.read_members && self.reads.can_search() {
            self.search(&mut readback).await?;
            if is_last {
                self.double_check(&mut readback).await?;
            }
            self.get_some_in_full(&mut readback).await?;
        } else if self.depth.read_members {
            self.sample_by_id(&mut readback).await?;
        }
        for (group, id) in self.binding.groups.iter().filter(|_| self.depth.read_groups) {
            let is_of_interest = matches!(group, Group::Custom(_))
                || (*group == Group::Scope && !readback.rows.is_empty());
            if is_of_interest && let Some(view) = self.list_group(*id, *group).await? {
                readback.groups.insert(*id, view);
            }
        }
        Ok(readback)
    }

    async fn search(&self, readback: &mut Readback) -> Result<(), Stop> {
        let sent: HashSet<_> =
            self.round.addresses().map(|copies| copies.item().address.as_str()).collect();
        let address_of: HashMap<_, _> =
            self.due.iter().filter_map(|due| Some((due.id?, due.address))).collect();
        let mut barren_pages = 0;
        let take = |page: &[Value]| {
            let ours: Vec<_> = page
                .iter()
                .map(Row::of)
                .filter(|row| row.is_marked(&self.binding.prefix))
                .collect();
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
                && (filter_works
                    || self.due.iter().any(|due| !readback.rows.contains_key(due.address)))
        };
        let filter = MemberFilter::default().containing(&self.binding.prefix);
        let listed =
            self.reads.link.list(self.site, |client| client.members(filter.clone()), take).await?;
        readback.search_is_complete = matches!(listed, Listed::Whole);
        Ok(())
    }

    /// Tells members that are missing from a search that misses them.
    async fn double_check(&self, readback: &mut Readback) -> Result<(), Stop> {
        let unseen: Vec<_> =
            self.due.iter().filter(|due| readback.row(due.address).is_none()).collect();
        for due in sample(&unseen) {
            self.look_up(due, readback).await?;
        }
        if !unseen.is_empty() && sample(&unseen).all(|due| due.is_shown(readback)) {
            lock(&self.reads.learnt).search_misses |= self.depth.is_patient;
            readback.search_is_complete = false;
        }
        Ok(())
    }

    /// Only a member's own page shows all its groups. The first look also finds out whether there is one.
    async fn get_some_in_full(&self, readback: &mut Readback) -> Result<(), Stop> {
        let count = match &self.round.exchanges[0].sent.groups {
            Some(_) if self.reads.survey.lacks.has(Need::Memberships) => usize::MAX,
            Some(_) => 1,
            None => usize::from(lock(&self.reads.learnt).can_get.is_none()),
        };
        for due in sample(&self.due).take(count).filter(|due| due.id.is_some()) {
            if !due.is_shown(readback) {
                continue;
            }
            if let Got::Member(row) = self.get(due.id).await? {
                readback.rows.insert(due.address.to_owned(), row);
            } else {
                lock(&self.reads.learnt).can_get.get_or_insert(false);
            }
        }
        Ok(())
    }

    /// With no search, a few of the new members are read, and a few of those that were there before.
    async fn sample_by_id(&self, readback: &mut Readback) -> Result<(), Stop> {
        for due in sample(&self.due) {
            self.look_up(due, readback).await?;
        }
        let known = self.round.addresses().filter_map(|copies| match copies.prior() {
            Prior::Member(known) => Some((&copies.item().address, known.row.as_ref()?.id)),
            _ => None,
        });
        for (address, id) in sample(&known.collect::<Vec<_>>()) {
            if let Got::Member(row) = self.get(*id).await? {
                readback.rows.insert((*address).clone(), row);
            }
        }
        Ok(())
    }

    /// By id and then by address. It counts as missing only on the word of an operation that works.
    async fn look_up(&self, due: &Due<'_>, readback: &mut Readback) -> Result<(), Stop> {
        let (mut row, mut is_conclusive) = match self.get(due.id).await? {
            Got::Member(row) => (Some(row), true),
            Got::Nobody => (None, true),
            Got::NoAnswer => (None, false),
        };
        if row.is_none() && !self.reads.survey.lacks.has(Need::Listing) {
            let filter = MemberFilter::default().email(due.address);
            let take = |page: &[Value]| {
                row = page.iter().map(Row::of).find(|row| normalized(&row.email) == due.address);
                false
            };
            let listed = self
                .reads
                .link
                .list(self.site, |client| client.members(filter.clone()), take)
                .await?;
            is_conclusive |= matches!(listed, Listed::Whole);
        }
        if let Some(row) = row {
            readback.rows.insert(due.address.to_owned(), row);
        } else if is_conclusive {
            readback.missing.insert(due.address.to_owned());
        }
        Ok(())
    }

    async fn get(&self, id: Option<Uuid>) -> Result<Got, Stop> {
        let Some(id) = id.filter(|_| lock(&self.reads.learnt).can_get != Some(false)) else {
            return Ok(Got::NoAnswer);
        };
        let reply = self.reads.link.call(self.site, |client| client.member(id)).await?;
        let mut reading = lock(&self.reads.learnt);
        Ok(if reply.is_success() && reply.json["data"]["email"].is_string() {
            reading.can_get = Some(true);
            Got::Member(Row::of(&reply.json["data"]))
        } else if reply.status == Some(404) && reading.can_get == Some(true) {
            Got::Nobody
        } else {
            Got::NoAnswer
        })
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
        match self
            .reads
            .link
            .list(self.site, |client| client.access_group_members(id), take)
            .await?
        {
            Listed::Nothing(reply) => {
                let why =
                    format!("GET /access-groups/{{groupId}}/members got {}", reply.status_text());
                self.reads.survey.lacks.note(Need::Memberships, why);
                Ok(None)
            }
            listed => Ok(Some(GroupView { is_complete: matches!(listed, Listed::Whole), ..view })),
        }
    }
}

/// The first, the middle one and the last.
pub fn sample<T>(all: &[T]) -> impl Iterator<Item = &T> {
    (0..all.len())
        .filter(|index| [0, all.len() / 2, all.len() - 1].contains(index))
        .map(|index| &all[index])
}
