//! Finds real people in what a server says. An address is a stranger's unless it has a run's tag.

use std::ops::Range;

use serde_json::Value;

use super::MASK;
use super::fields::is_named_like_a_secret;
use crate::tag;

/// What a report shows in place of somebody else's address.
pub const STRANGER: &str = "(an address without the run's tag)";
const PERSONAL: &str = "(another member's data)";
const WITH_A_STRANGER: &str = "(text with an address that lacks the run's tag)";
/// At a domain that is reserved for examples, these are nobody's address.
const IMPERSONAL: [&str; 7] = ["email", "example", "name", "reader", "support", "user", "you"];
const EXAMPLE_DOMAINS: [&str; 3] = ["example.com", "example.net", "example.org"];

/// The fields of a record that say nothing of a person, as times do not either.
const HARMLESS: [&str; 5] = ["code", "id", "slug", "status", "type"];
/// An `@` as it is written in text, in a URL, in HTML and in JSON.
const AT_SIGNS: [&str; 7] = ["@", "%40", "&#64;", "&#064;", "&#x40;", "&commat;", "\\u0040"];

/// JSON with nothing of a member that the run did not create, and no value of a secret field.
pub struct Anonymous {
    pub json: Value,
    /// Each value that was taken out, with the words in its place. Both are written as JSON.
    replaced: Vec<[String; 2]>,
}

impl Anonymous {
    pub fn of(json: &Value) -> Self {
        let (mut json, mut replaced) = (json.clone(), Vec::new());
        take_out(&mut json, false, &mut replaced);
        Self { json, replaced }
    }

    /// Takes the same values out of a text that quotes the JSON, also where an excerpt ends in the
    /// middle of one.
    pub fn text(&self, text: &str) -> String {
        let mut text = text.to_owned();
        for [old, new] in &self.replaced {
            text = text.replace(old, new);
            for (end, _) in old.char_indices().skip(2).take_while(|(end, _)| *end < 1000) {
                if text.contains('…') {
                    text = text.replace(&format!("{}…", &old[..end]), &format!("{new}…"));
                }
            }
        }
        text
    }
}

/// `is_personal` is true inside a stranger's record, any field of which may tell who they are.
fn take_out(value: &mut Value, is_personal: bool, replaced: &mut Vec<[String; 2]>) {
    match value {
        Value::String(text) => {
            let new = match without_strangers(text) {
                _ if is_personal && text.contains('@') => STRANGER,
                _ if is_personal => PERSONAL,
                WITH_A_STRANGER => WITH_A_STRANGER,
                _ => return,
            };
            let old = std::mem::replace(value, new.into());
            replaced.push([old.to_string(), value.to_string()]);
        }
        Value::Array(items) => items.iter_mut().for_each(|it| take_out(it, is_personal, replaced)),
        Value::Object(fields) => {
            let text = |name| fields.get(name).and_then(Value::as_str).filter(|it| !it.is_empty());
            let is_ours =
                ["email", "displayName", "name"].into_iter().filter_map(text).any(tag::occurs_in);
            // Any record may name people, whatever its fields are called. An error is no record.
            let is_a_record = text("email").or(text("displayName")).is_some()
                || (text("id").is_some()
                    && text("message").is_none()
                    && !fields.contains_key("error"))
                || fields
                    .values()
                    .filter_map(Value::as_str)
                    .any(|it| strangers_in(it).next() == Some(it));
            let is_personal = !is_ours && (is_personal || is_a_record);
            for (key, field) in fields {
                let is_harmless = HARMLESS.contains(&key.as_str()) || key.ends_with("At");
                if is_named_like_a_secret(key) && field.as_str().is_some_and(|it| !it.is_empty()) {
                    let old = std::mem::replace(field, MASK.into());
                    replaced.push([old.to_string(), field.to_string()]);
                // A name that the run has sent may look like anything.
                } else if !(is_ours && ["email", "displayName"].contains(&key.as_str())) {
                    take_out(field, is_personal && !is_harmless && key != "error", replaced);
                }
            }
        }
        _ => {}
    }
}

/// `text`, or a placeholder for all of it if it has a stranger's address, since their name may stand
/// beside that.
pub fn without_strangers(text: &str) -> &str {
    if places(text).next().is_some() { WITH_A_STRANGER } else { text }
}

