//! Writes the results file.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use csv::{Terminator, WriterBuilder};
use tempfile::{Builder, NamedTempFile};

use super::{in_any_encoding, release_1};
use crate::console;
use crate::formula::guard;
use crate::journal::ImportId;
use crate::outcomes::Outcomes;
use crate::progress::Progress;
use crate::read::Row;
use crate::tags;
use crate::text::without_key;

const HEADER: [&str; 9] =
    ["line", "email", "name", "paid", "outcome", "reason", "groups", "id", "import"];
/// The oldest results files have only this many columns, from the start of `HEADER`.
const FIRST_COLUMNS: usize = 6;

/// A place where results can be written without destroying anything else.
pub struct ResultsPath(PathBuf);

impl ResultsPath {
    /// Finds out before the import whether the file can be written, and leaves it as it is.
    pub fn new(path: &Path) -> Result<Self> {
        let place = Self(fs::canonicalize(path).unwrap_or_else(|_| path.to_owned()));
        let check = || {
            let is_folder = path.is_dir() || path.to_string_lossy().ends_with('/');
            ensure!(path != "-" && !is_folder, "--results takes the name of a file");
            let is_results = |header: Row| {
                let has = |count| header.cells().eq(HEADER.into_iter().take(count));
                has(HEADER.len()) || has(FIRST_COLUMNS) || release_1::is_header(&header)
            };
            ensure!(
                place.header().is_none_or(is_results),
                "it may be the list itself or other work, or has columns that were changed; choose \
                 another name"
            );
            if place.is_stream() { Ok(()) } else { place.draft().map(drop) }
        };
        check().with_context(|| place.failure())?;
        Ok(place)
    }

    /// The first row of the file that is there now. It is empty if the file cannot be read.
    fn header(&self) -> Option<Row> {
        self.0.metadata().ok().filter(|it| it.is_file() && it.len() > 0)?;
        let rows = || in_any_encoding(File::open(&self.0)?)?.sample(0);
        Some(rows().ok().and_then(|(_, rows)| rows.into_iter().next()).unwrap_or_default())
    }

    /// A temporary file that replaces the results once it is complete.
    fn draft(&self) -> Result<NamedTempFile> {
        let folder = self.0.parent().filter(|it| *it != "").unwrap_or(Path::new("."));
        ensure!(folder.is_dir(), "its folder does not exist; create it first");
        Ok(Builder::new().prefix("results-").suffix(".csv").tempfile_in(folder)?)
    }

    /// Whether it is a device or a pipe, which can take the results only once.
    pub fn is_stream(&self) -> bool {
        self.0.exists() && !self.0.is_file()
    }

    fn failure(&self) -> String {
        format!("cannot write the results to {}", self.0.display())
    }

    /// `import` is `None` while the import has no journal.
    pub fn write(&self, outcomes: &Outcomes<'_>, import: Option<ImportId>) -> Result<()> {
        let write = || {
            if self.is_stream() {
                return write_rows(&File::options().append(true).open(&self.0)?, outcomes, import);
            }
            let draft = self.draft()?;
            write_rows(draft.as_file(), outcomes, import)?;
            if self.header().is_some_and(|header| release_1::is_header(&header)) {
                // That file is the only record of its imports.
                let (_, copy) = self.draft()?.keep()?;
                fs::rename(&self.0, &copy)?;
                console::warn(&format!(
                    "The earlier results are kept for --undo in {}.",
                    copy.display()
                ));
            }
            draft.persist(&self.0)?;
            Ok(())
        };
        write().with_context(|| self.failure())
    }
}

fn write_rows(mut file: &File, outcomes: &Outcomes<'_>, import: Option<ImportId>) -> Result<()> {
    let _progress = Progress::start("Writing the results");
    // Without the mark, Excel reads UTF-8 as the local code page.
    file.write_all("\u{feff}".as_bytes())?;
    let mut csv = WriterBuilder::new()
        .terminator(Terminator::CRLF)
        .buffer_capacity(1 << 16)
        .from_writer(file);
    csv.write_record(HEADER)?;
    let (list, import) = (outcomes.list, import.map(|id| id.to_string()).unwrap_or_default());
    for (at, entry) in list.entries().iter().enumerate() {
        let cells: [&str; HEADER.len()] = [
            &entry.line.to_string(),
            list.email(at),
            list.name(at),
            list.paid_text(at),
            outcomes.outcome(at).name(),
            &outcomes.reason(at),
            &tags::join(list.group_names(at)),
            &outcomes.ids[at].map(|id| id.to_string()).unwrap_or_default(),
            &import,
        ];
        for cell in cells {
            csv.write_field(guard(&without_key(cell)).as_bytes())?;
        }
        csv.write_record(None::<&[u8]>)?;
    }
    Ok(csv.flush()?)
}
