//! Tells whether a date has passed, however a file writes it.

use std::sync::LazyLock;
use std::time::{SystemTime, UNIX_EPOCH};

use sotion_client::chrono::{DateTime, NaiveDate};

use crate::text::word;

const SECONDS_PER_DAY: i64 = 24 * 60 * 60;
/// A workbook stores a date as a number of days, and this number is 1 January 1970.
const WORKBOOK_EPOCH: i64 = 25_569;
const MONTHS: [&str; 12] =
    ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

/// Whether the cell is a date before today. It gives `None` for a cell that is no date, and for one
/// such as `01/02/2026` if today lies between the days that it can mean.
pub fn has_passed(cell: &str) -> Option<bool> {
    static TODAY: LazyLock<Option<NaiveDate>> = LazyLock::new(|| {
        from_seconds(SystemTime::now().duration_since(UNIX_EPOCH).ok()?.as_secs() as i64)
    });
    let (today, readings) = ((*TODAY)?, readings(cell));
    let (earliest, latest) = (*readings.iter().min()?, *readings.iter().max()?);
    (latest < today || earliest >= today).then_some(latest < today)
}

fn readings(cell: &str) -> Vec<NaiveDate> {
    let date = cell.split([' ', 'T', ',']).next().unwrap_or(cell);
    let parts: Vec<_> = date.split(['-', '/', '.']).collect();
    let is_number = |part: &&str| !part.is_empty() && part.bytes().all(|it| it.is_ascii_digit());
    let is_numeric = parts.iter().all(is_number);
    let readings = match parts[..] {
        [year, month, day] if is_numeric && year.len() == 4 => vec![from_parts(year, month, day)],
        [one, two, year] if is_numeric => {
            let year_first = from_parts(one, two, year).filter(|_| date.contains('-'));
            vec![from_parts(year, one, two), from_parts(year, two, one), year_first]
        }
        [number] | [number, _] if is_numeric && number.len() > 4 => vec![from_number(number)],
        _ => with_words(cell).unwrap_or_default(),
    };
    readings.into_iter().flatten().collect()
}

/// A month that is not named in English may be any month of its year.
fn with_words(cell: &str) -> Option<Vec<Option<NaiveDate>>> {
    let pieces: Vec<_> = cell.split(|it: char| !it.is_alphanumeric() && it != ':').collect();
    let numbers =
        |length| pieces.iter().filter(move |it| it.len() <= length && it.parse::<u16>().is_ok());
    let is_named = |month: &&str| pieces.iter().any(|piece| word(piece).starts_with(month));
    let (day, month) = (numbers(2).next(), MONTHS.iter().position(is_named));
    let short_year = month.and(numbers(2).nth(1));
    let year =
        numbers(4).find(|it| it.len() == 4 && ["19", "20"].contains(&&it[..2])).or(short_year)?;
    Some(match month.zip(day) {
        Some((month, day)) => vec![from_parts(year, &(month + 1).to_string(), day)],
        None => vec![from_parts(year, "1", "1"), from_parts(year, "12", "31")],
    })
}

fn from_parts(year: &str, month: &str, day: &str) -> Option<NaiveDate> {
    let century = match year.len() {
        2 => 2000,
        4 => 0,
        _ => return None,
    };
    let year = century + year.parse::<i32>().ok()?;
    NaiveDate::from_ymd_opt(year, month.parse().ok()?, day.parse().ok()?)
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
    fn a_date_is_read_as_every_day_that_it_can_mean() {
        for (cell, expected) in [
            ("2024-03-05T10:00:00Z", "2024-03-05"),
            ("2024/3/5 10:00", "2024-03-05"),
            ("20240305", "2024-03-05"),
            ("45356.5", "2024-03-05"),
            ("1709640000", "2024-03-05"),
            ("1709640000000", "2024-03-05"),
            ("03/05/2024", "2024-03-05 2024-05-03"),
            ("25.03.2024", "2024-03-25"),
            ("3/31/19", "2019-03-31"),
            ("03/05/24", "2024-03-05 2024-05-03"),
            ("19-03-31", "2031-03-19 2019-03-31"),
            ("March 5, 2024 10:00", "2024-03-05"),
            ("5-Mar-24", "2024-03-05"),
            ("5 juillet 2024", "2024-01-01 2024-12-31"),
            ("2024-13-45", ""),
            ("1200", ""),
            ("never", ""),
        ] {
            let days = Vec::from_iter(readings(cell).iter().map(NaiveDate::to_string));
            assert_eq!(days.join(" "), expected, "{cell}");
        }
    }
}
