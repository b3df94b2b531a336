//! What the replies of a stage said of each address, beside what the views show of it.

use std::collections::{HashMap, HashSet};

use serde_json::Value;
use uuid::Uuid;

use super::{
    Done, FailedRead, Listing, Pair, Prior, Row, SentItem, Sighting, Site, Status, Trace, View,
    Views, id_of, normalized,
};
use crate::case::{Filter, Group, Member, State};

pub struct Audit<'a> {
    pub traces: &'a [Trace],
    pub views: &'a Views,
    /// The site's scope groups, each with the number of members that it had before the run.
    pub scope_groups: &'a [(Uuid, u64)],
    pub records: Vec<Record<'a>>,
    index: HashMap<(Site, &'a str), usize>,
    /// The addresses that members got from a call other than the bulk call.
    given_singly: HashSet<String>,
}

/// One address on one site, since it was last freed.
pub struct Record<'a> {
    pub site: Site,
    /// Every item that had it. There is at least one.
    pub mentions: Vec<Pair<'a>>,
    /// Whether its member was deleted, or got another address.
    pub is_freed: bool,
    /// Whether a call other than the bulk call has made or changed its member. The reply to a
    /// batch then no longer says what the views should show.
    pub is_edited: bool,
    /// Its member as the model has it, with the attempt that the model belongs to.
    modelled: Option<(&'a Member, &'a Trace)>,
    /// The look-ups that its case made, with what they found.
    pub look_ups: Vec<(Filter, Option<&'a Row>)>,
    pub sightings: Vec<Sighting>,
    /// Whether it was read on its own, as a second opinion on the lists.
    pub is_confirmed: bool,
}

impl<'a> Audit<'a> {
    pub fn new(traces: &'a [Trace], views: &'a Views, scope_groups: &'a [(Uuid, u64)]) -> Self {
        let (records, index, given_singly) = Default::default();
        let mut audit = Self { traces, views, scope_groups, records, index, given_singly };
        let events = || traces.iter().flat_map(|trace| &trace.events);
        for (trace, event) in traces.iter().flat_map(|it| it.events.iter().map(move |at| (it, at)))
        {
            if let Some(record) = event.freed_address().and_then(|it| audit.record_mut(it)) {
                record.is_freed = true;
            }
            if let Done::Edited(edit) = &event.done {
                audit.given_singly.extend(edit.new_address());
                if let Some(record) = edit.member().and_then(|it| audit.record_mut(it)) {
                    record.is_edited = true;
                }
            }
            let exchanges = event.round().into_iter().flat_map(|round| &round.exchanges);
            exchanges.flat_map(|it| it.pairs()).for_each(|pair| audit.mention(pair, trace));
        }
        for event in events() {
            if let Done::LookedUp { address, filter, row } = &event.done
                && let Some(record) = audit.record_mut(address).filter(|record| !record.is_freed)
            {
                // What was found before a deletion is another member.
                record.look_ups.push((
                    *filter,
                    row.as_ref().filter(|_| record.item().prior != Prior::Deleted),
                ));
            }
        }
        for index in 0..audit.records.len() {
            let record = &audit.records[index];
            let key = (record.site, record.address().to_owned());
            let mut sightings = audit.in_lists(record);
            sightings.extend(views.direct.get(&key).into_iter().flatten().cloned());
            (audit.records[index].sightings, audit.records[index].is_confirmed) =
                (sightings, views.confirmed.contains(&key));
        }
        audit
    }

