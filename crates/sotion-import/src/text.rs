//! Normalises the text of files, and formats text for the terminal.

use std::borrow::Cow;
use std::sync::LazyLock;

use indicatif::HumanCount;
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

/// Whether the character has no width, or changes the direction of the text.
pub fn is_invisible(letter: char) -> bool {
    letter.is_control()
        || matches!(letter, '\u{ad}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{feff}')
        || matches!(letter, '\u{2028}'..='\u{202e}' | '\u{2060}'..='\u{2069}')
}

pub fn trim(text: &str) -> &str {
    // An escape character stays, so that its sequence is shown whole.
    text.trim_matches(|it: char| it.is_whitespace() || (is_invisible(it) && it != '\u{1b}'))
}

/// The form in which headers and words are compared: without case, accents, spaces or punctuation.
pub fn word(text: &str) -> String {
    if text.is_ascii() {
        let letters = text.chars().filter(char::is_ascii_alphanumeric);
        return letters.map(|letter| letter.to_ascii_lowercase()).collect();
    }
    let letters = text.nfkd().filter(|it| it.is_alphanumeric() && !is_combining_mark(*it));
    letters.flat_map(char::to_lowercase).collect()
}

/// The words of `is_banned`, `isBanned` or `Is banned?`, each in the form of `word`.
pub fn words(text: &str) -> Vec<String> {
    let (mut spaced, mut was_lower) = (String::with_capacity(text.len()), false);
    for letter in text.chars() {
        if was_lower && letter.is_uppercase() {
            spaced.push(' ');
        }
        spaced.push(letter);
        was_lower = letter.is_lowercase();
    }
    let pieces = spaced.split(|it: char| !it.is_alphanumeric() && !is_combining_mark(it));
    pieces.filter(|piece| !piece.is_empty()).map(word).collect()
}

/// Puts one space in place of each line break or tab, and of the spaces around it.
pub fn on_one_line(text: &str) -> Cow<'_, str> {
    let is_break = |letter| matches!(letter, '\t'..='\r' | '\u{85}' | '\u{2028}' | '\u{2029}');
    if !text.contains(is_break) {
        return text.into();
    }
    Vec::from_iter(text.split(is_break).map(trim).filter(|it| !it.is_empty())).join(" ").into()
}

/// A server may tidy a name's spaces and accents, and it is still the same name.
pub fn is_same_name(one: &str, other: &str) -> bool {
    let tidy = |name| Vec::from_iter(trim(name).split_whitespace()).join(" ");
    one == other || tidy(one).nfc().eq(tidy(other).nfc())
}

/// Hides the key, which a server might echo, or a file hold by mistake.
pub fn without_key(text: &str) -> Cow<'_, str> {
    // Anything shorter is no real key, and would match ordinary words.
    static KEY: LazyLock<Option<String>> = LazyLock::new(|| {
        let key = std::env::var("SOTION_API_KEY").ok()?;
        Some(key.trim().to_owned()).filter(|key| key.len() >= 8)
    });
    match &*KEY {
        Some(key) if text.contains(key) => text.replace(key, "[key]").into(),
        _ => text.into(),
    }
}

/// Escapes control characters and hides the key, so that the text is safe to print on one line.
pub fn harmless(text: &str) -> String {
    let mut shown = String::new();
    for letter in without_key(text).chars() {
        if is_invisible(letter) {
            shown.extend(letter.escape_default());
        } else {
            shown.push(letter);
        }
    }
    shown
}

/// A cell, cut to fit in a message.
pub fn short(text: &str) -> String {
    let text = without_key(text);
    match text.char_indices().nth(60) {
        Some((end, _)) => harmless(&text[..end]) + "…",
        None => harmless(&text),
    }
}

pub fn quoted(text: &str) -> String {
    format!("\"{}\"", short(text))
}

/// A flag with its value, for a command that the user may copy. A value that starts with a dash
/// would be taken for a flag unless it follows `=`.
pub fn shell_flag(flag: &str, value: &str) -> String {
    format!("{flag}{}{}", if value.starts_with('-') { '=' } else { ' ' }, shell_word(value))
}

fn shell_word(text: &str) -> String {
    let is_plain = |letter: char| letter.is_alphanumeric() || "=_-./".contains(letter);
    let text = harmless(text);
    if !text.is_empty() && text.chars().all(is_plain) {
        text
    } else {
        format!("'{}'", text.replace('\'', r"'\''"))
    }
}

/// The first few items, and how many are left.
pub fn some_of(items: impl IntoIterator<Item = String>) -> String {
    let mut items = items.into_iter();
    let shown = items.by_ref().take(8).collect::<Vec<_>>().join(", ");
    match items.count() {
        0 => shown,
        more => format!("{shown} and {} more", number(more)),
    }
}

pub fn number(count: usize) -> HumanCount {
    HumanCount(count as u64)
}

/// Gives `1 row` or `2 rows`. It only works for nouns whose plural ends in s.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{} {noun}{}", number(count), if count == 1 { "" } else { "s" })
}

/// A line of the table at the top of a plan.
pub fn fact(label: &str, text: &str) -> String {
    format!("{label:<10}{text}")
}

/// A title with its first lines, or nothing if there are none. `rest` tells where the others are.
pub fn section(
    title: &str,
    mut lines: impl Iterator<Item = String>,
    most: usize,
    rest: &str,
) -> Vec<String> {
    let mut shown = vec![String::new(), format!("{title}:")];
    shown.extend(lines.by_ref().take(most).map(|line| format!("  {line}")));
    if let more @ 1.. = lines.count() {
        shown.push(format!("  and {} more; {rest}", number(more)));
    }
    if shown.len() > 2 { shown } else { Vec::new() }
}
