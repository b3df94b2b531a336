//! Reads what the values of one column say about who may enter.

use foldhash::HashMap;

use super::kind;
use crate::args::{ANY, BEFORE_TODAY};
use crate::columns::Table;
use crate::dates::has_passed;
use crate::limits;
use crate::tags;
use crate::vocabulary::Standing::{Denied, Doubtful, Good, Lapsed};
use crate::vocabulary::{
    self, ColumnKind, Export, Standing, is_denial, is_placeholder, is_plan, is_set,
    mentions_denial, yes_or_no,
};

/// A longer cell, in bytes, is not searched for a status.
const LONGEST: usize = 200;

pub struct StatusColumn {
    pub column: usize,
    kind: ColumnKind,
    header: Header,
    /// Which answers the first rows have.
    answers: Answers,
    export: &'static Export,
    /// What each value was read as. A million rows have only a few different ones.
    seen: HashMap<String, Option<Standing>>,
    has_known_status: bool,
}

/// What a header says beside the kind of its column.
struct Header {
    is_about_mail: bool,
    is_about_notice: bool,
    /// Whether it can only mean a denial, as `Refunded` does and `Block` does not.
    is_denial: bool,
}

struct Answers {
    yes: bool,
    no: bool,
    /// A date or a number above zero.
    set: bool,
    empty: bool,
}

impl StatusColumn {
    /// Gives `None` for a column that the export is known to use for something else.
    pub fn new(table: &Table<'_>, column: usize) -> Option<Self> {
        let header = table.name(column);
        let has = |answer| table.values(column).any(|cell| yes_or_no(cell) == Some(answer));
        Some(Self {
            column,
            kind: kind::of_column(table, column)?,
            header: Header {
                is_about_mail: vocabulary::is_about_mail(header),
                is_about_notice: vocabulary::is_about_notice(header),
                is_denial: is_denial(header),
            },
            answers: Answers {
                yes: has(true),
                no: has(false),
                set: table.values(column).any(|cell| is_set(cell) == Some(true)),
                empty: table.has_empty_cell(column),
            },
            export: table.export,
            seen: HashMap::default(),
            has_known_status: false,
        })
    }

    pub fn is_status(&self) -> bool {
        self.kind == ColumnKind::Status
    }

    /// Whether the column is known to be about who may enter.
    pub fn is_recognised(&self) -> bool {
        !matches!(self.kind, ColumnKind::Other | ColumnKind::PerhapsStatus)
    }

    /// Whether only some rows say yes, under a header that does not tell what that means.
    pub fn has_unexplained_answers(&self) -> bool {
        let Answers { yes, no, empty, .. } = self.answers;
        !self.is_recognised() && !self.header.is_about_mail && yes && (no || empty)
    }

    /// Whether an unknown value here may be one that keeps a person out, and so stops the import.
    ///
    /// A status column with no known status is harmless if all rows have the same value, or if the
    /// user has explained its values by making it the paid column.
    pub fn may_keep_out(&self, is_paid_column: bool) -> bool {
        let is_about_entry = match self.kind {
            ColumnKind::Status => self.has_known_status || (self.seen.len() > 1 && !is_paid_column),
            ColumnKind::YesMeans(standing) | ColumnKind::NoMeans(standing) => standing == Denied,
            ColumnKind::PerhapsStatus | ColumnKind::YesIsUnknown | ColumnKind::NoIsUnknown => true,
            ColumnKind::EndDate | ColumnKind::Other => false,
        };
        is_about_entry && !self.header.is_about_mail
    }