    fn record_mut(&mut self, address: &str) -> Option<&mut Record<'a>> {
        self.records
            .iter_mut()
            .find(|record| record.site == Site::First && record.address() == address)
    }

    fn mention(&mut self, pair: Pair<'a>, trace: &'a Trace) {
        let (site, item) = (pair.exchange.sent.site(), pair.item());
        let index = *self.index.entry((site, &item.address)).or_insert(self.records.len());
        if self.records.get(index).is_none_or(|record| record.is_freed) {
            let lost_a_group =
                trace.model.past_of(site, &item.who).contains(&State::OfADeletedGroup);
            let is_lost_track_of = trace.model.prior(site, &item.who) == Prior::Unknown;
            let was_given = site == Site::First && self.given_singly.contains(&item.address);
            let new = Record {
                site,
                mentions: Vec::new(),
                is_freed: false,
                is_edited: was_given
                    || lost_a_group
                    || (is_lost_track_of && pair.is(Status::Created)),
                modelled: trace.model.member(site, &item.who).map(|member| (member, trace)),
                look_ups: Vec::new(),
                sightings: Vec::new(),
                is_confirmed: false,
            };
            match self.records.get_mut(index) {
                Some(record) => *record = new,
                None => self.records.push(new),
            }
        }
        self.records[index].mentions.push(pair);
    }

    /// What each list shows of this address. If a group's list lacks it, that does not mean that
    /// the member is missing from the site.
    fn in_lists(&self, record: &Record<'a>) -> Vec<Sighting> {
        let lists = self.views.lists.iter().filter(|(site, view, _)| {
            // A group of the other site may wrongly list this member. That list counts too, unless
            // the other site has a member with the same address.
            let has_a_twin = self.index.contains_key(&(*site, record.address()));
            *site == record.site || (matches!(view, View::GroupList(_)) && !has_a_twin)
        });
        let sightings = lists.filter_map(|(_, view, listing)| {
            let row = self.row_of(record, listing).cloned();
            let is_missed = listing.is_conclusive && !matches!(view, View::GroupList(_));
            (row.is_some() || is_missed).then_some(Sighting { view: *view, row, stray: None })
        });
        sightings.collect()
    }

    /// A member whose address was mangled is known by its id.
    fn row_of<'l>(&self, record: &Record<'a>, listing: &'l Listing) -> Option<&'l Row> {
        let (id, address) = (record.id(), record.address());
        let by_address = listing.with_address(address).max_by_key(|row| row.id == id);
        by_address.or_else(|| listing.with_id(id).find(|row| !self.knows(record.site, row)))
    }

    /// Whether some request had the row's address.
    pub fn knows(&self, site: Site, row: &Row) -> bool {
        let address = normalized(&row.email);
        self.index.contains_key(&(site, address.as_str())) || self.given_singly.contains(&address)
    }

    /// The members that have to be on the site, each with the item that created it.
    pub fn members(&self) -> impl Iterator<Item = (&Record<'a>, Pair<'a>)> {
        self.records.iter().filter_map(|record| Some((record, record.creation()?)))
    }

    /// Whether the lists are current, and show each of those members. Otherwise it proves nothing
    /// that they lack an address.
    pub fn lists_every_member(&self) -> bool {
        let is_listed = |record: &Record<'_>| {
            [View::Search, View::Newest].into_iter().any(|view| record.seen_in(view).is_some())
        };
        !self.views.may_be_behind
            && self
                .members()
                .all(|(record, _)| is_listed(record) || record.missed_by().next().is_none())
    }

    /// The item that was reported as creating a filler, if a later case created that address again
    /// and the site does not list the first member. Fillers are sent again before they are audited,
    /// which would otherwise hide that one was never stored.
    pub fn lost_filler(&self, record: &Record<'a>) -> Option<Pair<'a>> {
        let mut creations = record.creations();
        let (first, second) = (creations.next()?, creations.next()?);
        let (listing, id) = (self.views.list(record.site, View::Search)?, id_of(first.member()?)?);
        let is_listed = listing.with_address(record.address()).any(|row| row.id == Some(id));
        (listing.is_conclusive && !is_listed && !second.item().who.is_fresh()).then_some(first)
    }

    /// The edited members that a batch has met since, each with that batch's item.
    pub fn members_with_a_past(&self) -> impl Iterator<Item = (&Record<'a>, Pair<'a>)> {
        self.records.iter().filter(|record| record.is_edited).filter_map(|record| {
            let (pair, (_, trace)) = (*record.mentions.last()?, record.modelled?);
            let past = trace.model.past_of(record.site, &pair.item().who);
            let is_met = !past.is_empty() && pair.item().past.is_superset(&past);
            (is_met && record.creations().count() <= 1).then_some((record, pair))
        })
    }

    /// The reads that had to show this member, and failed.
    pub fn failed_reads(
        &self,
        record: &Record<'a>,
        creation: Pair<'a>,
    ) -> impl Iterator<Item = &'a FailedRead> {
        self.views.failed.iter().filter(move |read| match (read.view, &read.address) {
            _ if read.site != record.site => false,
            (_, Some(address)) => address == record.address(),
            (View::GroupList(group), None) => {
                creation.exchange.sent.groups_to_join().any(|id| id == group)
            }
            (_, None) => true,
        })
    }

    /// Every group that the stage named and did not delete, each once.
    pub fn groups(&self) -> Vec<(Group, Uuid)> {
        let mut groups: Vec<_> = self.traces.iter().flat_map(Trace::remaining_groups).collect();
        groups.sort();
        groups.dedup();
        groups
    }

    /// What the group's list, and the member's own page, say of a membership.
    pub fn membership(&self, record: &Record<'a>, group: Uuid) -> [Option<bool>; 2] {
        if self.views.only_counted.contains(&group) {
            return [None; 2];
        }
        let view = View::GroupList(group);
        let is_listed = record.seen_in(view).is_some();
        let by_list =
            self.views.list(record.site, view).filter(|listing| is_listed || listing.is_conclusive);
        let own =
            record.seen_in(View::ById).filter(|row| normalized(&row.email) == record.address());
        [
            by_list.map(|_| is_listed),
            own.and_then(Row::groups).map(|groups| groups.contains(&group)),
        ]
    }
}

