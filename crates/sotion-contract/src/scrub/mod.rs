//! All that a run writes out passes through here, to lose the keys, the values of `--header` and
//! every member who is not the run's. Values that are compared never do.

mod fields;
mod secrets;
mod strangers;

use serde_json::Value;
use uuid::Uuid;

pub use self::fields::is_named_like_a_secret;
use self::secrets::Secrets;
pub use self::strangers::{Anonymous, STRANGER, strangers_in, without_strangers};

pub const MASK: &str = "[redacted]";
/// The secret fields of a webhook. Its URL often has a token in it.
const SECRET_FIELDS: [&str; 3] = ["secret", "secretPrefix", "url"];

#[derive(Clone)]
pub struct Scrubber {
    keys: Secrets,
    header_values: Secrets,
}

impl Scrubber {
    /// What the user has also given in the `open`, such as the site's slug, is no secret.
    pub fn new(keys: &[&str], header_values: &[&str], open: &[&str]) -> Self {
        Self { keys: Secrets::keys(keys), header_values: Secrets::in_parts(header_values, open) }
    }

    /// For any text that a server may have had a part in.
    pub fn text(&self, text: &str) -> String {
        strangers::masked(&self.header_values.masked(&self.keys.masked(text)))
    }

    /// For a command that the run has put together, in which headers are variables already.
    pub fn command(&self, command: &str) -> String {
        self.keys.masked(command)
    }

    /// For a whole body. It stays as it came unless it has something to hide.
    pub fn body(&self, body: &[u8]) -> String {
        let text = String::from_utf8_lossy(body);
        let Ok(original) = serde_json::from_str::<Value>(&text) else {
            return self.text(without_strangers(&text));
        };
        let mut json = Anonymous::of(&original).json;
        self.mask_in(&mut json);
        self.keys.masked(&if json == original { text.into_owned() } else { json.to_string() })
    }

    fn mask_in(&self, value: &mut Value) {
        match value {
            Value::Array(items) => items.iter_mut().for_each(|item| self.mask_in(item)),
            Value::Object(fields) => {
                for (name, field) in fields {
                    // A cursor that is no id may be a member's address in disguise.
                    let is_opaque = name == "nextCursor"
                        && field.as_str().is_some_and(|it| Uuid::try_parse(it).is_err());
                    if is_opaque || SECRET_FIELDS.contains(&name.as_str()) {
                        *field = MASK.into();
                    }
                    self.mask_in(field);
                }
            }
            Value::String(text) => *text = self.header_values.masked(&self.keys.masked(text)),
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with_header(value: &str) -> Scrubber {
        Scrubber::new(&["so_secret_key"], &[value], &["acme", "http://127.0.0.1:80/api/v1"])
    }

    #[test]
    fn a_header_is_masked_however_it_is_echoed() {
        let scrubber = with_header("Bearer 0123abcd/4567efgh=");
        for echo in ["0123abcd/4567efgh=", "0123abcd%2F4567efgh%3D", r"0123abcd\/4567efgh="] {
            let masked = scrubber.text(echo);
            assert!(!masked.contains("0123") && !masked.contains("4567"), "{masked}");
        }
        assert_eq!(scrubber.text("Bearer"), "Bearer");
        assert_eq!(with_header("p4ss/w0rd+Zx==").text("p4ss%2Fw0rd%2BZx%3D%3D"), MASK);
    }

    #[test]
    fn a_short_value_is_masked_where_it_stands_by_itself() {
        assert_eq!(
            with_header("hunter2").text("gate_hunter2, hunter2."),
            "gate_[redacted], [redacted]."
        );
        assert_eq!(with_header("s=abcd").text("cookie abcd"), "cookie [redacted]");
        assert_eq!(with_header("on").text("a long day on end"), "a long day [redacted] end");
        assert_eq!(
            with_header("7").body(br#"{"n":7,"gate":"7"}"#),
            r#"{"gate":"[redacted]","n":7}"#
        );
    }

    #[test]
    fn a_value_that_is_public_anyway_stays_but_a_key_never_does() {
        assert_eq!(with_header("acme").text("site acme, so_secret_key"), "site acme, [redacted]");
        let command = "sotion-conformance run --base-url https://so_secret_key.example";
        assert_eq!(with_header("run").command(command), command.replace("so_secret_key", MASK));
    }

    #[test]
    fn a_key_is_masked_with_one_end_cut_off() {
        let scrubber = Scrubber::new(&["so_0123456789abcdefgh"], &[], &[]);
        let masked = scrubber.text("so_0123456789abcdef…, …23456789abcdefgh, so_…");
        assert_eq!(masked, "[redacted]…, …[redacted], so_…");
    }

    #[test]
    fn a_body_that_is_not_json_is_left_out_if_it_has_a_stranger() {
        let broken = b"{\"displayName\": \"Ann Lee\",\n\"email\": \"ann@b.example\"";
        assert!(!with_header("x").body(broken).to_lowercase().contains("ann"));
    }
}
