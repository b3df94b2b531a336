//! Where journals are kept, and what they are called.

use std::fmt;
use std::fs::{self, DirBuilder, File};
use std::hash::Hasher;
use std::io::{self, BufRead, BufReader};
#[cfg(unix)]
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use siphasher::sip::SipHasher24;
use sotion_client::chrono::DateTime;

use super::event::Event;
use crate::text::quoted;

/// It keeps a spreadsheet from taking an id for a number.
const PREFIX: &str = "import-";

#[derive(Clone, Copy, PartialEq)]
pub struct ImportId(u64);

impl ImportId {
    /// The same texts give the same id in every release.
    pub fn of<T: AsRef<str>>(site: &str, texts: impl Iterator<Item = T>) -> Self {
        let mut hasher = SipHasher24::new();
        hasher.write(site.as_bytes());
        for text in texts {
            // UTF-8 never has this byte.
            hasher.write(&[0xff]);
            hasher.write(text.as_ref().as_bytes());
        }
        Self(hasher.finish())
    }

    pub fn parse(text: &str) -> Option<Self> {
        let digits = text.strip_prefix(PREFIX).filter(|digits| digits.len() == 16)?;
        u64::from_str_radix(digits, 16).ok().map(Self)
    }

    pub fn journal(self) -> Result<PathBuf> {
        Ok(folder()?.join(format!("{self}.journal")))
    }
}

impl fmt::Display for ImportId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{PREFIX}{:016x}", self.0)
    }
}

fn folder() -> Result<PathBuf> {
    let named = |name| std::env::var_os(name).map(PathBuf::from).filter(|it| it.is_absolute());
    let state = named("XDG_STATE_HOME")
        .or_else(|| named("LOCALAPPDATA").filter(|_| cfg!(windows)))
        .or_else(|| Some(std::env::home_dir()?.join(".local/state")));
    Ok(state.context("there is no folder for journals; set XDG_STATE_HOME")?.join("sotion-import"))
}

pub fn open_privately(path: &Path) -> io::Result<File> {
    let folder = path.parent().filter(|it| *it != "").unwrap_or(Path::new("."));
    let (mut builder, mut options) = (DirBuilder::new(), File::options());
    #[cfg(unix)]
    {
        builder.mode(0o700);
        options.mode(0o600);
    }
    builder.recursive(true).create(folder)?;
    let file = options.read(true).append(true).create(true).open(path)?;
    // The file's name has to survive a power cut too.
    #[cfg(unix)]
    File::open(folder)?.sync_all()?;
    Ok(file)
}

/// A line for each of the last few imports, for a user who has lost the command that undoes one.
pub fn latest_imports() -> Vec<String> {
    let describe = |entry: io::Result<fs::DirEntry>| {
        let path = entry.ok()?.path();
        let id = ImportId::parse(path.file_stem()?.to_str()?)?;
        let first = BufReader::new(File::open(&path).ok()?).lines().next()?.ok()?;
        let Event::Run(run) = serde_json::from_str(&first).ok()? else { return None };
        let time = DateTime::from_timestamp(run.time.0.into(), 0)?;
        Some(format!("  {time}  {id}  {}", quoted(&run.file)))
    };
    let entries = folder().ok().and_then(|folder| folder.read_dir().ok());
    let mut lines: Vec<_> = entries.into_iter().flatten().filter_map(describe).collect();
    lines.sort_unstable();
    lines.split_off(lines.len().saturating_sub(10))
}
