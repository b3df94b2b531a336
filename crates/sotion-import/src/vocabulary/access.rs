//! Recognises the headers and values that say who may enter.

use std::sync::LazyLock;

use super::index::{Index, has_word, index, is_listed, without};
use super::kinds::{ColumnKind, Export, Standing};
use super::table;
use crate::text::{word, words};

const AGAINST: [&str; 3] = [table::DENIALS, table::DENIAL_HINTS, table::REMARKS];

static FILLERS: Index<()> = LazyLock::new(|| index(&[((), table::STATUS_FILLERS)]));
static DENIALS: Index<Standing> = LazyLock::new(|| index(&[(Standing::Denied, table::DENIALS)]));
static PERMISSIONS: Index<Standing> = LazyLock::new(|| index(table::PERMISSIONS));

/// The kind of a header that is known as a whole, apart from its filler words.
pub fn column_kind(header: &str, export: &Export) -> Option<ColumnKind> {
    let known = |header: &str| {
        let (whole, core) = (word(header), without(&FILLERS, header));
        let is_in = |list| is_listed(list, &whole) || is_listed(list, &core);
        if is_in(table::STATUS_HEADERS) {
            return Some(ColumnKind::Status);
        } else if is_in(table::END_DATE_HEADERS) {
            return Some(ColumnKind::EndDate);
        }
        [&whole, &core, core.trim_end_matches("status")].into_iter().find_map(|name| {
            let against = standing(name, export).filter(|it| *it != Standing::Good);
            let permission = PERMISSIONS.get(name).map(|it| ColumnKind::NoMeans(*it));
            permission.or(against.map(ColumnKind::YesMeans))
        })
    };
    known(header).or_else(|| with_negation(header, known))
}

/// What some words of a header suggest. Its other words may change the meaning.
pub fn guessed_kind(header: &str, is_yes_no: bool) -> Option<ColumnKind> {
    with_negation(header, |header| {
        let words = words(header);
        let is_against = |word: &String| standing(word, &Export::PLAIN) > Some(Standing::Good);
        if standing(header, &Export::PLAIN) == Some(Standing::Good) {
            None
        } else if mentions_denial(header) || (is_yes_no && words.iter().any(is_against)) {
            Some(ColumnKind::YesMeans(Standing::Unclear))
        } else if has_word(header, table::END_DATE_WORDS) {
            Some(ColumnKind::EndDate)
        } else if is_yes_no && words.iter().any(|word| PERMISSIONS.contains_key(word)) {
            Some(ColumnKind::NoMeans(Standing::Unclear))
        } else {
            None
        }
    })
}

/// Finds the kind of a header without words such as `not`, and reverses it if there was one.
fn with_negation(header: &str, kind: impl Fn(&str) -> Option<ColumnKind>) -> Option<ColumnKind> {
    let (negations, others): (Vec<_>, Vec<_>) =
        words(header).into_iter().partition(|word| is_listed(table::NEGATIONS, word));
    let kind = kind(&others.join(" "))?;
    Some(if negations.is_empty() { kind } else { kind.negated() })
}

pub fn is_about_mail(header: &str) -> bool {
    has_word(header, table::MAIL_WORDS) && !has_word(header, "note, notes")
}

pub fn is_about_status(header: &str, has_statuses: bool) -> bool {
    has_word(header, "status") || (has_statuses && has_word(header, table::STATUS_WORDS))
}

pub fn is_perhaps_about_status(header: &str) -> bool {
    has_word(header, table::PERHAPS_STATUS_WORDS)
}

/// Whether the header only looks as if it were about access, as `Refund policy accepted` does.
pub fn is_unrelated(header: &str) -> bool {
    has_word(header, table::UNRELATED_WORDS) && !has_word(header, table::DENIALS)
}

pub fn is_perhaps_about_an_end(header: &str) -> bool {
    has_word(header, table::PERHAPS_END_DATE_WORDS)
}

pub fn is_about_details(header: &str) -> bool {
    has_word(header, table::DETAIL_WORDS)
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

/// Whether a note may say that a person should not get in.
pub fn speaks_against(note: &str) -> bool {
    static HINTS: Index<()> = LazyLock::new(|| index(&AGAINST.map(|list| ((), list))));
    has_word_or_pair(&HINTS, note)
}

/// A quick test that most texts fail, and that all pass which count against a person.
pub fn may_speak_against(text: &str) -> bool {
    static CLUES: Index<()> = LazyLock::new(|| {
        let statuses = table::STATUSES.iter().filter(|it| it.0 != Standing::Good).map(|it| it.1);
        let phrases = statuses.chain(AGAINST).flat_map(|list| list.split(','));
        let longest_word = |phrase| words(phrase).into_iter().max_by_key(String::len);
        let clues =
            phrases.flat_map(|phrase| [word(phrase)].into_iter().chain(longest_word(phrase)));
        clues.map(|clue| (clue, ())).collect()
    });
    has_word_or_pair(&CLUES, text)
}

fn has_word_or_pair(index: &Index<()>, text: &str) -> bool {
    let words = words(text);
    words.iter().any(|word| index.contains_key(word))
        || words.windows(2).any(|pair| index.contains_key(&pair.concat()))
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
    let domain = address.rsplit('@').next().unwrap_or(address).trim_end_matches('>');
    DOMAINS.iter().any(|deleted| deleted.eq_ignore_ascii_case(domain))
}
