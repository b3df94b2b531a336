//! Chooses the columns that make a name.

use anyhow::Result;
use foldhash::HashSet;

use super::table::Table;
use crate::args::ColumnFlags;
use crate::vocabulary::{Meaning, is_known_value, is_listed, is_no_text};

const FLAGS: &str = "--name-column (twice to join two), or pass --no-name";

/// Each way to make a name is a list of columns to join. A row takes the first that is not empty.
pub fn choose(table: &Table<'_>, flags: &ColumnFlags, email: usize) -> Result<Vec<Vec<usize>>> {
    let known = table.all(|column| is_listed(table.export.name_column, table.name(column)));
    let ways = if flags.no_name {
        Vec::new()
    } else if !flags.name_column.is_empty() {
        let parts = flags.name_column.iter().map(|wanted| table.find(wanted, "--name-column"));
        vec![parts.collect::<Result<_>>()?]
    } else if !table.export.name_column.is_empty() {
        vec![known]
    } else if table.header.is_none() {
        vec![Vec::from_iter(by_content(table, email)?)]
    } else {
        by_header(table)?
    };
    Ok(ways.into_iter().filter(|parts| !parts.is_empty()).collect())
}

fn by_header(table: &Table<'_>) -> Result<Vec<Vec<usize>>> {
    // `Name` is also the header of numbers, such as those of orders.
    let is_number = |cell: &str| {
        let is_code = cell.contains(char::is_numeric)
            && !cell.contains(|letter: char| letter.is_lowercase() || letter == ' ');
        (is_code || !cell.contains(char::is_alphabetic)) && !is_no_text(cell)
    };
    let one = |meaning| {
        let columns = table.meaning_where(meaning, |column| !table.mostly(column, is_number));
        table.only(&columns, "the name", FLAGS)
    };
    let (full, middle) = (one(Meaning::FullName)?, one(Meaning::MiddleName)?);
    let ways = match (one(Meaning::FirstName)?, one(Meaning::LastName)?) {
        (None, None) if full.is_some() => vec![vec![full]],
        (None, None) => vec![vec![by_role(table).or(one(Meaning::SecondName)?)]],
        (first @ Some(_), last @ Some(_)) => vec![vec![full], vec![first, middle, last]],
        // Beside one half of a name, `Name`, `Nom` or `Nombre` is often the other half.
        (first, last) => vec![vec![first.or(full), middle, last.or(full)]],
    };
    Ok(ways.into_iter().map(|parts| parts.into_iter().flatten().collect()).collect())
}

/// A header such as `Student` or `Contact` may be over names, numbers or anything else. So such a
/// column is taken only if it is the only one that holds mostly full names.
fn by_role(table: &Table<'_>) -> Option<usize> {
    let is_full_name = |cell: &str| {
        cell.contains(' ')
            && !cell.contains(|letter: char| letter.is_numeric() || letter == '@')
            && !is_known_value(cell)
    };
    let has_full_names = |column| table.mostly(column, is_full_name);
    match table.meaning_where(Meaning::PerhapsName, has_full_names)[..] {
        [column] => Some(column),
        _ => None,
    }
}

fn by_content(table: &Table<'_>, email: usize) -> Result<Option<usize>> {
    let is_name = |cell: &str| {
        // A code is a word such as `active` or `US`.
        let is_code = cell.chars().all(char::is_lowercase)
            || (cell.len() <= 3 && cell.chars().all(char::is_uppercase))
            || cell.contains(|it: char| it.is_numeric() || "@/_".contains(it));
        let is_known = is_known_value(cell) || cell.split(' ').all(is_known_value);
        cell.contains(char::is_alphabetic) && !is_code && !is_known
    };
    let variety = |column| table.values(column).collect::<HashSet<_>>().len();
    // Tiers, cities and the like repeat. So do first names, but only in a long list.
    let varies = |column| {
        let people = table.values(column).count().min(variety(email));
        variety(column) * 4 > people * 3 || variety(column) * 2 > people.max(40)
    };
    let likely =
        table.all(|column| column != email && table.mostly(column, is_name) && varies(column));
    table.only(&likely, "the name", FLAGS)
}
