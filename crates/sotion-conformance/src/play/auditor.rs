//! Reads what a stage left on the sites and has it judged. It allows for a short lag, and gets a
//! second opinion on whatever a list shows wrongly.

use std::collections::{HashMap, HashSet};
use std::sync::Mutex;
use std::time::Duration;

use futures_util::{StreamExt, TryStreamExt, stream};
use serde_json::Value;
use uuid::Uuid;

use super::Survey;
use super::reader::Reader;
use super::sample::{Sample, Wanted, first_reads, second_opinions};
use crate::case::Group;
use crate::error::Stop;
use crate::judge::{Doubt, Judgement, Need};
use crate::model::{Audit, Reading, Record, Site, Trace, View, Views};
use crate::send::Link;
use crate::settings::Effort;
use crate::sync::lock;

/// The contract's "short lag".
const LONGEST_LAG: Duration = Duration::from_secs(5);
/// How long later audits wait for lag, once waiting for `LONGEST_LAG` has not helped.
const LAST_PAUSE: Duration = Duration::from_millis(150);
const LONG_LIST: usize = 200;

pub struct Auditor<'a> {
    link: &'a Link,
    survey: &'a Survey,
    reader: Reader<'a>,
    lag: Mutex<Lag>,
    effort: Effort,
}

#[derive(Clone, Copy, Default)]
struct Lag {
    seen: Duration,
    /// A breach has outlasted the whole of `LONGEST_LAG`, so more waiting would be no use.
    was_waited_for_in_vain: bool,
}

impl<'a> Auditor<'a> {
    pub fn new(link: &'a Link, survey: &'a Survey, effort: Effort) -> Self {
        let reader = Reader::new(link, &survey.lacks);
        Self { link, survey, reader, lag: Mutex::default(), effort }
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
            let wanted = first_reads(&self.of(traces, &views), sample, self.effort.unlisted_reads);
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
            let pause = (2 * waited).max(self.effort.first_lag_pause).min(patience - waited);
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
                2 * lag.seen + LAST_PAUSE
            }
            Sample::Varied(_) => LONGEST_LAG,
        }
    }

    fn learn(&self, sample: Sample, change: impl FnOnce(&mut Lag)) {
        if let Sample::Varied(_) = sample {
            change(&mut lock(&self.lag));
        }
    }

    /// A 404 for an id that a list shows, or where there is no list, means that the operation is
    /// missing.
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
            let is_blind = matches!(&found, Reading::Shown(found) if found.rows.is_empty())
                && said.members().count() > 0;
            views.add_list(site, View::Search, found);
            if is_blind {
                let newest = self.reader.members(site, prefix, View::Newest).await?;
                views.add_list(site, View::Newest, newest);
            }
        }

        let groups = said.groups();
        let custom: Vec<_> =
            groups.iter().filter(|(group, _)| group.is_custom()).map(|(_, id)| *id).collect();
        // A scope group or another site's group is worth reading only if a request that named it
        // created a member.
        let was_joined = |group| {
            said.records
                .iter()
                .flat_map(Record::creations)
                .any(|pair| pair.exchange.sent.names_group(group))
        };
        let worth_it = groups.into_iter().filter(|(group, _)| {
            group.is_custom() || (*group != Group::Unknown && was_joined(*group))
        });
        for site in Site::BOTH {
            let on_site = worth_it.clone().filter(|(group, _)| Site::of_group(*group) == site);
            let ids = Vec::from_iter(on_site.map(|(_, id)| id));
            if !ids.is_empty() && sample != (Sample::Witness { in_every_way: false }) {
                views.member_counts.extend(self.reader.member_counts(site, &ids).await?);
            }
        }
        views.only_counted = twins_of_long_lists(&said, &custom, &views.member_counts);
        let reads = stream::iter(Vec::from_iter(
            worth_it.filter(|(_, id)| !views.only_counted.contains(id)),
        ))
        .map(|(group, id)| async move {
            let site = Site::of_group(group);
            let listing =
                self.reader.group(site, id, (!group.is_custom()).then_some(prefix)).await?;
            Ok::<_, Stop>((site, id, listing))
        });
        let listings: Vec<_> = reads.buffered(self.link.concurrency).try_collect().await?;
        for (site, id, listing) in listings {
            views.add_list(site, View::GroupList(id), listing);
        }
        Ok(views)
    }

    async fn read_singly(&self, wanted: Vec<Wanted>, views: &mut Views) -> Result<(), Stop> {
        let reads = stream::iter(wanted).map(|wanted| async move {
            let Wanted { site, ref address, .. } = wanted;
            let mut readings = vec![self.reader.by_id(site, wanted.id).await?];
            for filter in wanted.filters.clone() {
                readings.push(self.reader.by_address(site, address, filter).await?);
            }
            if let Some(name) = &wanted.name {
                readings.push(self.reader.search(site, address, View::ByName, name).await?);
            }
            Ok::<_, Stop>((wanted, readings))
        });
        let done: Vec<_> = reads.buffered(self.link.concurrency).try_collect().await?;
        for (Wanted { site, address, in_every_way, .. }, readings) in done {
            views.confirmed.extend(in_every_way.then(|| (site, address.clone())));
            views.add_direct(site, address, readings);
        }
        Ok(())
    }
}

/// The groups whose lists need not be read. If several groups should have the same hundreds of
/// members, one list is enough, as long as the others have the right `memberCount`.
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
