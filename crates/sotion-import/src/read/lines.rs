//! Lines that end in LF, CRLF or CR.

use std::io::BufRead;

use anyhow::{Result, ensure};

use crate::limits::MIB;

pub struct Lines<R> {
    reader: R,
    limit: usize,
    line: Vec<u8>,
    number: u32,
    after_cr: bool,
}

impl<R: BufRead> Lines<R> {
    pub fn new(reader: R, limit: usize) -> Self {
        Self { reader, limit, line: Vec::new(), number: 0, after_cr: false }
    }

    /// The next line without its end, and its number.
    pub fn next(&mut self) -> Result<Option<(u32, &[u8])>> {
        self.line.clear();
        self.number += 1;
        loop {
            let buffer = self.reader.fill_buf()?;
            let Some(&first) = buffer.first() else {
                return Ok((!self.line.is_empty()).then_some((self.number, &self.line)));
            };
            if std::mem::take(&mut self.after_cr) && first == b'\n' {
                self.reader.consume(1);
                continue;
            }
            let end = memchr::memchr2(b'\n', b'\r', buffer);
            let taken = end.unwrap_or(buffer.len());
            self.line.extend_from_slice(&buffer[..taken]);
            self.after_cr = buffer.get(taken) == Some(&b'\r');
            self.reader.consume(taken + usize::from(end.is_some()));
            ensure!(
                self.line.len() <= self.limit,
                "line {} is longer than the limit of {} MiB; check that this is a member list",
                self.number,
                self.limit / MIB
            );
            if end.is_some() {
                return Ok(Some((self.number, &self.line)));
            }
        }
    }
}
