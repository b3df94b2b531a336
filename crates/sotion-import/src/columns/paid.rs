//! Chooses the column that says who pays, or stops where one might.

use anyhow::{Result, bail, ensure};
use foldhash::HashSet;

use super::table::Table;
use crate::args::ColumnFlags;
use crate::text::{quoted, shell_word, some_of, word};
use crate::vocabulary::{
    Meaning, is_about_mail, is_about_payment, is_above_zero, is_billing_status, is_listed,
    is_paid_plan, is_placeholder, is_plan, meaning, yes_or_no,
};

const FLAGS: &str = "--paid-column, or pass --no-paid";

#[derive(Clone, Copy)]
pub struct PaidColumn {
    pub column: usize,
    pub values: PaidValues,
}

/// What a paid column holds, beside yes and no.
#[derive(Clone, Copy, PartialEq)]
pub enum PaidValues {
    Amounts,
    Plans,
    AmountsOrPlans,
    /// Any text for a payer, and nothing for everyone else.
    AnyText,
}

pub fn choose(table: &Table<'_>, flags: &ColumnFlags) -> Result<Option<PaidColumn>> {
    let column = match &flags.paid_column {
        _ if flags.no_paid => return Ok(None),
        Some(wanted) => Some(table.find(wanted, "--paid-column")?),
        None => table.only(&likely(table, flags), "who pays", FLAGS)?,
    };
    let Some(column) = column else {
        check_that_none_seems_to(table)?;
        ensure!(
            flags.paid_value.is_empty() && flags.free_value.is_empty(),
            "no column says who pays; name the one with these values with --paid-column"
        );
        return Ok(None);
    };
    let values = match meaning(table.name(column)) {
        _ if is_listed(table.export.filled_for_payers, table.name(column)) => PaidValues::AnyText,
        Some(Meaning::Paid) => PaidValues::Amounts,
        Some(Meaning::PaidPlan | Meaning::PerhapsPaid) => PaidValues::Plans,
        _ => PaidValues::AmountsOrPlans,
    };
    Ok(Some(PaidColumn { column, values }))
}

/// The columns with the best claim.
fn likely(table: &Table<'_>, flags: &ColumnFlags) -> Vec<usize> {
    let named = |wanted: &[Meaning]| {
        table.all(|column| meaning(table.name(column)).is_some_and(|it| wanted.contains(&it)))
    };
    let perhaps_with = |is_telling: &dyn Fn(&str) -> bool| {
        let mut columns = named(&[Meaning::PerhapsPaid]);
        columns.retain(|column| table.values(*column).any(is_telling));
        columns
    };
    let given: Vec<_> =
        flags.paid_value.iter().chain(&flags.free_value).map(|it| word(it)).collect();
    let claims = [
        table.all(|column| is_listed(table.export.filled_for_payers, table.name(column))),
        named(&[Meaning::Paid, Meaning::PaidPlan]),
        perhaps_with(&|cell| given.contains(&word(cell))),
        perhaps_with(&|cell| is_listed("paid, free", cell)),
        named(&[Meaning::SecondPaid]),
        perhaps_with(&|cell| is_paid_plan(cell) == Some(true)),
    ];
    claims.into_iter().find(|columns| !columns.is_empty()).unwrap_or_default()
}

/// Importing every payer as unpaid is as wrong as a guess.
fn check_that_none_seems_to(table: &Table<'_>) -> Result<()> {
    if table.header.is_none() {
        // A yes with no header might as well mean "subscribed", and would give paid access away.
        let is_answer = |cell: &str| {
            let is_money = !cell.starts_with(char::is_numeric) || !cell.ends_with(char::is_numeric);
            yes_or_no(cell).or(is_paid_plan(cell)).is_some()
                || (is_money && is_above_zero(cell).is_some())
        };
        let answers = table.all(|column| table.mostly(column, is_answer));
        let Some(column) = answers.first() else { return Ok(()) };
        bail!(
            "line {} has an answer, a plan or an amount in {}, and no header tells what that \
             means; if it says who pays, pass --paid-column {}, or else --no-paid",
            table.line(),
            table.labels(&answers),
            column + 1
        );
    }
    let may_be_paid = |cell: &&str| {
        !is_placeholder(cell) && yes_or_no(cell).or(is_above_zero(cell)) != Some(false)
    };
    let suspects = table.all(|column| {
        let header = table.name(column);
        let has_telling_values = || match meaning(header) {
            Some(Meaning::PerhapsPaid) => {
                table.mostly(column, is_plan) || table.values(column).any(is_billing_status)
            }
            // Under a header about mail, `monthly` tells how often it comes.
            None if !is_about_mail(header) => {
                table.mostly(column, |cell| is_paid_plan(cell).is_some())
                    && table.values(column).any(|cell| is_paid_plan(cell) == Some(true))
            }
            _ => false,
        };
        (is_about_payment(header) || has_telling_values())
            && table.values(column).any(|it| may_be_paid(&it))
    });
    let Some(&column) = suspects.first() else { return Ok(()) };
    let mut seen = HashSet::default();
    let values = table.values(column).filter(may_be_paid).filter(|cell| seen.insert(*cell));
    bail!(
        "{} may say who pays, with values such as {}. If so, pass --paid-column {}, with \
         --paid-value VALUE or --free-value VALUE for each value that is no yes, no or amount; \
         --paid-value '*' stands for all others. To import everyone as unpaid, pass --no-paid",
        suspects.iter().map(|it| table.label(*it)).take(3).collect::<Vec<_>>().join(" or "),
        some_of(values.take(5).map(quoted)),
        shell_word(&table.in_flag(column))
    )
}

/// For a list with no paid column, names the columns that the user might choose.
pub fn hint(table: &Table<'_>, flags: &ColumnFlags) -> String {
    let perhaps = table.all(|column| {
        meaning(table.name(column)) == Some(Meaning::PerhapsPaid) || table.mostly(column, is_plan)
    });
    if flags.no_paid || perhaps.is_empty() {
        return "no column; new members are not marked as paid".to_owned();
    }
    let labels = Vec::from_iter(perhaps.iter().take(3).map(|it| table.label(*it)));
    format!("no column; if {} says who pays, pass --paid-column", labels.join(" or "))
}
