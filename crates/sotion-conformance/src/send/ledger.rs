//! The record of what a run may have made, written before each request so that it outlives a crash.
//!
//! The file, `<tag>.jsonl`, is JSON Lines: a [`Header`], then an [`Entry`] on each line. The run
//! holds a lock on it.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use tokio::time::Instant;
use uuid::Uuid;

use super::deletions::{Deletions, Kind};
use super::{LATE_WRITES, unix_time_in};
use crate::error::Stop;
use crate::model::Site;
use crate::report::Cleanup;
use crate::settings::DEFAULT_LEDGER_DIR;
use crate::sync::lock;
use crate::tag::Tag;

const FORMAT_VERSION: u32 = 1;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Header {
    pub base_url: String,
    pub site: Option<String>,
    pub second_site: Option<String>,
}

#[derive(Serialize, Deserialize)]
struct Versioned<T> {
    format_version: u32,
    #[serde(flatten)]
    rest: T,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(tag = "event", rename_all = "snake_case")]
pub enum Entry {
    Sending {
        site: Site,
        request: u64,
        addresses: Vec<String>,
        /// When it goes out, and by when it will have been carried out, in Unix seconds. The
        /// ledger of an earlier release has neither.
        #[serde(default)]
        at: Option<u64>,
        #[serde(default)]
        lands_by: Option<u64>,
    },
    /// A request with no clear answer may have stored any of its addresses.
    Answered {
        site: Site,
        request: u64,
        is_clear: bool,
        created: Vec<Reported>,
        /// Set if the request may still be under way.
        #[serde(default)]
        lands_by: Option<u64>,
    },
    /// Members that are known to be gone.
    Deleted { site: Site, addresses: Vec<String> },
    CreatingGroup {
        #[serde(default)]
        site: Site,
        name: String,
    },
    GroupGone {
        #[serde(default)]
        site: Site,
        name: String,
    },
}

/// A member that a reply called created. The id may be anyone's, so it is checked before use.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Reported {
    pub address: String,
    pub id: Option<Uuid>,
}

/// What may still be on one site.
#[derive(Clone, Debug, Default)]
pub struct Holdings {
    pub reported: BTreeMap<String, Option<Uuid>>,
    pub unanswered: HashMap<u64, Vec<String>>,
    pub groups: HashSet<String>,
    /// When the first batch went out, in Unix seconds.
    pub since: Option<u64>,
    /// For each batch that may still be under way, the Unix time by which it will have landed.
    under_way: HashMap<u64, u64>,
    /// The same for all other writes.
    others_land_by: Option<u64>,
    pub has_sent_members: bool,
    pub has_sent_groups: bool,
}

/// What is at a ledger's path.
pub enum Opened {
    Absent,
    /// Its run, or another clean-up, is still going.
    InUse,
    /// The header is missing if the file is empty, or its first line damaged.
    Read(Option<Header>, Box<Ledger>),
}

#[derive(Debug, Default)]
pub struct Ledger(Mutex<Inner>);

#[derive(Debug, Default)]
struct Inner {
    file: Option<(PathBuf, File)>,
    sites: HashMap<Site, Holdings>,
    is_damaged: bool,
    /// Those of this process. They are not in the file.
    deletions: Deletions,
}

impl Ledger {
    pub fn path(dir: &Path, tag: &Tag) -> PathBuf {
        dir.join(format!("{tag}.jsonl"))
    }

    /// From here on, entries also go to a new file in `dir`.
    pub fn persist(&self, dir: &Path, tag: &Tag, header: Header) -> Result<(), Stop> {
        let path = Self::path(dir, tag);
        // Under another name until it is locked, or a clean-up could take it for a dead run's.
        let draft = path.with_extension("new");
        let create = || {
            let open = || fs::create_dir_all(dir).and_then(|()| File::create_new(&draft));
            // A run that is just ending may remove the folder between those two calls.
            let mut file = open().or_else(|_| open())?;
            file.lock()?;
            append(&mut file, &Versioned { format_version: FORMAT_VERSION, rest: header })?;
            // The tag alone is enough to clean up, so only the header is made to outlive a power
            // cut.
            file.sync_data()?;
            fs::rename(&draft, &path).map(|()| file)
        };
        let create = || create().inspect_err(|_| drop(fs::remove_file(&draft)));
        let file = create().map_err(|error| unwritable(&path, &error))?;
        lock(&self.0).file = Some((path, file));
        Ok(())
    }

