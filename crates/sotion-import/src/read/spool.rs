//! Sets rows aside in a temporary file, so that their reader can free its memory first.

use std::io::Seek;

use anyhow::{Context, Result, ensure};
use csv::{ReaderBuilder, StringRecord, WriterBuilder};
use tempfile::{SpooledTempFile, spooled_tempfile};

use super::{Row, Sink};
use crate::limits;

/// A smaller spool stays in memory, and so needs no folder for temporary files.
const IN_MEMORY: usize = 4 * limits::MIB;
const CANNOT_WRITE: &str = "its rows cannot be saved in a temporary file; free some space, or set \
                            TMPDIR to another folder";

/// Each row is a CSV record that starts with the row's line number.
pub struct Spool(SpooledTempFile);

impl Spool {
    /// Keeps the rows that `read` hands over.
    pub fn of(read: impl FnOnce(Sink<'_>) -> Result<()>) -> Result<Self> {
        let mut csv = WriterBuilder::new().flexible(true).from_writer(spooled_tempfile(IN_MEMORY));
        let mut size = 0;
        read(&mut |row| {
            // A small workbook can use one long text in every cell, which must not fill the disk.
            size += row.cells().map(|cell| cell.len() as u64 + 1).sum::<u64>();
            ensure!(
                size <= limits::FILE,
                "its cells come to more than the limit of 1 GiB; split it, or remove some columns"
            );
            csv.write_field(row.line.to_string()).context(CANNOT_WRITE)?;
            csv.write_record(row.cells()).context(CANNOT_WRITE)
        })?;
        Ok(Self(csv.into_inner().map_err(|it| it.into_error()).context(CANNOT_WRITE)?))
    }

    /// Gives the rows back in the order in which they were added. None is marked as hidden.
    pub fn replay(&mut self, mut each: impl FnMut(&mut Row) -> Result<()>) -> Result<()> {
        self.0.rewind()?;
        let mut csv =
            ReaderBuilder::new().flexible(true).has_headers(false).from_reader(&mut self.0);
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
            let rows = |sink: Sink<'_>| (1..=10).try_for_each(|at| sink(&Row::of(at * 2, cells)));
            let (mut spool, mut lines) = (Spool::of(rows).unwrap(), Vec::new());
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
