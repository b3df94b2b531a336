//! Finds the address in a cell.

use unicode_normalization::char::is_combining_mark;

use crate::text::trim;

/// Google Contacts puts this between the addresses of one person.
pub const JOINER: &str = ":::";

#[derive(Debug, PartialEq)]
pub struct Mailbox<'a> {
    pub address: &'a str,
    /// Empty unless the cell is `Name <address>`, `Name (address)` or `address (Name)`.
    pub name: &'a str,
}

/// Why a row cannot be imported.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Flaw {
    Missing,
    NoAt,
    Several,
    Letters,
    Local,
    Domain,
    TooLong,
    ExtraCells,
    MissingCells,
    AboveHeader,
}

impl Flaw {
    pub fn reason(self) -> &'static str {
        match self {
            Self::Missing => "the row has no address",
            Self::NoAt => "the address has no @",
            Self::Several => "there is more than one @; give each address its own row",
            Self::Letters => "the address has a space, or a character that is not allowed",
            Self::Local => "the part before the @ is empty, or has a stray dot",
            Self::Domain => "the part after the @ is not a domain such as example.com",
            Self::TooLong => "the address is longer than 254 bytes",
            Self::ExtraCells => {
                "the row has more cells than the header; put quotes around a cell with a separator"
            }
            Self::MissingCells => {
                "the row has fewer cells than the header, and they do not fit their columns; add \
                 the missing separator"
            }
            Self::AboveHeader => "the row is above the header; move it below, if it is a member",
        }
    }
}

pub fn is_address(cell: &str) -> bool {
    cell.contains('@') && parse(cell).is_ok()
}

/// Whether it was probably meant as an address: it has an `@`, spells one out, or ends like a
/// domain.
pub fn is_attempt(cell: &str) -> bool {
    let is_ending = |end: &str| end.len() > 1 && end.bytes().all(|it| it.is_ascii_lowercase());
    let is_spelt_out = cell.starts_with(char::is_lowercase)
        && [" at ", "(at)", "[at]"].iter().any(|at| cell.contains(at));
    cell.contains('@')
        || is_spelt_out
        || cell.rsplit_once('.').is_some_and(|(_, end)| is_ending(end))
}

/// Removes what surrounds an address, and never corrects the address itself.
pub fn parse(cell: &str) -> Result<Mailbox<'_>, Flaw> {
    if check(cell).is_ok() && !cell.starts_with('\'') {
        return Ok(Mailbox { address: cell, name: "" });
    }
    let first = cell.split(JOINER).next().unwrap_or(cell);
    let cell = trim(trim(first).trim_end_matches([',', ';']));
    let (name, address) = if let Some(parts) = around(cell, '<', '>') {
        parts
    } else if let Some((before, inside)) = around(cell, '(', ')') {
        if before.contains('@') { (inside, before) } else { (before, inside) }
    } else {
        ("", cell)
    };
    let (name, address) = (unquoted(name), unquoted(address));
    let address = match address.split_at_checked("mailto:".len()) {
        Some((scheme, rest)) if scheme.eq_ignore_ascii_case("mailto:") => rest,
        _ => address,
    };
    check(address)?;
    // Mail programs repeat the address where they know no name.
    let name = if name.eq_ignore_ascii_case(address) { "" } else { name };
    if name.contains('@') { Err(Flaw::Several) } else { Ok(Mailbox { address, name }) }
}

/// What comes before the closing pair of brackets, and what is in it.
fn around(text: &str, open: char, close: char) -> Option<(&str, &str)> {
    text.strip_suffix(close)?.rsplit_once(open)
}

fn unquoted(text: &str) -> &str {
    let text = trim(text);
    let inside = |(open, close)| text.strip_prefix(open)?.strip_suffix(close);
    [('"', '"'), ('\'', '\''), ('“', '”'), ('‘', '’')]
        .into_iter()
        .find_map(inside)
        .map_or(text, trim)
}

/// Non-ASCII letters pass, because only the server knows whether it takes them. Non-ASCII
/// punctuation and symbols do not, because they come from a word processor or a wrong encoding.
fn check(address: &str) -> Result<(), Flaw> {
    let is_forbidden = |letter: char| match letter {
        '"' | '(' | ')' | ',' | ':' | ';' | '<' | '>' | '[' | '\\' | ']' => true,
        '!'..='~' => false,
        _ => !letter.is_alphanumeric() && !is_combining_mark(letter),
    };
    let is_label = |label: &str| {
        (1..=63).contains(&label.chars().count())
            && !label.starts_with('-')
            && !label.ends_with('-')
            && label.bytes().all(|it| it.is_ascii_alphanumeric() || it == b'-' || !it.is_ascii())
    };
    Err(match address.split_once('@') {
        None if address.is_empty() => Flaw::Missing,
        None => Flaw::NoAt,
        Some((_, domain)) if domain.contains('@') => Flaw::Several,
        Some(_) if address.len() > 254 => Flaw::TooLong,
        Some(_) if address.contains(is_forbidden) => Flaw::Letters,
        Some((local, _)) if local.split('.').any(str::is_empty) => Flaw::Local,
        Some((_, domain)) if !domain.contains('.') || !domain.split('.').all(is_label) => {
            Flaw::Domain
        }
        Some(_) => return Ok(()),
    })
}
