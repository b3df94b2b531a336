//! What the vocabulary makes of one column: how it tells who may enter, and what each value says.

use crate::address::{self, is_address};
use crate::columns::{Columns, Table};
use crate::dates::has_passed;
use crate::mapping::{ANY, BEFORE_TODAY, literal};
use crate::tags;
use crate::vocabulary::Standing::{Denied, Good, Lapsed, Unclear};
use crate::vocabulary::{
    self, ColumnKind, Export, Meaning, Standing, is_denial, is_listed, is_placeholder, is_plan,
    is_set, speaks_against, yes_or_no,
};

pub struct Status {
    pub kind: ColumnKind,
    /// Whether it has ticks or dates and never says no, so that an empty cell may be the no.
    has_only_ticks: bool,
    /// Whether it has a yes or a status.
    has_answers: bool,
    /// Whether the header can only mean a denial, as `Refunded` does and `Block` does not.
    is_denial: bool,
    export: &'static Export,
}

impl Status {
    pub fn new(table: &Table, column: usize, kind: ColumnKind) -> Self {
        let has = |answer| table.values(column).any(|cell| yes_or_no(cell) == Some(answer));
        let has_dates = table.values(column).any(|cell| is_set(cell) == Some(true));
        Self {
            kind,
            has_only_ticks: !has(false) && (has(true) || has_dates),
            has_answers: has(true)
                || table
                    .values(column)
                    .any(|cell| vocabulary::standing(cell, table.export).is_some()),
            is_denial: is_denial(table.name(column)),
            export: table.export,
        }
    }

    /// The value that a flag needs to match this cell and those like it, such as all past dates.
    pub fn value_for_flag(&self, cell: &str) -> String {
        let is_number = yes_or_no(cell).is_none() && is_set(cell) == Some(true);
        match self.kind {
            ColumnKind::EndDate | ColumnKind::YesMeans(Lapsed)
                if is_number && has_passed(cell) == Some(true) =>
            {
                BEFORE_TODAY.to_owned()
            }
            ColumnKind::YesMeans(standing) if is_number && standing != Lapsed => ANY.to_owned(),
            _ if is_placeholder(cell) => String::new(),
            _ => literal(cell),
        }
    }

    pub fn read(&self, cell: &str) -> Standing {
        let denied_if = |is_denied| if is_denied { Denied } else { Good };
        match self.kind {
            ColumnKind::Ignored => Good,
            ColumnKind::Name => denied_if(vocabulary::is_denial_in_name(cell)),
            ColumnKind::Address => {
                denied_if(vocabulary::is_deleted_address(cell) || is_marked(cell))
            }
            ColumnKind::NoMeans(standing) if cell.is_empty() || is_placeholder(cell) => {
                if self.has_only_ticks { standing.min(Unclear) } else { Good }
            }
            _ if cell.is_empty() || is_placeholder(cell) => Good,
            ColumnKind::Other | ColumnKind::Unrelated if !may_hold_a_status(cell) => Good,
            _ => self.look_up(cell),
        }
    }

    fn look_up(&self, cell: &str) -> Standing {
        let (status, answer) = (vocabulary::standing(cell, self.export), yes_or_no(cell));
        let in_any_column = self.in_any_column(cell);
        match (self.kind, answer) {
            (ColumnKind::Status, _) if let Some(status) = status => status,
            _ if in_any_column == Denied => Denied,
            (ColumnKind::Unrelated, _) => Good,

            (ColumnKind::PerhapsStatus, _) if status.is_some() => in_any_column,
            (ColumnKind::Status | ColumnKind::PerhapsStatus, _) => {
                // Status 0 is a good account in some programs, and a blocked one in others.
                let is_yes = answer == Some(true) && is_set(cell).is_none();
                if is_yes || is_plan(cell) { Good } else { in_any_column.max(Unclear) }
            }

            (ColumnKind::YesMeans(standing), Some(true))
            | (ColumnKind::NoMeans(standing), Some(false)) => standing,
            (_, Some(_)) => Good,
            _ if in_any_column != Good => in_any_column,

            (ColumnKind::YesMeans(_) | ColumnKind::EndDate, _) if is_set(cell) == Some(false) => {
                Good
            }
            (ColumnKind::EndDate, _) if is_set(cell).is_none() => Good,
            (ColumnKind::YesMeans(Lapsed) | ColumnKind::EndDate, _) => match has_passed(cell) {
                Some(true) => Lapsed,
                Some(false) => Good,
                None => Unclear,
            },
            // The 12 under `Block` may be a part of a postal address.
            (ColumnKind::YesMeans(standing), _)
                if is_set(cell).is_some() && (cell.len() > 4 || self.is_denial) =>
            {
                standing
            }
            (ColumnKind::YesMeans(_), _) => Unclear,
            // `Access` may list products, but a word among yeses and noes has to be one of them.
            (ColumnKind::NoMeans(_) | ColumnKind::YesNo, _)
                if self.has_answers && status.is_none() && is_set(cell).is_none() =>
            {
                Unclear
            }
            _ => Good,
        }
    }

