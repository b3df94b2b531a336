//! Reads what a stage left on the sites and has it judged. It reads again while the
//! views may only be behind, and gets a second opinion on whatever a list shows wrongly.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures_util::{StreamExt, TryStreamExt, stream};
use serde_json::Value;
use uuid::Uuid;

use super::leaks::Leaks;
use super::reader::Reader;
use super::sample::{Sample, Wanted, first_reads, second_opinions};
use super::survey::Survey;
use crate::case::Group;
use crate::error::Stop;
use crate::history::{
    Facts, History, Need, Op, Read, Reading, Record, Row, Site, Timeline, View, annotate,
};
use crate::link::{Link, SHORT_LAG, Waits};
use crate::rules::{Checked, Doubt, check};
use crate::settings::Effort;
use crate::sync::lock;
use crate::tag::stems_in;

const LONG_LIST: usize = 200;
/// How many short lists with the same members are read.
const LIKE_LISTS: usize = 2;

pub struct Auditor<'a> {
    link: &'a Link,
    survey: &'a Survey,
    pub reader: Reader<'a>,
    pub facts: Mutex<Facts>,
    pub leaks: Leaks,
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
        let (facts, leaks, lag) = Default::default();
        Self { link, survey, reader, facts, leaks, lag, effort }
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
        ops: &[Arc<Op>],
        sample: Sample,
    ) -> Result<Checked, Stop> {
        if self.survey.lacks.has(Need::Reading) {
            return Ok(Checked::default());
        }
        let unread = History { ops: ops.to_vec(), is_compacted: true, ..History::default() };
        let said = self.annotate(&unread);
        let (lag, is_of_a_stage) = (*lock(&self.lag), matches!(sample, Sample::Varied(_)));
        let seems_bulk_only =
            self.survey.lacks.has(Need::Listing) && self.survey.slugs[0].is_none();
        let is_patient = is_of_a_stage && !lag.has_a_wrong_view && !seems_bulk_only;
        // A member that should be there is its own marker. It takes another to show that one is
        // not there, or to stop waiting for one.
        let has_refused = said.records.iter().any(Record::is_turned_down);
        let needs_a_marker = (is_of_a_stage && has_refused) || (!is_patient && !lag.seen.is_zero());
        let marker =
            if needs_a_marker && !lag.is_blind { self.write_marker(prefix).await? } else { None };
        self.catch_up().await?;

        let mut waits = Waits::new(self.effort.first_lag_pause, SHORT_LAG);
        waits.total = lag.seen;
        let (mut rows, mut caught_up) = (0, lag.seen);
        loop {
            let reads = self.lists(prefix, &said, sample, marker.is_some()).await?;
            let shown = lists_in(&reads).map(|(_, rows)| rows.len()).sum();
            let may_be_behind =
                needs_a_marker && !marker.as_ref().is_some_and(|stem| shows(&reads, stem));
            let mut history = History { ops: ops.to_vec(), reads, may_be_behind, ..unread };
            let wanted = first_reads(&self.annotate(&history), sample, self.effort.unlisted_reads);
            let has_asked_by_id = wanted.iter().any(|wanted| wanted.id.is_some());
            self.read_singly(wanted, &mut history).await?;
            let checked = check(&self.annotate(&history), &[]);
            let is_clean =
                checked.findings.is_empty() && checked.doubts.iter().all(Doubt::is_only_unread);
            let is_settled = is_clean && !(has_asked_by_id && self.reader.may_lack_reading_by_id());
            if (is_settled && !may_be_behind) || shown > rows {
                (rows, caught_up) = (shown, waits.total);
            }
            let awaits_the_marker = marker.is_some() && may_be_behind;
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
                return Ok(checked);
            }
            let wanted = second_opinions(&self.annotate(&history), &checked.doubts);
            self.read_singly(wanted, &mut history).await?;
            let timeline = self.annotate(&history);
            self.note_what_cannot_be_read(&timeline);
            return Ok(check(&timeline, &[]));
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

    fn annotate<'t>(&'t self, history: &'t History) -> Timeline<'t> {
        annotate(history, &self.survey.scope_groups)
    }

    /// A 404 for an id that a list shows, or where there is no list, means that the operation is
    /// missing.
    fn note_what_cannot_be_read(&self, timeline: &Timeline<'_>) {
        let lacks = &self.survey.lacks;
        let is_there = |record: &Record<'_>| {
            lacks.has(Need::Listing) || record.rows().any(|(_, row)| row.id == record.id())
        };
        let mut asked =
            timeline.members().filter(|(record, _)| record.is_confirmed && record.id().is_some());
        if self.reader.may_lack_reading_by_id() && asked.any(|(record, _)| is_there(record)) {
            lacks.note(Need::ById, "GET /members/{memberId} finds nothing");
        }
        if let Some((no_list, no_id)) = lacks.why(Need::Listing).zip(lacks.why(Need::ById)) {
            lacks.note(Need::Reading, format!("{no_list}, and {no_id}"));
            self.link.budget().requests_to_delete_one = 0;
        }
    }

    /// `said` has no reads yet.
    async fn lists(
        &self,
        prefix: &str,
        said: &Timeline<'_>,
        sample: Sample,
        has_a_marker: bool,
    ) -> Result<Vec<Read>, Stop> {
        let mut reads = Vec::new();
        let read = |site, view, reading| Read { site, view, address: None, reading };
        for site in Site::BOTH {
            let has_a_marker = has_a_marker && site == Site::First;
            if !has_a_marker && said.records.iter().all(|record| record.site != site) {
                continue;
            }
            let found = self.reader.members(site, prefix, View::Search).await?;
            let is_blind = found.listing().is_some_and(|found| found.rows.is_empty())
                && (has_a_marker || said.members().count() > 0);
            reads.push(read(site, View::Search, found));
            if is_blind {
                let newest = self.reader.members(site, prefix, View::Newest).await?;
                reads.push(read(site, View::Newest, newest));
            }
        }
        // A scope group or another site's group is worth reading only if a request that named it
        // created a member.
        let was_joined = |group| {
            let mut creations = said.records.iter().flat_map(Record::creations);
            creations.any(|pair| pair.exchange.sent.names_group(group))
        };
        let mut groups = said.groups();
        groups.retain(|(it, _)| it.is_custom() || (*it != Group::Unknown && was_joined(*it)));
        let mut counts = Vec::new();
        for site in Site::BOTH {
            let on_site = groups.iter().filter(|(group, _)| Site::of_group(*group) == site);
            let ids = Vec::from_iter(on_site.map(|(_, id)| *id));
            if !ids.is_empty() && sample != (Sample::Witness { in_every_way: false }) {
                counts.extend(self.reader.member_counts(site, &ids).await?);
            }
        }
        let spared = &spared_lists(said, &groups, &counts);
        let lists = stream::iter(groups).map(|(group, id)| async move {
            let (site, only) = (Site::of_group(group), (!group.is_custom()).then_some(prefix));
            let reading = match spared.contains(&id) {
                true => Reading::Spared,
                false => self.reader.group(site, id, only).await?,
            };
            Ok::<_, Stop>(read(site, View::GroupList(id), reading))
        });
        reads.extend(lists.buffered(self.link.concurrency).try_collect::<Vec<_>>().await?);
        for (id, count) in counts {
            reads.push(read(Site::First, View::MemberCount(id), Reading::Count(count)));
        }
        Ok(reads)
    }

    async fn read_singly(&self, wanted: Vec<Wanted>, history: &mut History) -> Result<(), Stop> {
        let reads = stream::iter(wanted).map(|wanted| async move {
            let (site, address, mut reads) = (wanted.site, &wanted.address, Vec::new());
            let mut add = |view, reading| {
                reads.push(Read { site, view, address: Some(address.clone()), reading });
            };
            if wanted.in_every_way {
                add(View::ById, self.reader.by_id(site, wanted.id).await?);
            }
            for filter in wanted.filters.clone() {
                add(View::of(filter), self.reader.by_address(site, address, filter).await?);
            }
            if let Some(name) = &wanted.name {
                add(View::ByName, self.reader.search(site, address, View::ByName, name).await?);
            }
            Ok::<_, Stop>(reads)
        });
        for read in reads.buffered(self.link.concurrency).try_concat().await? {
            history.add(read);
        }
        Ok(())
    }
}

