//! Recognises the headers and values that say who may enter.

use std::sync::LazyLock;

use super::index::{Index, has_word, index, is_listed, without};
use super::kinds::{ColumnKind, Export, Standing};
use super::table;
use crate::text::{word, words};

static FILLERS: Index<()> = LazyLock::new(|| index(&[((), table::STATUS_FILLERS)]));
static DENIALS: Index<Standing> = LazyLock::new(|| index(&[(Standing::Denied, table::DENIALS)]));
static PERMISSIONS: Index<Standing> = LazyLock::new(|| index(table::PERMISSIONS));

/// How a column has to be read, as far as its header tells. `is_yes_no` says whether most of its
/// values are a yes or a no.
pub fn column_kind(header: &str, export: &Export, is_yes_no: bool) -> Option<ColumnKind> {
    if let Some(kind) = known_kind(header, export) {
        return Some(kind);
    }
    let (negations, others): (Vec<_>, Vec<_>) =
        words(header).into_iter().partition(|word| is_listed(table::NEGATIONS, word));
    let header = others.join(" ");
    let kind = match known_kind(&header, export) {
        Some(kind) => kind,
        None if mentions_denial(&header) => ColumnKind::YesIsUnknown,
        None if is_yes_no => kind_by_some_words(&others, export)?,
        None => return None,
    };
    Some(if negations.is_empty() { kind } else { kind.negated() })
}

/// The kind of a header that is known as a whole, apart from its filler words.
fn known_kind(header: &str, export: &Export) -> Option<ColumnKind> {
    static HEADER_FILLERS: Index<()> =
        LazyLock::new(|| index(&[((), table::STATUS_FILLERS), ((), table::MAIL_WORDS)]));
    let (whole, core) = (word(header), without(&HEADER_FILLERS, header));
    let is_in = |list| is_listed(list, &whole) || is_listed(list, &core);
    if is_in(table::STATUS_HEADERS) {
        return Some(ColumnKind::Status);
    } else if is_in(table::END_DATE_HEADERS) {
        return Some(ColumnKind::EndDate);
    }
    [&whole, &core, core.trim_end_matches("status")].into_iter().find_map(|name| {
        let against = standing(name, export).filter(|it| *it != Standing::Good);
        PERMISSIONS
            .get(name)
            .map(|it| ColumnKind::NoMeans(*it))
            .or(against.map(ColumnKind::YesMeans))
    })
}

/// The kind of a yes/no column whose header is only partly known. The unknown words may change its
/// meaning, so such a column keeps nobody out: it stops the import, or has rows counted.
fn kind_by_some_words(words: &[String], export: &Export) -> Option<ColumnKind> {
    let pairs = words.windows(2).map(|pair| pair.concat());
    let phrases: Vec<_> = words.iter().cloned().chain(pairs).collect();
    let worst = phrases.iter().filter_map(|phrase| standing(phrase, export)).max();
    let is_permission = |it: &String| PERMISSIONS.contains_key(it) && !FILLERS.contains_key(it);
    let is_only_about_mail = words.iter().any(|word| is_about_mail(word))
        && words.iter().all(|word| is_about_mail(word) || FILLERS.contains_key(word));
    if worst == Some(Standing::Denied) {
        Some(ColumnKind::YesIsUnknown)
    } else if worst > Some(Standing::Good) {
        Some(ColumnKind::YesMeans(Standing::Doubtful))
    } else if words.iter().any(|word| is_listed(table::ACCESS_WORDS, word)) {
        Some(ColumnKind::NoIsUnknown)
    } else if phrases.iter().any(is_permission) || is_only_about_mail {
        Some(ColumnKind::NoMeans(Standing::Doubtful))
    } else {
        None
    }
}

pub fn is_about_mail(header: &str) -> bool {
    has_word(header, table::MAIL_WORDS)
}

pub fn is_about_status(header: &str) -> bool {
    has_word(header, table::STATUS_WORDS)
}

pub fn is_perhaps_about_status(header: &str) -> bool {
    has_word(header, table::PERHAPS_STATUS_WORDS)
}

/// Whether the header only looks as if it were about access, as `Refund policy accepted` does.
pub fn is_unrelated(header: &str) -> bool {
    has_word(header, table::UNRELATED_WORDS) && !has_word(header, table::DENIALS)
}

/// Whether a date under this header is the day on which notice was given.
pub fn is_about_notice(header: &str) -> bool {
    has_word(header, table::NOTICE_WORDS)
}

pub fn is_active(value: &str) -> bool {
    is_listed(table::ACTIVE, value)
}

/// What a value means in a status column.
pub fn standing(value: &str, export: &Export) -> Option<Standing> {
    static STATUSES: Index<Standing> = LazyLock::new(|| index(table::STATUSES));
    let look_up = |key: String| {
        let own = export.statuses.iter().find(|(_, list)| is_listed(list, &key));
        own.map(|it| it.0).or_else(|| DENIALS.get(&key).or(STATUSES.get(&key)).copied())
    };
    look_up(word(value)).or_else(|| look_up(without(&FILLERS, value)))
}

/// Whether a value keeps a person out in any column, as `Banned on 2026-01-02` does.
pub fn is_denial(value: &str) -> bool {
    let undated = value.replace(|letter: char| letter.is_ascii_digit(), " ");
    DENIALS.contains_key(&word(value)) || DENIALS.contains_key(&without(&FILLERS, &undated))
}

/// Whether the text has a word about keeping a person out. Its other words may reverse the meaning,
/// as in `never banned`.
pub fn mentions_denial(text: &str) -> bool {
    static HINTS: Index<()> =
        LazyLock::new(|| index(&[((), table::DENIALS), ((), table::DENIAL_HINTS)]));
    words(text).iter().any(|word| HINTS.contains_key(word))
}

/// Whether a name is `Deleted User`, or has a remark such as `(banned)`. A bare `Blocked` may be a
/// surname, so it does not count.
pub fn is_denial_in_name(name: &str) -> bool {
    let in_brackets = name.split(['(', ')', '[', ']']).skip(1).step_by(2);
    let after_dash = name.contains('-').then(|| name.rsplit_once(" - ")).flatten();
    table::DELETED_NAMES.iter().any(|deleted| deleted.eq_ignore_ascii_case(name))
        || in_brackets.chain(after_dash.map(|(_, remark)| remark)).any(is_denial)
}

pub fn is_deleted_address(address: &str) -> bool {
    static DOMAINS: LazyLock<Vec<&str>> =
        LazyLock::new(|| table::DELETED_DOMAINS.split(',').map(str::trim).collect());
    let domain = address.rsplit('@').next().unwrap_or(address);
    DOMAINS.iter().any(|deleted| deleted.eq_ignore_ascii_case(domain))
}
