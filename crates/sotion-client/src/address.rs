//! Comparing addresses, and guessing what a server will make of them.

use std::borrow::Cow;

use reqwest::Url;
use unicode_normalization::UnicodeNormalization;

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

/// Whether any server might take it: there is text on both sides of an `@`, and nothing that only
/// quotes could excuse.
pub fn is_possible(email: &str) -> bool {
    let is_foreign = |letter: char| letter.is_whitespace() || "@,;<>".contains(letter);
    email.trim_matches(is_padding).rsplit_once('@').is_some_and(|(local, domain)| {
        [local, domain].iter().all(|part| !part.is_empty() && !part.contains(char::is_control))
            && !domain.contains(is_foreign)
            && (local.starts_with('"') || !local.contains(is_foreign))
    })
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
