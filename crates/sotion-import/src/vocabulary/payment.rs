//! Recognises plans, amounts of money and the headers that are about them.

use std::sync::LazyLock;

use super::cells::has_digit_above_zero;
use super::index::{Index, has_word, index, is_listed, without};
use super::table;
use crate::text::word;

pub fn is_about_payment(header: &str) -> bool {
    has_word(header, table::PAYMENT_WORDS)
        || is_listed(table::PAYMENT_HEADERS, header)
        || is_about_not_paying(header)
        || is_listed(table::PERIODS, header)
}

pub fn is_about_amounts(header: &str) -> bool {
    has_word(header, table::AMOUNT_WORDS)
}

/// Whether a yes under this header means that the person does not pay.
pub fn is_about_not_paying(header: &str) -> bool {
    is_listed(table::NOT_PAYING_HEADERS, header)
}

pub fn is_paid_tag(tag: &str) -> bool {
    static TAGS: Index<()> = LazyLock::new(|| index(&[((), table::PAID_TAGS)]));
    TAGS.contains_key(&word(tag))
}

pub fn is_billing_status(value: &str) -> bool {
    static KNOWN: Index<()> = LazyLock::new(|| index(&[((), table::BILLING_STATUSES)]));
    KNOWN.contains_key(&word(value))
}

static PLAN_FILLERS: Index<()> = LazyLock::new(|| index(&[((), table::PLAN_FILLERS)]));

/// Whether people on this plan are paid. It gives `None` for a plan that is not known.
pub fn is_paid_plan(value: &str) -> Option<bool> {
    static PLANS: Index<bool> = LazyLock::new(|| {
        index(&[
            (true, table::PAID_PLANS),
            (true, "paid"),
            (false, table::FREE_PLANS),
            (false, "free"),
        ])
    });
    PLANS.get(&word(value)).or_else(|| PLANS.get(&without(&PLAN_FILLERS, value))).copied()
}

/// Whether the value names a plan or a tier.
pub fn is_plan(value: &str) -> bool {
    static TIERS: Index<()> = LazyLock::new(|| index(&[((), table::TIERS)]));
    is_paid_plan(value).is_some() || TIERS.contains_key(&without(&PLAN_FILLERS, value))
}

/// Whether an amount of money is above zero. A date or a negative amount gives `None`.
pub fn is_above_zero(value: &str) -> Option<bool> {
    static CURRENCIES: Index<()> = LazyLock::new(|| index(&[((), table::CURRENCIES)]));
    let is_currency = |text: &str| {
        let letters =
            text.trim_matches(|it: char| it.is_whitespace() || it == '.' || is_currency_sign(it));
        letters.is_empty()
            || (letters.chars().all(char::is_alphabetic) && CURRENCIES.contains_key(&word(letters)))
    };
    let is_digit = |letter: char| letter.is_ascii_digit();
    let (start, end) = (value.find(is_digit)?, value.rfind(is_digit)? + 1);
    let groups: Vec<_> =
        value[start..end].split(['.', ',', '\'', ' ', '\u{a0}', '\u{202f}']).collect();
    let mut thousands = groups.iter().take(groups.len() - 1).skip(1);
    let is_amount = is_currency(&value[..start])
        && is_currency(&value[end..])
        && groups.iter().all(|group| group.chars().all(is_digit))
        && thousands.all(|group| group.len() == 3);
    is_amount.then(|| has_digit_above_zero(value))
}

/// Whether the cell is an amount with a sign such as `$`, which is money under any header.
pub fn is_money(cell: &str) -> bool {
    cell.contains(is_currency_sign) && is_above_zero(cell).is_some()
}

fn is_currency_sign(letter: char) -> bool {
    table::CURRENCY_SIGNS.contains(letter)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn amounts_are_read_in_any_locale_and_nothing_else_is_one() {
        for amount in ["$49.00", "1.234,50 €", "CHF 1'200.50", "R$ 10", "0.5", "49 kr.", "US$5"] {
            assert_eq!(is_above_zero(amount), Some(true), "{amount}");
        }
        for amount in ["$0.00", "0,00 €", "USD 0"] {
            assert_eq!(is_above_zero(amount), Some(false), "{amount}");
        }
        for other in ["-5", "($5.00)", "1.2.2026", "2026-01-02", "3 months", "Tier 2", "$", "5%"] {
            assert_eq!(is_above_zero(other), None, "{other}");
        }
    }
}
