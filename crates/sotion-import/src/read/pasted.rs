//! Addresses as people paste them: on lines, or between commas, semicolons or spaces.

use std::borrow::Cow;
use std::io::BufRead;

use anyhow::Result;

use super::lines::Lines;
use super::{Row, Sink};
use crate::address::{is_address, is_attempt};
use crate::limits;
use crate::text::word;
use crate::vocabulary::{is_known_value, meaning};

/// Makes a row of one cell from each entry.
pub fn read(reader: impl BufRead, sink: Sink<'_>) -> Result<()> {
    let (mut lines, mut row) = (Lines::new(reader, limits::PASTED_LINE), Row::default());
    while let Some((number, line)) = lines.next()? {
        for entry in entries(&without_links(without_label(str::from_utf8(line)?))) {
            for cell in split_at_spaces(entry) {
                row.start(number);
                row.push(&with_brackets(cell));
                sink(&row)?;
            }
        }
    }
    Ok(())
}

/// Spaces separate addresses only where there are several: `sample reader@example.com` is one bad
/// address, and must not become somebody else's.
fn split_at_spaces(entry: &str) -> Vec<&str> {
    let Some(bracket) = entry.find(['<', '(']) else {
        let is_list = entry.matches('@').count() > 1;
        return entry.split(|letter: char| is_list && letter.is_whitespace()).collect();
    };
    let (mut cells, mut rest) = (Vec::new(), entry.trim_start());
    while let Some((word, after)) = rest.split_once(char::is_whitespace)
        && entry.len() - after.trim_start().len() < bracket
        && is_address(word)
    {
        cells.push(word);
        rest = after.trim_start();
    }
    cells.push(rest);
    cells
}

/// Writes a name that stands beside its address as `Name <address>`.
fn with_brackets(entry: &str) -> Cow<'_, str> {
    let is_mark = |letter: char| "-–—:=|".contains(letter);
    let entry = entry.trim();
    let name_first = entry.rsplit_once(char::is_whitespace);
    let address_first = entry.split_once(char::is_whitespace).map(|(first, rest)| (rest, first));
    let mut readings = name_first.into_iter().chain(address_first);
    let Some((beside, address)) = readings.find(|(_, address)| is_address(address)) else {
        return entry.into();
    };
    let name = beside.trim_matches(|letter: char| letter.is_whitespace() || is_mark(letter));
    let is_marked = name.len() < beside.trim().len();
    if is_marked && (name.is_empty() || meaning(name).is_some()) {
        // It is a label, as in `Email: address`.
        return address.into();
    }
    let words: Vec<_> = name.split_whitespace().collect();
    let is_capitalised = |word: Option<&&str>| {
        word.is_some_and(|it| {
            it.starts_with(|first: char| first.is_alphabetic() && !first.is_lowercase())
        })
    };
    // One word before a space may be the start of an address, unless the address repeats it.
    let is_apart = is_marked || words.len() > 1 || word(address).starts_with(&word(name));
    let is_name =
        is_capitalised(words.first()) && is_capitalised(words.last()) && !is_known_value(name);
    if is_apart && is_name && !entry.contains(['<', '(']) {
        format!("{name} <{address}>").into()
    } else {
        entry.into()
    }
}

/// Drops the start of a mail header, a bullet, or the number in a numbered list.
fn without_label(line: &str) -> &str {
    let line = line.trim_start();
    let labels = ["To:", "Cc:", "Bcc:", "- ", "* ", "• "];
    let unnumbered = line.trim_start_matches(|it: char| it.is_ascii_digit());
    let after_number = [". ", ") "].iter().find_map(|mark| unnumbered.strip_prefix(mark));
    let after_label = labels.iter().find_map(|label| line.strip_prefix(label));
    let is_numbered = unnumbered.len() < line.len();
    if is_numbered { after_number } else { after_label }.unwrap_or(line)
}

/// Outlook writes an address as `address<mailto:address>`, or as `Name [mailto:address]`.
fn without_links(line: &str) -> Cow<'_, str> {
    if !line.contains("mailto:") {
        return line.into();
    }
    let mut pieces = line.split("mailto:");
    let mut plain = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let closer = if plain.ends_with('[') { ']' } else { '>' };
        match piece.split_once(closer) {
            Some((address, rest)) if plain.ends_with(['[', '<']) => {
                plain.pop();
                if !plain.ends_with(address) {
                    plain.extend(["<", address, ">"]);
                }
                plain.push_str(rest);
            }
            _ => plain.extend(["mailto:", piece]),
        }
    }
    plain.into()
}

fn entries(line: &str) -> Vec<&str> {
    let (mut entries, mut start, mut closer, mut has_at) = (Vec::new(), 0, None, false);
    // Quotes and brackets that do not pair up must not hide the rest of the line.
    let last = |closer| line.rfind(closer).unwrap_or(0);
    let (last_quote, last_bracket) = (last('"'), last(')'));
    for (at, letter) in line.char_indices() {
        let after = at + letter.len_utf8();
        let end = match letter {
            _ if closer == Some(letter) => {
                closer = None;
                None
            }
            _ if closer.is_some() => None,
            '"' if at < last_quote => closer.replace('"').and(None),
            '(' if at < last_bracket => closer.replace(')').and(None),
            // A remark such as `(banned)` belongs to the address before it.
            '>' if has_at && !line[after..].trim_start().starts_with('(') => Some(after),
            ',' if !has_at && is_inside_name(&line[start..at], &line[after..]) => None,
            ',' | ';' | '\t' | '，' | '；' | '、' => Some(at),
            _ => None,
        };
        has_at |= letter == '@' && closer.is_none();
        if let Some(end) = end {
            entries.push(&line[start..end]);
            (start, has_at) = (after, false);
        }
    }
    entries.push(&line[start..]);
    entries
}

/// Whether a comma is that of `Reader, Sample <address>`, and not the end of a bad address.
fn is_inside_name(before: &str, after: &str) -> bool {
    after.matches([',', ';', '@', '<', '"']).next() == Some("<")
        && !(before.is_empty() || before.contains('<') || is_attempt(before.trim()))
}
