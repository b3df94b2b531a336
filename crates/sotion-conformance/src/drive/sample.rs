//! Chooses the members that are read one by one. Each such read costs a request.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use uuid::Uuid;

use crate::case::{Class, Filter, JOINERS, LARGE_BATCH};
use crate::features::traits;
use crate::history::{Record, Site, Timeline, View};
use crate::rules::{Doubt, check};
use crate::tag::STEM_LENGTH;

/// How many doubts of one kind get a second opinion.
const SECOND_OPINIONS: usize = 3;

/// Which members are read one by one, besides those in doubt.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sample {
    /// This many members, as different from each other as possible.
    Varied(usize),
    /// The item at fault in a case that is being shrunk. Such an audit does not wait for long.
    Witness { in_every_way: bool },
}

/// A member to read on its own.
pub struct Wanted {
    pub site: Site,
    pub address: String,
    pub id: Option<Uuid>,
    pub filters: Vec<Filter>,
    /// Its name, if that is unique, so that it can be searched for.
    pub name: Option<String>,
    pub in_every_way: bool,
}

impl Wanted {
    fn of(record: &Record<'_>, in_every_way: bool, is_searched: bool) -> Self {
        let is_unlisted = record.missed_by().any(|view| view == View::Search);
        let mut filters = Vec::new();
        filters.extend(in_every_way.then_some(Filter::Email));
        filters.extend((is_searched || (in_every_way && is_unlisted)).then_some(Filter::Search));
        for (filter, _) in &record.look_ups {
            let should_find_it = match filter {
                Filter::Paid(paid) => record
                    .reported()
                    .is_some_and(|it| it["paid"] == *paid && it["status"] == "active"),
                Filter::Email | Filter::Search | Filter::Unfiltered => true,
            };
            if should_find_it && !filters.contains(filter) {
                filters.push(*filter);
            }
        }
        // How a filter treats an address that is not ordinary is its own affair.
        filters.retain(|_| record.item().class == Class::Ordinary);
        Self {
            site: record.site,
            address: record.address().into(),
            id: if in_every_way { record.id() } else { None },
            filters,
            name: record
                .reported()
                .and_then(|member| member["displayName"].as_str())
                .filter(|name| {
                    name.get(..STEM_LENGTH).is_some_and(|stem| record.address().starts_with(stem))
                })
                .map(Into::into),
            in_every_way,
        }
    }
}

/// The sample, the look-ups that the cases made, and so many of the members that no list shows.
pub fn first_reads(timeline: &Timeline<'_>, sample: Sample, unlisted: usize) -> Vec<Wanted> {
    let is_witness = |record: &&Record<'_>| record.mentions.iter().any(|it| it.item().is_witness);
    let witnesses = Vec::from_iter(timeline.records.iter().filter(is_witness));
    // A replay command gives a case with its item at fault, which has to be read as it was then.
    let sample = match sample {
        Sample::Varied(_) if !witnesses.is_empty() => Sample::Witness { in_every_way: true },
        other => other,
    };
    let chosen = match sample {
        Sample::Varied(count) => varied(timeline, count),
        Sample::Witness { in_every_way: false } => Vec::new(),
        Sample::Witness { .. } => witnesses,
    };
    // The address with the most joiners is searched for alone, since those trip a query.
    let joiners = |record: &&Record<'_>| {
        JOINERS.iter().filter(|joiner| record.item().shape.as_str().contains(**joiner)).count()
    };
    let searched = match sample {
        Sample::Varied(2..) => timeline.members().map(|(record, _)| record).max_by_key(joiners),
        Sample::Witness { in_every_way: true } => chosen.first().copied(),
        _ => None,
    };
    let chosen = chosen.into_iter().chain(searched);
    let searched = searched.map(|record| record.address());
    let doubts = check(timeline, &[]).doubts;
    let unread: HashSet<_> = doubts
        .iter()
        .filter(|doubt| doubt.is_only_unread())
        .map(|doubt| doubt.address.as_str())
        .collect();
    let unread = timeline
        .records
        .iter()
        .filter(|record| unread.contains(record.address()))
        .step_by(unread.len().div_ceil(unlisted).max(1));
    // A member that the list shows is in doubt only for its groups, which a read by id settles.
    let (listed, unlisted): (Vec<_>, Vec<_>) =
        unread.partition(|record| record.seen_in(View::Search).is_some());
    let key = |record: &Record<'_>| (record.site, record.address().to_owned());
    let in_full: HashSet<_> = chosen.chain(unlisted).map(key).collect();
    let by_id: HashSet<_> = listed.into_iter().map(key).collect();
    let wanted = timeline.records.iter().map(|record| {
        let key = key(record);
        let wanted = Wanted::of(record, in_full.contains(&key), searched == Some(record.address()));
        match by_id.contains(&key) {
            true => Wanted { id: record.id(), in_every_way: true, ..wanted },
            false => wanted,
        }
    });
    wanted
        .filter(|wanted| wanted.in_every_way || !wanted.filters.is_empty() || wanted.name.is_some())
        .collect()
}

/// Picks `count` members. Each has as many traits as possible that the earlier ones lack.
fn varied<'a, 'b>(timeline: &'a Timeline<'b>, count: usize) -> Vec<&'a Record<'b>> {
    // What a view shows wrongly of a respelt item would be put down to the spelling.
    let ordinary = timeline.members().filter(|(_, pair)| {
        pair.item().class == Class::Ordinary && pair.exchange.sent.request.spellings.is_empty()
    });
    let mut all: Vec<_> = ordinary
        .map(|(record, pair)| (record, traits::of(&pair.exchange.sent, &[pair.item()])))
        .collect();
    // Only a member with both fields set shows that a view drops one.
    let is_filled = |record: &Record<'_>| {
        record.reported().is_some_and(|it| it["paid"] == true && it["displayName"].is_string())
    };
    if all.iter().any(|(record, _)| is_filled(record)) {
        all.retain(|(record, _)| is_filled(record));
    }
    let (mut seen, mut chosen) = (BTreeSet::new(), Vec::new());
    while chosen.len() < count
        && let Some(best) =
            (0..all.len()).rev().max_by_key(|index| all[*index].1.difference(&seen).count())
    {
        let (record, traits) = all.remove(best);
        seen.extend(traits);
        chosen.push(record);
    }
    chosen
}

/// For each kind of doubt, the plainest few of which none has all the traits of another.
pub fn second_opinions(timeline: &Timeline<'_>, doubts: &[Doubt]) -> Vec<Wanted> {
    let mut doubts = Vec::from_iter(doubts.iter().filter(|it| !it.is_only_unread()).map(|doubt| {
        let (sent, position) = &doubt.item;
        (doubt, sent.items.len(), traits::of(sent, &[&sent.items[*position]]))
    }));
    doubts.sort_by_key(|(_, size, traits)| (*size, traits.len()));
    let mut chosen: BTreeMap<_, Vec<(&Doubt, traits::Traits)>> = BTreeMap::new();
    for (doubt, size, traits) in doubts {
        let others = chosen.entry((doubt.aspect, size > LARGE_BATCH)).or_default();
        if others.len() < SECOND_OPINIONS && !others.iter().any(|it| it.1.is_subset(&traits)) {
            others.push((doubt, traits));
        }
    }
    let is_chosen = |record: &&Record<'_>| {
        chosen
            .values()
            .flatten()
            .any(|(doubt, _)| (doubt.site, &*doubt.address) == (record.site, record.address()))
    };
    timeline
        .records
        .iter()
        .filter(is_chosen)
        .map(|record| Wanted::of(record, true, false))
        .collect()
}
