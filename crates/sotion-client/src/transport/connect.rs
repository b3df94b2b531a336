//! The HTTP client beneath the transport, and the headers that go with every request.

use std::time::Duration;

use reqwest::Url;
use reqwest::header::{ACCEPT_ENCODING, HeaderName, HeaderValue, USER_AGENT};

use super::decode::GZIP;
use crate::base_url::is_loopback;

const AGENT: &str = concat!(env!("CARGO_PKG_NAME"), "/", env!("CARGO_PKG_VERSION"));
/// Servers close an idle connection after as little as 2 s, and a write that goes out on one just
/// then is lost.
const LONGEST_IDLE: Duration = Duration::from_secs(1);

/// The settings that the transport needs. Decoding is turned off in case another crate in the
/// program has switched on reqwest's features for it.
pub fn http_builder(url: &Url) -> reqwest::ClientBuilder {
    let http = reqwest::Client::builder()
        .no_brotli()
        .no_deflate()
        .no_gzip()
        .no_zstd()
        .redirect(reqwest::redirect::Policy::none())
        .pool_idle_timeout(LONGEST_IDLE);
    // reqwest would send even these through `HTTP_PROXY`.
    if is_loopback(url) { http.no_proxy() } else { http }
}

/// Our default headers, but for those that `http` has a default of its own for.
pub fn default_headers(http: &reqwest::Client) -> Vec<(HeaderName, HeaderValue)> {
    // A request's header replaces the client's default, and reqwest shows those only in `Debug`.
    let settings = format!("{http:?}");
    [(USER_AGENT, AGENT), (ACCEPT_ENCODING, GZIP)]
        .into_iter()
        .filter(|(name, _)| !settings.contains(&format!("{name:?}: ")))
        .map(|(name, value)| (name, HeaderValue::from_static(value)))
        .collect()
}
