//! Makes outside text safe to show.

use std::time::Duration;

use serde_json::Value;

const EXCERPT_CHARS: usize = 160;
/// With its label, a line of a list stays within 100 columns.
const LIST_WIDTH: usize = 86;

/// Escapes the characters that could control a terminal, break a line or reverse the text around
/// them.
pub fn printable(text: &str) -> String {
    let is_unsafe = |c: char| {
        c.is_control()
            || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
    };
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        if is_unsafe(c) { safe.push_str(&format!("\\u{:04x}", u32::from(c))) } else { safe.push(c) }
    }
    safe
}

/// What keys are made of. Text is never cut between two of these.
pub fn is_token_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || "_-".contains(c)
}

/// The printable start of `text`. It does not cut a word short, which could leave part of a secret
/// that would then escape being masked.
pub fn excerpt(text: &str) -> String {
    excerpt_of(text.trim(), text.trim())
}

/// `text` is a way to write `value`, whose length is the one that counts.
fn excerpt_of(text: &str, value: &str) -> String {
    let Some((cut, _)) = text.char_indices().nth(EXCERPT_CHARS) else { return printable(text) };
    let start = text[..cut].trim_end_matches(is_token_char);
    format!("{}… ({} characters)", printable(start), value.chars().count())
}

/// A JSON value, or the word for its absence.
pub fn shown(value: Option<&Value>) -> String {
    let Some(value) = value else { return "nothing".into() };
    let json = value.to_string();
    excerpt_of(&json, value.as_str().unwrap_or(&json))
}

/// Two texts, each shown around the place where they first differ, with its length if it is cut.
pub fn around_difference(expected: &str, actual: &str) -> [String; 2] {
    const CONTEXT: usize = 30;
    let same = expected.chars().zip(actual.chars()).take_while(|(a, b)| a == b).count();
    [expected, actual].map(|text| {
        let chars: Vec<_> = text.chars().collect();
        if expected.chars().count().max(actual.chars().count()) <= 2 * CONTEXT {
            return printable(&Value::from(text).to_string());
        }
        // Whole words, for the same reason as in `excerpt`. What both share is our own text.
        let is_word = |index: &usize| is_token_char(chars[*index]);
        let (start, end) = (same.saturating_sub(CONTEXT), chars.len().min(same + CONTEXT));
        let end = end + (end..chars.len()).take(EXCERPT_CHARS).take_while(is_word).count();
        let dots = |is_cut| if is_cut { "…" } else { "" };
        let part = format!(
            "{}{}{}",
            dots(start > 0),
            String::from_iter(&chars[start..end]),
            dots(end < chars.len())
        );
        format!(
            "{} ({})",
            printable(&Value::from(part).to_string()),
            counted(chars.len(), "character")
        )
    })
}

/// Two JSON values that differ, as [`around_difference`] or [`shown`] gives them.
pub fn contrasted(expected: &Value, actual: Option<&Value>) -> [String; 2] {
    match (expected.as_str(), actual.and_then(Value::as_str)) {
        (Some(expected), Some(actual)) => around_difference(expected, actual),
        _ => [shown(Some(expected)), shown(actual)],
    }
}

/// Converts to upper case, except for letters such as `ß`, whose capital does not convert back.
pub fn capitals(text: &str) -> String {
    let capital = |c: char| c.to_uppercase().find(|upper| upper.to_lowercase().eq([c]));
    text.chars().map(|c| capital(c).unwrap_or(c)).collect()
}

/// One word for a POSIX shell.
pub fn shell_word(text: &str) -> String {
    let is_bare = !text.is_empty()
        && text.chars().all(|c| c.is_ascii_alphanumeric() || "-_./:,=@".contains(c));
    if is_bare { text.to_owned() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

/// "1 member", "2 members".
pub fn counted(count: impl TryInto<u64>, noun: &str) -> String {
    let count = count.try_into().unwrap_or(u64::MAX);
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Fills lines with `names`, separated by commas.
pub fn wrapped(names: &[String]) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for name in names {
        match lines.last_mut() {
            Some(line) if line.len() + name.len() < LIST_WIDTH => *line += &format!(", {name}"),
            last => {
                if let Some(line) = last {
                    line.push(',');
                }
                lines.push(name.clone());
            }
        }
    }
    lines
}

/// "45 s", "10 min", "2.5 h", "3 days".
pub fn rough_time(time: Duration) -> String {
    match time.as_secs_f64() {
        seconds @ ..100.0 => format!("{:.0} s", seconds.ceil()),
        seconds @ ..7200.0 => format!("{:.0} min", seconds / 60.0),
        seconds @ ..172_800.0 => format!("{:.1} h", seconds / 3600.0),
        seconds => format!("{:.0} days", seconds / 86_400.0),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_value_is_shown_around_its_first_difference() {
        let [expected, actual] = around_difference(&"读".repeat(300), &"读".repeat(255));
        assert_eq!(expected, format!("\"…{}…\" (300 characters)", "读".repeat(60)));
        assert_eq!(actual, format!("\"…{}\" (255 characters)", "读".repeat(30)));
        assert!(shown(Some(&"\"".repeat(255).into())).ends_with("… (255 characters)"));
        assert_eq!(around_difference("A$$B", "A$B"), ["\"A$$B\"", "\"A$B\""]);
    }

    #[test]
    fn outside_text_stays_text() {
        assert_eq!(printable("a\u{1b}[2J\n\u{9b}\u{202e}é"), r"a\u001b[2J\u000a\u009b\u202eé");
        assert_eq!(shell_word("it's $(x)"), r"'it'\''s $(x)'");
        assert_eq!(
            excerpt(&format!("{} so_secret_key", "é".repeat(150))),
            format!("{} … (164 characters)", "é".repeat(150))
        );
    }
}
