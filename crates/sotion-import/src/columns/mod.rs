//! Chooses the header and the columns from the first rows: by flag, then by name, then by content.

mod table;

use anyhow::{Result, bail, ensure};
use foldhash::HashSet;

use self::table::Table;
use crate::address::is_address;
use crate::args::ColumnFlags;
use crate::read::Row;
use crate::text::{some_of, word};
use crate::vocabulary::{Meaning, meaning, yes_or_no};

pub struct Columns {
    pub header: Option<Row>,
    /// How many rows come before the members, the header included.
    pub start: usize,
    pub email: usize,
    /// The ways to make a name. The first that gives one is taken.
    pub names: Vec<Vec<usize>>,
    /// Whether a part of the name is under a header such as `Name`, and so may be all of it.
    pub part_may_be_whole: bool,
    pub paid: Option<usize>,
    /// What was chosen, for people: a label and a text.
    pub description: Vec<(&'static str, String)>,
}

impl Columns {
    pub fn used(&self) -> impl Iterator<Item = usize> {
        self.names.iter().flatten().copied().chain([self.email]).chain(self.paid)
    }
}

pub fn choose(rows: &[Row], flags: &ColumnFlags) -> Result<Columns> {
    let table = Table::new(rows, flags);
    check_that_cells_are_apart(rows)?;
    let email = email(&table, flags)?;
    let (names, paid) = (names(&table, flags, email)?, paid(&table, flags)?);
    ensure!(
        paid.is_some() || (flags.paid_value.is_empty() && flags.free_value.is_empty()),
        "no column says who pays; name the one with these values with --paid-column"
    );

    let joined = |parts: &Vec<usize>| {
        parts.iter().map(|column| table.label(*column)).collect::<Vec<_>>().join(" + ")
    };
    let mut description = vec![("Address", table.label(email))];
    if !names.is_empty() {
        description.push(("Name", names.iter().map(joined).collect::<Vec<_>>().join(", or ")));
    } else if table.width > 1 && !flags.no_name {
        description.push(("Name", "no column; --name-column chooses one".to_owned()));
    }
    let perhaps_paid = table.all(|column| {
        meaning(table.name(column)) == Some(Meaning::PerhapsPaid)
            || table.name(column).split(' ').any(|word| meaning(word) == Some(Meaning::Paid))
    });
    let paid_text = match paid {
        Some(column) => table.label(column),
        None if flags.no_paid || perhaps_paid.is_empty() => {
            "no column; new members are not marked as paid".to_owned()
        }
        None => {
            let labels = Vec::from_iter(perhaps_paid.iter().take(3).map(|it| table.label(*it)));
            format!("no column; if {} says who pays, pass --paid-column", labels.join(" or "))
        }
    };
    description.push(("Paid", paid_text));
    let (header, start) = (table.header.cloned(), table.start);
    let full = table.meaning(Meaning::FullName);
    let part_may_be_whole =
        names.last().is_some_and(|it| it.iter().any(|part| full.contains(part)));
    let mut columns = Columns { header, start, email, names, part_may_be_whole, paid, description };
    let is_used = |column| columns.used().any(|used| used == column);
    let unused = table.all(|it| !is_used(it) && table.values(it).next().is_some());
    if !unused.is_empty() {
        columns.description.push(("Not used", table.labels(&unused)));
    }
    Ok(columns)
}

/// A spreadsheet that opens a CSV file with the wrong separator saves each line as one cell.
fn check_that_cells_are_apart(rows: &[Row]) -> Result<()> {
    let Some(first) = rows.first().filter(|_| rows.iter().all(|row| row.filled() == 1)) else {
        return Ok(());
    };
    let text = first.joined();
    let known = text.split([',', ';']).filter(|name| meaning(name).is_some());
    ensure!(
        known.count() < 2,
        "line {} has the whole header in one cell, as if a spreadsheet had opened the list with \
         the wrong separator; import the original export, or split the text into columns",
        first.line
    );
    Ok(())
}

fn email(table: &Table<'_>, flags: &ColumnFlags) -> Result<usize> {
    if let Some(wanted) = &flags.email_column {
        return table.find(wanted, "--email-column");
    }
    let with_addresses = table.all(|column| table.values(column).any(is_address));
    let named = [Meaning::Address, Meaning::SecondAddress].map(|meaning| table.meaning(meaning));
    for mut columns in named.clone() {
        columns.retain(|column| with_addresses.contains(column));
        if let Some(column) = table.only(&columns, "the address", "--email-column")? {
            return Ok(column);
        }
    }
    match (named.concat().first(), &with_addresses[..]) {
        (Some(column), []) => Ok(*column),
        (Some(column), others) => bail!(
            "{} has no address in its first rows, but {} has; choose with --email-column",
            table.label(*column),
            table.labels(others)
        ),
        (None, []) if table.width == 1 => Ok(0),
        (None, []) => bail!(
            "no column has addresses in its first rows; name it with --email-column, or pass \
             --separator if the cells were not told apart"
        ),
        (None, columns) => {
            // One stray address in a column of notes does not make a rival.
            let count = |column| table.values(column).filter(|cell| is_address(cell)).count();
            let most = columns.iter().map(|column| count(*column)).max().unwrap_or(0);
            let likely = table.all(|column| count(column) * 10 > most);
            Ok(table.only(&likely, "the address", "--email-column")?.unwrap_or(columns[0]))
        }
    }
}

fn names(table: &Table<'_>, flags: &ColumnFlags, email: usize) -> Result<Vec<Vec<usize>>> {
    const FLAGS: &str = "--name-column (twice to join two), or pass --no-name";
    if flags.no_name {
        return Ok(Vec::new());
    } else if !flags.name_column.is_empty() {
        let parts = flags.name_column.iter().map(|wanted| table.find(wanted, "--name-column"));
        return Ok(vec![parts.collect::<Result<_>>()?]);
    } else if table.header.is_none() {
        let is_name = |cell: &str| {
            cell.contains(char::is_alphabetic)
                && !cell.contains(|it: char| it.is_numeric() || "@/_".contains(it))
                && yes_or_no(cell).is_none()
                // Not `active`, and not `US`.
                && !cell.chars().all(char::is_lowercase)
                && !(cell.len() <= 3 && cell.chars().all(char::is_uppercase))
        };
        let variety = |column| table.values(column).collect::<HashSet<_>>().len();
        let varies =
            |column| variety(column) * 2 > table.values(column).count().min(variety(email));
        let likely =
            table.all(|column| column != email && table.mostly(column, is_name) && varies(column));
        return Ok(table
            .only(&likely, "the name", FLAGS)?
            .map(|it| vec![it])
            .into_iter()
            .collect());
    }
    let one = |meaning| table.only(&table.meaning(meaning), "the name", FLAGS);
    let (full, middle) = (one(Meaning::FullName)?, one(Meaning::MiddleName)?);
    let ways = match (one(Meaning::FirstName)?, one(Meaning::LastName)?) {
        (None, None) => vec![vec![full.or(one(Meaning::SecondName)?)]],
        (first @ Some(_), last @ Some(_)) => vec![vec![full], vec![first, middle, last]],
        // Beside one half of a name, `Name`, `Nom` or `Nombre` is often the other half.
        (first, last) => vec![vec![first.or(full), middle, last.or(full)]],
    };
    let ways = ways.into_iter().map(|parts| parts.into_iter().flatten().collect::<Vec<_>>());
    Ok(ways.filter(|parts| !parts.is_empty()).collect())
}

fn paid(table: &Table<'_>, flags: &ColumnFlags) -> Result<Option<usize>> {
    const FLAGS: &str = "--paid-column, or pass --no-paid";
    if flags.no_paid {
        return Ok(None);
    } else if let Some(wanted) = &flags.paid_column {
        return table.find(wanted, "--paid-column").map(Some);
    }
    let mut likely = table.meaning(Meaning::Paid);
    if likely.is_empty() {
        let given = flags.paid_value.iter().chain(&flags.free_value).map(|value| word(value));
        let telling: Vec<_> = given.chain(["paid".into(), "free".into()]).collect();
        likely = table.meaning(Meaning::PerhapsPaid);
        likely.retain(|column| table.values(*column).any(|cell| telling.contains(&word(cell))));
    }
    // A yes with no header might as well mean "subscribed", and would give paid access away.
    let answers = table.all(|column| table.mostly(column, |cell| yes_or_no(cell).is_some()));
    if let (None, [column, ..]) = (table.header, &answers[..]) {
        bail!(
            "line {} has yes or no in {}, and no header tells what that means; if it says who \
             pays, pass --paid-column {}, or else --no-paid",
            table.line(),
            some_of(answers.iter().map(|column| table.label(*column))),
            column + 1
        );
    }
    table.only(&likely, "who pays", FLAGS)
}
