//! The rows of a list, with repeats merged. All text shares one buffer, to save memory.

use std::borrow::Cow;
use std::hash::BuildHasher;

use anyhow::{Result, ensure};
use foldhash::HashMap;
use foldhash::fast::RandomState;
use hashbrown::HashTable;
use sotion_client::NewMember;

use crate::address::Flaw;
use crate::limits;
use crate::tags::{Combination, Tags};

#[derive(Default)]
pub struct List {
    pub tags: Tags,
    text: String,
    entries: Vec<Entry>,
    /// The unknown paid values of rows that are not sent. The results file shows them.
    unknown_paid: HashMap<usize, Span>,
    /// Why rows are left out.
    reasons: Vec<String>,
    reason_ids: HashMap<String, ReasonId>,
    /// For each address, the position of the entry that `find` returns.
    index: HashTable<u32>,
    hasher: RandomState,
}

#[derive(Clone, Copy)]
pub struct Entry {
    pub line: u32,
    pub paid: Option<bool>,
    pub groups: Combination,
    pub kind: Kind,
    email: Span,
    name: Span,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Member,
    Invalid(Flaw),
    LeftOut(Exclusion, ReasonId),
    /// It was merged into the entry at `first`.
    Repeat {
        first: u32,
        other_name: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Exclusion {
    /// The list marks the person as banned, refunded or the like.
    Denied,
    /// The user chose other rows.
    Skipped,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ReasonId(u32);

#[derive(Clone, Copy)]
struct Span {
    start: u32,
    end: u32,
}

impl List {
    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    pub fn email(&self, at: usize) -> &str {
        self.text(self.entries[at].email)
    }

    pub fn name(&self, at: usize) -> &str {
        self.text(self.entries[at].name)
    }

    pub fn paid_text(&self, at: usize) -> &str {
        match self.entries[at].paid {
            Some(true) => "yes",
            Some(false) => "no",
            None => self.unknown_paid.get(&at).map_or("", |span| self.text(*span)),
        }
    }

    pub fn group_names(&self, at: usize) -> impl Iterator<Item = &str> {
        self.tags.positions(self.entries[at].groups).iter().map(|it| &*self.tags.names()[*it])
    }

    pub fn reason(&self, id: ReasonId) -> &str {
        &self.reasons[id.0 as usize]
    }

    /// The positions of the entries that are to be members.
    pub fn members(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.entries.len()).filter(|at| self.entries[*at].kind == Kind::Member)
    }

    pub fn new_member(&self, at: usize) -> NewMember {
        NewMember::new(self.email(at))
            .maybe_display_name(Some(self.name(at)).filter(|name| !name.is_empty()))
            .maybe_paid(self.entries[at].paid)
    }

    /// The member with this address, or else the first entry with it that is left out.
    pub fn find(&self, email: &str) -> Option<usize> {
        let key = lower_case(email);
        let is_same = |at: &u32| lower_case(self.email(*at as usize)) == key;
        self.index.find(self.hasher.hash_one(&key), is_same).map(|at| *at as usize)
    }

    /// Returns the first indexed entry with the same address, which may be this one.
    fn add_to_index(&mut self, at: usize) -> usize {
        let Self { index, hasher, entries, text, .. } = self;
        let key_of = |at: &u32| {
            let Span { start, end } = entries[*at as usize].email;
            lower_case(&text[start as usize..end as usize])
        };
        let (key, hash_of) = (key_of(&(at as u32)), |at: &u32| hasher.hash_one(key_of(at)));
        let slot = index.entry(hasher.hash_one(&key), |other| key_of(other) == key, hash_of);
        *slot.or_insert(at as u32).get() as usize
    }

    /// The member keeps the first name that is not empty, is paid if any row is, and gets the
    /// groups of all rows. Exports often have a row for each plan, including plans that have ended.
    fn merge(&mut self, first: usize, at: usize) -> Result<()> {
        let (mut kept, repeat) = (self.entries[first], self.entries[at]);
        if self.name(first).is_empty() {
            kept.name = repeat.name;
        }
        let other_name = !self.name(at).is_empty() && self.name(at) != self.text(kept.name);
        kept.paid = kept.paid.max(repeat.paid);
        kept.groups = self.tags.union(kept.groups, repeat.groups)?;
        self.entries[first] = kept;
        self.entries[at].kind = Kind::Repeat { first: first as u32, other_name };
        Ok(())
    }

    fn text(&self, span: Span) -> &str {
        &self.text[span.start as usize..span.end as usize]
    }

    fn keep(&mut self, text: &str) -> Result<Span> {
        ensure!(
            self.text.len() + text.len() <= limits::KEPT_TEXT,
            "its addresses and names come to more than the limit of 256 MiB; split it"
        );
        let start = self.text.len() as u32;
        self.text.push_str(text);
        Ok(Span { start, end: self.text.len() as u32 })
    }
}

/// What a row says.
#[derive(Default)]
pub struct Fields<'a> {
    pub line: u32,
    pub email: &'a str,
    pub name: &'a str,
    pub paid: Option<bool>,
    /// The text of the paid cell, if it is an unknown value.
    pub unknown_paid: &'a str,
    pub groups: Combination,
}

/// These build the list.
impl List {
    pub fn reason_id(&mut self, reason: String) -> ReasonId {
        *self.reason_ids.entry(reason).or_insert_with_key(|reason| {
            self.reasons.push(reason.clone());
            ReasonId(self.reasons.len() as u32 - 1)
        })
    }

