//! The one tally of what a run may have on a site. The budget, the clean-up and the report all read it.

use std::collections::{BTreeMap, HashSet};
use std::time::Duration;

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::stock::{Source, Stock};
use super::timing::{time_since, unix_time};
use crate::history::Site;

/// A write that got no answer, and whose members have not been seen, is closed after this long.
pub const OPEN_FOR: Duration = Duration::from_mins(10);

/// Something that changes the tally, and a line of the ledger. Times are in Unix seconds. The ledger
/// of an earlier release may lack them.
#[derive(Debug, Serialize, Deserialize)]
#[serde(tag = "event", rename_all = "snake_case")]
pub enum Entry {
    /// `addresses` are those that are no members yet.
    Sending {
        site: Site,
        request: u64,
        addresses: Vec<String>,
        at: Option<u64>,
    },
    /// Unless it `is_clear`, the request stays open.
    Answered {
        site: Site,
        request: u64,
        is_clear: bool,
        created: Vec<Reported>,
        at: Option<u64>,
    },
    /// Addresses that are known to have no member any more.
    Deleted {
        site: Site,
        addresses: Vec<String>,
    },
    CreatingGroup {
        #[serde(default)]
        site: Site,
        name: String,
        at: Option<u64>,
    },
    GroupMade {
        site: Site,
        name: String,
        id: Option<Uuid>,
    },
    GroupGone {
        #[serde(default)]
        site: Site,
        name: String,
    },
}

/// A member that a reply called created.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Reported {
    pub address: String,
    pub id: Option<Uuid>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Member,
    Group,
}

#[derive(Debug, Default)]
pub struct Holdings {
    pub members: Stock,
    pub groups: Stock,
    /// The members of the last request, if that began after all the others had ended. A view that
    /// shows them is current.
    pub last_members: Vec<String>,
    /// Whether anything was ever sent to the site.
    pub is_used: bool,
    open: BTreeMap<Write, Open>,
    in_flight: usize,
    /// The last request, if no other was in flight when it began.
    lone_request: Option<u64>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Write {
    Members(u64),
    Group(String),
}

/// A write that is in flight, or that the API did not answer. It may yet take effect.
#[derive(Debug)]
struct Open {
    /// The time of its last sign of life.
    at: u64,
    /// The addresses or the group's name that it would create, and that no read has shown.
    unseen: HashSet<String>,
}

impl Entry {
    pub fn site(&self) -> Site {
        match *self {
            Self::Sending { site, .. }
            | Self::Answered { site, .. }
            | Self::Deleted { site, .. }
            | Self::CreatingGroup { site, .. }
            | Self::GroupMade { site, .. }
            | Self::GroupGone { site, .. } => site,
        }
    }
}

impl Holdings {
    /// `undated` is the time of an entry that has none.
    pub fn apply(&mut self, entry: Entry, undated: u64) {
        self.is_used = true;
        match entry {
            Entry::Sending { request, addresses, at, .. } => {
                self.lone_request = (self.in_flight == 0).then_some(request);
                self.in_flight += 1;
                self.last_members.clear();
                let open =
                    Open { at: at.unwrap_or(undated), unseen: addresses.into_iter().collect() };
                self.open.insert(Write::Members(request), open);
            }
            Entry::Answered { request, is_clear, created, at, .. } => {
                self.in_flight = self.in_flight.saturating_sub(1);
                if is_clear {
                    self.open.remove(&Write::Members(request));
                } else if let Some(open) = self.open.get_mut(&Write::Members(request)) {
                    open.at = at.unwrap_or(open.at);
                }
                if self.lone_request == Some(request) {
                    self.last_members = created.iter().map(|it| it.address.clone()).collect();
                }
                for Reported { address, id } in created {
                    self.members.claim(address, id);
                }
            }
            Entry::Deleted { addresses, .. } => {
                for address in addresses {
                    if !self.members.withdraw(&address) {
                        self.note_landing(Kind::Member, &address);
                    }
                }
            }
            Entry::CreatingGroup { name, at, .. } => {
                let open = Open { at: at.unwrap_or(undated), unseen: [name.clone()].into() };
                self.open.insert(Write::Group(name), open);
            }
            Entry::GroupMade { name, id, .. } => {
                self.open.remove(&Write::Group(name.clone()));
                self.groups.claim(name, id);
            }
            Entry::GroupGone { name, .. } => {
                self.groups.withdraw(&name);
                self.open.remove(&Write::Group(name));
            }
        }
    }

