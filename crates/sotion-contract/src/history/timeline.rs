//! A history with the model applied: what the sites should hold, beside what the views show.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use serde_json::Value;
use uuid::Uuid;

use super::{
    End, History, Listing, Model, Op, Pair, Prior, Reading, Row, SentItem, Site, Status, View,
    id_of, normalized,
};
use crate::case::{Filter, Group, Member, States, Step};

pub struct Timeline<'a> {
    pub history: &'a History,
    /// The site's scope groups, each with the number of members that it had before the run.
    pub scope_groups: &'a [(Uuid, u64)],
    pub attempts: Vec<Arc<Attempt<'a>>>,
    pub records: Vec<Record<'a>>,
    index: HashMap<(Site, &'a str), usize>,
    /// The addresses of the steps other than batches.
    edited: HashSet<String>,
}

/// The operations of one attempt, and what the sites should hold after them.
pub struct Attempt<'a> {
    /// There is at least one.
    pub ops: Vec<&'a Op>,
    model: Model,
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
    /// The attempt that sent it first.
    attempt: Arc<Attempt<'a>>,
    /// The look-ups that its case made, with what they found.
    pub look_ups: Vec<(Filter, Option<&'a Row>)>,
    pub sightings: Vec<Sighting<'a>>,
    /// Whether it was read on its own, as a second opinion on the lists.
    pub is_confirmed: bool,
}

/// What one view shows of one address.
#[derive(Clone, Copy)]
pub struct Sighting<'a> {
    pub view: View,
    /// `None` if the view has no such member.
    pub row: Option<&'a Row>,
    /// A member with a near address that it shows as well.
    pub stray: Option<&'a Row>,
}

pub fn annotate<'a>(history: &'a History, scope_groups: &'a [(Uuid, u64)]) -> Timeline<'a> {
    let attempts = history.ops.chunk_by(|a, b| a.is_of_one_attempt_with(b)).map(|ops| {
        let mut model = Model::default();
        for op in ops {
            op.apply_to(&mut model);
        }
        Arc::new(Attempt { ops: ops.iter().map(|op| &**op).collect(), model })
    });
    let (attempts, (records, index, edited)) = (Vec::from_iter(attempts), Default::default());
    let mut timeline =
        Timeline { history, scope_groups, attempts: attempts.clone(), records, index, edited };
    for attempt in &attempts {
        for pair in attempt.ops.iter().flat_map(|op| op.exchanges()).flat_map(|it| it.pairs()) {
            timeline.mention(pair, attempt);
        }
    }
    for op in history.ops.iter().filter(|op| !op.step.is_batch()) {
        timeline.note_a_step(op);
    }
    timeline.add_the_reads();
    timeline
}

impl Attempt<'_> {
    /// Those of its groups that none of its steps has deleted.
    fn remaining_groups(&self) -> impl Iterator<Item = (Group, Uuid)> {
        let groups = self.ops[0].binding.groups.iter().map(|(group, id)| (*group, *id));
        groups.filter(|(group, _)| !self.model.is_deleted(*group))
    }
}

