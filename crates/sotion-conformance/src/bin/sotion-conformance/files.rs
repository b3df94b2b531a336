//! The files that the command writes.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

/// Checks the paths before the run, so that a typo does not waste it. The last is the baseline.
pub fn check(paths: [Option<&PathBuf>; 5], writes_baseline: bool) -> Result<(), String> {
    let mut seen = HashSet::new();
    if let Some(path) =
        paths.into_iter().flatten().find(|path| !seen.insert(std::path::absolute(path).ok()))
    {
        return Err(format!(
            "{path:?} is named twice; give each report and the baseline a file of its own"
        ));
    }
    let written = if writes_baseline { &paths[..] } else { &paths[..4] };
    written
        .iter()
        .flatten()
        .try_for_each(|path| try_out(path).map_err(|error| explain(path, &error)))
}

fn try_out(path: &Path) -> io::Result<()> {
    match fs::metadata(path) {
        Ok(kind) if kind.is_dir() => Err(io::ErrorKind::IsADirectory.into()),
        Ok(kind) if !kind.is_file() => Ok(()),
        _ => {
            path.parent().map_or(Ok(()), fs::create_dir_all)?;
            File::create(staged(path))?;
            fs::remove_file(staged(path))
        }
    }
}

/// Replaces a regular file atomically. A link, pipe or device is written to directly.
pub fn write(path: &Path, text: &str) -> Result<(), String> {
    let outcome = match fs::symlink_metadata(path) {
        Ok(kind) if !kind.is_file() => fs::write(path, text),
        _ => fs::write(staged(path), text).and_then(|()| fs::rename(staged(path), path)),
    };
    outcome.map_err(|error| explain(path, &error))
}

fn staged(path: &Path) -> PathBuf {
    path.with_added_extension(format!("{}.tmp", std::process::id()))
}

fn explain(path: &Path, error: &io::Error) -> String {
    format!("cannot write {path:?}: {error}; choose another path")
}
