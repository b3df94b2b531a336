//! Finds existing members, and what they lack, in few requests.
//!
//! A look-up costs a request for each member, and a listing one for each hundred on the site. The
//! API does not tell the site's size. So a list is read for as long as that has cost less than the
//! look-ups would have, and the rest are looked up: at worst twice the cheaper way.

use std::collections::BTreeSet;
use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::quality::RandomState;
use futures_util::future::try_join_all;
use uuid::Uuid;

use super::job::Job;
use super::outcome::Changes;
use super::pages::Pages;
use crate::address::{folded, normalized};
use crate::client::Client;
use crate::driver::Wait;
use crate::error::{Error, ErrorKind};
use crate::list::List;
use crate::pace::is_limiter;
use crate::text::is_same_name;
use crate::types::{Member, MemberStatus, NewMember, SortOrder};

/// The most rows of a list that are held for later batches: 26 MB of members and their names on
/// top, or 5 MB of a group.
const MOST_HELD: usize = 450_000;

/// Addresses are held as hashes, to keep a large site small.
#[derive(Default)]
pub struct Directory {
    hasher: RandomState,
    seen: BTreeSet<u64>,
    members: Option<Scan<Record>>,
    groups: HashMap<Uuid, Scan<()>>,
}

struct Record {
    id: Uuid,
    name: Option<Box<str>>,
    paid: Option<bool>,
    is_blocked: bool,
}

impl Record {
    fn compared_with(self, input: &NewMember) -> Found {
        let mut changes = Changes::default();
        let old_name = self.name.as_deref().unwrap_or_default();
        if let Some(name) = &input.display_name
            && !name.trim().is_empty()
            && !is_same_name(name, old_name)
        {
            changes.display_name = Some(name.clone());
            changes.old_display_name = self.name.map(String::from);
        }
        if let Some(paid) = input.paid
            && self.paid != Some(paid)
        {
            (changes.paid, changes.old_paid) = (Some(paid), self.paid);
        }
        Found { id: self.id, is_blocked: self.is_blocked, changes }
    }
}

/// An existing member, and what would bring it in line.
pub struct Found {
    pub id: Uuid,
    pub is_blocked: bool,
    pub changes: Changes,
}

/// One list, as far as it has been read.
struct Scan<V> {
    pages: Pages<Member>,
    rows: HashMap<u64, V>,
    /// The look-ups that everything asked of it would have cost.
    budget: usize,
    is_broken: bool,
}

impl<V> Scan<V> {
    fn new(open: impl Fn(&Client) -> List<Member> + Send + Sync + 'static) -> Self {
        Self { pages: Pages::new(open), rows: HashMap::default(), budget: 0, is_broken: false }
    }

    /// Reads on while that pays, and takes out the rows with these keys.
    async fn take(
        &mut self,
        job: &Job,
        keys: &[u64],
        entry: impl Fn(&Member) -> (u64, V),
    ) -> Result<Vec<Option<V>>, Error> {
        self.budget = self.budget.saturating_add(keys.len());
        let mut missing: BTreeSet<_> =
            keys.iter().copied().filter(|key| !self.rows.contains_key(key)).collect();
        while !missing.is_empty()
            && !self.is_broken
            && self.pages.read + 1 < self.budget
            && self.rows.len() < MOST_HELD
        {
            match self.pages.next(job).await {
                Ok(None) => break,
                Ok(Some(rows)) => {
                    for member in &rows {
                        let (key, value) = entry(member);
                        missing.remove(&key);
                        self.rows.insert(key, value);
                    }
                }
                // Look-ups may work where paging does not.
                Err(error) if is_local(&error) => self.is_broken = true,
                Err(error) => return Err(error),
            }
        }
        Ok(keys.iter().map(|key| self.rows.remove(key)).collect())
    }
}

/// Whether the error is about one request, so that others are still worth sending.
pub fn is_local(error: &Error) -> bool {
    // A firewall answers 403 to one name or address that looks like an attack.
    let is_its_content = error.status().is_some_and(|code| matches!(code.as_u16(), 403 | 500));
    let is_refusal = error.kind() == ErrorKind::Refused && !error.head().is_some_and(is_limiter);
    is_its_content || is_refusal || error.kind() == ErrorKind::Undecodable
}

impl Directory {
    /// Notes the address, and tells whether it is new to this import.
    pub fn is_first_copy(&mut self, member: &NewMember) -> bool {
        self.seen.insert(key(&self.hasher, &member.email))
    }

    /// Each of `wanted`, which are distinct. Those that `must_exist` are searched for harder.
    pub async fn find(
        &mut self,
        job: &Job,
        wanted: &[&NewMember],
        groups: &[Uuid],
        must_exist: bool,
    ) -> Result<Vec<Option<Found>>, Error> {
        let hasher = &self.hasher;
        let keys: Vec<_> = wanted.iter().map(|member| key(hasher, &member.email)).collect();
        // Oldest first, so that what this import creates comes last.
        let oldest_first = |client: &Client| client.list_members().order(SortOrder::ASC).stream();
        let scan = self.members.get_or_insert_with(|| Scan::new(oldest_first));
        let mut records = scan.take(job, &keys, |member| entry(hasher, member)).await?;
        if scan.is_broken && scan.pages.read == 0 {
            // If no list at all can be had, neither can the look-ups.
            job.call(|| job.client.list_members().limit(1)).await?;
        }
        let was_listed: Vec<_> = records.iter().map(Option::is_some).collect();
        if must_exist || !scan.pages.is_finished {
            look_up(job, hasher, wanted, &mut records, must_exist).await?;
        }

        let found =
            wanted.iter().zip(records).map(|(input, record)| Some(record?.compared_with(input)));
        let mut found: Vec<_> = found.collect();
        self.find_groups(job, &mut found, &was_listed, groups).await?;
        Ok(found)
    }

