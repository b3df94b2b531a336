//! The rows of a list, with repeats merged. All text shares one buffer, to keep a million small.

use std::borrow::Cow;
use std::hash::BuildHasher;

use anyhow::{Result, ensure};
use foldhash::HashMap;
use foldhash::fast::RandomState;
use hashbrown::HashTable;
use sotion_client::NewMember;

use crate::address::Flaw;
use crate::limits;

#[derive(Default)]
pub struct List {
    text: String,
    entries: Vec<Entry>,
    /// The paid cells of invalid rows that are neither yes nor no, for the results file.
    odd_paid: HashMap<usize, Span>,
}

#[derive(Clone, Copy)]
pub struct Entry {
    pub line: u32,
    pub paid: Option<bool>,
    pub kind: Kind,
    email: Span,
    name: Span,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Member,
    Invalid(Flaw),
    /// It was merged into the entry at `first`.
    Repeat {
        first: u32,
        other_name: bool,
        other_paid: bool,
    },
}

#[derive(Clone, Copy)]
struct Span {
    start: u32,
    end: u32,
}

impl List {
    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    pub fn email(&self, entry: &Entry) -> &str {
        self.text(entry.email)
    }

    pub fn name(&self, entry: &Entry) -> &str {
        self.text(entry.name)
    }

    pub fn paid_text(&self, at: usize) -> &str {
        match self.entries[at].paid {
            Some(true) => "yes",
            Some(false) => "no",
            None => self.odd_paid.get(&at).map_or("", |span| self.text(*span)),
        }
    }

    /// Where the entries that are sent are, in the order of `members`.
    pub fn positions(&self) -> impl Iterator<Item = usize> {
        (0..self.entries.len()).filter(|at| self.entries[*at].kind == Kind::Member)
    }

    pub fn members(&self) -> impl Iterator<Item = NewMember> {
        self.positions().map(|at| &self.entries[at]).map(|entry| {
            NewMember::new(self.email(entry))
                .maybe_display_name(Some(self.name(entry)).filter(|name| !name.is_empty()))
                .maybe_paid(entry.paid)
        })
    }

    /// The first row keeps the first name given, and is paid if any is, since exports have a row
    /// for each plan, ended ones included.
    fn merge(&mut self, first: u32, at: usize) {
        let (mut kept, repeat) = (self.entries[first as usize], self.entries[at]);
        if self.name(&kept).is_empty() {
            kept.name = repeat.name;
        }
        let other_name = !self.name(&repeat).is_empty() && self.name(&repeat) != self.name(&kept);
        let other_paid = kept.paid.zip(repeat.paid).is_some_and(|(one, other)| one != other);
        kept.paid = kept.paid.max(repeat.paid);
        self.entries[first as usize] = kept;
        self.entries[at].kind = Kind::Repeat { first, other_name, other_paid };
    }

    fn text(&self, span: Span) -> &str {
        &self.text[span.start as usize..span.end as usize]
    }

    fn keep(&mut self, text: &str) -> Span {
        let start = self.text.len() as u32;
        self.text.push_str(text);
        Span { start, end: self.text.len() as u32 }
    }
}

/// What a row says.
pub struct Fields<'a> {
    pub line: u32,
    pub email: &'a str,
    pub name: &'a str,
    pub paid: Option<bool>,
}

#[derive(Default)]
pub struct ListBuilder {
    list: List,
}

impl ListBuilder {
    pub fn add_member(&mut self, fields: &Fields<'_>) -> Result<()> {
        self.push(fields, Kind::Member).map(drop)
    }

    pub fn add_invalid(&mut self, fields: &Fields<'_>, flaw: Flaw, paid_cell: &str) -> Result<()> {
        let at = self.push(fields, Kind::Invalid(flaw))?;
        if fields.paid.is_none() && !paid_cell.is_empty() {
            let span = self.list.keep(paid_cell);
            self.list.odd_paid.insert(at, span);
        }
        Ok(())
    }

    /// Merges the repeats.
    pub fn finish(self) -> List {
        let (mut list, hasher) = (self.list, RandomState::default());
        let mut firsts = HashTable::<u32>::with_capacity(list.entries.len());
        for at in 0..list.entries.len() as u32 {
            if list.entries[at as usize].kind != Kind::Member {
                continue;
            }
            let key_of = |at: &u32| lower_case(list.email(&list.entries[*at as usize]));
            let (key, hash_of) = (key_of(&at), |at: &u32| hasher.hash_one(key_of(at)));
            let slot = firsts.entry(hasher.hash_one(&key), |other| key_of(other) == key, hash_of);
            let first = *slot.or_insert(at).get();
            if first != at {
                list.merge(first, at as usize);
            }
        }
        list
    }

    fn push(&mut self, fields: &Fields<'_>, kind: Kind) -> Result<usize> {
        let (at, list) = (self.list.entries.len(), &mut self.list);
        ensure!(at < limits::ROWS, "it has more than the limit of 2,000,000 rows; split it");
        ensure!(
            list.text.len() + fields.email.len() + fields.name.len() <= limits::KEPT_TEXT,
            "its addresses and names come to more than the limit of 256 MiB; split it"
        );
        let (email, name) = (list.keep(fields.email), list.keep(fields.name));
        list.entries.push(Entry { line: fields.line, paid: fields.paid, kind, email, name });
        Ok(at)
    }
}

fn lower_case(address: &str) -> Cow<'_, str> {
    let is_lower = address.bytes().all(|byte| byte.is_ascii() && !byte.is_ascii_uppercase());
    if is_lower { address.into() } else { address.to_lowercase().into() }
}