impl<'a> Timeline<'a> {
    fn mention(&mut self, pair: Pair<'a>, attempt: &Arc<Attempt<'a>>) {
        let (site, item) = (pair.exchange.sent.site(), pair.item());
        let index = *self.index.entry((site, &item.address)).or_insert(self.records.len());
        if self.records.get(index).is_none_or(|record| record.item().life < item.life) {
            let past = attempt.model.past_of(site, &item.who);
            let new = Record {
                site,
                mentions: Vec::new(),
                is_freed: attempt.model.life_of(site, &item.who) > item.life,
                is_edited: past.iter().any(|state| state.is_an_edit() || state.is_a_regrouping()),
                attempt: Arc::clone(attempt),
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

    fn note_a_step(&mut self, op: &'a Op) {
        let (Step::LookUp(who, filter), End::Shown(row)) = (&op.step, &op.end) else {
            return self.edited.extend(op.step.whos().into_iter().map(|it| op.binding.address(it)));
        };
        let record = self.record_mut(Site::First, &op.binding.address(who));
        if let Some(record) = record.filter(|record| op.is_a_step() && !record.is_freed) {
            // What was found before a deletion is another member.
            let row = row.as_ref().filter(|_| record.item().prior != Prior::Deleted);
            record.look_ups.push((*filter, row));
        }
    }

    fn add_the_reads(&mut self) {
        for index in 0..self.records.len() {
            self.records[index].sightings = self.in_lists(&self.records[index]);
        }
        for read in &self.history.reads {
            let address = read.address.as_deref();
            let Some(record) = address.and_then(|it| self.record_mut(read.site, it)) else {
                continue;
            };
            record.is_confirmed |= read.view == View::ById;
            if let Reading::Member { row, stray } = &read.reading {
                let (row, stray) = (row.as_ref(), stray.as_ref());
                record.sightings.push(Sighting { view: read.view, row, stray });
            }
        }
    }

    fn record_mut(&mut self, site: Site, address: &str) -> Option<&mut Record<'a>> {
        let index: &HashMap<(Site, &str), usize> = &self.index;
        let index = *index.get(&(site, address))?;
        self.records.get_mut(index)
    }

    pub fn lists(&self) -> impl Iterator<Item = (Site, View, &'a Listing)> + use<'a> {
        let reads = self.history.reads.iter();
        reads.filter_map(|read| Some((read.site, read.view, read.reading.listing()?)))
    }

    /// A group's list is the same whichever site asks for it.
    pub fn list(&self, site: Site, view: View) -> Option<&'a Listing> {
        let is_it = |(other_site, other, _): &(Site, View, &Listing)| {
            *other == view && (*other_site == site || matches!(view, View::GroupList(_)))
        };
        self.lists().find(is_it).map(|(.., listing)| listing)
    }

    pub fn member_count(&self, group: Uuid) -> Option<&'a Value> {
        match self.reading_of(View::MemberCount(group))? {
            Reading::Count(count) => Some(count),
            _ => None,
        }
    }

    fn reading_of(&self, view: View) -> Option<&'a Reading> {
        self.history.reads.iter().find(|read| read.view == view).map(|read| &read.reading)
    }

