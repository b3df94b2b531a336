//! The connection to a target: proxy, certificates and extra headers.

use std::time::Duration;

use secrecy::{ExposeSecret, SecretString};
use sotion_client::raw::{http_builder, is_loopback};
use sotion_client::reqwest::header::{
    AUTHORIZATION, CONTENT_LENGTH, HeaderMap, HeaderName, HeaderValue,
};
use sotion_client::reqwest::{self, Certificate, Proxy, Url};
use sotion_client::{Client, ClientBuilder, RetryPolicy};

use super::Target;
use crate::error::UsageError;

/// Once decompressed. A reply to 500 items has about 350 kB.
const MAX_REPLY_BYTES: usize = 4 << 20;
/// The run sets a time-out for each request, so the client's own must never come first.
const NO_TIMEOUT: Duration = Duration::from_hours(365 * 24);

impl Target {
    /// A client for each key. They neither retry nor wait: the run has to see and count all that.
    pub(crate) fn clients(
        &self,
        adjust: impl Fn(ClientBuilder) -> ClientBuilder,
    ) -> Result<Vec<Client>, UsageError> {
        let http = self.http()?;
        let client = |key: &SecretString| {
            let builder = Client::builder(key.expose_secret())
                .base_url(&self.base_url)
                .allow_http(self.allow_http)
                .http_client(http.clone());
            let builder = builder
                .retry(RetryPolicy::none())
                .pacing(false)
                .timeout(NO_TIMEOUT)
                .max_reply_size(MAX_REPLY_BYTES);
            adjust(builder).build().map_err(|error| UsageError::new(error.to_string()))
        };
        [&self.key].into_iter().chain(&self.second_key).map(client).collect()
    }

    fn http(&self) -> Result<reqwest::Client, UsageError> {
        let url = self.url()?;
        let mut http = http_builder(&url).default_headers(self.header_map()?);
        if let Some(proxy) = &self.proxy {
            http = http.proxy(usable_proxy(proxy.expose_secret())?);
        }
        if let Some(path) = &self.ca_file {
            let unusable =
                |why: String| UsageError::new(format!("cannot use the CA file {path:?}: {why}"));
            let pem = std::fs::read(path).map_err(|error| unusable(error.to_string()))?;
            let certificates =
                Certificate::from_pem_bundle(&pem).ok().filter(|found| !found.is_empty());
            http = http.tls_certs_merge(
                certificates.ok_or_else(|| unusable("it has no certificate in PEM form".into()))?,
            );
        } else if url.scheme() == "http" && is_loopback(&url) && self.proxy.is_none() {
            // Loading the system's certificates is slow, and fails where there are none.
            http = http.tls_certs_only([]);
        }
        http.build().map_err(|error| UsageError::new(format!("cannot set up TLS: {error:?}")))
    }

    fn header_map(&self) -> Result<HeaderMap, UsageError> {
        let mut map = HeaderMap::new();
        for (name, value) in &self.headers {
            let parsed = HeaderName::try_from(name)
                .ok()
                .zip(HeaderValue::try_from(value.expose_secret()).ok());
            let (name, mut value) = parsed.ok_or_else(|| {
                UsageError::new("a --header is not a valid `Name: value` on one line")
            })?;
            if [AUTHORIZATION, CONTENT_LENGTH].contains(&name) {
                return Err(UsageError::new(format!(
                    "--header cannot set {name}, which each request sets for itself"
                )));
            }
            value.set_sensitive(true);
            map.append(name, value);
        }
        Ok(map)
    }

    /// Advice for the user, if `cause` says that rustls has refused a certificate.
    pub(crate) fn certificate_advice(&self, cause: &str) -> Option<&'static str> {
        let cause = cause.split_once("certificate")?.1.to_lowercase().replace(' ', "");
        Some(if cause.contains("causedasendentity") {
            "its certificate is marked as a CA, and no --cacert makes that valid for a server; make \
             it again with `-addext basicConstraints=critical,CA:FALSE -addext \
             subjectAltName=DNS:HOST` for `openssl req -x509`, and name that with --cacert"
        } else if cause.contains("notvalidforname") {
            "its certificate needs the base URL's host as a subjectAltName"
        } else if cause.contains("expired") || cause.contains("notvalidyet") {
            "renew its certificate, or check this machine's clock"
        } else if cause.contains("unsupportedcertversion") {
            "its certificate has to be X.509 version 3, with a subjectAltName"
        } else if !cause.contains("unknownissuer") && !cause.contains("badsignature") {
            "check its certificate"
        } else if self.ca_file.is_some() {
            "nothing in the --cacert file has signed its certificate; name its CA, and have the \
             server send any intermediate ones"
        } else {
            "name its CA, or its self-signed certificate, with --cacert"
        })
    }
}

/// reqwest takes any URL, and then connects directly if it cannot use it. The error does not quote
/// the text, which may hold a password.
fn usable_proxy(text: &str) -> Result<Proxy, UsageError> {
    let scheme = if text.contains("://") { "" } else { "http://" };
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "-._:[]".contains(c);
    let url = Url::parse(&format!("{scheme}{}", text.trim())).ok().filter(|url| {
        matches!(url.scheme(), "http" | "https")
            && url.host_str().is_some_and(|host| host.chars().all(is_plain))
            && url.path() == "/"
            && url.query().is_none()
    });
    url.and_then(|url| Proxy::all(url).ok()).ok_or_else(|| {
        UsageError::new("--proxy takes an HTTP proxy, as http://HOST:PORT or https://HOST:PORT")
    })
}
