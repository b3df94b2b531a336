//! Looks headers and values up in the table of what is known.

mod kinds;
mod table;

use std::sync::LazyLock;

use foldhash::HashMap;

pub use self::kinds::{Export, Guard, Meaning, Standing};
use crate::text::{word, words};

/// A list of the table, or several with a value for each, indexed when it is first used.
type Index<T> = LazyLock<HashMap<String, T>>;

fn index<T: Copy>(lists: &[(T, &str)]) -> HashMap<String, T> {
    let mut index = HashMap::default();
    for (value, list) in lists {
        index.extend(list.split(',').map(|item| (word(item), *value)));
    }
    index
}

/// Whether a short list has the text.
pub fn is_listed(list: &str, text: &str) -> bool {
    let text = word(text);
    !text.is_empty() && list.split(',').any(|item| word(item) == text)
}

fn has_word(header: &str, list: &str) -> bool {
    words(header).iter().any(|word| is_listed(list, word))
}

fn without(fillers: &Index<()>, text: &str) -> String {
    words(text).into_iter().filter(|word| !fillers.contains_key(word)).collect()
}

pub fn export<'a>(header: impl Iterator<Item = &'a str> + Clone) -> &'static Export {
    let has_one_of = |list: &&str| header.clone().any(|cell| is_listed(list, cell));
    table::EXPORTS.iter().find(|it| it.headers.iter().all(has_one_of)).unwrap_or(&Export::PLAIN)
}

static HEADERS: Index<Meaning> = LazyLock::new(|| index(table::HEADERS));

pub fn meaning(header: &str) -> Option<Meaning> {
    // APIs keep a person's own fields in an object of their own.
    let nests = ["attributes.", "fields.", "properties.", "profile."];
    let header = nests.iter().find_map(|nest| header.strip_prefix(nest)).unwrap_or(header);
    HEADERS.get(&word(header)).copied()
}

/// The meaning of a header that is a question, or says whose name it is.
pub fn loose_meaning(header: &str) -> Option<Meaning> {
    static FILLERS: Index<()> = LazyLock::new(|| index(&[((), table::HEADER_FILLERS)]));
    let is_number = |word: &str| word.len() <= 4 && word.contains(|it: char| it.is_ascii_digit());
    // Forms number their questions, as in `Q1: Your name`.
    let unnumbered = header.split_once(' ').filter(|(first, _)| is_number(first));
    HEADERS.get(&without(&FILLERS, unnumbered.map_or(header, |(_, rest)| rest))).copied()
}

pub fn is_address_header(cell: &str) -> bool {
    matches!(meaning(cell), Some(Meaning::Address | Meaning::SecondAddress))
}

pub fn is_summary_header(cell: &str) -> bool {
    is_listed(table::SUMMARY_HEADERS, cell)
}

pub fn is_about_payment(header: &str) -> bool {
    has_word(header, table::PAYMENT_WORDS) || is_listed(table::PAYMENT_HEADERS, header)
}

pub fn is_billing_status(value: &str) -> bool {
    static KNOWN: Index<()> = LazyLock::new(|| index(&[((), table::BILLING_STATUSES)]));
    KNOWN.contains_key(&word(value))
}

pub fn is_about_mail(header: &str) -> bool {
    has_word(header, table::MAIL_WORDS)
}

/// What a header says about who may enter.
#[derive(Clone, Copy, PartialEq)]
pub enum StatusHeader {
    Status,
    /// A status column, if its values are statuses.
    PerhapsStatus,
    /// A yes gives this standing, as under `Banned`.
    Mark(Standing),
    /// A no gives this standing, as under `Active`.
    Permission(Standing),
    /// It speaks of a denial in words that are not known, as `Refund amount` does.
    PerhapsDenial,
}

pub fn status_header(header: &str, export: &Export) -> Option<StatusHeader> {
    static PERMISSIONS: Index<Standing> = LazyLock::new(|| index(table::PERMISSIONS));
    static FILLERS: Index<()> =
        LazyLock::new(|| index(&[((), table::STATUS_FILLERS), ((), table::MAIL_WORDS)]));
    let (whole, core) = (word(header), without(&FILLERS, header));
    if [&whole, &core].iter().any(|it| is_listed(table::STATUS_HEADERS, it)) {
        return Some(StatusHeader::Status);
    }
    for name in [&whole, &core, core.trim_end_matches("status")] {
        if let Some(standing) = PERMISSIONS.get(name) {
            return Some(StatusHeader::Permission(*standing));
        }
        if let Some(standing) = standing(name, export).filter(|it| *it != Standing::Good) {
            return Some(StatusHeader::Mark(standing));
        }
    }
    if mentions_denial(header) {
        return Some(StatusHeader::PerhapsDenial);
    }
    has_word(header, table::PERHAPS_STATUS_WORDS).then_some(StatusHeader::PerhapsStatus)
}

static STATUS_FILLERS: Index<()> = LazyLock::new(|| index(&[((), table::STATUS_FILLERS)]));
static DENIALS: Index<Standing> = LazyLock::new(|| index(&[(Standing::Denied, table::DENIALS)]));

/// What a value means in a status column.
pub fn standing(value: &str, export: &Export) -> Option<Standing> {
    static STATUSES: Index<Standing> = LazyLock::new(|| index(table::STATUSES));
    let look_up = |key: String| {
        let own = export.statuses.iter().find(|(_, list)| is_listed(list, &key));
        own.map(|it| it.0).or_else(|| DENIALS.get(&key).or(STATUSES.get(&key)).copied())
    };
    look_up(word(value)).or_else(|| look_up(without(&STATUS_FILLERS, value)))
}

