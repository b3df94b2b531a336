//! Finds the columns that may say who pays, in a list that has no certain paid column.

use anyhow::{Error, Result, anyhow, bail};
use foldhash::HashSet;

use super::table::Table;
use crate::args::ColumnFlags;
use crate::read::Row;
use crate::tags;
use crate::text::{quoted, shell_word, some_of};
use crate::vocabulary::{
    Meaning, is_about_amounts, is_about_mail, is_about_not_paying, is_about_payment, is_above_zero,
    is_billing_status, is_listed, is_money, is_paid_plan, is_paid_tag, is_placeholder, is_plan,
    meaning, mentions_denial, yes_or_no,
};

/// A column whose header is about paying, and whose first rows show no payer. In a long list of
/// mostly free readers, the first payer may come much later.
pub struct WatchedColumn {
    column: usize,
    label: String,
    in_flag: String,
    yes_means_free: bool,
}

impl WatchedColumn {
    pub fn check(&self, row: &Row) -> Result<()> {
        let cell = row.cell(self.column);
        if !may_be_a_payer(cell, self.yes_means_free) {
            return Ok(());
        }
        let value = format!("{} on line {}", quoted(cell), row.line);
        Err(question(&self.label, &value, &self.in_flag))
    }
}

/// Stops at a column that may say who pays, because importing every payer as unpaid is as wrong as
/// guessing. Returns the columns that the later rows have to be checked in.
pub fn check(table: &Table<'_>) -> Result<Vec<WatchedColumn>> {
    if table.header.is_none() {
        return check_without_header(table).map(|()| Vec::new());
    }
    let candidates = table.all(|column| {
        is_about_payment(table.name(column))
            || is_about_not_paying(table.name(column))
            || has_plans(table, column)
            || (has_amounts(table, column) && !table.export.lists_purchases)
    });
    let has_payer = |column: &usize| values_of_payers(table, *column).next().is_some();
    let suspects: Vec<_> = candidates.iter().copied().filter(has_payer).collect();
    if let Some(&column) = suspects.first() {
        let mut seen = HashSet::default();
        let values = values_of_payers(table, column).filter(|cell| seen.insert(*cell));
        let values = some_of(values.take(5).map(quoted));
        return Err(question(&some_labels(table, &suspects), &values, &table.in_flag(column)));
    }
    let watched = candidates.into_iter().map(|column| WatchedColumn {
        column,
        label: table.label(column),
        in_flag: table.in_flag(column),
        yes_means_free: is_about_not_paying(table.name(column)),
    });
    Ok(watched.collect())
}

fn question(labels: &str, values: &str, in_flag: &str) -> Error {
    anyhow!(
        "{labels} may say who pays, with values such as {values}. If so, pass --paid-column {}. \
         Explain any value other than yes, no or an amount with --paid-value VALUE or \
         --free-value VALUE, where '*' stands for all that are left. To import everyone as \
         unpaid, pass --no-paid",
        shell_word(in_flag)
    )
}

/// A yes with no header might as well mean "subscribed", and would give paid access away.
fn check_without_header(table: &Table<'_>) -> Result<()> {
    let may_be_about_paying = |cell: &str| {
        let has_currency = !cell.starts_with(char::is_numeric) || !cell.ends_with(char::is_numeric);
        yes_or_no(cell).or(is_paid_plan(cell)).is_some()
            || (has_currency && is_above_zero(cell).is_some())
    };
    let suspects = table.all(|column| table.mostly(column, may_be_about_paying));
    let Some(column) = suspects.first() else { return Ok(()) };
    bail!(
        "line {} has a yes, a no, a plan or an amount in {}, and there is no header to say what it \
         means; if it says who pays, pass --paid-column {}, or else --no-paid",
        table.line(),
        table.labels(&suspects),
        column + 1
    );
}

fn values_of_payers<'a>(table: &'a Table<'_>, column: usize) -> impl Iterator<Item = &'a str> {
    let yes_means_free = is_about_not_paying(table.name(column));
    table.values(column).filter(move |cell| may_be_a_payer(cell, yes_means_free))
}

fn may_be_a_payer(cell: &str, yes_means_free: bool) -> bool {
    !cell.is_empty()
        && !is_placeholder(cell)
        && yes_or_no(cell).or_else(|| is_above_zero(cell)) != Some(yes_means_free)
}

fn has_plans(table: &Table<'_>, column: usize) -> bool {
    let (header, values) = (table.name(column), || table.values(column));
    let has_mostly_plans = table.mostly(column, is_plan);
    match meaning(header) {
        Some(Meaning::PerhapsPaid) => has_mostly_plans || values().any(is_billing_status),
        // Under a header about mail, `monthly` tells how often it comes.
        None | Some(Meaning::PerhapsName) if !is_about_mail(header) => {
            let is_telling = |cell| is_paid_plan(cell) == Some(true) || is_listed("free", cell);
            (has_mostly_plans && values().any(is_telling))
                || values().flat_map(tags::split).any(|tag| is_paid_tag(&tag))
        }
        _ => false,
    }
}

/// A refund is left out, because it is about access and not about paying.
fn has_amounts(table: &Table<'_>, column: usize) -> bool {
    let header = table.name(column);
    let has_numbers = || table.mostly(column, |cell| is_above_zero(cell).is_some());
    let is_amount = table.mostly(column, is_money) || (is_about_amounts(header) && has_numbers());
    is_amount && !mentions_denial(header)
}

/// The plan's line for a list with no paid column. It names the columns that the user might choose.
pub fn description(table: &Table<'_>, flags: &ColumnFlags) -> String {
    let candidates = table.all(|column| {
        meaning(table.name(column)) == Some(Meaning::PerhapsPaid)
            || table.mostly(column, is_plan)
            || has_amounts(table, column)
    });
    if flags.no_paid || candidates.is_empty() {
        return "no column; new members are not marked as paid".to_owned();
    }
    format!("no column; if {} says who pays, pass --paid-column", some_labels(table, &candidates))
}

fn some_labels(table: &Table<'_>, columns: &[usize]) -> String {
    Vec::from_iter(columns.iter().take(3).map(|column| table.label(*column))).join(" or ")
}
