//! Chooses the column that says who pays.

use anyhow::{Result, ensure};

use super::table::Table;
use crate::mapping::{Answer, ColumnFlags, Question};
use crate::tags;
use crate::text::{counted, word};
use crate::vocabulary::{
    Meaning, is_about_amounts, is_about_mail, is_about_not_paying, is_about_payment, is_above_zero,
    is_billing_status, is_listed, is_money, is_paid_plan, is_paid_tag, is_plan, meaning,
    mentions_denial, yes_or_no,
};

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

pub fn choose(
    table: &Table,
    flags: &ColumnFlags,
    questions: &mut Vec<Question>,
) -> Result<Option<PaidColumn>> {
    let column = match &flags.paid_column {
        _ if flags.no_paid => return Ok(None),
        Some(wanted) => Some(table.find(wanted, "--paid-column")?),
        None => match &likely(table, flags)[..] {
            [column] => Some(*column),
            [] if table.export.is_whole && table.export.lists_purchases => None,
            [] => ask(table, &table.all(|column| may_say_who_pays(table, column)), questions),
            several => ask(table, several, questions),
        },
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

/// To import every payer as unpaid is as wrong as to guess. It returns the suggested column.
fn ask(table: &Table, columns: &[usize], questions: &mut Vec<Question>) -> Option<usize> {
    let first = *columns.first()?;
    let answer =
        |it: &usize| Answer::new(table.label(*it)).flag("--paid-column", table.in_flag(*it));
    let others = table
        .all(|it| meaning(table.name(it)) == Some(Meaning::PerhapsPaid) && !columns.contains(&it));
    let mut answers: Vec<_> = columns.iter().chain(&others).map(answer).collect();
    answers.push(Answer::new("none; mark nobody as paid").switch("--no-paid"));
    if !table.noes_beside_yes(first).is_empty() {
        let text = format!("none; let in only those with a yes under {}", table.short_label(first));
        answers.push(table.only_yes(first, Answer::new(text).switch("--no-paid")));
    }
    let (labels, rows) = (table.labels(columns), counted(table.rows, "row"));
    questions.push(Question {
        text: format!("In {rows}, {labels} may say who pays. Which column does?"),
        samples: columns.iter().map(|column| table.sample(*column)).collect(),
        answers,
    });
    Some(first)
}

/// The columns that most surely say who pays. The tests run from the surest to the least sure.
fn likely(table: &Table, flags: &ColumnFlags) -> Vec<usize> {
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

fn may_say_who_pays(table: &Table, column: usize) -> bool {
    let header = table.name(column);
    if table.top.header.is_none() {
        return table.mostly(column, |cell| {
            let is_bare = cell.starts_with(char::is_numeric) && cell.ends_with(char::is_numeric);
            yes_or_no(cell).or(is_paid_plan(cell)).is_some()
                || (!is_bare && is_above_zero(cell).is_some())
        });
    }
    let for_free = Some(is_about_not_paying(header));
    let has_payer =
        table.count(column, |cell| yes_or_no(cell).or(is_above_zero(cell)) != for_free) > 0;
    let has_prices = has_amounts(table, column) && !table.export.lists_purchases;
    has_payer && (is_about_payment(header) || has_plans(table, column) || has_prices)
}

fn has_plans(table: &Table, column: usize) -> bool {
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
fn has_amounts(table: &Table, column: usize) -> bool {
    let header = table.name(column);
    let has_numbers = || table.mostly(column, |cell| is_above_zero(cell).is_some());
    let is_amount = table.mostly(column, is_money) || (is_about_amounts(header) && has_numbers());
    is_amount && !mentions_denial(header)
}

/// The plan's line. Where there is no paid column, it names one that the user might choose.
pub fn description(table: &Table, flags: &ColumnFlags, paid: Option<PaidColumn>) -> String {
    let may_be_chosen =
        |column: &usize| table.mostly(*column, is_plan) || has_amounts(table, *column);
    let other = (0..table.width()).find(may_be_chosen).filter(|_| !flags.no_paid);
    match (paid.map(|paid| (table.label(paid.column), paid.values)), other) {
        (Some((label, PaidValues::AnyText)), _) => format!("where {label} is filled in"),
        (Some((label, PaidValues::Reversed)), _) => format!("where {label} says no"),
        (Some((label, _)), _) => label,
        (None, Some(other)) => {
            format!("no column; if {} says who pays, pass --paid-column", table.label(other))
        }
        (None, None) => "no column; new members are not marked as paid".to_owned(),
    }
}
