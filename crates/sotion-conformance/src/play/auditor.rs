//! Reads what a stage left on the sites and has it judged. It allows for a short lag, and gets a
//! second opinion on whatever a list shows wrongly.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::sync::Mutex;
use std::time::Duration;

use futures_util::{StreamExt, TryStreamExt, stream};
use serde_json::Value;
use uuid::Uuid;

use super::Survey;
use super::reader::Reader;
use crate::case::{Class, Filter, Group};
use crate::error::Stop;
use crate::judge::{Doubt, Judgement, Need};
use crate::model::{Audit, Record, Site, Trace, Trigger, View, Views};
use crate::send::Link;
use crate::sync::lock;
use crate::tag::STEM_LENGTH;

/// The contract's "short lag".
const LONGEST_LAG: Duration = Duration::from_secs(5);
const FIRST_PAUSE: Duration = Duration::from_millis(150);
/// How many doubts of one kind get a second opinion, and how many members that no list shows are read.
const SECOND_OPINIONS: usize = 3;
const UNLISTED_READS: usize = 12;
const LONG_LIST: usize = 200;

pub struct Auditor<'a> {
    link: &'a Link,
    survey: &'a Survey,
    reader: Reader<'a>,
    lag: Mutex<Lag>,
}

#[derive(Clone, Copy, Default)]
struct Lag {
    seen: Duration,
    /// A breach has outlasted the whole of `LONGEST_LAG`, so more waiting would be no use.
    was_waited_for_in_vain: bool,
}

/// Which members are read one by one, besides those in doubt.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sample {
    /// So many, as unlike each other as can be.
    Varied(usize),
    /// The item at fault in a case that is being shrunk. Such an audit does not wait for long.
    Witness { in_every_way: bool },
}

/// A member to read on its own.
struct Wanted {
    site: Site,
    address: String,
    id: Option<Uuid>,
    filters: Vec<Filter>,
    /// A name that is its alone.
    name: Option<String>,
    in_every_way: bool,
}

impl<'a> Auditor<'a> {
    pub fn new(link: &'a Link, survey: &'a Survey) -> Self {
        Self { link, survey, reader: Reader::new(link, &survey.lacks), lag: Mutex::default() }
    }