    /// What each list shows of this address. If a group's list lacks it, that does not mean that
    /// the member is missing from the site.
    fn in_lists(&self, record: &Record<'a>) -> Vec<Sighting<'a>> {
        let lists = self.lists().filter(|(site, view, _)| {
            // A group of the other site may wrongly list this member. That list counts too, unless
            // the other site has a member with the same address.
            let has_a_twin = self.index.contains_key(&(*site, record.address()));
            *site == record.site || (matches!(view, View::GroupList(_)) && !has_a_twin)
        });
        let sightings = lists.filter_map(|(_, view, listing)| {
            let row = self.row_of(record, listing);
            let is_missed = listing.is_conclusive && !matches!(view, View::GroupList(_));
            (row.is_some() || is_missed).then_some(Sighting { view, row, stray: None })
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
        self.index.contains_key(&(site, address.as_str())) || self.edited.contains(&address)
    }

    /// The members that have to be on the site, each with the item that created it.
    pub fn members(&self) -> impl Iterator<Item = (&Record<'a>, Pair<'a>)> {
        self.records.iter().filter_map(|record| Some((record, record.creation()?)))
    }

    /// Whether the lists are current, and show the members that the site has. Otherwise it proves
    /// nothing that they lack an address. One that was never stored is no fault of theirs, but only
    /// a read by id shows that.
    pub fn lists_every_member(&self) -> bool {
        let is_unlisted = |record: &&Record<'_>| {
            let mut lists = [View::Search, View::Newest].into_iter();
            lists.all(|view| record.seen_in(view).is_none()) && record.missed_by().next().is_some()
        };
        let unlisted = Vec::from_iter(self.members().map(|(record, _)| record).filter(is_unlisted));
        let were_never_stored = unlisted.iter().all(|record| record.rows().next().is_none())
            && unlisted.iter().any(|record| record.missed_by().any(|view| view == View::ById));
        !self.history.may_be_behind && (unlisted.is_empty() || were_never_stored)
    }

    /// The item that was reported as creating a filler, if a later case created that address again
    /// and the site does not list the first member. Fillers are sent again before they are audited,
    /// which would otherwise hide that one was never stored.
    pub fn lost_filler(&self, record: &Record<'a>) -> Option<Pair<'a>> {
        let mut creations = record.creations();
        let (first, second) = (creations.next()?, creations.next()?);
        let (listing, id) = (self.list(record.site, View::Search)?, id_of(first.member()?)?);
        let is_listed = listing.with_address(record.address()).any(|row| row.id == Some(id));
        let is_a_filler = first.item().who.is_fresh() && !second.item().who.is_fresh();
        (listing.is_conclusive && !is_listed && is_a_filler).then_some(first)
    }

    /// The edited members that a batch has met since, each with that batch's item.
    pub fn members_with_a_past(&self) -> impl Iterator<Item = (&Record<'a>, Pair<'a>)> {
        self.records.iter().filter(|record| record.is_edited).filter_map(|record| {
            let (pair, past) =
                (*record.mentions.last()?, record.modelled().map(|_| record.past())?);
            let is_met = !past.is_empty() && pair.item().past.is_superset(&past);
            (is_met && record.creations().count() <= 1).then_some((record, pair))
        })
    }

    /// The views that had to show this member and failed, each with what it answered.
    pub fn failed_reads(
        &self,
        record: &Record<'a>,
        creation: Pair<'a>,
    ) -> impl Iterator<Item = (View, &'a str)> {
        self.history.reads.iter().filter_map(move |read| {
            let Reading::Failed(reply) = &read.reading else { return None };
            let had_to_show_it = match (read.view, &read.address) {
                (_, Some(address)) => address == record.address(),
                (View::GroupList(group), None) => {
                    creation.exchange.sent.groups_to_join().any(|id| id == group)
                }
                (_, None) => true,
            };
            (read.site == record.site && had_to_show_it).then_some((read.view, reply.as_str()))
        })
    }

    /// Every group that the stage named and did not delete, each once.
    pub fn groups(&self) -> Vec<(Group, Uuid)> {
        let mut groups: Vec<_> =
            self.attempts.iter().flat_map(|it| it.remaining_groups()).collect();
        groups.sort();
        groups.dedup();
        groups
    }

    /// What the group's list, and the member's own page, say of a membership.
    pub fn membership(&self, record: &Record<'a>, group: Uuid) -> [Option<bool>; 2] {
        let view = View::GroupList(group);
        if let Some(Reading::Spared) = self.reading_of(view) {
            return [None; 2];
        }
        let is_listed = record.seen_in(view).is_some();
        let by_list =
            self.list(record.site, view).filter(|listing| is_listed || listing.is_conclusive);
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

    /// Its member as the model has it.
    pub fn modelled(&self) -> Option<&Member> {
        self.attempt.model.member(self.site, &self.item().who)
    }

    fn past(&self) -> States {
        self.attempt.model.past_of(self.site, &self.item().who)
    }

    /// The groups of its case, each with whether the model has the member in it.
    pub fn modelled_groups(&self) -> impl Iterator<Item = (Uuid, bool)> {
        self.modelled().into_iter().flat_map(|member| {
            self.attempt.remaining_groups().map(|(group, id)| (id, member.groups.contains(&group)))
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
        let as_read = || self.modelled()?.id;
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
        let is_untouched = !self.is_edited && !self.is_freed;
        self.item().prior.is_free() && is_untouched && self.mentions.iter().all(says_so)
    }

    pub fn seen_in(&self, view: View) -> Option<&Row> {
        self.rows().find(|(other, _)| *other == view).map(|(_, row)| row)
    }

    pub fn rows(&self) -> impl Iterator<Item = (View, &Row)> {
        self.sightings.iter().filter_map(|sighting| Some((sighting.view, sighting.row?)))
    }

    /// The views that should show a member with this address if there is one, and show none.
    pub fn missed_by(&self) -> impl Iterator<Item = View> {
        self.sightings
            .iter()
            .filter(|sighting| sighting.row.is_none())
            .map(|sighting| sighting.view)
    }
}