    /// Notes the groups that each member is not in.
    async fn find_groups(
        &mut self,
        job: &Job,
        found: &mut [Option<Found>],
        was_listed: &[bool],
        groups: &[Uuid],
    ) -> Result<(), Error> {
        let hasher = &self.hasher;
        let mut members: Vec<_> = (found.iter_mut().zip(was_listed))
            .filter_map(|(found, was_listed)| Some((found.as_mut()?, *was_listed, false)))
            .collect();
        let keys: Vec<_> = members.iter().map(|(member, ..)| hasher.hash_one(member.id)).collect();
        for &group in groups {
            let open = move |client: &Client| client.list_access_group_members(group).stream();
            let scan = self.groups.entry(group).or_insert_with(|| Scan::new(open));
            let is_old = scan.pages.is_finished;
            let rows = scan.take(job, &keys, |member| (hasher.hash_one(member.id), ())).await?;
            for ((member, was_listed, is_unsure), row) in members.iter_mut().zip(rows) {
                if row.is_none() {
                    member.changes.groups.push(group);
                    // One who was not listed may have been created since the group was read.
                    *is_unsure |= !scan.pages.is_finished || (is_old && !*was_listed);
                }
            }
        }
        let mut checks = Vec::new();
        for (member, _, is_unsure) in members {
            checks.extend(is_unsure.then(|| check_groups(job, member)));
        }
        try_join_all(checks).await.map(drop)
    }
}

async fn check_groups(job: &Job, member: &mut Found) -> Result<(), Error> {
    let id = member.id;
    match job.call(|| job.client.get_member(id)).await {
        Ok(detail) => {
            let is_in = |id: &Uuid| detail.access_groups.iter().any(|group| group.id == Some(*id));
            member.changes.groups.retain(|group| !is_in(group));
            Ok(())
        }
        // Adding it will tell.
        Err(error) if is_local(&error) => Ok(()),
        Err(error) => Err(error),
    }
}

/// Fills the gaps in `records`. Reads may lag behind writes, so it asks again for what must exist.
async fn look_up(
    job: &Job,
    hasher: &RandomState,
    wanted: &[&NewMember],
    records: &mut [Option<Record>],
    must_exist: bool,
) -> Result<(), Error> {
    let mut delays = job.retry.delays();
    loop {
        let gaps: Vec<_> = (0..wanted.len()).filter(|at| records[*at].is_none()).collect();
        let mut calls = Vec::new();
        for at in &gaps {
            calls.push(by_address(job, &wanted[*at].email));
        }
        let mut is_filter_ignored = false;
        for (at, rows) in gaps.iter().zip(try_join_all(calls).await?) {
            let email = &wanted[*at].email;
            let exact = rows.iter().find(|row| normalized(&row.email) == normalized(email));
            let only =
                rows.first().filter(|row| rows.len() == 1 && folded(&row.email) == folded(email));
            records[*at] = exact.or(only).map(|member| entry(hasher, member).1);
            is_filter_ignored |= records[*at].is_none() && !rows.is_empty();
        }
        if is_filter_ignored {
            let gaps: Vec<_> = gaps.into_iter().filter(|at| records[*at].is_none()).collect();
            let keys: Vec<_> = gaps.iter().map(|at| key(hasher, &wanted[*at].email)).collect();
            let everyone = |client: &Client| client.list_members().stream();
            let mut scan = Scan { budget: usize::MAX, ..Scan::new(everyone) };
            let rows = scan.take(job, &keys, |member| entry(hasher, member)).await?;
            gaps.into_iter().zip(rows).for_each(|(at, record)| records[at] = record);
        }
        match delays.next() {
            Some(delay) if must_exist && records.iter().any(Option::is_none) => {
                job.pause(Wait::Retry(delay)).await?;
            }
            _ => return Ok(()),
        }
    }
}

async fn by_address(job: &Job, email: &str) -> Result<Vec<Member>, Error> {
    let email = normalized(email).into_owned();
    match job.call(|| job.client.list_members().email(&email).limit(2)).await {
        Ok(page) => Ok(page.into_inner().data),
        // A server may refuse to search for an address that it would not store.
        Err(error) if error.status().is_some_and(|code| matches!(code.as_u16(), 400 | 422)) => {
            Ok(Vec::new())
        }
        Err(error) => Err(error),
    }
}

fn key(hasher: &RandomState, email: &str) -> u64 {
    hasher.hash_one(normalized(email))
}

fn entry(hasher: &RandomState, member: &Member) -> (u64, Record) {
    let record = Record {
        id: member.id,
        name: member.display_name.as_deref().map(Box::from),
        paid: member.paid,
        is_blocked: member.status == Some(MemberStatus::BLOCKED),
    };
    (key(hasher, &member.email), record)
}
