//! Recognises an export by its header, and the columns that hold the address, name and paid flag.

use std::sync::LazyLock;

use super::index::{Index, index, is_listed, without};
use super::kinds::{Export, Meaning};
use super::table;
use crate::text::word;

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

pub fn is_address_header(cell: &str) -> bool {
    matches!(meaning(cell), Some(Meaning::Address | Meaning::SecondAddress))
}

pub fn is_summary_header(cell: &str) -> bool {
    is_listed(table::SUMMARY_HEADERS, cell)
}

/// Whether JSON keeps its list of people under this key.
pub fn is_json_wrapper(key: &str) -> bool {
    table::JSON_WRAPPERS.contains(&key)
}
