//! The journal of one import: a file of JSON lines that is only ever added to. Each write to the
//! site is in it, with the values that it replaces, before the write is sent.

mod event;
mod place;
mod record;

use std::fs::{File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::{Context, Result, anyhow, bail};

pub use self::event::{Action, Change, Event, NewGroup, Run, Step, Time};
pub use self::place::{ImportId, latest_imports};
pub use self::record::Record;
use crate::text::without_key;

/// A journal that this process alone may add to.
pub struct Journal {
    path: PathBuf,
    writer: Mutex<Writer>,
}

struct Writer {
    file: File,
    pending: String,
    /// A failed write may leave half a line, so this run adds nothing after it.
    failure: Option<io::Error>,
}

impl Journal {
    /// Creates the journal or continues it, and records that a run begins.
    pub fn open(path: &Path, run: Run) -> Result<Self> {
        let file = place::open_privately(path).with_context(|| cannot_write(path))?;
        match file.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => {
                bail!("another sotion-import is at work on this import; wait until it has ended")
            }
            Err(TryLockError::Error(error)) => return Err(error).context(cannot_write(path)),
        }
        // The run before may have ended in the middle of a line.
        let pending = if file.metadata()?.len() > 0 { "\n" } else { "" }.to_owned();
        let writer = Mutex::new(Writer { file, pending, failure: None });
        let journal = Self { path: path.to_owned(), writer };
        journal.commit(&Event::Run(run)).map(|()| journal)
    }

    /// Adds an event that may be lost in a crash. That leaves a doubt, and never a wrong belief.
    pub fn note(&self, event: &Event) {
        let mut writer = self.writer();
        match serde_json::to_string(event) {
            Ok(line) => writer.pending.extend([&without_key(&line), "\n"]),
            Err(error) => writer.failure = Some(error.into()),
        }
    }

    /// Adds an event, and returns once it would survive a power cut.
    pub fn commit(&self, event: &Event) -> Result<()> {
        self.note(event);
        self.sync()
    }

    pub fn sync(&self) -> Result<()> {
        self.write(File::sync_data)
    }

    /// Makes what has been noted survive the end of this process.
    pub fn flush(&self) -> Result<()> {
        self.write(|_| Ok(()))
    }

    fn write(&self, then: fn(&File) -> io::Result<()>) -> Result<()> {
        let Writer { file, pending, failure } = &mut *self.writer();
        if failure.is_none() {
            *failure = file.write_all(pending.as_bytes()).and_then(|()| then(file)).err();
        }
        pending.clear();
        match failure {
            Some(error) => Err(anyhow!("{error}").context(cannot_write(&self.path))),
            None => Ok(()),
        }
    }

    fn writer(&self) -> MutexGuard<'_, Writer> {
        self.writer.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write the journal {}; free some space, or set XDG_STATE_HOME", path.display())
}