impl<'a> Record<'a> {
    pub fn item(&self) -> &'a SentItem {
        self.mentions[0].item()
    }

    pub fn address(&self) -> &'a str {
        &self.item().address
    }

    pub fn modelled(&self) -> Option<&'a Member> {
        self.modelled.map(|(member, _)| member)
    }

    /// The groups of its case, each with whether the model has the member in it.
    pub fn modelled_groups(&self) -> impl Iterator<Item = (Uuid, bool)> {
        self.modelled.into_iter().flat_map(|(member, trace)| {
            trace.remaining_groups().map(|(group, id)| (id, member.groups.contains(&group)))
        })
    }

    pub fn creations(&self) -> impl Iterator<Item = Pair<'a>> {
        self.mentions.iter().copied().filter(|pair| pair.is(Status::Created))
    }

    /// The one item that created this member, if the member should still be as that reply gave it.
    /// `None` if the address was created twice, since a read could then show either member.
    /// `unique.*` reports that.
    pub fn creation(&self) -> Option<Pair<'a>> {
        let mut creations = self.creations();
        creations.next().filter(|pair| {
            let is_sole = creations.next().is_none() && !self.item().prior.is_member();
            is_sole && !self.is_freed && !self.is_edited && pair.exchange.is_accepted_batch()
        })
    }

    /// The member that the reply gave, unless that is plainly another item's.
    pub fn reported(&self) -> Option<&'a Value> {
        let pair = self.creations().next()?;
        pair.member().filter(|member| {
            let email = member["email"].as_str().unwrap_or_default();
            email == self.address()
                || !pair.exchange.sent.items.iter().any(|item| item.address == email)
        })
    }

    /// The id in the reply that created its member. A member that got this address in another way
    /// has the id that a read showed.
    pub fn id(&self) -> Option<Uuid> {
        let as_read = || self.modelled?.1.ids.get(&self.item().who).copied();
        self.reported().map_or_else(as_read, id_of)
    }

    /// The items with this address that were answered and not created.
    pub fn failures(&self) -> impl Iterator<Item = Pair<'a>> {
        self.mentions
            .iter()
            .copied()
            .filter(|pair| pair.is(Status::Conflict) || pair.is(Status::Error))
    }

    /// Whether it was new, and every reply clearly said that it was not stored.
    pub fn is_turned_down(&self) -> bool {
        let says_so = |pair: &Pair<'_>| {
            let is_failed = pair.is(Status::Conflict) || pair.is(Status::Error);
            (is_failed && !pair.exchange.reply.follows_a_loss)
                || pair.exchange.reply.refuses_whole_request()
        };
        self.item().prior.is_free() && !self.is_edited && self.mentions.iter().all(says_so)
    }

    pub fn seen_in(&self, view: View) -> Option<&Row> {
        self.rows().find(|(other, _)| *other == view).map(|(_, row)| row)
    }

    pub fn rows(&self) -> impl Iterator<Item = (View, &Row)> {
        self.sightings.iter().filter_map(|sighting| Some((sighting.view, sighting.row.as_ref()?)))
    }

    /// The views that should show a member with this address if there is one, and show none.
    pub fn missed_by(&self) -> impl Iterator<Item = View> {
        self.sightings
            .iter()
            .filter(|sighting| sighting.row.is_none())
            .map(|sighting| sighting.view)
    }
}
