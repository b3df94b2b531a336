//! The results file: a CSV for spreadsheets, which is also a list that can be imported.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use csv::{Terminator, WriterBuilder};
use same_file::Handle;
use tempfile::NamedTempFile;

use crate::formula::guard;
use crate::outcomes::Outcomes;
use crate::text::without_key;

pub const HEADER: [&str; 6] = ["line", "email", "name", "paid", "outcome", "reason"];

pub struct ResultsFile(PathBuf);

impl ResultsFile {
    /// Finds out before the import whether the file can be written, and leaves it as it is.
    pub fn new(path: &Path, must_keep: Option<&Path>) -> Result<Self> {
        let file = Self(fs::canonicalize(path).unwrap_or_else(|_| path.to_owned()));
        let check = || {
            let is_folder = path.is_dir() || path.to_string_lossy().ends_with('/');
            ensure!(path != "-" && !is_folder, "--results takes the name of a file");
            if path.is_file() {
                let list =
                    must_keep.filter(|list| *list == "-" || list.is_file()).and_then(|list| {
                        if list == "-" {
                            Handle::stdin().ok()
                        } else {
                            Handle::from_path(list).ok()
                        }
                    });
                let existing = Handle::from_file(File::options().append(true).open(path)?)?;
                ensure!(list != Some(existing), "it is the list itself; choose another name");
            }
            file.draft().map(drop)
        };
        check().with_context(|| file.failure())?;
        Ok(file)
    }

    pub fn write(&self, outcomes: &Outcomes<'_>) -> Result<()> {
        let write = || {
            let Some(draft) = self.draft()? else {
                return write_rows(&File::options().append(true).open(&self.0)?, outcomes);
            };
            write_rows(draft.as_file(), outcomes)?;
            draft.persist(&self.0)?;
            Ok(())
        };
        write().with_context(|| self.failure())
    }

    /// A file that takes this one's place once it is whole. A device or a pipe has none.
    fn draft(&self) -> Result<Option<NamedTempFile>> {
        if self.0.exists() && !self.0.is_file() {
            return Ok(None);
        }
        let folder = self.0.parent().filter(|it| *it != "").unwrap_or(Path::new("."));
        ensure!(folder.is_dir(), "its folder does not exist; create it first");
        Ok(Some(NamedTempFile::new_in(folder)?))
    }

    fn failure(&self) -> String {
        format!("cannot write the results to {}", self.0.display())
    }
}

fn write_rows(mut file: &File, outcomes: &Outcomes<'_>) -> Result<()> {
    // Without the mark, Excel reads UTF-8 as the local code page.
    file.write_all("\u{feff}".as_bytes())?;
    let mut csv = WriterBuilder::new().terminator(Terminator::CRLF).from_writer(file);
    csv.write_record(HEADER)?;
    let list = outcomes.list;
    for (at, entry) in list.entries().iter().enumerate() {
        let cells = [
            &entry.line.to_string(),
            list.email(entry),
            list.name(entry),
            list.paid_text(at),
            outcomes.outcome(at).name(),
            &outcomes.reason(at),
        ];
        csv.write_record(cells.map(|cell| guard(&without_key(cell))))?;
    }
    Ok(csv.flush()?)
}
