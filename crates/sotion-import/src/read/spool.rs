//! Sets rows aside in a temporary file, so that their reader can free its memory first.

use std::io::Seek;

use anyhow::{Context, Result, ensure};
use csv::{ReaderBuilder, StringRecord, Writer, WriterBuilder};
use tempfile::{SpooledTempFile, spooled_tempfile};

use super::Row;
use crate::limits;

/// A smaller spool stays in memory, and so needs no folder for temporary files.
const IN_MEMORY: usize = 4 * limits::MIB;
const CANNOT_WRITE: &str = "its rows cannot be saved in a temporary file; free some space, or set \
                            TMPDIR to another folder";

/// Each row is a CSV record that starts with the row's line number.
pub struct Spool {
    csv: Writer<SpooledTempFile>,
    size: u64,
}

impl Spool {
    pub fn new() -> Self {
        let csv = WriterBuilder::new().flexible(true).from_writer(spooled_tempfile(IN_MEMORY));
        Self { csv, size: 0 }
    }

    pub fn add(&mut self, row: &Row) -> Result<()> {
        // A small workbook can use one long text in every cell, which must not fill the disk.
        self.size += row.cells().map(|cell| cell.len() as u64 + 1).sum::<u64>();
        ensure!(
            self.size <= limits::FILE,
            "its cells come to more than the limit of 1 GiB; split it, or remove some columns"
        );
        self.csv.write_field(row.line.to_string()).context(CANNOT_WRITE)?;
        self.csv.write_record(row.cells()).context(CANNOT_WRITE)
    }

    /// Gives the rows back in the order in which they were added. None is marked as hidden.
    pub fn replay(self, mut each: impl FnMut(&mut Row) -> Result<()>) -> Result<()> {
        let mut file = self.csv.into_inner().map_err(|it| it.into_error()).context(CANNOT_WRITE)?;
        file.rewind()?;
        let mut csv = ReaderBuilder::new().flexible(true).has_headers(false).from_reader(file);
        let (mut record, mut row) = (StringRecord::new(), Row::default());
        while csv.read_record(&mut record)? {
            row.start(record[0].parse()?);
            record.iter().skip(1).for_each(|cell| row.push(cell));
            each(&mut row)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_come_back_unchanged_from_memory_and_from_disk() {
        let long = "é".repeat(limits::MIB / 4);
        for text in ["short", &long] {
            let cells = ["", "a,\"b\"\r\nc", Row::UNCALCULATED, text, ""];
            let (mut spool, mut lines) = (Spool::new(), Vec::new());
            (1..=10).for_each(|line| spool.add(&Row::of(line * 2, cells)).unwrap());
            let check = |row: &mut Row| {
                assert!(row.cells().eq(cells));
                lines.push(row.line);
                Ok(())
            };
            spool.replay(check).unwrap();
            assert_eq!(lines, Vec::from_iter((2..=20).step_by(2)));
        }
    }
}
