//! A reply: its value, and what its status and headers say.

use std::ops::Deref;
use std::str::FromStr;
use std::time::{Duration, SystemTime};

use bytes::Bytes;
use reqwest::StatusCode;
use reqwest::header::HeaderMap;

use crate::lenient::Oddity;

/// A value from the server, with the [`Head`] that it came under. Dereferences to the value.
#[derive(Clone)]
pub struct Reply<T> {
    pub(crate) head: Head,
    pub(crate) body: Bytes,
    pub(crate) value: T,
    pub(crate) oddities: Vec<Oddity>,
}

impl Reply<()> {
    pub(crate) fn bare(head: Head) -> Self {
        Self { head, body: Bytes::new(), value: (), oddities: Vec::new() }
    }
}

impl<T> Reply<T> {
    /// The status and headers.
    pub fn head(&self) -> &Head {
        &self.head
    }

    /// The body as it came.
    pub fn body(&self) -> &[u8] {
        &self.body
    }

    /// The `X-Request-Id`, which names this request in the server's logs.
    pub fn request_id(&self) -> Option<&str> {
        self.head.request_id()
    }

    /// The rate-limit headers, if all three came and are numbers.
    pub fn rate_limit(&self) -> Option<RateLimit> {
        self.head.rate_limit()
    }

    /// What had to be read generously or left out. Empty for a reply that is in order.
    pub fn oddities(&self) -> &[Oddity] {
        &self.oddities
    }

    /// Takes the value.
    pub fn into_inner(self) -> T {
        self.value
    }

    /// Replaces the value, and keeps the head.
    pub(crate) fn map<U>(self, change: impl FnOnce(T) -> U) -> Reply<U> {
        Reply {
            head: self.head,
            body: self.body,
            value: change(self.value),
            oddities: self.oddities,
        }
    }
}

impl<T: std::fmt::Debug> std::fmt::Debug for Reply<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Reply")
            .field("head", &self.head)
            .field("value", &self.value)
            .finish_non_exhaustive()
    }
}

impl<T> Deref for Reply<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

/// The status and headers of a reply.
#[derive(Clone, Debug)]
pub struct Head {
    pub(crate) status: StatusCode,
    pub(crate) headers: HeaderMap,
}

/// The `X-RateLimit-*` headers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RateLimit {
    /// The requests allowed in the current window.
    pub limit: u64,
    /// The requests left in it.
    pub remaining: u64,
    /// Its end in Unix seconds, by the server's clock.
    pub reset: u64,
}

impl Head {
    /// The HTTP status.
    pub fn status(&self) -> StatusCode {
        self.status
    }

    /// Every header.
    pub fn headers(&self) -> &HeaderMap {
        &self.headers
    }

    /// The `X-Request-Id`.
    pub fn request_id(&self) -> Option<&str> {
        self.text("x-request-id")
    }

    /// The rate-limit headers, if all three came and are numbers.
    pub fn rate_limit(&self) -> Option<RateLimit> {
        let (limit, remaining) = self.limit_and_remaining()?;
        Some(RateLimit { limit, remaining, reset: self.parsed("x-ratelimit-reset")? })
    }

    pub(crate) fn limit_and_remaining(&self) -> Option<(u64, u64)> {
        self.parsed("x-ratelimit-limit").zip(self.parsed("x-ratelimit-remaining"))
    }

    /// The server's clock, from the `Date` header.
    pub fn date(&self) -> Option<SystemTime> {
        httpdate::parse_http_date(self.text("date")?).ok()
    }

    /// The wait that `Retry-After` asks for, whether in seconds or as a date.
    pub fn retry_after(&self) -> Option<Duration> {
        if let Some(seconds) = self.parsed("retry-after") {
            return Duration::try_from_secs_f64(seconds).ok();
        }
        let until = httpdate::parse_http_date(self.text("retry-after")?).ok()?;
        Some(self.time_until(until))
    }

    /// The `Retry-After` of a 429 or a 503, which holds for every request.
    pub(crate) fn pause(&self) -> Option<Duration> {
        self.retry_after().filter(|_| matches!(self.status.as_u16(), 429 | 503))
    }

    /// Measures against the server's clock where it is known, since ours may be off.
    pub(crate) fn time_until(&self, moment: SystemTime) -> Duration {
        moment.duration_since(self.date().unwrap_or_else(SystemTime::now)).unwrap_or_default()
    }

    pub(crate) fn text(&self, name: &str) -> Option<&str> {
        Some(self.headers.get(name)?.to_str().ok()?.trim())
    }

    fn parsed<T: FromStr>(&self, name: &str) -> Option<T> {
        self.text(name)?.parse().ok()
    }

    #[cfg(test)]
    pub(crate) fn of(status: u16, headers: &[(&'static str, &str)]) -> Self {
        let pairs =
            headers.iter().map(|(name, value)| (name.parse().unwrap(), value.parse().unwrap()));
        Self { status: StatusCode::from_u16(status).unwrap(), headers: pairs.collect() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn retry_after_is_seconds_or_a_date_by_the_servers_clock() {
        let date = ("date", "Mon, 01 Jan 2001 00:00:00 GMT");
        for (value, seconds) in [
            ("7", Some(7)),
            ("Mon, 01 Jan 2001 00:00:30 GMT", Some(30)),
            ("Sun, 31 Dec 2000 00:00:00 GMT", Some(0)),
            ("-1", None),
            ("1e400", None),
            ("soon", None),
        ] {
            let head = Head::of(429, &[date, ("retry-after", value)]);
            assert_eq!(head.retry_after(), seconds.map(Duration::from_secs), "{value}");
        }
    }
}