    pub fn stock(&mut self, kind: Kind) -> &mut Stock {
        if kind == Kind::Member { &mut self.members } else { &mut self.groups }
    }

    /// Notes a row that a read has shown with the run's tag.
    pub fn see(&mut self, kind: Kind, id: Uuid, name: &str, source: Option<Source>) {
        if self.stock(kind).see(id, name, source) {
            self.note_landing(kind, name);
        }
    }

    /// The age of the latest sign of life of each write of this kind that is open.
    pub fn open_writes(&self, kind: Kind) -> impl Iterator<Item = Duration> {
        self.open_of(kind).map(Open::age)
    }

    /// How many more members or groups the open writes may have created.
    pub fn in_doubt(&self, kind: Kind) -> u64 {
        let stock = if kind == Kind::Member { &self.members } else { &self.groups };
        let names: HashSet<_> = self.open_of(kind).flat_map(|open| &open.unseen).collect();
        names.into_iter().filter(|name| !stock.has_claim(name)).count() as u64
    }

    /// How many of `addresses` the tally does not count yet.
    pub fn uncounted(&self, addresses: &[String]) -> u64 {
        let is_open = |it: &String| self.open_of(Kind::Member).any(|open| open.unseen.contains(it));
        addresses.iter().filter(|address| !is_open(address)).count() as u64
    }

    fn open_of(&self, kind: Kind) -> impl Iterator<Item = &Open> {
        let of_kind = self.open.iter().filter(move |(write, _)| write.kind() == kind);
        of_kind.map(|(_, open)| open).filter(|open| open.age() < OPEN_FOR)
    }

    /// A row that no reply reported is the work of an open write, which is over once all its rows
    /// have been seen. A row that a later request created says nothing of the first.
    fn note_landing(&mut self, kind: Kind, name: &str) {
        let mut writes = self.open.iter_mut().filter(|(write, _)| write.kind() == kind);
        let is_its_work = |open: &Open| open.age() < OPEN_FOR && open.unseen.contains(name);
        let Some((write, open)) = writes.find(|(_, open)| is_its_work(open)) else { return };
        open.unseen.remove(name);
        open.at = unix_time();
        if open.unseen.is_empty() {
            let write = write.clone();
            self.open.remove(&write);
        }
    }
}

impl Write {
    fn kind(&self) -> Kind {
        match self {
            Self::Members(_) => Kind::Member,
            Self::Group(_) => Kind::Group,
        }
    }
}

impl Open {
    fn age(&self) -> Duration {
        time_since(self.at)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn send(holdings: &mut Holdings, request: u64, created: Option<&[&str]>) {
        let (site, at, addresses) = (Site::First, Some(unix_time()), vec!["a".into(), "b".into()]);
        holdings.apply(Entry::Sending { site, request, addresses, at }, 0);
        let reported = |address: &&str| Reported { address: (*address).into(), id: None };
        let (is_clear, created) =
            (created.is_some(), created.into_iter().flatten().map(reported).collect());
        holdings.apply(Entry::Answered { site, request, is_clear, created, at }, 0);
    }

    fn open_after_seeing(holdings: &mut Holdings, name: &str) -> usize {
        holdings.see(Kind::Member, Uuid::new_v4(), name, None);
        holdings.open_writes(Kind::Member).count()
    }

    #[test]
    fn a_lost_write_is_closed_by_its_own_members_and_not_by_those_of_its_retry() {
        let mut holdings = Holdings::default();
        send(&mut holdings, 0, None);
        send(&mut holdings, 1, Some(&["a", "b"]));
        assert_eq!((holdings.in_doubt(Kind::Member), holdings.last_members.len()), (0, 2));
        let open = ["a", "b", "a", "b"].map(|name| open_after_seeing(&mut holdings, name));
        assert_eq!(open, [1, 1, 1, 0]);
    }

    #[tokio::test(start_paused = true)]
    async fn a_lost_write_whose_members_never_show_is_closed_after_the_stated_time() {
        let mut holdings = Holdings::default();
        send(&mut holdings, 0, None);
        tokio::time::sleep(OPEN_FOR - Duration::from_secs(5)).await;
        assert_eq!(holdings.in_doubt(Kind::Member), 2);
        tokio::time::sleep(Duration::from_secs(10)).await;
        assert_eq!(holdings.open_writes(Kind::Member).count(), 0);
    }
}
