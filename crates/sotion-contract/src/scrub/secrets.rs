//! Finds secrets in text.

use super::MASK;
use crate::text::is_token_char;

/// A secret of this length is masked wherever it occurs. A shorter one could be a part of any word,
/// and so is masked only where no letter or digit touches it.
const UNMISTAKABLE: usize = 6;
/// A shorter part of a value says too little of it.
const SHORTEST_PART: usize = 4;
/// A shorter end of a key could be the prefix that all keys have.
const SHORTEST_END: usize = 12;
const SCHEMES: [&str; 3] = ["basic", "bearer", "token"];

/// The longest comes first, so that no part of it is left over.
#[derive(Clone)]
pub struct Secrets(Vec<String>);

impl Secrets {
    /// A server may echo a key with one end cut off.
    pub fn keys(keys: &[&str]) -> Self {
        let ends = keys.iter().flat_map(|&key| {
            let ends = key.char_indices().flat_map(move |(at, _)| [&key[..at], &key[at..]]);
            ends.filter(move |end| *end == key || end.len() >= SHORTEST_END.max(key.len() / 2))
        });
        Self::of(ends.map(String::from))
    }

    /// A server may echo one part of a value, or escape its punctuation.
    pub fn in_parts(values: &[&str], open: &[&str]) -> Self {
        let parts = values.iter().flat_map(|value| value.split(|c| !is_token_char(c)));
        let parts = parts.filter(|part| {
            part.len() >= SHORTEST_PART && !SCHEMES.contains(&part.to_ascii_lowercase().as_str())
        });
        let in_urls = values.iter().map(|value| percent_encoded(value));
        let all = values.iter().copied().chain(parts).map(String::from).chain(in_urls);
        Self::of(all.filter(|secret| open.iter().all(|text| places(text, secret).next().is_none())))
    }

    fn of(secrets: impl Iterator<Item = String>) -> Self {
        let mut secrets = Vec::from_iter(secrets.filter(|secret| !secret.is_empty()));
        secrets.sort_by_key(|secret| std::cmp::Reverse(secret.len()));
        Self(secrets)
    }

    pub fn masked(&self, text: &str) -> String {
        let mut text = text.to_owned();
        for secret in &self.0 {
            for start in Vec::from_iter(places(&text, secret)).into_iter().rev() {
                text.replace_range(start..start + secret.len(), MASK);
            }
        }
        text
    }
}

fn places<'a>(text: &'a str, secret: &'a str) -> impl Iterator<Item = usize> {
    text.match_indices(secret).map(|(start, _)| start).filter(|start| {
        let (before, after) = (&text[..*start], &text[start + secret.len()..]);
        secret.len() >= UNMISTAKABLE
            || !(before.ends_with(char::is_alphanumeric)
                || after.starts_with(char::is_alphanumeric))
    })
}

fn percent_encoded(value: &str) -> String {
    let escaped = |byte: u8| match char::from(byte) {
        c if is_token_char(c) || ".~".contains(c) => c.to_string(),
        _ => format!("%{byte:02X}"),
    };
    value.bytes().map(escaped).collect()
}