    pub fn reader(&self) -> &Reader<'a> {
        &self.reader
    }

    /// How long reads have been seen to trail writes.
    pub fn lag(&self) -> Duration {
        lock(&self.lag).seen
    }

    pub async fn catch_up(&self) -> Result<(), Stop> {
        self.link.pause(self.lag(), "reads to catch up").await
    }

    pub async fn audit(
        &self,
        prefix: &str,
        traces: &[Trace],
        sample: Sample,
    ) -> Result<Judgement, Stop> {
        if self.survey.lacks.has(Need::Reading) {
            return Ok(Judgement::default());
        }
        self.catch_up().await?;
        let (mut waited, patience) = (self.lag(), self.patience(sample));
        loop {
            let mut views = self.lists(prefix, traces, sample).await?;
            let wanted = self.sample(&self.of(traces, &views), sample);
            let has_asked_by_id = wanted.iter().any(|wanted| wanted.id.is_some());
            self.read_singly(wanted, &mut views).await?;

            let judgement = Judgement::of_audit(&self.of(traces, &views));
            let is_clean =
                judgement.findings.is_empty() && judgement.doubts.iter().all(Doubt::is_only_unread);
            let is_unproven = has_asked_by_id && self.reader.may_lack_reading_by_id();
            if is_clean && !is_unproven {
                self.learn(sample, |lag| lag.seen = waited);
                return Ok(judgement);
            } else if waited >= patience {
                let wanted = second_opinions(&self.of(traces, &views), &judgement.doubts);
                self.read_singly(wanted, &mut views).await?;
                self.learn(sample, |lag| lag.was_waited_for_in_vain |= !is_clean);
                let audit = self.of(traces, &views);
                self.note_what_cannot_be_read(&audit);
                return Ok(Judgement::of_audit(&audit));
            }
            let pause = (2 * waited).max(FIRST_PAUSE).min(patience - waited);
            self.link.pause(pause, "reads to catch up").await?;
            waited += pause;
        }
    }

    fn of<'t>(&'t self, traces: &'t [Trace], views: &'t Views) -> Audit<'t> {
        Audit::new(traces, views, &self.survey.scope_groups)
    }

    fn patience(&self, sample: Sample) -> Duration {
        let lag = *lock(&self.lag);
        let seems_bulk_only =
            self.survey.lacks.has(Need::Listing) && self.survey.slugs[0].is_none();
        match sample {
            Sample::Witness { .. } => 2 * lag.seen,
            Sample::Varied(_) if lag.was_waited_for_in_vain || seems_bulk_only => {
                2 * lag.seen + FIRST_PAUSE
            }
            Sample::Varied(_) => LONGEST_LAG,
        }
    }

    fn learn(&self, sample: Sample, change: impl FnOnce(&mut Lag)) {
        if let Sample::Varied(_) = sample {
            change(&mut lock(&self.lag));
        }
    }

    /// A 404 for an id that a list shows, or where there is no list, means that the operation is missing.
    fn note_what_cannot_be_read(&self, audit: &Audit<'_>) {
        let lacks = &self.survey.lacks;
        let is_there = |record: &Record<'_>| {
            lacks.has(Need::Listing) || record.rows().any(|(_, row)| row.id == record.id())
        };
        let mut asked =
            audit.members().filter(|(record, _)| record.is_confirmed && record.id().is_some());
        if self.reader.may_lack_reading_by_id() && asked.any(|(record, _)| is_there(record)) {
            lacks.note(Need::ById, "GET /members/{memberId} finds nothing");
        }
        if let Some((no_list, no_id)) = lacks.why(Need::Listing).zip(lacks.why(Need::ById)) {
            lacks.note(Need::Reading, format!("{no_list}, and {no_id}"));
            self.link.budget().requests_to_delete_one = 0;
        }
    }

    async fn lists(&self, prefix: &str, traces: &[Trace], sample: Sample) -> Result<Views, Stop> {
        let (nothing, mut views) = (Views::default(), Views::default());
        let said = self.of(traces, &nothing);
        for site in Site::BOTH
            .into_iter()
            .filter(|site| said.records.iter().any(|record| record.site == *site))
        {
            let found = self.reader.members(site, prefix, View::Search).await?;
            let is_blind = found.as_ref().is_some_and(|found| found.rows.is_empty())
                && said.members().count() > 0;
            views.lists.extend(found.map(|listing| (site, View::Search, listing)));
            if is_blind {
                let newest = self.reader.members(site, prefix, View::Newest).await?;
                views.lists.extend(newest.map(|listing| (site, View::Newest, listing)));
            }
        }

        let groups = said.groups();
        let custom: Vec<_> =
            groups.iter().filter(|(group, _)| group.is_custom()).map(|(_, id)| *id).collect();
        if !custom.is_empty() && sample != (Sample::Witness { in_every_way: false }) {
            views.member_counts = self.reader.member_counts(&custom).await?;
        }
        views.only_counted = twins_of_long_lists(&said, &custom, &views.member_counts);
        // One that is not ours to fill is worth a look only if a request that named it created someone.
        let was_joined = |group| {
            said.records
                .iter()
                .flat_map(Record::creations)
                .any(|pair| pair.exchange.sent.names_group(group))
        };
        let worth_it = groups.into_iter().filter(|(group, _)| {
            group.is_custom() || (*group != Group::Unknown && was_joined(*group))
        });
        let reads = stream::iter(Vec::from_iter(
            worth_it.filter(|(_, id)| !views.only_counted.contains(id)),
        ))
        .map(|(group, id)| async move {
            let site = if group == Group::Foreign { Site::Second } else { Site::First };
            let listing =
                self.reader.group(site, id, (!group.is_custom()).then_some(prefix)).await?;
            Ok::<_, Stop>(listing.map(|listing| (site, View::GroupList(id), listing)))
        });
        let listings: Vec<_> = reads.buffered(self.link.concurrency).try_collect().await?;
        views.lists.extend(listings.into_iter().flatten());
        Ok(views)
    }

    /// The sample, the look-ups that the cases made, and some of what no list shows.
    fn sample(&self, audit: &Audit<'_>, sample: Sample) -> Vec<Wanted> {
        let chosen = match sample {
            Sample::Varied(count) => varied(audit, count),
            Sample::Witness { in_every_way: false } => Vec::new(),
            Sample::Witness { .. } => audit
                .records
                .iter()
                .filter(|record| record.mentions.iter().any(|pair| pair.item().is_witness))
                .collect(),
        };
        // The one with the most traits is searched for alone as well.
        let searched =
            chosen.first().map(|record| record.address()).filter(|_| sample != Sample::Varied(1));
        let doubts = Judgement::of_audit(audit).doubts;
        let unread: HashSet<_> = doubts
            .iter()
            .filter(|doubt| doubt.is_only_unread())
            .map(|doubt| doubt.address.as_str())
            .collect();
        let unread = audit
            .records
            .iter()
            .filter(|record| unread.contains(record.address()))
            .step_by(unread.len().div_ceil(UNLISTED_READS).max(1));
        let in_full: HashSet<_> = chosen
            .into_iter()
            .chain(unread)
            .map(|record| (record.site, record.address()))
            .collect();
        let wanted = audit.records.iter().map(|record| {
            Wanted::of(
                record,
                in_full.contains(&(record.site, record.address())),
                searched == Some(record.address()),
            )
        });
        wanted
            .filter(|wanted| {
                wanted.in_every_way || !wanted.filters.is_empty() || wanted.name.is_some()
            })
            .collect()
    }

    async fn read_singly(&self, wanted: Vec<Wanted>, views: &mut Views) -> Result<(), Stop> {
        let reads = stream::iter(wanted).map(|wanted| async move {
            let mut sightings = Vec::from_iter(self.reader.by_id(wanted.site, wanted.id).await?);
            for filter in wanted.filters.clone() {
                sightings
                    .extend(self.reader.by_address(wanted.site, &wanted.address, filter).await?);
            }
            if let Some(name) = &wanted.name {
                sightings.extend(
                    self.reader.search(wanted.site, &wanted.address, View::ByName, name).await?,
                );
            }
            Ok::<_, Stop>((wanted, sightings))
        });
        for (wanted, sightings) in
            reads.buffered(self.link.concurrency).try_collect::<Vec<_>>().await?
        {
            let key = (wanted.site, wanted.address);
            views.confirmed.extend(wanted.in_every_way.then(|| key.clone()));
            views.direct.insert(key, sightings);
        }
        Ok(())
    }
}

