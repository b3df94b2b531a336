//! Addresses as people paste them: on lines, or between commas, semicolons or spaces.

use std::io::BufRead;

use anyhow::Result;

use super::lines::Lines;
use super::{Row, Sink};
use crate::address::is_address;
use crate::limits;

/// Makes a row of one cell from each entry.
pub fn read(reader: impl BufRead, sink: Sink<'_>) -> Result<()> {
    let (mut lines, mut row) = (Lines::new(reader, limits::PASTED_LINE), Row::default());
    while let Some((number, line)) = lines.next()? {
        for entry in entries(without_label(str::from_utf8(line)?)) {
            for cell in split_at_spaces(entry) {
                row.start(number);
                row.push(cell);
                sink(&row)?;
            }
        }
    }
    Ok(())
}

/// Spaces part addresses only where there are several: `sample reader@example.com` is one bad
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

/// Drops the start of a mail header, or a bullet.
fn without_label(line: &str) -> &str {
    let line = line.trim_start();
    let labels = ["To:", "Cc:", "Bcc:", "- ", "* ", "• "];
    labels.iter().find_map(|label| line.strip_prefix(label)).unwrap_or(line)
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
            '>' if has_at => Some(after),
            ',' if !has_at && is_inside_name(&line[after..]) && !line[start..at].is_empty() => None,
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

/// Whether the comma before `rest` is that of `Reader, Sample <address>`.
fn is_inside_name(rest: &str) -> bool {
    rest.matches([',', ';', '@', '<', '"']).next() == Some("<")
}