    /// Under a header that does not say what it is about, only a word such as `banned` is certain.
    fn in_any_column(&self, cell: &str) -> Standing {
        let of_one = |text: &str| match vocabulary::standing(text, self.export) {
            _ if is_denial(text) => Denied,
            Some(standing @ (Good | Lapsed)) => standing,
            // Two letters are more likely a state or a country.
            Some(_) if text.len() > 2 => Unclear,
            _ if speaks_against(text) => Unclear,
            _ => Good,
        };
        let tags = if tags::are_several(cell) || cell.starts_with('[') {
            tags::split(cell)
        } else {
            Vec::new()
        };
        tags.iter().map(|tag| of_one(tag)).fold(of_one(cell), Standing::max)
    }
}

pub fn kind(table: &Table, columns: &Columns, column: usize, is_ignored: bool) -> ColumnKind {
    let (header, export) = (table.name(column), table.export);
    if column == columns.email {
        return ColumnKind::Address;
    } else if columns.names.iter().any(|parts| parts.contains(&column)) {
        return ColumnKind::Name;
    } else if is_listed(export.only_status_column, header) && !is_ignored {
        return ColumnKind::Status;
    } else if !export.only_status_column.is_empty()
        || is_listed(export.ignored_columns, header)
        || vocabulary::is_about_mail(header)
        || table.mostly(column, is_address)
    {
        return ColumnKind::Ignored;
    } else if is_ignored || vocabulary::is_unrelated(header) {
        return ColumnKind::Unrelated;
    } else if matches!(vocabulary::meaning(header), Some(Meaning::Paid | Meaning::SecondPaid))
        || vocabulary::is_about_not_paying(header)
    {
        // A no under `active_subscription` is a free reader, and not a lapsed one.
        return ColumnKind::Other;
    }
    vocabulary::column_kind(header, export).unwrap_or_else(|| by_values(table, column))
}

/// The less the header says, the more the values have to look like statuses.
fn by_values(table: &Table, column: usize) -> ColumnKind {
    let (header, export) = (table.name(column), table.export);
    let guess = vocabulary::guessed_kind(header, table.is_yes_no(column));
    // `State` is also a part of a postal address, where `OK` is Oklahoma.
    let is_status = |cell: &str| cell.len() > 2 && vocabulary::standing(cell, export).is_some();
    let has_statuses = table.values(column).any(is_status);
    let has_some_past_dates = || {
        let past = table.count(column, |cell| has_passed(cell) == Some(true));
        let is_all = table.count(column, |_| true) == past && !table.has_empty_cell(column);
        past > 0 && !is_all
    };
    if guess.is_none() && vocabulary::is_about_details(header) {
        ColumnKind::Unrelated
    } else if export.is_whole {
        ColumnKind::Other
    } else if !table.noes_beside_yes(column).is_empty() && !vocabulary::is_about_payment(header) {
        ColumnKind::YesNo
    } else if let Some(guess) = guess {
        guess
    } else if vocabulary::is_about_status(header, has_statuses) {
        ColumnKind::Status
    } else if vocabulary::is_perhaps_about_an_end(header) && has_some_past_dates() {
        ColumnKind::EndDate
    } else if table.mostly(column, |cell| is_status(cell) || (has_statuses && is_plan(cell)))
        && (header.is_empty()
            || vocabulary::is_perhaps_about_status(header)
            || table.values(column).any(vocabulary::is_active))
    {
        ColumnKind::PerhapsStatus
    } else {
        ColumnKind::Other
    }
}

/// Whether an address has a remark such as `(banned)` beside it.
fn is_marked(cell: &str) -> bool {
    let name = || address::parse(cell).map_or("", |mailbox| mailbox.name);
    cell.ends_with([')', '>']) && (is_denial(name()) || vocabulary::is_denial_in_name(name()))
}

/// Ids, dates and amounts differ in every row and would be slow to look up, so a cell with digits
/// is only searched if it also has a word or several tags.
fn may_hold_a_status(cell: &str) -> bool {
    let is_word = |piece: &str| piece.len() > 2 && piece.chars().all(char::is_alphabetic);
    let is_text = !cell.contains(|letter: char| letter.is_ascii_digit())
        || tags::are_several(cell)
        || cell.split([' ', ':']).any(is_word);
    is_text && vocabulary::may_speak_against(cell)
}
