//! Decides from a column's header and first values how it tells who may enter.

use crate::columns::Table;
use crate::vocabulary::{
    self, ColumnKind, Meaning, is_about_status, is_active, is_listed, is_perhaps_about_status,
    is_unrelated, meaning, yes_or_no,
};

/// Gives `None` for a column that the export is known to use for something else.
pub fn of_column(table: &Table<'_>, column: usize) -> Option<ColumnKind> {
    let (header, export) = (table.name(column), table.export);
    if !export.only_status_column.is_empty() {
        return is_listed(export.only_status_column, header).then_some(ColumnKind::Status);
    } else if is_listed(export.ignored_columns, header) {
        return None;
    }
    // A no under `active_subscription` is a free reader, and not a lapsed one.
    let says_who_pays = matches!(meaning(header), Some(Meaning::Paid | Meaning::SecondPaid));
    if says_who_pays || is_unrelated(header) {
        return Some(ColumnKind::Other);
    }
    let by_header = vocabulary::column_kind(header, export, is_yes_no(table, column));
    Some(by_header.unwrap_or_else(|| by_values(table, column)))
}

/// A column of counts can also be mostly 0 and 1, but it has other numbers too.
pub fn is_yes_no(table: &Table<'_>, column: usize) -> bool {
    let is_count = |cell: &str| cell.parse::<u32>().is_ok_and(|count| count > 1);
    table.mostly(column, |cell| yes_or_no(cell).is_some()) && !table.values(column).any(is_count)
}

/// The less the header says, the more the values have to look like statuses.
fn by_values(table: &Table<'_>, column: usize) -> ColumnKind {
    let header = table.name(column);
    let is_status = |cell: &str| vocabulary::standing(cell, table.export).is_some();
    // `State` is also a part of a postal address, where `OK` is Oklahoma.
    if is_about_status(header) && table.values(column).any(|it| it.len() > 2 && is_status(it)) {
        ColumnKind::Status
    } else if !table.mostly(column, is_status) {
        ColumnKind::Other
    } else if header.is_empty()
        || is_perhaps_about_status(header)
        || table.values(column).any(is_active)
    {
        ColumnKind::Status
    } else {
        ColumnKind::PerhapsStatus
    }
}
