//! Reads what a stage left on the sites and has it judged. It reads again while the
//! views may only be behind, and gets a second opinion on whatever a list shows wrongly.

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
use crate::history::{Audit, Reading, Record, Row, Site, Trace, View, Views};
use crate::link::{Link, SHORT_LAG, Waits};
use crate::rules::{Doubt, Judgement, Need};
use crate::settings::Effort;
use crate::sync::lock;
use crate::tag::stems_in;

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
    /// How long the views took to catch up last time. To wait as long first saves reads.
    seen: Duration,
    /// A view has stayed wrong for the whole of the short lag, so only a marker is waited for now.
    has_a_wrong_view: bool,
    /// Not even a marker has shown in that time, so no more are written.
    is_blind: bool,
}

impl<'a> Auditor<'a> {
    pub fn new(link: &'a Link, survey: &'a Survey, effort: Effort) -> Self {
        let reader = Reader::new(link, &survey.lacks);
        Self { link, survey, reader, lag: Mutex::default(), effort }
    }

    pub fn reader(&self) -> &Reader<'a> {
        &self.reader
    }

    pub async fn catch_up(&self) -> Result<(), Stop> {
        let lag = lock(&self.lag).seen;
        self.link.pause(lag, "reads to catch up").await
    }

    /// Reads a member that should be there until it shows, or the short lag is over.
    pub async fn until_shown<F>(&self, read: impl Fn() -> F) -> Result<Option<Row>, Stop>
    where
        F: Future<Output = Result<Option<Row>, Stop>>,
    {
        self.catch_up().await?;
        let mut waits = Waits::new(self.effort.first_lag_pause, SHORT_LAG);
        loop {
            let row = read().await?;
            let is_last =
                row.is_some() || (lock(&self.lag).has_a_wrong_view && !waits.total.is_zero());
            match waits.next() {
                _ if is_last => return Ok(row),
                Some(pause) => self.link.pause(pause, "reads to catch up").await?,
                None => {
                    lock(&self.lag).has_a_wrong_view = true;
                    return Ok(None);
                }
            }
        }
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
        let (lag, is_of_a_stage) = (*lock(&self.lag), matches!(sample, Sample::Varied(_)));
        let seems_bulk_only =
            self.survey.lacks.has(Need::Listing) && self.survey.slugs[0].is_none();
        let is_patient = is_of_a_stage && !lag.has_a_wrong_view && !seems_bulk_only;
        // A member that should be there is its own marker. It takes another to show that one is
        // not there, or to stop waiting for one.
        let has_refused =
            self.of(traces, &Views::default()).records.iter().any(Record::is_turned_down);
        let needs_a_marker = (is_of_a_stage && has_refused) || (!is_patient && !lag.seen.is_zero());
        let marker =
            if needs_a_marker && !lag.is_blind { self.write_marker(prefix).await? } else { None };
        self.catch_up().await?;

        let mut waits = Waits::new(self.effort.first_lag_pause, SHORT_LAG);
        waits.total = lag.seen;
        let (mut rows, mut caught_up) = (0, lag.seen);
        loop {
            let mut views = self.lists(prefix, traces, sample, marker.is_some()).await?;
            views.may_be_behind =
                needs_a_marker && !marker.as_ref().is_some_and(|it| shows(&views, it));
            let wanted = first_reads(&self.of(traces, &views), sample, self.effort.unlisted_reads);
            let has_asked_by_id = wanted.iter().any(|wanted| wanted.id.is_some());
            self.read_singly(wanted, &mut views).await?;

            let judgement = Judgement::of_audit(&self.of(traces, &views));
            let is_clean =
                judgement.findings.is_empty() && judgement.doubts.iter().all(Doubt::is_only_unread);
            let is_settled = is_clean && !(has_asked_by_id && self.reader.may_lack_reading_by_id());
            let shown = views.lists.iter().map(|(.., listing)| listing.rows.len()).sum();
            if (is_settled && !views.may_be_behind) || shown > rows {
                (rows, caught_up) = (shown, waits.total);
            }
            let awaits_the_marker = marker.is_some() && views.may_be_behind;
            if (awaits_the_marker || (is_patient && !is_settled))
                && let Some(pause) = waits.next()
            {
                self.link.pause(pause, "reads to catch up").await?;
                continue;
            }
            if is_of_a_stage {
                let lag = &mut *lock(&self.lag);
                lag.seen = caught_up;
                lag.has_a_wrong_view |= !is_clean;
                lag.is_blind |= awaits_the_marker;
            }
            if is_settled {
                return Ok(judgement);
            }
            let wanted = second_opinions(&self.of(traces, &views), &judgement.doubts);
            self.read_singly(wanted, &mut views).await?;
            let audit = self.of(traces, &views);
            self.note_what_cannot_be_read(&audit);
            return Ok(Judgement::of_audit(&audit));
        }
    }

    /// Returns its stem, if there is a list that could show it and the target takes it.
    async fn write_marker(&self, prefix: &str) -> Result<Option<String>, Stop> {
        if self.survey.lacks.has(Need::Listing) {
            return Ok(None);
        }
        match self.link.write_marker(Site::First, prefix, &self.link.target().email_domain).await {
            Ok(marker) => Ok(marker.ok()),
            Err(stop) if stop.ends_the_run() => Err(stop),
            Err(_) => Ok(None),
        }
    }

    fn of<'t>(&'t self, traces: &'t [Trace], views: &'t Views) -> Audit<'t> {
        Audit::new(traces, views, &self.survey.scope_groups)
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

    async fn lists(
        &self,
        prefix: &str,
        traces: &[Trace],
        sample: Sample,
        has_a_marker: bool,
    ) -> Result<Views, Stop> {
        let (nothing, mut views) = (Views::default(), Views::default());
        let said = self.of(traces, &nothing);
        for site in Site::BOTH {
            let has_a_marker = has_a_marker && site == Site::First;
            if !has_a_marker && said.records.iter().all(|record| record.site != site) {
                continue;
            }
            let found = self.reader.members(site, prefix, View::Search).await?;
            let is_blind = matches!(&found, Reading::Shown(found) if found.rows.is_empty())
                && (has_a_marker || said.members().count() > 0);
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

/// Whether a list of the first site's members has the member with this stem.
fn shows(views: &Views, stem: &str) -> bool {
    let lists =
        [View::Search, View::Newest].into_iter().filter_map(|it| views.list(Site::First, it));
    let mut rows = lists.flat_map(|listing| &listing.rows);
    rows.any(|row| stems_in(&row.email.to_ascii_lowercase()).any(|it| it == stem))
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
