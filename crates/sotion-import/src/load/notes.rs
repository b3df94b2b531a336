//! Counts the rows that were read in a way that the user might not expect.

use crate::text::counted;

#[derive(Clone, Copy, PartialEq)]
pub enum Note {
    SeveralAddresses,
    NoName,
    AddressAsName,
    FewerCells,
    NonAsciiAddress,
}

impl Note {
    fn text(self) -> &'static str {
        match self {
            Self::SeveralAddresses => "only the first of several addresses is taken",
            Self::NoName => "NULL, 0, #N/A or the like is not used as a name",
            Self::AddressAsName => "an address in the name column is ignored",
            Self::FewerCells => "a row is too short, and its last cells are read as empty",
            Self::NonAsciiAddress => "the site may refuse an address with non-ASCII letters",
        }
    }
}

/// Each note with its first line and its number of rows.
#[derive(Default)]
pub struct Notes(Vec<(Note, u32, usize)>);

impl Notes {
    pub fn add(&mut self, note: Note, line: u32) {
        match self.0.iter_mut().find(|it| it.0 == note) {
            Some((_, _, rows)) => *rows += 1,
            None => self.0.push((note, line, 1)),
        }
    }

    pub fn lines(&self) -> impl Iterator<Item = String> {
        self.0.iter().map(|(note, line, rows)| match rows {
            1 => format!("{}, on line {line}", note.text()),
            _ => format!("{}, in {} from line {line} on", note.text(), counted(*rows, "row")),
        })
    }
}
