//! Where a run goes, how it gets there, and the guards that need no request.

mod connect;

use std::path::PathBuf;
use std::time::Duration;

use secrecy::{ExposeSecret, SecretString};
use sotion_client::raw::{is_loopback, parse_base_url};
use sotion_client::reqwest::Url;

use crate::case::LONGEST_EMAIL_DOMAIN;
use crate::error::UsageError;
use crate::scrub::Scrubber;

/// Nobody gets mail at or under these (RFC 2606).
const RESERVED_DOMAINS: [&str; 7] =
    ["example.com", "example.net", "example.org", "example", "invalid", "localhost", "test"];

/// A server to test, and what may be done to it.
#[derive(Clone)]
#[must_use]
pub struct Target {
    pub(crate) base_url: String,
    key: SecretString,
    second_key: Option<SecretString>,
    pub(crate) site: Option<String>,
    pub(crate) second_site: Option<String>,
    pub(crate) allow_unverified_site: bool,
    pub(crate) allow_http: bool,
    pub(crate) allow_webhooks: bool,
    pub(crate) email_domain: String,
    pub(crate) ca_file: Option<PathBuf>,
    pub(crate) proxy: Option<SecretString>,
    pub(crate) headers: Vec<(String, SecretString)>,
    /// `None` leaves it to the target's pace.
    pub(crate) timeout: Option<Duration>,
    pub(crate) max_wait: Duration,
}

pub struct WrongKey {
    pub text: SecretString,
    /// The same for a shell.
    pub in_shell: String,
}

impl Target {
    /// The domain that addresses are under, unless another is set.
    pub const DEFAULT_EMAIL_DOMAIN: &str = "example.com";

    /// A target with every guard on.
    pub fn new(base_url: impl AsRef<str>, key: impl AsRef<str>) -> Self {
        Self {
            base_url: base_url.as_ref().trim().trim_end_matches('/').to_owned(),
            key: key.as_ref().trim().into(),
            second_key: None,
            site: None,
            second_site: None,
            allow_unverified_site: false,
            allow_http: false,
            allow_webhooks: false,
            email_domain: Self::DEFAULT_EMAIL_DOMAIN.to_owned(),
            ca_file: None,
            proxy: None,
            headers: Vec::new(),
            timeout: None,
            max_wait: Duration::from_mins(5),
        }
    }

    /// From `SOTION_BASE_URL`, and the variables of
    /// [`with_keys_from_env`](Self::with_keys_from_env).
    pub fn from_env() -> Result<Self, UsageError> {
        Self::with_keys_from_env(required("SOTION_BASE_URL", "the target's base URL")?)
    }

    /// From `SOTION_API_KEY` and, where they are set and not blank, `SOTION_SECOND_API_KEY`,
    /// `SOTION_SITE` and `SOTION_SECOND_SITE`.
    pub fn with_keys_from_env(base_url: impl AsRef<str>) -> Result<Self, UsageError> {
        Ok(Self {
            second_key: variable("SOTION_SECOND_API_KEY").map(Into::into),
            site: variable("SOTION_SITE"),
            second_site: variable("SOTION_SECOND_SITE"),
            ..Self::new(base_url, required("SOTION_API_KEY", "the site's API key")?)
        })
    }

    /// Sets the key of another site on the same server, for the rule on separate sites.
    pub fn second_key(self, key: impl AsRef<str>) -> Self {
        Self { second_key: Some(key.as_ref().trim().into()), ..self }
    }

    /// Sets the slug that `GET /site` has to give. A host that is not loopback needs it.
    pub fn site(self, slug: impl Into<String>) -> Self {
        Self { site: Some(slug.into()), ..self }
    }

    /// Sets the slug that the second key has to open.
    pub fn second_site(self, slug: impl Into<String>) -> Self {
        Self { second_site: Some(slug.into()), ..self }
    }

    /// Allows a target that has no `GET /site` to check a slug against.
    pub fn allow_unverified_site(self, allow_unverified_site: bool) -> Self {
        Self { allow_unverified_site, ..self }
    }

    /// Allows plain HTTP to a host that is not loopback.
    pub fn allow_http(self, allow_http: bool) -> Self {
        Self { allow_http, ..self }
    }

    /// Allows a site whose active webhooks would fire for each member that is made and deleted.
    pub fn allow_webhooks(self, allow_webhooks: bool) -> Self {
        Self { allow_webhooks, ..self }
    }

    /// Sets the domain, of 32 characters at most, that every address is at or under.
    pub fn email_domain(self, domain: impl AsRef<str>) -> Self {
        Self {
            email_domain: domain.as_ref().trim().trim_start_matches('@').to_ascii_lowercase(),
            ..self
        }
    }

    /// Also trusts the certificates in this PEM file.
    pub fn ca_file(self, path: impl Into<PathBuf>) -> Self {
        Self { ca_file: Some(path.into()), ..self }
    }

    /// Sends through this proxy. Without it, `HTTPS_PROXY` and the related variables apply to any
    /// host other than loopback.
    pub fn proxy(self, url: impl Into<String>) -> Self {
        Self { proxy: Some(url.into().into()), ..self }
    }

    /// Adds a header to every request. Its value is treated as a secret.
    pub fn header(mut self, name: impl AsRef<str>, value: impl AsRef<str>) -> Self {
        self.headers.push((name.as_ref().trim().to_owned(), value.as_ref().trim().into()));
        self
    }