    pub fn add(&mut self, fields: &Fields<'_>, kind: Kind) -> Result<()> {
        let at = self.entries.len();
        ensure!(at < limits::ROWS, "it has more than the limit of 2,000,000 rows; split it");
        let (email, name) = (self.keep(fields.email)?, self.keep(fields.name)?);
        let Fields { line, paid, groups, .. } = *fields;
        self.entries.push(Entry { line, paid, groups, kind, email, name });
        if !fields.unknown_paid.is_empty() {
            let span = self.keep(fields.unknown_paid)?;
            self.unknown_paid.insert(at, span);
        }
        Ok(())
    }

    /// A row that is left out is never merged into a member.
    pub fn merge_repeats(&mut self) -> Result<()> {
        self.index = HashTable::with_capacity(self.entries.len());
        for at in 0..self.entries.len() {
            if self.entries[at].kind == Kind::Member {
                let first = self.add_to_index(at);
                if first != at {
                    self.merge(first, at)?;
                }
            }
        }
        for at in 0..self.entries.len() {
            if matches!(self.entries[at].kind, Kind::LeftOut(..)) {
                self.add_to_index(at);
            }
        }
        Ok(())
    }

    /// Leaves out everyone who has one of the `denied` rows, and takes the paid flag from everyone
    /// who has one of the `unpaid` ones.
    pub fn settle_people(&mut self, denied: &[usize], unpaid: &[usize]) {
        let by_member = |rows: &[usize]| -> HashMap<_, _> {
            rows.iter().filter_map(|at| Some((self.find(self.email(*at))?, *at))).collect()
        };
        let (denied, unpaid) = (by_member(denied), by_member(unpaid));
        for at in 0..self.entries.len() {
            let member = match self.entries[at].kind {
                Kind::Member => at,
                Kind::Repeat { first, .. } => first as usize,
                _ => continue,
            };
            if let Some(row) = denied.get(&member) {
                let reason = format!("line {} keeps this address out", self.entries[*row].line);
                self.entries[at].kind = Kind::LeftOut(Exclusion::Denied, self.reason_id(reason));
            } else if unpaid.contains_key(&member) {
                self.entries[at].paid = Some(false);
            }
        }
    }
}

pub fn lower_case(address: &str) -> Cow<'_, str> {
    let is_lower = address.bytes().all(|byte| byte.is_ascii() && !byte.is_ascii_uppercase());
    if is_lower { address.into() } else { address.to_lowercase().into() }
}
