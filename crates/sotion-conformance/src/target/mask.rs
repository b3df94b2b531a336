//! Keeps secrets out of text that is written out. Values that are compared never pass through here.

use secrecy::ExposeSecret;

use super::Target;
use crate::text::is_token_char;

pub const MASK: &str = "[redacted]";
/// A shorter secret is not masked, since it could also be an ordinary word.
const SHORTEST_SECRET: usize = 8;
/// Words that the harness's own commands contain. They are not masked, even if a header has one as
/// its value.
const OWN_WORDS: &str = "sotion-conformance --allow-unverified-site --allow-webhooks \
    Authorization: Content-Type: application/json";

impl Target {
    /// Masks the keys and the headers' values. What the user has also given in the open, such as
    /// the site's slug, is no secret.
    pub(crate) fn mask(&self, text: &str) -> String {
        let values = || self.headers.iter().map(|(_, value)| value.expose_secret());
        // A server may echo one part of a value, or escape its punctuation.
        let parts = values().flat_map(|value| value.split(|c| !is_token_char(c)));
        let in_urls = Vec::from_iter(values().map(percent_encoded));
        let slugs = self.site.iter().chain(&self.second_site).map(String::as_str);
        let open = Vec::from_iter(slugs.chain([&self.base_url, &self.email_domain, OWN_WORDS]));
        let secrets = values().chain(in_urls.iter().map(String::as_str)).chain(parts);
        let secrets = secrets.filter(|secret| !open.iter().any(|text| text.contains(secret)));
        let keys = [&self.key].into_iter().chain(&self.second_key).map(ExposeSecret::expose_secret);
        let secrets = keys.chain(secrets).filter(|secret| secret.len() >= SHORTEST_SECRET);
        secrets.fold(text.to_owned(), |text, secret| text.replace(secret, MASK))
    }
}

fn percent_encoded(value: &str) -> String {
    let escaped = |byte: u8| match char::from(byte) {
        c if is_token_char(c) || ".~".contains(c) => c.to_string(),
        _ => format!("%{byte:02X}"),
    };
    value.bytes().map(escaped).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_header_is_masked_however_it_is_echoed() {
        let target = Target::new("", "").header("X-Pass", "Bearer 0123abcd/4567efgh=");
        for echo in ["0123abcd/4567efgh=", "0123abcd%2F4567efgh%3D", r"0123abcd\/4567efgh="] {
            let masked = target.mask(echo);
            assert!(!masked.contains("0123") && !masked.contains("4567"), "{masked}");
        }
        let target = Target::new("", "").header("X-Pass", "p4ss/w0rd+Zx==");
        assert_eq!(target.mask("p4ss%2Fw0rd%2BZx%3D%3D"), "[redacted]");
    }

    #[test]
    fn a_value_that_is_public_anyway_stays_but_a_key_never_does() {
        let target = Target::new("https://so_secret_key.example", "so_secret_key")
            .site("acme-staging")
            .header("X-Tenant", "acme-staging")
            .header("X-Purpose", "conformance");
        let command = "sotion-conformance run --site acme-staging";
        assert_eq!(target.mask(command), command);
        assert_eq!(target.mask(&target.base_url), "https://[redacted].example");
    }
}
