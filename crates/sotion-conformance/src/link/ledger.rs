//! The record of what a run may have made, written before each request so that it outlives a crash.
//!
//! The file, `<tag>.jsonl`, is JSON Lines: a [`Header`], then an [`Entry`] on each line. The run
//! holds a lock on it.

use std::collections::HashMap;
use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::UNIX_EPOCH;

use serde::{Deserialize, Serialize};

use super::holdings::{Entry, Holdings, Reported};
use super::timing::unix_time;
use crate::error::Stop;
use crate::history::Site;
use crate::settings::DEFAULT_LEDGER_DIR;
use crate::sync::lock;
use crate::tag::Tag;

const FORMAT_VERSION: u32 = 1;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Header {
    pub base_url: String,
    pub site: Option<String>,
    pub second_site: Option<String>,
    /// The ledger of an earlier release has none.
    pub email_domain: Option<String>,
    /// When the run began, in Unix seconds. The ledger of an earlier release has none.
    pub started: Option<u64>,
}

#[derive(Serialize, Deserialize)]
struct Versioned<T> {
    format_version: u32,
    #[serde(flatten)]
    rest: T,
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
    last_request: u64,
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

        let modified = file.metadata().and_then(|file| file.modified()).ok();
        let modified = modified.and_then(|time| time.duration_since(UNIX_EPOCH).ok());
        let undated = modified.map_or(unix_time(), |time| time.as_secs());
        let mut inner = Inner::default();
        for line in lines.filter(|line| !line.is_empty()) {
            match serde_json::from_slice::<Entry>(line) {
                Ok(entry) => inner.sites.entry(entry.site()).or_default().apply(entry, undated),
                Err(_) => inner.is_damaged = true,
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

    /// Records a request that may create `addresses`, and returns its number.
    pub fn sending(&self, site: Site, addresses: Vec<String>) -> Result<u64, Stop> {
        let request = {
            let last = &mut lock(&self.0).last_request;
            // A clean-up appends to a run's ledger, so its numbers must not meet the run's.
            *last = (*last + 1).max(unix_time() * 1_000_000);
            *last
        };
        self.record(Entry::Sending { site, request, addresses, at: Some(unix_time()) })?;
        Ok(request)
    }

    pub fn answered(&self, site: Site, request: u64, is_clear: bool, created: Vec<Reported>) {
        self.note(Entry::Answered { site, request, is_clear, created, at: Some(unix_time()) });
    }

    /// Records a write before it is sent. If this fails, the request must not go out.
    pub fn record(&self, entry: Entry) -> Result<(), Stop> {
        self.append(&entry)?;
        self.with(entry.site(), |holdings| holdings.apply(entry, unix_time()));
        Ok(())
    }

    /// Records an outcome, and ignores a failure to write it. Without that line, the ledger only
    /// overstates what is left to delete.
    pub fn note(&self, entry: Entry) {
        self.append(&entry).ok();
        self.with(entry.site(), |holdings| holdings.apply(entry, unix_time()));
    }

    /// Writes a line for a change that the tally has made already.
    pub fn append(&self, entry: &Entry) -> Result<(), Stop> {
        match &mut lock(&self.0).file {
            Some((path, file)) => append(file, entry).map_err(|error| unwritable(path, &error)),
            None => Ok(()),
        }
    }

    /// Whether anything was ever sent to the site.
    pub fn knows(&self, site: Site) -> bool {
        lock(&self.0).sites.get(&site).is_some_and(|holdings| holdings.is_used)
    }

    pub fn with<T>(&self, site: Site, work: impl FnOnce(&mut Holdings) -> T) -> T {
        work(lock(&self.0).sites.entry(site).or_default())
    }

    /// Adds up a count over the sites.
    pub fn sum(&self, count: impl Fn(&Holdings) -> u64) -> u64 {
        lock(&self.0).sites.values().map(count).sum()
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
