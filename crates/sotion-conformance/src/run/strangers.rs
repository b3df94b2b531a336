//! Keeps real people out of a report. A faulty bulk call can answer with somebody else's member.

use serde_json::Value;

use crate::tag;

const PERSONAL_FIELDS: [(&str, &str); 2] =
    [("email", tag::STRANGER), ("displayName", "(another member's name)")];

/// A reply with no name or address of a member that the run did not create.
pub struct Anonymous {
    pub json: Value,
    /// Each value that was taken out, with the words in its place. Both are written as JSON.
    replaced: Vec<[String; 2]>,
}

impl Anonymous {
    /// An address under the run's `domain` stays, since it may be one of ours that has lost its tag.
    pub fn of(json: &Value, domain: &str) -> Self {
        let (mut json, mut replaced) = (json.clone(), Vec::new());
        replace_strangers(&mut json, domain, &mut replaced);
        Self { json, replaced }
    }

    /// Takes the same values out of a text that quotes the reply, also where an excerpt ends in the
    /// middle of one.
    pub fn text(&self, text: &str) -> String {
        let mut text = text.to_owned();
        for [old, new] in &self.replaced {
            text = text.replace(old, new);
            for (end, _) in old.char_indices().skip(2) {
                text = text.replace(&format!("{}…", &old[..end]), &format!("{new}…"));
            }
        }
        text
    }
}

fn replace_strangers(value: &mut Value, domain: &str, replaced: &mut Vec<[String; 2]>) {
    if value["email"].as_str().is_some_and(|email| is_a_stranger(email, domain)) {
        for (field, words) in PERSONAL_FIELDS {
            if let Some(personal) = value.get_mut(field).filter(|it| it.is_string()) {
                let old = std::mem::replace(personal, words.into());
                replaced.push([old.to_string(), personal.to_string()]);
            }
        }
    }
    match value {
        Value::Array(items) => {
            items.iter_mut().for_each(|item| replace_strangers(item, domain, replaced));
        }
        Value::Object(fields) => {
            fields.values_mut().for_each(|field| replace_strangers(field, domain, replaced));
        }
        _ => {}
    }
}

fn is_a_stranger(email: &str, domain: &str) -> bool {
    let email = email.trim().to_ascii_lowercase();
    let is_under_the_domain = email.strip_suffix(domain).is_some_and(|it| it.ends_with(['@', '.']));
    email.contains('@') && !tag::occurs_in(&email) && !is_under_the_domain
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn only_a_stranger_is_taken_out_even_of_an_excerpt() {
        let member = |email| json!({ "email": email, "displayName": "Ann Lee" });
        let ours = json!([member("sct0123456789@cut"), member("a@b.example.com"), member("")]);
        assert_eq!(Anonymous::of(&ours, "example.com").json, ours);

        let shown = Anonymous::of(&json!({ "data": [member("ann@b.example")] }), "example.com");
        for text in
            [shown.json.to_string(), shown.text(r#"{"displayName":"Ann Lee","email":"ann@…"#)]
        {
            assert!(text.contains("run's tag") && !text.to_lowercase().contains("ann"), "{text}");
        }
    }
}
