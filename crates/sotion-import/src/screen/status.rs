//! Reads what one column says about who may enter.

use foldhash::HashMap;

use crate::columns::Table;
use crate::limits;
use crate::tags;
use crate::vocabulary::{
    self, Export, Meaning, Standing, StatusHeader, is_denial, is_listed, is_placeholder, is_plan,
    is_set, meaning, mentions_denial, status_header, yes_or_no,
};

/// A longer cell, in bytes, is not searched for a status.
const LONGEST: usize = 200;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Status,
    /// A yes or a date gives this standing.
    Mark(Standing),
    /// A no gives this standing.
    Permission(Standing),
    /// Anything but a no is unknown.
    PerhapsDenial,
    /// Only a word that cannot mean anything else keeps a person out.
    Other,
}

pub struct StatusColumn {
    pub column: usize,
    kind: Kind,
    is_about_mail: bool,
    export: &'static Export,
    /// A million rows have only a few spellings.
    seen: HashMap<String, Option<Standing>>,
    has_known_status: bool,
}

impl StatusColumn {
    /// Gives `None` for a column that the export is known to use for something else.
    pub fn new(table: &Table<'_>, column: usize) -> Option<Self> {
        let (header, export) = (table.name(column), table.export);
        let has_statuses =
            || table.mostly(column, |cell| vocabulary::standing(cell, export).is_some());
        let kind = match status_header(header, export) {
            _ if is_listed(export.only_status_column, header) => Kind::Status,
            _ if !export.only_status_column.is_empty() => return None,
            _ if is_listed(export.ignored_columns, header) => return None,
            // A no under `active_subscription` is a free reader, and not a lapsed one.
            _ if meaning(header) == Some(Meaning::Paid) => Kind::Other,
            Some(StatusHeader::Status) => Kind::Status,
            Some(StatusHeader::Mark(standing)) => Kind::Mark(standing),
            Some(StatusHeader::Permission(standing)) => Kind::Permission(standing),
            Some(StatusHeader::PerhapsDenial) => Kind::PerhapsDenial,
            Some(StatusHeader::PerhapsStatus) if has_statuses() => Kind::Status,
            None if header.is_empty() && has_statuses() => Kind::Status,
            _ => Kind::Other,
        };
        Some(Self {
            column,
            kind,
            is_about_mail: vocabulary::is_about_mail(header),
            export,
            seen: HashMap::default(),
            has_known_status: false,
        })
    }

    pub fn is_status(&self) -> bool {
        self.kind == Kind::Status
    }

    /// Whether the header says that the column is about who may enter.
    pub fn is_declared(&self) -> bool {
        self.kind != Kind::Other
    }

    /// Whether an unknown value here might be one that keeps a person out. `Status` alone does not
    /// show that, since it is also the header of "student" and "married".
    pub fn decides_entry(&self) -> bool {
        let is_about_entry = match self.kind {
            Kind::Status => self.has_known_status,
            Kind::Mark(standing) => standing == Standing::Denied,
            Kind::PerhapsDenial => true,
            Kind::Permission(_) | Kind::Other => false,
        };
        is_about_entry && !self.is_about_mail
    }

    /// Whether the cell counts by being filled, as a date does, and not by its words.
    pub fn counts_as_filled(&self, cell: &str) -> bool {
        yes_or_no(cell).is_none()
            && match self.kind {
                Kind::Mark(_) => is_set(cell).is_some(),
                kind => kind == Kind::PerhapsDenial,
            }
    }

    /// Gives `None` for a value that is not known.
    pub fn read(&mut self, cell: &str) -> Option<Standing> {
        // Ids, dates and amounts differ in every row, and would take long to look up.
        let is_code = || cell.contains(|it: char| it.is_ascii_digit()) && !tags::are_several(cell);
        let is_no_word = || cell.len() > LONGEST || is_code();
        if cell.is_empty() || (self.kind == Kind::Other && is_no_word()) {
            return Some(Standing::Good);
        } else if let Some(standing) = self.seen.get(cell) {
            return *standing;
        }
        let most = if self.is_about_mail { Standing::Doubtful } else { Standing::Denied };
        let standing = self.look_up(cell).map(|standing| standing.min(most));
        if self.seen.len() < limits::DISTINCT_VALUES {
            self.seen.insert(cell.to_owned(), standing);
        }
        standing
    }

    fn look_up(&mut self, cell: &str) -> Option<Standing> {
        use Standing::{Denied, Doubtful, Good, Lapsed};
        if is_placeholder(cell) {
            return Some(Good);
        }
        let status = vocabulary::standing(cell, self.export);
        let is_suspect = status.is_none() && mentions_denial(cell);
        self.has_known_status |= status.is_some() || is_suspect;
        if is_suspect && tags::split(cell).iter().any(|tag| is_denial(tag)) {
            return Some(Denied);
        }
        let by_answer = |yes, no| yes_or_no(cell).map(|answer| if answer { yes } else { no });
        let against = status.filter(|status| *status != Good);
        match self.kind {
            Kind::Status if status.is_none() && is_plan(cell) => Some(Good),
            Kind::Status => status.or_else(|| by_answer(Good, Doubtful)),
            Kind::Mark(mark) => by_answer(mark, Good).or(against).or(match is_set(cell) {
                // Those who cancel often keep what they paid for until later.
                Some(true) if mark == Lapsed => Some(Doubtful),
                Some(true) => Some(mark),
                Some(false) => Some(Good),
                None => None,
            }),
            Kind::Permission(refusal) => by_answer(Good, refusal).or(against).or(Some(Good)),
            Kind::PerhapsDenial => {
                (yes_or_no(cell).or(is_set(cell)) == Some(false)).then_some(Good)
            }
            Kind::Other if is_suspect => Some(Doubtful),
            Kind::Other if against.is_none() || yes_or_no(cell).is_some() => Some(Good),
            Kind::Other if is_denial(cell) => Some(Denied),
            Kind::Other => Some(Doubtful),
        }
    }
}
