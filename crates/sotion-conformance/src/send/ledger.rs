//! The record of what a run may have made, written before each request so that it outlives a crash.
//!
//! The file, `<tag>.jsonl`, is JSON Lines: a [`Header`], then an [`Entry`] on each line. The run holds a lock on it.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::fs::{self, File, TryLockError};
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use crate::error::Stop;
use crate::model::Site;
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
    },
    /// A request with no clear answer may have stored any of its addresses.
    Answered {
        site: Site,
        request: u64,
        is_clear: bool,
        created: Vec<Reported>,
    },
    /// Members that are known to be gone.
    Deleted {
        site: Site,
        addresses: Vec<String>,
    },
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
}

#[derive(Debug, Default)]
pub struct Ledger(Mutex<Inner>);

#[derive(Debug, Default)]
struct Inner {
    file: Option<(PathBuf, File)>,
    sites: HashMap<Site, Holdings>,
}

impl Ledger {
    pub fn path(dir: &Path, tag: &Tag) -> PathBuf {
        dir.join(format!("{tag}.jsonl"))
    }

    /// From here on, entries also go to a new file in `dir`.
    pub fn persist(&self, dir: &Path, tag: &Tag, header: Header) -> Result<(), Stop> {
        let path = Self::path(dir, tag);
        let create = || {
            let open = || fs::create_dir_all(dir).and_then(|()| File::create_new(&path));
            // A run that is just ending may remove the folder between those two calls.
            let mut file = open().or_else(|_| open())?;
            file.lock()?;
            append(&mut file, &Versioned { format_version: FORMAT_VERSION, rest: header })?;
            // The tag alone is enough to clean up, so only the header is made to outlive a power cut.
            file.sync_data().map(|()| file)
        };
        let file = create().map_err(|error| unwritable(&path, &error))?;
        lock(&self.0).file = Some((path, file));
        Ok(())
    }

    /// `None` if its run is still going, or wrote nothing.
    pub fn open(path: &Path) -> Result<Option<(Header, Self)>, String> {
        let mut file = File::options()
            .read(true)
            .append(true)
            .open(path)
            .map_err(|error| error.to_string())?;
        match file.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => return Ok(None),
            Err(TryLockError::Error(error)) => return Err(error.to_string()),
        }
        let mut lines = BufReader::new(&file).split(b'\n').map_while(Result::ok);
        let Some(first) = lines.next() else { return Ok(None) };
        let damaged = |error| format!("its first line is damaged ({error})");
        let version = serde_json::from_slice::<Versioned<serde_json::Value>>(&first)
            .map_err(damaged)?
            .format_version;
        if version != FORMAT_VERSION {
            return Err(format!(
                "it has format version {version}, and this release reads {FORMAT_VERSION}; upgrade sotion-conformance"
            ));
        }
        let header = serde_json::from_slice(&first).map_err(damaged)?;

        let mut inner = Inner::default();
        // A crash can tear a line. The search by tag finds whatever that line would have named.
        lines
            .filter_map(|line| serde_json::from_slice(&line).ok())
            .for_each(|entry| inner.apply(entry));
        file.write_all(b"\n").map_err(|error| error.to_string())?;
        inner.file = Some((path.to_owned(), file));
        Ok(Some((header, Self(Mutex::new(inner)))))
    }

    /// For an intent: if this fails, the request must not go out.
    pub fn record(&self, entry: Entry) -> Result<(), Stop> {
        let mut inner = lock(&self.0);
        let written = inner.file.as_mut().map_or(Ok(()), |(path, file)| {
            append(file, &entry).map_err(|error| unwritable(path, &error))
        });
        inner.apply(entry);
        written
    }

    /// For a fact: without its line the ledger only overstates what is left.
    pub fn note(&self, entry: Entry) {
        self.record(entry).ok();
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
            Entry::Sending { request, addresses, .. } => {
                drop(holdings.unanswered.insert(request, addresses))
            }
            Entry::Answered { request, is_clear, created, .. } => {
                if is_clear {
                    holdings.unanswered.remove(&request);
                }
                holdings
                    .reported
                    .extend(created.into_iter().map(|member| (member.address, member.id)));
            }
            Entry::Deleted { addresses, .. } => holdings.forget(&addresses.into_iter().collect()),
            Entry::CreatingGroup { name, .. } => drop(holdings.groups.insert(name)),
            Entry::GroupGone { name, .. } => drop(holdings.groups.remove(&name)),
        }
    }
}

impl Holdings {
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
