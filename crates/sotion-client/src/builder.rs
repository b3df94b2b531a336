//! Setting a client up.

use std::env::{self, VarError};
use std::sync::Arc;
use std::time::Duration;

use reqwest::Url;

use crate::base_url::{self, is_loopback};
use crate::client::Client;
use crate::error::{Error, ErrorKind};
use crate::pace::Pacer;
use crate::retry::RetryPolicy;
use crate::transport::{Key, Transport, Watch, default_headers, http_builder};

/// Sotion's own API, which a client talks to unless it is given another base URL.
pub const DEFAULT_BASE_URL: &str = "https://api.sotion.so/api/v1";

/// The settings of a [`Client`]. Start with [`Client::builder`] or [`ClientBuilder::from_env`].
#[derive(Clone)]
#[must_use]
pub struct ClientBuilder {
    key: Key,
    base_url: String,
    allow_http: bool,
    timeout: Option<Duration>,
    connect_timeout: Duration,
    max_reply_size: usize,
    retry: RetryPolicy,
    pacing: bool,
    http: Option<reqwest::Client>,
    pub(crate) watch: Option<Watch>,
}

impl Client {
    /// A client with default settings. Spaces around `key` and a slash after `base_url` are fine.
    pub fn new(key: impl AsRef<str>, base_url: impl Into<String>) -> Result<Self, Error> {
        Self::builder(key).base_url(base_url).build()
    }

    /// A client for `SOTION_API_KEY` and `SOTION_BASE_URL`: see [`ClientBuilder::from_env`].
    pub fn from_env() -> Result<Self, Error> {
        ClientBuilder::from_env()?.build()
    }

    /// Starts a client with other settings.
    pub fn builder(key: impl AsRef<str>) -> ClientBuilder {
        ClientBuilder::new(key.as_ref())
    }
}

impl ClientBuilder {
    fn new(key: &str) -> Self {
        Self {
            key: Key::pasted(key),
            base_url: DEFAULT_BASE_URL.to_owned(),
            allow_http: false,
            timeout: None,
            connect_timeout: Duration::from_secs(10),
            max_reply_size: 8 << 20,
            retry: RetryPolicy::default(),
            pacing: true,
            http: None,
            watch: None,
        }
    }

    /// Starts from `SOTION_API_KEY` and, if it is set, `SOTION_BASE_URL`.
    ///
    /// # Errors
    /// [`ErrorKind::Config`] if the key is not set. An empty `SOTION_BASE_URL` fails in
    /// [`build`](Self::build), so that a script's blank variable cannot mean the live site.
    pub fn from_env() -> Result<Self, Error> {
        let key = variable("SOTION_API_KEY")?
            .ok_or_else(|| config("SOTION_API_KEY is not set; set it to the site's API key"))?;
        let base_url = variable("SOTION_BASE_URL")?;
        Ok(Self::new(&key).base_url(base_url.as_deref().unwrap_or(DEFAULT_BASE_URL)))
    }

    /// Sets the URL that paths such as `/members` are added to. A trailing slash is fine.
    pub fn base_url(self, url: impl Into<String>) -> Self {
        Self { base_url: url.into(), ..self }
    }

    /// Allows an `http://` base URL whose host is not loopback, although anyone on the network can
    /// then read the key. Default: false.
    pub fn allow_http(self, allow_http: bool) -> Self {
        Self { allow_http, ..self }
    }

    /// Sets the time for one attempt, from connecting to the reply's last byte.
    ///
    /// By default it is 60 s, plus four times what the server usually needs for the batches in
    /// flight. An import sizes its batches to fit the time that is set here.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout: Some(timeout), ..self }
    }

    /// Sets the time to connect, unless [`http_client`](Self::http_client) is used. Default: 10 s.
    pub fn connect_timeout(self, connect_timeout: Duration) -> Self {
        Self { connect_timeout, ..self }
    }

    /// Sets the size in bytes, once decompressed, beyond which a reply is given up. Default: 8 MiB.
    pub fn max_reply_size(self, max_reply_size: usize) -> Self {
        Self { max_reply_size, ..self }
    }

    /// Sets how requests are repeated.
    pub fn retry(self, retry: RetryPolicy) -> Self {
        Self { retry, ..self }
    }

    /// Sets whether requests wait for the rate-limit headers and `Retry-After`, and slow down for
    /// 429s and 503s that have neither. Default: they do.
    pub fn pacing(self, pacing: bool) -> Self {
        Self { pacing, ..self }
    }

    /// Sends through the caller's client, for a proxy, a private CA, a `User-Agent` or other
    /// headers. Turn its redirects off: a redirected request is an error in any case. If reqwest's
    /// `gzip` feature is on, call `no_gzip` too, since reqwest fails on several gzip members.
    pub fn http_client(self, http: reqwest::Client) -> Self {
        Self { http: Some(http), ..self }
    }

    /// Checks the settings and makes the client. It sends nothing.
    ///
    /// # Errors
    /// [`ErrorKind::Config`] if the key or the base URL is unusable, or TLS cannot be set up.
    pub fn build(self) -> Result<Client, Error> {
        let authorization = self.key.header()?;
        let url = base_url::parse(&self.base_url, self.allow_http)?;
        let http = self.http.map_or_else(|| default_http(&url, self.connect_timeout), Ok)?;
        let transport = Transport {
            default_headers: default_headers(&http),
            http,
            base_url: url.as_str().trim_end_matches('/').to_owned(),
            key: self.key,
            authorization,
            timeout: self.timeout,
            max_reply_size: self.max_reply_size,
            retry: self.retry,
            pacer: if self.pacing { Pacer::default() } else { Pacer::passive() },
            watch: self.watch,
        };
        Ok(Client { transport: Arc::new(transport), is_driven: false })
    }
}

/// Leaves the base URL out: until it is checked, it may be the key in the wrong place.
impl std::fmt::Debug for ClientBuilder {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("ClientBuilder")
            .field("timeout", &self.timeout)
            .field("retry", &self.retry)
            .finish_non_exhaustive()
    }
}

fn variable(name: &str) -> Result<Option<String>, Error> {
    match env::var(name) {
        Ok(value) => Ok(Some(value)),
        Err(VarError::NotPresent) => Ok(None),
        Err(VarError::NotUnicode(_)) => Err(config(format!("{name} is not valid Unicode"))),
    }
}

fn default_http(url: &Url, connect_timeout: Duration) -> Result<reqwest::Client, Error> {
    let mut http = http_builder(url).connect_timeout(connect_timeout);
    if url.scheme() == "http" && is_loopback(url) {
        // Loading the system's certificates is slow, and fails where there are none.
        http = http.tls_certs_only([]);
    }
    http.build().map_err(|error| config(format!("cannot set up TLS: {error:?}")))
}

fn config(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Config, message)
}