    pub fn open(path: &Path) -> Result<Opened, String> {
        let mut file = match File::options().read(true).append(true).open(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Opened::Absent),
            file => file.map_err(|error| error.to_string())?,
        };
        match file.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => return Ok(Opened::InUse),
            Err(TryLockError::Error(error)) => return Err(error.to_string()),
        }
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes).map_err(|error| error.to_string())?;
        let mut lines = bytes.split(|byte| *byte == b'\n');
        let first = lines.next().unwrap_or_default();
        let versioned = serde_json::from_slice::<Versioned<serde_json::Value>>(first);
        let version = versioned.map_or(FORMAT_VERSION, |header| header.format_version);
        if version != FORMAT_VERSION {
            return Err(format!(
                "it has format version {version}, and this release reads {FORMAT_VERSION}; \
                 upgrade sotion-conformance"
            ));
        }

        let mut inner = Inner::default();
        for line in lines.filter(|line| !line.is_empty()) {
            match serde_json::from_slice(line) {
                Ok(entry) => inner.apply(entry),
                Err(_) => inner.is_damaged = true,
            }
        }
        let age = file.metadata().and_then(|file| file.modified()).map(|time| time.elapsed());
        let age = age.ok().and_then(Result::ok).unwrap_or_default();
        // Without times in its lines, the file's own age has to do.
        for holdings in inner.sites.values_mut().filter(|holdings| holdings.since.is_none()) {
            if holdings.unanswered.values().any(|addresses| !addresses.is_empty()) {
                holdings.others_land_by = Some(unix_time_in(LATE_WRITES.saturating_sub(age)));
            }
        }
        // Ends a line that a crash has torn.
        if !bytes.ends_with(b"\n") {
            file.write_all(b"\n").map_err(|error| error.to_string())?;
        }
        inner.file = Some((path.to_owned(), file));
        Ok(Opened::Read(serde_json::from_slice(first).ok(), Box::new(Self(Mutex::new(inner)))))
    }

    /// Whether its file had a line that could not be read.
    pub fn is_damaged(&self) -> bool {
        lock(&self.0).is_damaged
    }

    /// For a write that may be under way for longer than its entries say.
    pub fn expect_late_write(&self, site: Site, lands_by: u64) {
        let mut inner = lock(&self.0);
        let holdings = inner.sites.entry(site).or_default();
        holdings.others_land_by = holdings.others_land_by.max(Some(lands_by));
    }

    /// Records a write before it is sent. If this fails, the request must not go out.
    pub fn record(&self, entry: Entry) -> Result<(), Stop> {
        let mut inner = lock(&self.0);
        let written = inner.file.as_mut().map_or(Ok(()), |(path, file)| {
            append(file, &entry).map_err(|error| unwritable(path, &error))
        });
        inner.apply(entry);
        written
    }

    /// Records an outcome, and ignores a failure to write it. Without that line, the ledger only
    /// overstates what is left to delete.
    pub fn note(&self, entry: Entry) {
        self.record(entry).ok();
    }

    pub fn set_deleted(&self, kind: Kind, id: Uuid, is_deleted: bool) {
        lock(&self.0).deletions.set(kind, id, is_deleted);
    }

    /// What this process has deleted so far.
    pub fn deleted(&self) -> Cleanup {
        lock(&self.0).deletions.counts()
    }

    /// `None` if nothing was ever sent to the site.
    pub fn holdings(&self, site: Site) -> Option<Holdings> {
        lock(&self.0).sites.get(&site).cloned()
    }

    /// Removes the file, once nothing is left on the sites.
    pub fn discard(&self) {
        if let Some((path, file)) = lock(&self.0).file.take() {
            drop(file);
            // A ledger that stays costs a later clean-up two searches, and no more.
            fs::remove_file(&path).ok();
            // This fails, as it should, while another ledger is in the folder.
            path.parent().filter(|dir| dir.ends_with(DEFAULT_LEDGER_DIR)).map(fs::remove_dir);
        }
    }
}

impl Inner {
    fn apply(&mut self, entry: Entry) {
        let site = match entry {
            Entry::Sending { site, .. }
            | Entry::Answered { site, .. }
            | Entry::Deleted { site, .. }
            | Entry::CreatingGroup { site, .. }
            | Entry::GroupGone { site, .. } => site,
        };
        let holdings = self.sites.entry(site).or_default();
        match entry {
            Entry::Sending { request, addresses, at, lands_by, .. } => {
                holdings.since = holdings.since.or(at);
                holdings.under_way.extend(lands_by.map(|time| (request, time)));
                holdings.has_sent_members = true;
                holdings.unanswered.insert(request, addresses);
            }
            Entry::Answered { request, is_clear, created, lands_by, .. } => {
                holdings.under_way.remove(&request);
                holdings.under_way.extend(lands_by.map(|time| (request, time)));
                if is_clear {
                    holdings.unanswered.remove(&request);
                }
                for Reported { address, id } in created {
                    holdings.reported.insert(address, id);
                    id.into_iter().for_each(|id| self.deletions.note_new_member(id));
                }
            }
            Entry::Deleted { addresses, .. } => holdings.forget(&addresses.into_iter().collect()),
            Entry::CreatingGroup { name, .. } => {
                holdings.has_sent_groups = true;
                holdings.groups.insert(name);
            }
            Entry::GroupGone { name, .. } => drop(holdings.groups.remove(&name)),
        }
    }
}

impl Holdings {
    /// When the last write that got no answer from the API will have landed, if there was one.
    pub fn late_writes_land_by(&self) -> Option<Instant> {
        let last = self.under_way.values().copied().chain(self.others_land_by).max()?;
        Instant::now()
            .checked_add(Duration::from_secs(last.saturating_sub(unix_time_in(Duration::ZERO))))
    }

    /// The addresses whose request got no clear answer.
    pub fn doubtful(&self) -> HashSet<&String> {
        self.unanswered
            .values()
            .flatten()
            .filter(|address| !self.reported.contains_key(*address))
            .collect()
    }

    fn forget(&mut self, gone: &HashSet<String>) {
        self.reported.retain(|address, _| !gone.contains(address));
        self.unanswered
            .values_mut()
            .for_each(|addresses| addresses.retain(|address| !gone.contains(address)));
    }
}

fn append(file: &mut File, line: &impl Serialize) -> io::Result<()> {
    let mut bytes = serde_json::to_vec(line)?;
    bytes.push(b'\n');
    file.write_all(&bytes)
}

fn unwritable(path: &Path, error: &io::Error) -> Stop {
    Stop::Unsafe(format!(
        "cannot write the ledger {path:?}: {error}; choose another folder with --ledger-dir"
    ))
}
