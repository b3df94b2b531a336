//! Comparing addresses, and guessing what a server will make of them.

use std::borrow::Cow;

use reqwest::Url;
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

/// Whether some language's `trim` removes it: JavaScript's takes U+FEFF, and Java's all controls.
fn is_padding(letter: char) -> bool {
    letter.is_whitespace()
        || letter.is_control()
        || matches!(letter, '\u{feff}' | '\u{180e}' | '\u{200b}'..='\u{200f}' | '\u{2060}')
}

/// The form in which two spellings are surely one address.
pub fn normalized(email: &str) -> Cow<'_, str> {
    let email = email.trim_matches(is_padding);
    if email.bytes().all(|byte| byte.is_ascii() && !byte.is_ascii_uppercase()) {
        email.into()
    } else {
        email.to_lowercase().into()
    }
}

/// The form in which two spellings are one address to some server: one that folds `ß` to `ss`, has
/// its own idea of `İ` or a final `Σ`, composes accents, or writes domains in Punycode.
pub fn folded(email: &str) -> Cow<'_, str> {
    let email = normalized(email);
    if email.bytes().all(|byte| byte.is_ascii_graphic()) {
        return email;
    }
    let fold = |text: &str| -> String {
        let letters = text.nfkd().flat_map(char::to_uppercase).flat_map(char::to_lowercase);
        letters.filter(|letter| !is_padding(*letter) && *letter != '\u{307}').collect()
    };
    let Some((local, domain)) = email.rsplit_once('@') else { return fold(&email).into() };
    let domain = fold(domain);
    let url = Url::parse(&format!("http://{domain}")).ok().filter(|_| !domain.is_ascii());
    format!("{}@{}", fold(local), url.as_ref().and_then(Url::host_str).unwrap_or(&domain)).into()
}

/// Whether any server might take it. Letters of any script pass, since some servers allow them.
/// Punctuation and symbols beyond ASCII do not: they come from a word processor or a wrong encoding.
pub fn is_possible(email: &str) -> bool {
    let parts = email.trim_matches(is_padding).rsplit_once('@');
    parts.is_some_and(|(local, domain)| is_possible_local_part(local) && is_possible_domain(domain))
}

fn is_possible_local_part(local: &str) -> bool {
    match local.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
        Some(quoted) => !quoted.contains(char::is_control),
        None => is_made_of(local, ".!#$%&'*+-/=?^_`{|}~"),
    }
}

fn is_possible_domain(domain: &str) -> bool {
    if let Some(ip_address) = domain.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
        return is_made_of(ip_address, ".:");
    }
    let is_label =
        |label: &str| is_made_of(label, "-_") && !label.starts_with('-') && !label.ends_with('-');
    domain.contains('.') && domain.split('.').all(is_label)
}

/// Whether there is text, and all of it is letters, digits, accents or the given punctuation.
fn is_made_of(text: &str, punctuation: &str) -> bool {
    let is_allowed = |letter: char| {
        letter.is_alphanumeric() || punctuation.contains(letter) || is_combining_mark(letter)
    };
    !text.is_empty() && text.chars().all(is_allowed)
}

/// Whether every server should take it.
pub fn is_plain(email: &str) -> bool {
    let is_plain = |part: &str, joiners: &[char]| {
        part.split(joiners)
            .all(|run| !run.is_empty() && run.bytes().all(|b| b.is_ascii_alphanumeric()))
    };
    email.len() <= 100
        && email.split_once('@').is_some_and(|(local, domain)| {
            local.len() <= 64
                && is_plain(local, &['.', '+', '-', '_', '\''])
                && domain.contains('.')
                && is_plain(domain, &['.', '-'])
        })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_some_server_takes_is_possible() {
        for email in [
            " Ann.O'Neil+news@mail.example.com\u{feff}",
            "a..b@example.com",
            "\"ann lee\"@example.com",
            "jose\u{301}@bücher.example",
            "संपर्क@डाटामेल.भारत",
            "ann@[192.0.2.1]",
        ] {
            assert!(is_possible(email), "{email}");
        }
    }

    #[test]
    fn stray_punctuation_and_broken_text_are_no_address() {
        for email in [
            "ann",
            "@example.com",
            "ann@",
            "ann@example",
            "ann@example..com",
            "ann@example.com.",
            "ann@-example.com",
            "ann lee@example.com",
            "ann@bob@example.com",
            "mailto:ann@example.com",
            "(ann@example.com)",
            "\"ann@example.com",
            "“ann@example.com”",
            "o’neil@example.com",
            "ann@example.com…",
            "ann@my–site.example",
            "ann@example.com\u{fffd}",
            "jos\u{fffd}@example.com",
            "an\u{200b}n@example.com",
        ] {
            assert!(!is_possible(email), "{email}");
        }
    }
}
