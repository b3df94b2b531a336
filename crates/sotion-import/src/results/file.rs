//! Writes the results file, so that it never loses what an undo needs.
//!
//! It is written whole before the first write to the site, with the changes that are planned, and
//! again after the last. In between each change is appended. So even a run that is killed leaves
//! the old values, the ids, and the addresses that were sent and got no reply.

use std::fs::{self, File};
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use tempfile::NamedTempFile;

use super::history::History;
use super::record::{self, HEADER, Record, Version};
use crate::outcomes::Outcomes;
use crate::progress::Progress;
use crate::tags;

/// A place where results can be written without destroying anything else.
pub struct ResultsPath(PathBuf);

impl ResultsPath {
    /// Finds out before the import whether the file can be written, and leaves it as it is.
    pub fn new(path: &Path) -> Result<Self> {
        let place = Self(fs::canonicalize(path).unwrap_or_else(|_| path.to_owned()));
        let check = || {
            let is_folder = path.is_dir() || path.to_string_lossy().ends_with('/');
            ensure!(path != "-" && !is_folder, "--results takes the name of a file");
            place.earlier_results()?;
            place.draft().map(drop)
        };
        check().with_context(|| place.failure())?;
        Ok(place)
    }

    /// Opens the existing file if it may hold changes. A file that is not a results file is an
    /// error.
    fn earlier_results(&self) -> Result<Option<File>> {
        if !self.0.is_file() || self.0.metadata()?.len() == 0 {
            return Ok(None);
        }
        let file = File::options().read(true).append(true).open(&self.0)?;
        let version =
            record::version(&file).map_err(|why| anyhow!("{why}; choose another name"))?;
        Ok((version == Version::Two).then_some(file))
    }

    /// A temporary file that replaces the results once it is complete. A device or a pipe has none.
    fn draft(&self) -> Result<Option<NamedTempFile>> {
        if self.is_stream() {
            return Ok(None);
        }
        let folder = self.0.parent().filter(|it| *it != "").unwrap_or(Path::new("."));
        ensure!(folder.is_dir(), "its folder does not exist; create it first");
        Ok(Some(NamedTempFile::new_in(folder)?))
    }

    fn is_stream(&self) -> bool {
        self.0.exists() && !self.0.is_file()
    }

    fn failure(&self) -> String {
        format!("cannot write the results to {}", self.0.display())
    }
}

pub struct Results {
    path: ResultsPath,
    site: String,
    /// The changes of earlier runs to members who are not in this list, as rows of CSV.
    carried: Option<csv::Writer<File>>,
    /// How many changes earlier runs have made to this site.
    pub earlier_changes: usize,
    journal: Option<File>,
    /// Whole rows that are yet to be appended.
    pending: csv::Writer<Vec<u8>>,
}

impl Results {
    /// Takes over what earlier runs have left in the file.
    pub fn open(
        path: ResultsPath,
        site: &str,
        outcomes: &Outcomes<'_>,
        history: &mut History<'_>,
    ) -> Result<Self> {
        let (mut carried, mut earlier_changes) = (None, 0);
        let mut take_over = |_, mut record: Record<'_>| {
            let is_here = record.site == site;
            earlier_changes += usize::from(is_here && record.id.is_some());
            history.new_groups.extend(&record.new_groups);
            if is_here
                && let Some(at) = outcomes.list.find(&record.email)
                && let Some(change) = record.change.take()
            {
                history.set(at, record.id, change);
                return Ok(());
            }
            (record.line, record.outcome) = (None, "earlier".into());
            record.reason = "an earlier run changed this member; the row is kept for --undo".into();
            let csv = match &mut carried {
                Some(csv) => csv,
                None => carried.insert(record::writer(tempfile::tempfile()?)),
            };
            Ok(record.write(csv)?)
        };
        let mut read = || match path.earlier_results()? {
            Some(file) => record::read_changes(&file, &mut take_over),
            None => Ok(()),
        };
        read().with_context(|| path.failure())?;
        let pending = record::writer(Vec::new());
        Ok(Self { path, site: site.to_owned(), carried, earlier_changes, journal: None, pending })
    }

    /// Readies the file for `append`. A device or a pipe gets the results once, at the end.
    pub fn begin(&mut self, outcomes: &Outcomes<'_>, history: &History<'_>) -> Result<()> {
        if self.path.is_stream() { Ok(()) } else { self.write(outcomes, history) }
    }

    pub fn write(&mut self, outcomes: &Outcomes<'_>, history: &History<'_>) -> Result<()> {
        let _progress = Progress::start("Writing the results");
        self.journal = None;
        let mut write = || {
            let Some(draft) = self.path.draft()? else {
                let stream = File::options().append(true).open(&self.path.0)?;
                return self.write_rows(&stream, outcomes, history);
            };
            self.write_rows(draft.as_file(), outcomes, history)?;
            // It replaces the only record of earlier runs, so it has to survive a power cut.
            draft.as_file().sync_data()?;
            self.journal = Some(draft.persist(&self.path.0)?);
            Ok(())
        };
        write().with_context(|| self.path.failure())
    }

    fn write_rows(
        &mut self,
        mut file: &File,
        outcomes: &Outcomes<'_>,
        history: &History<'_>,
    ) -> Result<()> {
        // Without the mark, Excel reads UTF-8 as the local code page.
        file.write_all("\u{feff}".as_bytes())?;
        let mut csv = record::writer(file);
        csv.write_record(HEADER)?;
        for at in 0..outcomes.list.entries().len() {
            record_of(at, &self.site, outcomes, history).write(&mut csv)?;
        }
        csv.flush()?;
        if let Some(carried) = &mut self.carried {
            carried.flush()?;
            carried.get_ref().rewind()?;
            io::copy(&mut carried.get_ref(), &mut file)?;
        }
        Ok(())
    }

    /// Adds a row to those that the next `flush` appends.
    pub fn append(
        &mut self,
        at: usize,
        outcomes: &Outcomes<'_>,
        history: &History<'_>,
    ) -> Result<()> {
        Ok(record_of(at, &self.site, outcomes, history).write(&mut self.pending)?)
    }

    pub fn flush(&mut self) -> Result<()> {
        let rows = std::mem::replace(&mut self.pending, record::writer(Vec::new())).into_inner()?;
        let written = self.journal.as_mut().map_or(Ok(()), |file| file.write_all(&rows));
        written.with_context(|| self.path.failure())
    }
}

fn record_of<'a>(
    at: usize,
    site: &'a str,
    outcomes: &'a Outcomes<'_>,
    history: &History<'_>,
) -> Record<'a> {
    let (list, change) = (outcomes.list, history.change(at));
    let joined = change.iter().flat_map(|change| &change.joined).copied();
    Record {
        line: Some(list.entries()[at].line),
        email: list.email(at).into(),
        name: list.name(at).into(),
        paid: list.paid_text(at).into(),
        outcome: outcomes.outcome(at).name().into(),
        reason: outcomes.reason(at),
        groups: tags::join(list.group_names(at)).into(),
        id: history.id(at),
        site: if change.is_some() { site } else { "" }.into(),
        new_groups: joined.filter(|group| history.new_groups.contains(group)).collect(),
        change,
    }
}
