//! The results file: a view of an import for spreadsheets. It can be edited and imported again,
//! and it names the import's journal.

mod file;
mod release_1;

use std::path::Path;

use anyhow::{Result, bail};

pub use self::file::ResultsPath;
pub use self::release_1::Converted;
use crate::args::FileFlags;
use crate::charset::Charset;
use crate::journal::ImportId;
use crate::read::{self, Source};

/// What a results file gives an undo.
pub enum Undoable {
    Named(ImportId),
    Converted(Converted),
}

pub fn undoable(path: &Path, site: &str) -> Result<Undoable> {
    let file = read::open(path)?;
    let (mut source, mut ids) = (in_any_encoding(file.try_clone()?)?, Vec::new());
    if source.sample(0)?.1.first().is_some_and(release_1::is_header) {
        return Converted::read(file, site).map(Undoable::Converted);
    }
    // Its columns may have been moved or renamed.
    source.read(&mut |row| {
        let id = row
            .cells()
            .flat_map(|cell| cell.split([',', ';']))
            .filter_map(ImportId::parse)
            .find(|id| !ids.contains(id));
        ids.extend(id.filter(|_| ids.len() < 2));
        Ok(())
    })?;
    match ids[..] {
        [id] => Ok(Undoable::Named(id)),
        [one, other, ..] => bail!("it names both {one} and {other}; give --undo one of them"),
        [] => bail!(
            "it names no import. It is not a results file, or has lost its \"import\" column, or \
             is from a run that wrote nothing or from an older release without an undo"
        ),
    }
}

/// The header and the ids are ASCII, which a spreadsheet keeps in whatever code page it saves.
fn in_any_encoding(file: std::fs::File) -> Result<Source> {
    let encoding = Some(Charset::Web(encoding_rs::WINDOWS_1252));
    Source::new(file, &FileFlags { encoding, ..FileFlags::default() })
}
