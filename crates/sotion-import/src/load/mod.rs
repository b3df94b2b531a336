//! Reads a whole file into a list, or stops if something in it is ambiguous. It sends nothing.

mod cells;
mod extras;
mod loader;
mod notes;
mod paid;

use std::fs::File;

use anyhow::{Result, ensure};

use self::extras::Extras;
pub use self::loader::Loaded;
use self::loader::Loader;
use crate::args::ListFlags;
use crate::limits;
use crate::read::{Row, Source};

pub fn load(file: File, flags: &ListFlags) -> Result<Loaded> {
    let source = Source::new(file, &flags.reading)?;
    let format = source.description();
    let (certainty, has_separator) = (source.certainty(), matches!(source, Source::Table(..)));
    let header_line = flags.reading.header_line;
    let begin = |sample: &[Row], above: &mut Extras| {
        if let Some(line) = header_line {
            let is_there = sample.first().is_some_and(|row| row.line == line);
            ensure!(is_there, "no row starts on line {line}; check --header-line");
        }
        ensure!(!sample.is_empty(), "it is empty; export the list again");
        Loader::new(sample, std::mem::take(above), flags, certainty, has_separator)
    };
    let (mut sample, mut size, mut above) = (Vec::new(), 0, Extras::default());
    let mut loader = None::<Loader<'_>>;
    source.read(&mut |row| {
        if let Some(loader) = &mut loader {
            return loader.add(row);
        } else if header_line.is_some_and(|line| row.line < line) {
            above.add(row);
            return Ok(());
        }
        sample.push(row.clone());
        size += row.size();
        if sample.len() == limits::SAMPLE || size > 8 * limits::MIB {
            loader = Some(begin(&sample, &mut above)?);
        }
        Ok(())
    })?;
    loader.map_or_else(|| begin(&sample, &mut above), Ok)?.finish(format)
}