    /// The value that a flag needs to match this cell and those like it, such as all dates.
    pub fn value_for_flag<'a>(&self, cell: &'a str) -> &'a str {
        match self.kind {
            _ if yes_or_no(cell).is_some() => cell,
            ColumnKind::EndDate if has_passed(cell) => BEFORE_TODAY,
            ColumnKind::YesMeans(_) if is_set(cell).is_some() => ANY,
            ColumnKind::YesIsUnknown => ANY,
            _ if is_placeholder(cell) => "",
            _ => cell,
        }
    }

    /// Gives `None` for a value that is not known.
    pub fn read(&mut self, cell: &str) -> Option<Standing> {
        if cell.is_empty() {
            return self.of_empty_cell();
        } else if !self.is_recognised() && !may_hold_a_status(cell) {
            return Some(Good);
        } else if let Some(standing) = self.seen.get(cell) {
            return *standing;
        }
        let worst = if self.header.is_about_mail { Doubtful } else { Denied };
        let standing = self.look_up(cell).map(|standing| standing.min(worst));
        if self.seen.len() < limits::DISTINCT_VALUES {
            self.seen.insert(cell.to_owned(), standing);
        }
        standing
    }

    /// In a column of ticks or dates that never says no, an empty cell may be the no.
    fn of_empty_cell(&self) -> Option<Standing> {
        let Answers { yes, no, set, .. } = self.answers;
        match self.kind {
            _ if no || !(yes || set) => Some(Good),
            ColumnKind::NoMeans(Denied) => None,
            ColumnKind::NoIsUnknown if yes => None,
            ColumnKind::NoMeans(_) => Some(Doubtful),
            _ => Some(Good),
        }
    }

    fn look_up(&mut self, cell: &str) -> Option<Standing> {
        if is_placeholder(cell) {
            return self.of_empty_cell();
        }
        let status = vocabulary::standing(cell, self.export);
        let hints_at_denial = status.is_none() && mentions_denial(cell);
        self.has_known_status |= status.is_some() || hints_at_denial;
        if hints_at_denial && tags::split(cell).iter().any(|tag| is_denial(tag)) {
            return Some(Denied);
        }
        let answer = yes_or_no(cell);
        let bad_status = status.filter(|status| *status != Good);
        match (self.kind, answer) {
            (ColumnKind::Status, _) if status.is_some() => status,
            (ColumnKind::Status, _) if is_plan(cell) => Some(Good),
            // Status 0 is a good account in some programs, and a blocked one in others.
            (ColumnKind::Status, Some(true)) if is_set(cell).is_none() => Some(Good),
            (ColumnKind::Status, _) => None,

            (ColumnKind::YesMeans(standing), Some(true)) => Some(standing),
            (ColumnKind::YesMeans(_), Some(false)) => Some(Good),
            (ColumnKind::YesMeans(standing), None) => {
                bad_status.or_else(|| self.of_date_or_number(cell, standing))
            }

            (ColumnKind::NoMeans(standing), Some(false)) => Some(standing),
            (ColumnKind::NoMeans(_), Some(true)) => Some(Good),
            (ColumnKind::NoMeans(_), None) if status.is_some() => status,
            // `Access` may also list products, but a word among yeses and noes has to be one of
            // them.
            (ColumnKind::NoMeans(_), None) if self.answers.yes && is_set(cell).is_none() => None,

            (ColumnKind::YesIsUnknown, _) if answer.or(is_set(cell)) == Some(false) => Some(Good),
            (ColumnKind::NoIsUnknown, Some(true)) if self.answers.no => None,
            (ColumnKind::YesIsUnknown, _) | (ColumnKind::NoIsUnknown, Some(false)) => None,

            // The export may be older than a renewal, so a past date does not prove a lapse.
            (ColumnKind::EndDate, _) if is_set(cell) == Some(true) && has_passed(cell) => {
                Some(Doubtful)
            }

            _ if hints_at_denial => Some(Doubtful),
            _ if bad_status.is_none() || answer.is_some() => Some(Good),
            _ if is_denial(cell) => Some(Denied),
            (ColumnKind::PerhapsStatus, _) if bad_status == Some(Denied) => None,
            _ => Some(Doubtful),
        }
    }

    /// Reads a cell that is neither yes nor no, in a column where a yes gives `standing`.
    fn of_date_or_number(&self, cell: &str, standing: Standing) -> Option<Standing> {
        let is_small_number = cell.len() <= 4 && cell.bytes().all(|byte| byte.is_ascii_digit());
        if !is_set(cell)? {
            return Some(Good);
        }
        match standing {
            // The 12 under `Block` may be a part of a postal address.
            Denied if is_small_number && !self.header.is_denial => None,
            Lapsed if self.header.is_about_notice || !has_passed(cell) => Some(Doubtful),
            _ => Some(standing),
        }
    }
}

/// Ids, dates and amounts differ in every row and would be slow to look up, so a cell with digits
/// is only searched if it also has a word or several tags.
fn may_hold_a_status(cell: &str) -> bool {
    let is_word = |piece: &str| piece.len() > 3 && piece.chars().all(char::is_alphabetic);
    cell.len() <= LONGEST
        && (!cell.contains(|letter: char| letter.is_ascii_digit())
            || tags::are_several(cell)
            || cell.split([' ', ':']).any(is_word))
}
