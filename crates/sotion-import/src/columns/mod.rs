//! Chooses the columns of the address, the name and the paid flag: by the mapping, then by header,
//! then by content. Where that leaves a doubt, it takes the likeliest and adds a question.

mod header;
mod names;
mod paid;
mod table;

use anyhow::{Result, bail};

pub use self::header::Top;
pub use self::paid::{PaidColumn, PaidValues};
pub use self::table::Table;
use crate::address::is_address;
use crate::mapping::{Answer, ColumnFlags, Question};
use crate::text::counted;
use crate::vocabulary::{Meaning, is_address_header, loose_meaning, meaning};

pub struct Columns {
    pub email: usize,
    /// The ways to make a name. The first that gives one is taken.
    pub names: Vec<Vec<usize>>,
    /// Whether a part of the name is under a header such as `Name`, and so may be all of it.
    pub part_may_be_whole: bool,
    pub paid: Option<PaidColumn>,
    pub groups: Vec<usize>,
}

impl Columns {
    pub fn choose(
        table: &Table,
        flags: &ColumnFlags,
        groups: &[String],
        questions: &mut Vec<Question>,
    ) -> Result<Self> {
        let email = match &flags.email_column {
            Some(wanted) => table.find(wanted, "--email-column")?,
            None => email(table, questions)?,
        };
        let names = names::choose(table, flags, email, questions)?;
        let is_full_name = |column: &usize| meaning(table.name(*column)) == Some(Meaning::FullName);
        let groups = groups.iter().map(|wanted| table.find(wanted, "--group-column"));
        Ok(Self {
            email,
            part_may_be_whole: names.last().is_some_and(|parts| parts.iter().any(is_full_name)),
            names,
            paid: paid::choose(table, flags, questions)?,
            groups: groups.collect::<Result<_>>()?,
        })
    }

    pub fn used(&self) -> impl Iterator<Item = usize> {
        let paid = self.paid.map(|paid| paid.column);
        self.names.iter().flatten().chain(&self.groups).copied().chain([self.email]).chain(paid)
    }

    /// The lines of the plan that show the chosen columns, each as a label and a text.
    pub fn description(
        &self,
        table: &Table,
        flags: &ColumnFlags,
        statuses: &[usize],
    ) -> Vec<(&'static str, String)> {
        let joined = |parts: &Vec<usize>| {
            parts.iter().map(|column| table.label(*column)).collect::<Vec<_>>().join(" + ")
        };
        let mut description = vec![("Address", table.label(self.email))];
        if !self.names.is_empty() {
            description.push(("Name", Vec::from_iter(self.names.iter().map(joined)).join(", or ")));
        } else if table.width() > 1 && !flags.no_name {
            description.push(("Name", "no column; --name-column chooses one".to_owned()));
        }
        description.push(("Paid", paid::description(table, flags, self.paid)));
        let is_used = |column| statuses.contains(&column) || self.used().any(|it| it == column);
        let unused = table.all(|it| !is_used(it) && table.values(it).len() > 0);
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

fn email(table: &Table, questions: &mut Vec<Question>) -> Result<usize> {
    let is_named = |column| {
        let header = table.name(column);
        is_address_header(header) || loose_meaning(header) == Some(Meaning::Address)
    };
    let has_some = |column| table.values(column).any(is_address);
    // A column of notes with a stray address in it is no candidate.
    let mut found = table.all(|it| table.mostly(it, is_address) || (is_named(it) && has_some(it)));
    // Many programs fill a name that they lack with the address.
    found.retain(|column| !meaning(table.name(*column)).is_some_and(Meaning::is_about_names));
    if found.is_empty() {
        found = table.all(has_some);
    }
    let named = table.all(is_named);
    if table.export.is_whole
        && let Some(own) =
            found.iter().find(|it| meaning(table.name(**it)) == Some(Meaning::Address))
    {
        return Ok(*own);
    }
    // The address of a host or a seller is the same in many rows.
    let variety = |column: usize| table.values(column).filter(|cell| is_address(cell)).count();
    found.sort_by_key(|column| std::cmp::Reverse((variety(*column), is_named(*column))));
    found.dedup_by(|one, other| table.tally(*one) == table.tally(*other));
    match (&found[..], named.first()) {
        ([], Some(column)) => return Ok(*column),
        ([], None) if table.width() == 1 => return Ok(0),
        ([], None) => bail!(
            "no column has addresses; name it with --email-column, or pass --separator if the \
             lines were not split into cells"
        ),
        ([column], None) => return Ok(*column),
        ([column], _) if is_named(*column) => return Ok(*column),
        ([_], Some(empty)) => found.push(*empty),
        _ => {}
    }
    let answer = |column: &usize| {
        Answer::new(table.label(*column)).flag("--email-column", table.in_flag(*column))
    };
    questions.push(Question {
        text: format!(
            "In {}, more than one column may hold the address. Which has the members' own?",
            counted(table.rows, "row")
        ),
        samples: found.iter().map(|column| table.sample(*column)).collect(),
        answers: found.iter().map(answer).collect(),
    });
    Ok(found[0])
}
