//! Tells by its name that a field holds a secret.

const SECRETS: [&str; 6] = ["password", "passwd", "pwd", "secret", "token", "salt"];
/// With one of these words, it is about paging or parsing, or only says something about a secret.
const HARMLESS: [&str; 14] = [
    "at",
    "continuation",
    "cursor",
    "expected",
    "expires",
    "expiry",
    "next",
    "page",
    "policy",
    "previous",
    "status",
    "sync",
    "type",
    "unexpected",
];

pub fn is_named_like_a_secret(name: &str) -> bool {
    let lower = name.to_ascii_lowercase();
    if !SECRETS.iter().any(|secret| lower.contains(secret)) && !lower.contains("key") {
        return false;
    }
    let words = words_of(name);
    let has = |list: &[&str]| words.iter().any(|word| list.contains(&word.as_str()));
    let is_a_key = has(&["key"]) && has(&["api", "private"]);
    (has(&SECRETS) || is_a_key) && !has(&HARMLESS)
}

/// In lower case, whether the name sets them off by capitals or by marks.
fn words_of(name: &str) -> Vec<String> {
    let (mut spaced, mut last) = (String::new(), ' ');
    for c in name.chars() {
        spaced.extend((c.is_uppercase() && last.is_lowercase()).then_some(' '));
        spaced.push(c.to_ascii_lowercase());
        last = c;
    }
    spaced.split(|c: char| !c.is_alphabetic()).map(String::from).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_secret_is_told_from_a_field_that_is_only_about_one() {
        for name in ["passwordHash", "password", "reset_token", "TOTP_SECRET", "apiKey"] {
            assert!(is_named_like_a_secret(name), "{name}");
        }
        for name in ["nextPageToken", "passwordChangedAt", "passwordless", "secretary", "key"] {
            assert!(!is_named_like_a_secret(name), "{name}");
        }
    }
}
