//! Applies a mapping to a whole file, which gives a list and the questions that are still open.

mod cells;
mod extras;
mod loader;
mod notes;

use std::fs::File;

use anyhow::{Result, ensure};

pub use self::loader::Loaded;
use self::loader::Loader;
use crate::args::ListFlags;
use crate::columns::{Table, Top};
use crate::mapping::Mapping;
use crate::read::Source;

/// A file whose header has been found, and whose values have been tallied.
pub struct ListFile<'a> {
    source: Source,
    table: Table,
    flags: &'a ListFlags,
}

impl<'a> ListFile<'a> {
    pub fn open(file: File, flags: &'a ListFlags, mapping: &Mapping) -> Result<Self> {
        let mut source = Source::new(file, &flags.reading)?;
        let header_line = flags.reading.header_line;
        let (above, sample) = source.sample(header_line.unwrap_or(0))?;
        if let Some(line) = header_line {
            let is_there = sample.first().is_some_and(|row| row.line == line);
            ensure!(is_there, "no row starts on line {line}; check --header-line");
        }
        ensure!(!sample.is_empty(), "it is empty; export the list again");
        let email_column = mapping.columns.email_column.as_deref();
        let top = Top::find(above, &sample, header_line.is_some(), email_column)?;
        let (mut table, mut count) = (Table::new(top, matches!(source, Source::Table(..))), 0);
        source.read(&mut |row| {
            count += 1;
            if count > table.top.length() {
                table.add(row);
            }
            Ok(())
        })?;
        Ok(Self { source, table, flags })
    }

    pub fn load(&mut self, mapping: &Mapping) -> Result<Loaded> {
        let mut loader = Loader::new(&self.table, mapping, &self.flags.groups)?;
        self.source.read(&mut |row| loader.add(row))?;
        loader.finish(self.source.description())
    }
}
