//! Showing and comparing text that came from outside.

use unicode_normalization::UnicodeNormalization;

/// How much of a server's text an error message quotes. `Error::body` keeps all of it.
const QUOTED_CHARS: usize = 300;

/// Shortens and escapes outside text, so that it cannot steer a terminal or forge a log line.
pub fn quote(text: &str) -> String {
    let start: String = text.chars().take(QUOTED_CHARS).collect();
    format!("{start:?}{}", if start.len() < text.len() { "…" } else { "" })
}

/// A server may tidy a name's spaces and accents.
pub fn is_same_name(one: &str, other: &str) -> bool {
    let tidy = |name: &str| -> String {
        name.split_whitespace().collect::<Vec<_>>().join(" ").nfc().collect()
    };
    one == other || tidy(one) == tidy(other)
}