pub fn strangers_in(text: &str) -> impl Iterator<Item = &str> {
    places(text).map(|place| &text[place])
}

/// `text` with only the addresses replaced, for a text that is partly the run's own.
pub fn masked(text: &str) -> String {
    let (mut safe, mut copied) = (String::new(), 0);
    for place in places(text) {
        safe += &text[copied..place.start.max(copied)];
        safe += STRANGER;
        copied = place.end;
    }
    safe + &text[copied..]
}

fn places(text: &str) -> impl Iterator<Item = Range<usize>> {
    let signs = text.match_indices(['@', '%', '&', '\\']).filter_map(|(at, _)| {
        Some((at, AT_SIGNS.iter().find(|sign| text[at..].starts_with(**sign))?.len()))
    });
    signs.filter_map(|(at, length)| {
        let (before, after) = (&text[..at], &text[at + length..]);
        let lead = before.trim_end_matches(|c: char| c.is_alphanumeric() || ".+-_'%".contains(c));
        let rest = after.trim_start_matches(|c: char| c.is_alphanumeric() || ".-".contains(c));
        let local = before[lead.len()..].trim_start_matches('\'');
        let domain = after[..after.len() - rest.len()].trim_end_matches('.');
        let (_, ending) = domain.rsplit_once('.')?;
        let is_an_address = !local.is_empty() && ending.starts_with(char::is_alphabetic);
        // The run's odd addresses have a mark, or one space, between the tag and the `@`.
        let own_start = before.rsplit('@').next()?.rsplit(' ').take(2).any(tag::occurs_in);
        // An excerpt of one of the run's addresses may have lost a part of its tag.
        let is_cut = lead.ends_with('…') || (rest.starts_with('…') && domain.contains(tag::START));
        let is_impersonal = IMPERSONAL.contains(&local) && EXAMPLE_DOMAINS.contains(&domain);
        let is_a_stranger =
            is_an_address && !(own_start || tag::occurs_in(domain) || is_cut || is_impersonal);
        is_a_stranger.then(|| at - local.len()..at + length + domain.len())
    })
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::tag::Tag;

    #[test]
    fn only_a_strangers_address_is_found() {
        let tag = Tag::random();
        for (text, found) in [
            (format!("{tag}a@example.com is taken by 'ann@b.example'."), vec!["ann@b.example"]),
            (format!("{tag}a@example.com, bob@example.com"), vec!["bob@example.com"]),
            (format!("{tag}a b@example.com {tag}a!b@example.com me@{tag}.example.com"), vec![]),
            (
                "?q=ann%40b.example, bob&#64;b.example".into(),
                vec!["ann%40b.example", "bob&#64;b.example"],
            ),
            (format!("?email={tag}a%2Bb%40example.com"), vec![]),
            ("taken by user@b.example".into(), vec!["user@b.example"]),
            ("write like user@example.com about express@4.18.2 and @types/node".into(), vec![]),
        ] {
            assert_eq!(Vec::from_iter(strangers_in(&text)), found, "{text}");
        }
    }

    #[test]
    fn a_record_is_taken_out_whatever_its_fields_are_called() {
        let existing = json!({ "who": "Ann Lee", "mail": "ann@b.example" });
        let group = json!({ "id": "7", "name": "Ann's friends", "memberNames": ["Ann Lee"] });
        let error = json!({ "id": "8", "message": "Taken.", "details": { "existing": existing } });
        let shown = Anonymous::of(&json!([group, error])).json.to_string();
        assert!(shown.contains("Taken.") && !shown.to_lowercase().contains("ann"), "{shown}");
    }

    #[test]
    fn only_a_stranger_is_taken_out_even_of_an_excerpt() {
        let member = |email| json!({ "email": email, "displayName": "Ann Lee", "phone": "Ann's" });
        let ours = json!([member("sct0123456789@cut"), member("a@sct0123456789.example.com")]);
        assert_eq!(Anonymous::of(&ours).json, ours);

        let error = json!({ "message": "Taken by Ann Lee <ann@b.example>" });
        let shown =
            Anonymous::of(&json!([member("support@example.com"), member("ann@b.example"), error]));
        for text in
            [shown.json.to_string(), shown.text(r#"{"displayName":"Ann Lee","email":"ann@…"#)]
        {
            assert!(text.contains("run's tag") && !text.to_lowercase().contains("ann"), "{text}");
        }
    }
}