impl Wanted {
    fn of(record: &Record<'_>, in_every_way: bool, is_searched: bool) -> Self {
        let is_unlisted = record.missed_by().any(|view| view == View::Search);
        let asks = |filter| record.look_ups.iter().any(|(asked, _)| *asked == filter);
        let filters = [
            (Filter::Email, in_every_way),
            (Filter::Search, is_searched || (in_every_way && is_unlisted)),
        ];
        // How a filter treats an address that is not ordinary is its own affair.
        let filters = filters.into_iter().filter(|(filter, is_due)| {
            (*is_due || asks(*filter)) && record.item().class == Class::Ordinary
        });
        Self {
            site: record.site,
            address: record.address().into(),
            id: record.id().filter(|_| in_every_way),
            filters: filters.map(|(filter, _)| filter).collect(),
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

/// Of groups that are due the same hundreds of members, one list is enough while the others'
/// counts are right.
fn twins_of_long_lists(
    said: &Audit<'_>,
    groups: &[Uuid],
    counts: &HashMap<Uuid, Value>,
) -> Vec<Uuid> {
    let mut seen = HashSet::new();
    let is_twin = |group: &&Uuid| {
        let joining = said
            .members()
            .filter(|(_, pair)| pair.exchange.sent.groups_to_join().any(|id| id == **group));
        let due: Vec<_> = joining.map(|(record, _)| record.address()).collect();
        due.len() > LONG_LIST
            && counts.get(group).is_some_and(|count| *count == due.len())
            && !seen.insert(due)
    };
    groups.iter().filter(is_twin).copied().collect()
}

/// Each next one has the most traits that those before it lack.
fn varied<'a, 'b>(audit: &'a Audit<'b>, count: usize) -> Vec<&'a Record<'b>> {
    let ordinary = audit.members().filter(|(_, pair)| pair.item().class == Class::Ordinary);
    let mut all: Vec<_> = ordinary
        .map(|(record, pair)| (record, Trigger::of(&pair.exchange.sent, Some(pair.position))))
        .collect();
    let (mut seen, mut chosen) = (BTreeSet::new(), Vec::new());
    while chosen.len() < count
        && let Some(best) =
            (0..all.len()).rev().max_by_key(|index| all[*index].1.own().difference(&seen).count())
    {
        let (record, trigger) = all.remove(best);
        seen.extend(trigger.own());
        chosen.push(record);
    }
    chosen
}

/// For each kind of doubt, the plainest few that do not explain each other.
fn second_opinions(audit: &Audit<'_>, doubts: &[Doubt]) -> Vec<Wanted> {
    let mut doubts: Vec<_> = doubts.iter().filter(|doubt| !doubt.is_only_unread()).collect();
    doubts.sort_by_key(|doubt| (doubt.trigger.batch_size(), doubt.trigger.own().len()));
    let mut chosen: BTreeMap<_, Vec<&Doubt>> = BTreeMap::new();
    for doubt in doubts {
        let others = chosen.entry((doubt.aspect, doubt.trigger.is_large())).or_default();
        if others.len() < SECOND_OPINIONS
            && !others.iter().any(|other| other.trigger.explains(&doubt.trigger))
        {
            others.push(doubt);
        }
    }
    let is_chosen = |record: &&Record<'_>| {
        chosen
            .values()
            .flatten()
            .any(|doubt| (doubt.site, &*doubt.address) == (record.site, record.address()))
    };
    audit.records.iter().filter(is_chosen).map(|record| Wanted::of(record, true, false)).collect()
}
