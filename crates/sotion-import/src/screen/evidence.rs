//! What the cells of one row say together.

use super::choice::Rule;
use super::column::Column;
use super::doubts::{Doubt, Mark};
use super::paid::{PaidReader, is_filled};
use crate::columns::Table;
use crate::mapping::{RowFlags, literal};
use crate::vocabulary::Standing;

#[derive(Default)]
pub struct Evidence {
    /// Why the row is not wanted, and why it is denied.
    pub skipped: Option<String>,
    pub denial: Option<String>,
    /// Whether `--deny` or `--unpaid` matches, which then holds for the person's other rows too.
    pub denies_person: bool,
    pub is_unpaid: bool,
    pub is_lapsed: bool,
    pub doubts: Vec<(Doubt, Mark)>,
    /// Whether the mapping says what to do with the value in the paid column.
    is_payment_settled: bool,
}

impl Evidence {
    pub fn add_cell(
        &mut self,
        table: &Table,
        flags: &RowFlags,
        column: &mut Column,
        cell: &str,
        paid: Option<&PaidReader<'_>>,
    ) {
        let judged = column.judge(cell);
        let mark = || Mark { column: column.position, value: column.status.value_for_flag(cell) };
        if let Some(only) = judged.unmet_only {
            self.skipped
                .get_or_insert_with(|| format!("it does not match {}", column.choices[only].text));
        }
        let paid = paid.filter(|paid| paid.column == column.position);
        let rule = judged.rule.map(|(rule, _)| rule).filter(|rule| *rule != Rule::Met);
        let is_let_in = matches!(rule, Some(Rule::Include | Rule::Unpaid));
        self.is_payment_settled |= paid.is_some() && is_let_in;
        self.is_unpaid |= rule == Some(Rule::Unpaid);
        match (judged.rule, judged.standing) {
            (Some((Rule::Deny, _)), _) => {
                (self.denial, self.denies_person) = (Some(mark().reason(table)), true);
            }
            (Some((Rule::Skip, choice)), _) => {
                self.skipped = Some(format!("it matches {}", column.choices[choice].text));
            }
            (_, Standing::Good) => {}
            (_, standing @ (Standing::Lapsed | Standing::Unclear)) => {
                // A flag that names a value shows that the user knows it.
                let given = paid.and_then(|paid| paid.given(cell));
                let doubt =
                    if standing == Standing::Lapsed { Doubt::Lapsed } else { Doubt::Unclear };
                self.is_lapsed |= doubt == Doubt::Lapsed && given != Some(true);
                if rule.is_none() && given.is_none() && !flags.include_denied {
                    self.doubts.push((doubt, mark()));
                }
            }
            _ if is_let_in => {}
            (_, Standing::Skipped) => self.skipped = Some(mark().reason(table)),
            _ if flags.include_denied => {}
            (_, standing) => {
                self.denial.get_or_insert_with(|| mark().reason(table));
                if standing == Standing::Denied {
                    self.doubts.push((Doubt::Denied, mark()));
                }
            }
        }
    }

    pub fn add_hidden(&mut self, flags: &RowFlags) {
        if flags.skip_hidden {
            self.skipped.get_or_insert_with(|| "it is hidden in the workbook".to_owned());
        } else if !flags.include_hidden && !flags.include_denied {
            self.doubts.push((Doubt::Hidden, Mark { column: 0, value: String::new() }));
        }
    }

    /// Gives the row's paid flag. It comes last, because a lapsed row is not paid.
    pub fn add_payment(
        &mut self,
        table: &Table,
        paid: &mut PaidReader<'_>,
        cell: &str,
    ) -> Option<bool> {
        if self.is_lapsed || self.is_unpaid {
            return Some(false);
        }
        let is_paid = paid.read(cell);
        let may_conflict = !self.is_payment_settled && !table.export.lists_purchases;
        match is_paid {
            None if is_filled(cell) => {
                self.doubts.push((Doubt::UnknownPayment, paid.unknown(cell)))
            }
            Some(false) if is_filled(cell) && may_conflict => {
                self.doubts.push((Doubt::Free, Mark { column: paid.column, value: literal(cell) }));
            }
            _ => {}
        }
        is_paid
    }
}
