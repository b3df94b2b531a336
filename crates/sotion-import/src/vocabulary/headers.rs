//! Recognises an export by its header, and the columns that hold the address, name and paid flag.

use std::sync::LazyLock;

use super::index::{Index, has_word, index, is_listed, without};
use super::kinds::{Export, Meaning};
use super::table;
use crate::text::{word, words};

pub fn export<'a>(header: impl Iterator<Item = &'a str> + Clone) -> &'static Export {
    let has_one_of = |list: &&str| header.clone().any(|cell| is_listed(list, cell));
    table::EXPORTS.iter().find(|it| it.headers.iter().all(has_one_of)).unwrap_or(&Export::PLAIN)
}

static HEADERS: Index<Meaning> = LazyLock::new(|| index(table::HEADERS));

pub fn meaning(header: &str) -> Option<Meaning> {
    let inner = table::JSON_PREFIXES.iter().find_map(|prefix| header.strip_prefix(prefix));
    HEADERS.get(&word(inner.unwrap_or(header))).copied()
}

/// The meaning of a header without its filler words, as in `What's your name?` or `Buyer name`.
pub fn loose_meaning(header: &str) -> Option<Meaning> {
    static FILLERS: Index<()> = LazyLock::new(|| index(&[((), table::HEADER_FILLERS)]));
    let is_number = |word: &str| word.len() <= 4 && word.contains(|it: char| it.is_ascii_digit());
    // Forms number their questions, as in `Q1: Your name`.
    let unnumbered = header.split_once(' ').filter(|(first, _)| is_number(first));
    HEADERS.get(&without(&FILLERS, unnumbered.map_or(header, |(_, rest)| rest))).copied()
}

/// The meaning of `payer_name` beside the address `payer_email`.
pub fn meaning_for_owner_of(address_header: &str, header: &str) -> Option<Meaning> {
    let (owner, _) = split(address_header).filter(|(owner, _)| !owner.is_empty())?;
    HEADERS.get(&words(header).strip_prefix(&owner[..])?.concat()).copied()
}

/// The meaning of the last words of a header such as `Ticket Full Name`, unless it names a thing.
pub fn meaning_for_anyone(header: &str) -> Option<Meaning> {
    split(header).filter(|_| !has_word(header, table::THINGS)).map(|(_, meaning)| meaning)
}

/// Splits a header into its first words, and the meaning of the rest.
fn split(header: &str) -> Option<(Vec<String>, Meaning)> {
    let words = words(header);
    let meaning_from = |at: usize| Some((at, *HEADERS.get(&words.get(at..)?.concat())?));
    let (at, meaning) = (1..words.len().min(8)).find_map(meaning_from)?;
    Some((words[..at].to_vec(), meaning))
}

/// Some exports put the name of a table before each header, as in `customers.email`.
pub fn is_address_header(cell: &str) -> bool {
    let last = cell.rsplit_once('.').filter(|_| !cell.contains(['@', ' '])).map(|it| it.1);
    [cell].into_iter().chain(last).any(|it| meaning(it) == Some(Meaning::Address))
}

pub fn is_summary_header(cell: &str) -> bool {
    is_listed(table::SUMMARY_HEADERS, cell)
}

/// Whether an array under this key is a list of people, even inside a person's own record.
pub fn is_json_wrapper(key: &str) -> bool {
    table::JSON_WRAPPERS.contains(&key)
}
