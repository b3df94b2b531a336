//! Tells whether a date has passed, however a file writes it.

use std::sync::LazyLock;
use std::time::{SystemTime, UNIX_EPOCH};

use sotion_client::chrono::{DateTime, NaiveDate};

const SECONDS_PER_DAY: i64 = 24 * 60 * 60;
/// A workbook stores a date as a number of days, and this number is 1 January 1970.
const WORKBOOK_EPOCH: i64 = 25_569;

/// Whether the cell is a date before today, in every way that it can be read.
pub fn has_passed(cell: &str) -> bool {
    static TODAY: LazyLock<Option<NaiveDate>> = LazyLock::new(|| {
        from_seconds(SystemTime::now().duration_since(UNIX_EPOCH).ok()?.as_secs() as i64)
    });
    latest_reading(cell).zip(*TODAY).is_some_and(|(date, today)| date < today)
}

/// `01/02/2026` may be in January or in February, so this gives the later day. Where the month is a
/// word, only the year is read.
fn latest_reading(cell: &str) -> Option<NaiveDate> {
    let date = cell.split([' ', 'T']).next()?;
    let parts: Vec<_> = date.split(['-', '/', '.']).collect();
    let is_number = |part: &&str| !part.is_empty() && part.bytes().all(|it| it.is_ascii_digit());
    let is_numeric = parts.iter().all(is_number);
    match parts[..] {
        [year, month, day] if is_numeric && year.len() == 4 => from_parts(year, month, day),
        [one, other, year] if is_numeric && year.len() == 4 => {
            from_parts(year, one, other).max(from_parts(year, other, one))
        }
        [number] | [number, _] if is_numeric && number.len() > 4 => from_number(number),
        _ => {
            let mut numbers = cell.split(|letter: char| !letter.is_ascii_digit());
            let is_year = |it: &&str| it.len() == 4 && ["19", "20"].contains(&&it[..2]);
            from_parts(numbers.find(is_year)?, "12", "31")
        }
    }
}

fn from_parts(year: &str, month: &str, day: &str) -> Option<NaiveDate> {
    NaiveDate::from_ymd_opt(year.parse().ok()?, month.parse().ok()?, day.parse().ok()?)
}

/// The number of digits tells a workbook's days from `20260102`, and from Unix time in seconds or
/// milliseconds.
fn from_number(digits: &str) -> Option<NaiveDate> {
    let number: i64 = digits.parse().ok()?;
    match digits.len() {
        5 => from_seconds((number - WORKBOOK_EPOCH) * SECONDS_PER_DAY),
        8 => from_parts(&digits[..4], &digits[4..6], &digits[6..]),
        10 => from_seconds(number),
        13 => from_seconds(number / 1000),
        _ => None,
    }
}

fn from_seconds(seconds: i64) -> Option<NaiveDate> {
    DateTime::from_timestamp(seconds, 0).map(|time| time.date_naive())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_date_is_read_as_the_latest_day_that_it_can_mean() {
        for (cell, expected) in [
            ("2024-03-05T10:00:00Z", Some("2024-03-05")),
            ("2024/3/5 10:00", Some("2024-03-05")),
            ("20240305", Some("2024-03-05")),
            ("45356.5", Some("2024-03-05")),
            ("1709640000", Some("2024-03-05")),
            ("1709640000000", Some("2024-03-05")),
            ("03/05/2024", Some("2024-05-03")),
            ("25.03.2024", Some("2024-03-25")),
            ("5 März 2024", Some("2024-12-31")),
            ("03/05/24", None),
            ("2024-13-45", None),
            ("1200", None),
            ("never", None),
        ] {
            assert_eq!(
                latest_reading(cell).map(|it| it.to_string()).as_deref(),
                expected,
                "{cell}"
            );
        }
    }
}