    /// Sets the time-out for each request. Default: 20 s, plus what its items may need at the speed
    /// that the target has shown.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout: Some(timeout), ..self }
    }

    /// Sets the longest single wait for the rate limit. Default: 5 minutes.
    pub fn max_wait(self, max_wait: Duration) -> Self {
        Self { max_wait, ..self }
    }

    /// Off loopback, a run has to name the site that it means to write to.
    pub(crate) fn check_for_writing(&self) -> Result<(), UsageError> {
        let must_name = !is_loopback(&self.url()?) && !self.allow_unverified_site;
        let problem = if must_name && self.site.is_none() {
            "this host is not loopback, so name the site to write to with --site SLUG \
             (or pass --allow-unverified-site if the target has no GET /site)"
        } else if must_name && self.second_key.is_some() && self.second_site.is_none() {
            "SOTION_SECOND_API_KEY is set, so name its site with --second-site SLUG"
        } else if self.second_key.is_none() && self.second_site.is_some() {
            "--second-site needs that site's key in SOTION_SECOND_API_KEY"
        } else if !is_domain(&self.email_domain) {
            "--email-domain takes an ASCII domain of 32 characters at most, such as example.com"
        } else {
            return Ok(());
        };
        Err(UsageError::new(problem))
    }

    pub(crate) fn url(&self) -> Result<Url, UsageError> {
        parse_base_url(&self.base_url, self.allow_http)
            .map_err(|error| UsageError::new(error.to_string()))
    }

    pub(crate) fn scrubber(&self) -> Scrubber {
        let keys = [&self.key].into_iter().chain(&self.second_key).map(ExposeSecret::expose_secret);
        let values = self.headers.iter().map(|(_, value)| value.expose_secret());
        let open = [&self.base_url, &self.email_domain]
            .into_iter()
            .chain(&self.site)
            .chain(&self.second_site);
        Scrubber::new(
            &Vec::from_iter(keys),
            &Vec::from_iter(values),
            &Vec::from_iter(open.map(String::as_str)),
        )
    }

    pub(crate) fn has_one_key_twice(&self) -> bool {
        self.second_key
            .as_ref()
            .is_some_and(|second| second.expose_secret() == self.key.expose_secret())
    }

    pub(crate) fn has_reserved_email_domain(&self) -> bool {
        let domain = format!(".{}", self.email_domain);
        RESERVED_DOMAINS.iter().any(|reserved| domain.ends_with(&format!(".{reserved}")))
    }

    /// A random key that is well-formed and as long as the real one. It contains no part of the
    /// real one, because servers log wrong keys.
    pub(crate) fn wrong_key(&self) -> WrongKey {
        let digits =
            std::iter::repeat_with(|| uuid::Uuid::new_v4().simple().to_string().into_bytes());
        let length = self.key.expose_secret().len().max(12);
        let key: String =
            "so_".bytes().chain(digits.flatten()).take(length).map(char::from).collect();
        WrongKey { text: key.as_str().into(), in_shell: key }
    }
}

impl std::fmt::Debug for Target {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Target").field("site", &self.site).finish_non_exhaustive()
    }
}

fn is_domain(text: &str) -> bool {
    let is_word =
        |word: &str| !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_alphanumeric());
    text.len() <= LONGEST_EMAIL_DOMAIN && text.contains('.') && text.split(['.', '-']).all(is_word)
}

fn variable(name: &str) -> Option<String> {
    Some(std::env::var_os(name)?.to_string_lossy().trim().to_owned())
        .filter(|value| !value.is_empty())
}

fn required(name: &str, what: &str) -> Result<String, UsageError> {
    variable(name).ok_or_else(|| UsageError::new(format!("{name} is not set; set it to {what}")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reserved_domains_are_told_from_their_look_alikes() {
        let is_reserved =
            |domain| Target::new("", "").email_domain(domain).has_reserved_email_domain();
        assert!(["example.com", "qa.Example.org", "acme.test"].into_iter().all(is_reserved));
        assert!(
            !["myexample.com", "example.co", "test.com", "a.contest"].into_iter().any(is_reserved)
        );
    }

    #[test]
    fn the_guards_on_a_remote_host_name_their_way_out() {
        let remote = || Target::new("https://staging.example.com/api/v1", "so_key");
        let plain = || Target::new("http://localhost.example.com", "so_key").site("a");
        for (target, way_out) in [
            (remote(), Some("--site")),
            (remote().site("a"), None),
            (remote().allow_unverified_site(true), None),
            (remote().site("a").second_key("so_other"), Some("--second-site")),
            (remote().site("a").second_key("so_other").second_site("b"), None),
            (remote().site("a").second_site("b"), Some("SOTION_SECOND_API_KEY")),
            (remote().site("a").email_domain("a b.com"), Some("--email-domain")),
            (plain(), Some("--allow-http")),
            (plain().allow_http(true), None),
            (Target::new("http://[::1]:1", "so_key"), None),
            (Target::new("localhost:8080", "so_key"), Some("https://HOST")),
        ] {
            match (target.check_for_writing(), way_out) {
                (Err(error), Some(way_out)) => {
                    assert!(error.to_string().contains(way_out), "{error}")
                }
                (outcome, _) => assert!(
                    outcome.is_ok() && way_out.is_none(),
                    "{}: {outcome:?}",
                    target.base_url
                ),
            }
        }
    }
}
