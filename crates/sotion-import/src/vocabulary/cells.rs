//! Recognises yes and no, placeholders for "no value", and the labels of totals.

use std::sync::LazyLock;

use super::index::{Index, index};
use super::table;
use crate::text::word;

/// The form in which values are compared. Signs and points stay: `-1` and `1.0` are not `1` and
/// `10`.
pub fn value_key(value: &str) -> String {
    if value.contains(char::is_alphabetic) && !value.contains(['/', '?']) {
        word(&value.to_uppercase())
    } else {
        let value = value.trim().trim_end_matches('\u{fe0f}').to_lowercase();
        let whole = [".0", ",0", ".00", ",00"].iter().find_map(|zeros| value.strip_suffix(zeros));
        whole.unwrap_or(&value).to_owned()
    }
}

pub fn yes_or_no(value: &str) -> Option<bool> {
    static KNOWN: Index<bool> = LazyLock::new(|| {
        let each = |(words, answer): (&'static str, _)| {
            words.split(',').map(move |it| (value_key(it), answer))
        };
        [(table::YES, true), (table::NO, false)].into_iter().flat_map(each).collect()
    });
    KNOWN.get(&value_key(value)).copied()
}

/// Whether a date, a count or an amount is set. A cell without digits gives `None`.
pub fn is_set(cell: &str) -> Option<bool> {
    let is_never = table::NO_DATES.iter().any(|date| cell.starts_with(date));
    cell.contains(|it: char| it.is_ascii_digit()).then(|| has_digit_above_zero(cell) && !is_never)
}

pub(super) fn has_digit_above_zero(text: &str) -> bool {
    text.contains(|letter| matches!(letter, '1'..='9'))
}

/// Whether the cell is a program's sign for "no value", or a spreadsheet's error such as `#REF!`.
pub fn is_placeholder(cell: &str) -> bool {
    let is_error = cell.starts_with('#') && cell.ends_with(['!', '?']) && !cell.contains(' ');
    (is_error && cell.len() > 3 && !cell.contains(char::is_lowercase))
        || table::PLACEHOLDERS.contains(&cell)
}

/// Whether the cell stands for no text. A look-up in a spreadsheet gives 0 for an empty cell, and
/// that is saved in the cell's format, such as `0.00` or `00:00`.
pub fn is_no_text(cell: &str) -> bool {
    is_placeholder(cell)
        || table::NO_TEXTS.contains(&cell)
        || (cell.starts_with('0') && cell.chars().all(|it| "0.,:%".contains(it)))
}

/// Whether the cell is `Totals`, `Total: 12` or the like.
pub fn is_total(cell: &str) -> bool {
    static TOTALS: Index<()> = LazyLock::new(|| index(&[((), table::TOTALS)]));
    let label = cell.split(|it: char| it == ':' || it.is_numeric()).next().unwrap_or(cell);
    TOTALS.contains_key(&word(label))
}