/// Whether a value keeps a person out wherever it stands.
pub fn is_denial(value: &str) -> bool {
    DENIALS.contains_key(&word(value)) || DENIALS.contains_key(&without(&STATUS_FILLERS, value))
}

/// Whether one of its words is about keeping a person out. The others may well turn that round.
pub fn mentions_denial(text: &str) -> bool {
    static HINTS: Index<()> =
        LazyLock::new(|| index(&[((), table::DENIALS), ((), table::DENIAL_HINTS)]));
    words(text).iter().any(|word| HINTS.contains_key(word))
}

pub fn is_deleted_address(address: &str) -> bool {
    static DOMAINS: LazyLock<Vec<&str>> =
        LazyLock::new(|| table::DELETED_DOMAINS.split(',').map(str::trim).collect());
    let domain = address.rsplit('@').next().unwrap_or(address);
    DOMAINS.iter().any(|deleted| deleted.eq_ignore_ascii_case(domain))
}

/// The form in which values are compared. Signs and points stay: `-1` and `1.0` are not `1` and
/// `10`.
pub fn value_key(value: &str) -> String {
    if value.contains(char::is_alphabetic) && !value.contains(['/', '?']) {
        word(&value.to_uppercase())
    } else {
        let value = value.trim().trim_end_matches('\u{fe0f}').to_lowercase();
        let whole = [".0", ",0", ".00", ",00"].iter().find_map(|zeros| value.strip_suffix(zeros));
        whole.unwrap_or(&value).to_owned()
    }
}

pub fn yes_or_no(value: &str) -> Option<bool> {
    static KNOWN: Index<bool> = LazyLock::new(|| {
        let each = |(words, answer): (&'static str, _)| {
            words.split(',').map(move |it| (value_key(it), answer))
        };
        [(table::YES, true), (table::NO, false)].into_iter().flat_map(each).collect()
    });
    KNOWN.get(&value_key(value)).copied()
}

/// Whether those on a plan of this name are paid.
pub fn is_paid_plan(value: &str) -> Option<bool> {
    static PLANS: Index<bool> = LazyLock::new(|| {
        index(&[
            (true, table::PAID_PLANS),
            (true, "paid"),
            (false, table::FREE_PLANS),
            (false, "free"),
        ])
    });
    PLANS.get(&word(value)).copied()
}

/// Whether the value names a plan or a tier.
pub fn is_plan(value: &str) -> bool {
    static TIERS: Index<()> = LazyLock::new(|| index(&[((), table::TIERS)]));
    is_paid_plan(value).is_some() || TIERS.contains_key(&word(value))
}

/// Whether the value is an answer, a status or a plan, and so is unlikely to be a name.
pub fn is_known_value(value: &str) -> bool {
    yes_or_no(value).is_some() || standing(value, &Export::PLAIN).is_some() || is_plan(value)
}

/// Whether an amount of money is above zero. A date or a negative amount gives `None`.
pub fn is_above_zero(value: &str) -> Option<bool> {
    static CURRENCIES: Index<()> = LazyLock::new(|| index(&[((), table::CURRENCIES)]));
    let is_currency = |text: &str| {
        let letters = text.trim_matches(|it: char| it.is_whitespace() || "$€£¥₹₽₩₺₪.".contains(it));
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

/// Whether a date, a count or an amount is set. A cell without digits gives `None`.
pub fn is_set(cell: &str) -> Option<bool> {
    let is_never = table::NO_DATES.iter().any(|date| cell.starts_with(date));
    cell.contains(|it: char| it.is_ascii_digit()).then(|| has_digit_above_zero(cell) && !is_never)
}

fn has_digit_above_zero(text: &str) -> bool {
    text.contains(|letter| matches!(letter, '1'..='9'))
}

/// Whether the cell is a program's sign for "no value", or a spreadsheet's error such as `#REF!`.
pub fn is_placeholder(cell: &str) -> bool {
    let is_error = cell.starts_with('#') && cell.ends_with(['!', '?']) && !cell.contains(' ');
    (is_error && cell.len() > 3 && !cell.contains(char::is_lowercase))
        || table::PLACEHOLDERS.contains(&cell)
}

/// Whether the cell stands for no text. A look-up in a spreadsheet gives 0 for an empty cell, and
/// that is saved in the cell's format, such as `0.00` or `00:00`.
pub fn is_no_text(cell: &str) -> bool {
    is_placeholder(cell) || (cell.starts_with('0') && cell.chars().all(|it| "0.,:%".contains(it)))
}

/// Whether the cell is `Totals`, `Total: 12` or the like.
pub fn is_total(cell: &str) -> bool {
    static TOTALS: Index<()> = LazyLock::new(|| index(&[((), table::TOTALS)]));
    let label = cell.split(|it: char| it == ':' || it.is_numeric()).next().unwrap_or(cell);
    TOTALS.contains_key(&word(label))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_word_has_two_meanings() {
        let statuses = table::STATUSES.iter().map(|it| it.1).chain([table::DENIALS]);
        let headers = table::HEADERS.iter().map(|it| it.1);
        let plans = vec![table::PAID_PLANS, table::FREE_PLANS, table::TIERS];
        for lists in [statuses.collect(), headers.collect(), plans] {
            let mut owners = HashMap::default();
            for (at, list) in Vec::into_iter(lists).enumerate() {
                for item in list.split(',') {
                    assert_eq!(*owners.entry(word(item)).or_insert(at), at, "{item}");
                }
            }
        }
    }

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
