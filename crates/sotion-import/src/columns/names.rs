//! Chooses the columns that make a name.

use anyhow::Result;

use super::table::Table;
use crate::address::is_address;
use crate::limits;
use crate::mapping::{Answer, ColumnFlags, Question};
use crate::text::counted;
use crate::vocabulary::{
    Meaning, is_known_value, is_listed, is_no_text, loose_meaning, meaning, meaning_for_anyone,
    meaning_for_owner_of,
};

/// Each way to make a name is a list of columns to join. A row takes the first that is not empty.
type Ways = Vec<Vec<usize>>;

/// The columns that may be a name or a part of one, and what their headers say.
type Candidates = Vec<(usize, Meaning)>;

pub fn choose(
    table: &Table,
    flags: &ColumnFlags,
    email: usize,
    questions: &mut Vec<Question>,
) -> Result<Ways> {
    if flags.no_name {
        return Ok(Vec::new());
    } else if !flags.name_column.is_empty() {
        let parts = flags.name_column.iter().map(|wanted| table.find(wanted, "--name-column"));
        return Ok(vec![parts.collect::<Result<_>>()?]);
    }
    let (mut candidates, mut is_sure) = (by_header(table, email), true);
    if table.top.header.is_none() {
        let columns = table.all(|column| column != email && has_names(table, column, email));
        candidates = columns.into_iter().map(|column| (column, Meaning::FullName)).collect();
    } else if ways(table, &candidates).is_empty() && !table.export.is_whole {
        (candidates, is_sure) = (by_meaning(table, meaning_for_anyone), false);
        candidates.retain(|(column, _)| has_names(table, *column, email));
    }
    let ways = ways(table, &candidates);
    let has_rival = |column: &usize| {
        let own = candidates.iter().find(|it| it.0 == *column).map(|it| it.1);
        candidates.iter().filter(|it| Some(it.1) == own).count() > 1
    };
    if let Some(parts) = ways.first()
        && (!is_sure || ways.iter().flatten().any(has_rival))
    {
        let others = candidates.iter().map(|it| vec![it.0]).filter(|it| it != parts);
        let answer = |parts: Vec<usize>| {
            let add = |it: Answer, part: &usize| it.flag("--name-column", table.in_flag(*part));
            parts.iter().fold(Answer::new(table.labels(&parts)), add)
        };
        let none = Answer::new("import no names").switch("--no-name");
        questions.push(Question {
            text: format!(
                "Which column has the members' names, in {}?",
                counted(table.rows, "row")
            ),
            samples: candidates.iter().map(|it| table.sample(it.0)).collect(),
            answers: [parts.clone()].into_iter().chain(others).map(answer).chain([none]).collect(),
        });
    }
    Ok(ways)
}

/// Where a row has the addresses of several people, the name has to go with the chosen one.
fn by_header(table: &Table, email: usize) -> Candidates {
    let known = |name: &str| is_listed(table.export.name_column, name).then_some(Meaning::FullName);
    if !table.export.name_column.is_empty() {
        return by_meaning(table, known);
    }
    let others = table.all(|column| column != email && table.mostly(column, is_address));
    let is_anothers =
        |name| others.iter().any(|it| meaning_for_owner_of(table.name(*it), name).is_some());
    let own = by_meaning(table, |name| meaning_for_owner_of(table.name(email), name));
    let mut plain = by_meaning(table, meaning);
    let mut loose = by_meaning(table, loose_meaning);
    loose.retain(|(column, it)| !plain.iter().any(|exact| exact.0 == *column || exact.1 == *it));
    plain.extend(loose);
    plain.retain(|(column, _)| !is_anothers(table.name(*column)));
    let is_own_better = !others.is_empty() || ways(table, &plain).is_empty();
    if is_own_better && !ways(table, &own).is_empty() { own } else { plain }
}

fn by_meaning(table: &Table, meaning: impl Fn(&str) -> Option<Meaning>) -> Candidates {
    // `Name` is also the header of numbers, such as those of orders.
    let is_number = |cell: &str| {
        let is_code = cell.contains(char::is_numeric)
            && !cell.contains(|letter: char| letter.is_lowercase() || letter == ' ');
        (is_code || !cell.contains(char::is_alphabetic)) && !is_no_text(cell)
    };
    let all = (0..table.width()).filter_map(|column| Some((column, meaning(table.name(column))?)));
    all.filter(|(column, it)| it.is_about_names() && !table.mostly(*column, is_number)).collect()
}

fn ways(table: &Table, candidates: &Candidates) -> Ways {
    let with = |meaning| candidates.iter().filter(move |it| it.1 == meaning).map(|it| it.0);
    let one = |meaning| with(meaning).next();
    // A header such as `Student` or `Contact` may be over names, numbers or anything else.
    let is_full_name = |cell: &str| cell.contains(' ') && is_name(cell);
    let by_role = with(Meaning::PerhapsName).find(|column| table.mostly(*column, is_full_name));
    let (full, middle) = (one(Meaning::FullName), one(Meaning::MiddleName));
    let ways = match (one(Meaning::FirstName), one(Meaning::LastName)) {
        (None, None) => vec![vec![full.or(by_role).or(one(Meaning::SecondName))]],
        (first @ Some(_), last @ Some(_)) => vec![vec![full], vec![first, middle, last]],
        // Beside one half of a name, `Name`, `Nom` or `Nombre` is often the other half.
        (first, last) => vec![vec![first.or(full), middle, last.or(full)]],
    };
    let ways = ways.into_iter().map(|parts| Vec::from_iter(parts.into_iter().flatten()));
    ways.filter(|parts| !parts.is_empty()).collect()
}

fn is_name(cell: &str) -> bool {
    // A code is a word such as `active` or `US`.
    let is_code = cell.chars().all(char::is_lowercase)
        || (cell.len() <= 3 && cell.chars().all(char::is_uppercase))
        || cell.contains(|it: char| it.is_numeric() || "@/_".contains(it));
    let is_known = is_known_value(cell) || cell.split(' ').all(is_known_value);
    cell.contains(char::is_alphabetic) && !is_code && !is_known
}

/// Tiers, cities and the like repeat. So do first names, but only in a long list.
fn has_names(table: &Table, column: usize, email: usize) -> bool {
    let variety = table.values(column).len();
    let people = table.count(column, |_| true).min(table.values(email).len());
    let varies = variety * 4 > people * 3 || variety * 2 > people.max(2 * limits::FEW);
    varies && table.mostly(column, is_name)
}
