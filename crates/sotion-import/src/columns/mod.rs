//! Chooses the columns from the first rows: by flag, then by header, then by content.

mod names;
mod paid;
mod paid_hints;
mod table;

use anyhow::{Result, bail};

pub use self::paid::{PaidColumn, PaidValues};
use self::paid_hints::WatchedColumn;
pub use self::table::Table;
use crate::address::is_address;
use crate::args::{ColumnFlags, ListFlags};
use crate::vocabulary::{Meaning, is_address_header, meaning};

pub struct Columns {
    pub email: usize,
    /// The ways to make a name. The first that gives one is taken.
    pub names: Vec<Vec<usize>>,
    /// Whether a part of the name is under a header such as `Name`, and so may be all of it.
    pub part_may_be_whole: bool,
    pub paid: Option<PaidColumn>,
    /// In a list with no paid column, the columns in which a later row may still show a payer.
    pub watched: Vec<WatchedColumn>,
    pub groups: Vec<usize>,
}

pub fn choose(table: &Table<'_>, flags: &ListFlags) -> Result<Columns> {
    let email = email(table, &flags.columns)?;
    let names = names::choose(table, &flags.columns, email)?;
    let is_full_name = |column: &usize| meaning(table.name(*column)) == Some(Meaning::FullName);
    let groups = flags.groups.columns.iter().map(|wanted| table.find(wanted, "--group-column"));
    let groups = groups.collect::<Result<_>>()?;
    let paid = paid::choose(table, &flags.columns)?;
    let may_miss_payers = paid.is_none() && !flags.columns.no_paid;
    let watched = if may_miss_payers { paid_hints::check(table)? } else { Vec::new() };
    Ok(Columns {
        email,
        part_may_be_whole: names.last().is_some_and(|parts| parts.iter().any(is_full_name)),
        names,
        paid,
        watched,
        groups,
    })
}

impl Columns {
    pub fn used(&self) -> impl Iterator<Item = usize> {
        let paid = self.paid.map(|paid| paid.column);
        self.names.iter().flatten().chain(&self.groups).copied().chain([self.email]).chain(paid)
    }

    /// The lines of the plan that show the chosen columns, each as a label and a text.
    pub fn description(
        &self,
        table: &Table<'_>,
        flags: &ListFlags,
        statuses: &[usize],
    ) -> Vec<(&'static str, String)> {
        let joined = |parts: &Vec<usize>| {
            parts.iter().map(|column| table.label(*column)).collect::<Vec<_>>().join(" + ")
        };
        let mut description = vec![("Address", table.label(self.email))];
        if !self.names.is_empty() {
            description.push(("Name", Vec::from_iter(self.names.iter().map(joined)).join(", or ")));
        } else if table.width > 1 && !flags.columns.no_name {
            description.push(("Name", "no column; --name-column chooses one".to_owned()));
        }
        let paid = match self.paid {
            Some(PaidColumn { column, values: PaidValues::AnyText }) => {
                format!("where {} is filled in", table.label(column))
            }
            Some(PaidColumn { column, values: PaidValues::Reversed }) => {
                format!("where {} says no", table.label(column))
            }
            Some(paid) => table.label(paid.column),
            None => paid_hints::description(table, &flags.columns),
        };
        description.push(("Paid", paid));
        let is_used = |column| statuses.contains(&column) || self.used().any(|it| it == column);
        let unused = table.all(|it| !is_used(it) && table.values(it).next().is_some());
        for (label, columns) in
            [("Status", statuses), ("Tags", &self.groups), ("Not used", &unused)]
        {
            if !columns.is_empty() {
                description.push((label, table.labels(columns)));
            }
        }
        description
    }
}

fn email(table: &Table<'_>, flags: &ColumnFlags) -> Result<usize> {
    if let Some(wanted) = &flags.email_column {
        return table.find(wanted, "--email-column");
    }
    let with_addresses = table.all(|column| table.values(column).any(is_address));
    for meaning in [Meaning::Address, Meaning::SecondAddress] {
        let mut columns = table.meaning_where(meaning, |_| true);
        columns.retain(|column| with_addresses.contains(column));
        if let Some(column) = table.only(&columns, "the address", "--email-column")? {
            return Ok(column);
        }
    }
    let named = table.all(|column| is_address_header(table.name(column)));
    match (named.first(), &with_addresses[..]) {
        (Some(column), []) => Ok(*column),
        (Some(column), others) => bail!(
            "{} has no address in its first rows, but {} has; choose with --email-column",
            table.label(*column),
            table.labels(others)
        ),
        (None, []) if table.width == 1 => Ok(0),
        (None, []) => bail!(
            "no column has addresses in its first rows; name it with --email-column, or pass \
             --separator if the lines were not split into cells"
        ),
        (None, columns) => {
            // A column of notes with one stray address in it is not a candidate.
            let count = |column| table.values(column).filter(|cell| is_address(cell)).count();
            let most = columns.iter().map(|column| count(*column)).max().unwrap_or(0);
            let likely = table.all(|column| count(column) * 10 > most);
            Ok(table.only(&likely, "the address", "--email-column")?.unwrap_or(columns[0]))
        }
    }
}
