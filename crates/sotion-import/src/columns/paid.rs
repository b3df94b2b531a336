//! Chooses the column that says who pays.

use anyhow::{Result, ensure};

use super::table::Table;
use crate::args::ColumnFlags;
use crate::text::word;
use crate::vocabulary::{Meaning, is_about_not_paying, is_listed, is_paid_plan, meaning};

const FLAGS: &str = "--paid-column, or pass --no-paid";

#[derive(Clone, Copy)]
pub struct PaidColumn {
    pub column: usize,
    pub values: PaidValues,
}

/// What a paid column holds, other than yes and no.
#[derive(Clone, Copy, PartialEq)]
pub enum PaidValues {
    Amounts,
    Plans,
    AmountsOrPlans,
    /// Any text for a payer, and nothing for everyone else.
    AnyText,
    /// A no for a payer, as under `Free member`.
    Reversed,
}

pub fn choose(table: &Table<'_>, flags: &ColumnFlags) -> Result<Option<PaidColumn>> {
    let column = match &flags.paid_column {
        _ if flags.no_paid => return Ok(None),
        Some(wanted) => Some(table.find(wanted, "--paid-column")?),
        None => table.only(&likely(table, flags), "the paid column", FLAGS)?,
    };
    let Some(column) = column else {
        ensure!(
            flags.paid_value.is_empty() && flags.free_value.is_empty(),
            "--paid-value and --free-value need a paid column, and none was found; name it with \
             --paid-column"
        );
        return Ok(None);
    };
    let values = match meaning(table.name(column)) {
        _ if is_listed(table.export.filled_for_payers, table.name(column)) => PaidValues::AnyText,
        _ if is_about_not_paying(table.name(column)) => PaidValues::Reversed,
        Some(Meaning::Paid) => PaidValues::Amounts,
        Some(Meaning::PaidPlan | Meaning::PerhapsPaid) => PaidValues::Plans,
        _ => PaidValues::AmountsOrPlans,
    };
    Ok(Some(PaidColumn { column, values }))
}

/// The columns that most surely say who pays. The tests run from the surest to the least sure.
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
    let candidates = [
        table.all(|column| is_listed(table.export.filled_for_payers, table.name(column))),
        named(&[Meaning::Paid, Meaning::PaidPlan]),
        perhaps_with(&|cell| given.contains(&word(cell))),
        perhaps_with(&|cell| is_listed("paid, free", cell)),
        named(&[Meaning::SecondPaid]),
        perhaps_with(&|cell| is_paid_plan(cell) == Some(true)),
    ];
    candidates.into_iter().find(|columns| !columns.is_empty()).unwrap_or_default()
}