fn lists_in(reads: &[Read]) -> impl Iterator<Item = (&Read, &[Row])> {
    reads.iter().filter_map(|read| Some((read, &read.reading.listing()?.rows[..])))
}

/// Whether a list of the first site's members has the member with this stem.
fn shows(reads: &[Read], stem: &str) -> bool {
    let is_of_members =
        |read: &Read| read.site == Site::First && !matches!(read.view, View::GroupList(_));
    let mut rows = lists_in(reads).filter(|(read, _)| is_of_members(read)).flat_map(|it| it.1);
    rows.any(|row| stems_in(&row.email.to_ascii_lowercase()).any(|it| it == stem))
}

/// The groups whose lists need not be read. If several groups should have the same members, a
/// few lists are enough, as long as the others have the right `memberCount`.
fn spared_lists(
    said: &Timeline<'_>,
    groups: &[(Group, Uuid)],
    counts: &[(Uuid, Value)],
) -> Vec<Uuid> {
    let mut seen = HashMap::<_, usize>::new();
    let is_spared = |group: &Uuid| {
        let joining = said
            .members()
            .filter(|(_, pair)| pair.exchange.sent.groups_to_join().any(|id| id == *group));
        let due: Vec<_> = joining.map(|(record, _)| record.address()).collect();
        let is_right = counts.iter().any(|(id, count)| id == group && *count == due.len());
        if !is_right || due.is_empty() {
            return false;
        }
        let enough = if due.len() > LONG_LIST { 1 } else { LIKE_LISTS };
        let times = seen.entry(due).or_default();
        *times += 1;
        *times > enough
    };
    groups.iter().map(|(_, id)| *id).filter(is_spared).collect()
}
