//! Tells what a gateway or a firewall says from what the API says.

use reqwest::header::HeaderMap;
use serde_json::Value;
use uuid::Uuid;

use crate::lenient::text;

/// Headers that a firewall sets only on replies of its own. `Server` or `CF-Ray` would prove
/// nothing, since they are also added to what the API says.
const FIREWALL_HEADERS: [&str; 5] = [
    "cf-mitigated",
    "x-amzn-errortype",
    "x-amzn-waf-action",
    "x-sucuri-block",
    "x-vercel-mitigated",
];

/// What something in front of the API has answered in its place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Gateway {
    /// A 403 that did not come from the API. The request's size or text may be the reason.
    Firewall,
    /// A 504 or 524: the gateway gave up waiting, and the server may still be at work.
    TimedOut,
    /// A 408, 502, 503, or another status from 520 to 530. The request may have taken effect.
    Unavailable,
}

impl Gateway {
    /// What a gateway means by this reply, or `None` if the reply is taken to be the API's own.
    ///
    /// A 403 is a firewall's if it has a firewall's header, is a web page, or has a body and
    /// nothing of the API: neither its error shape, nor its rate-limit headers, nor a UUID as
    /// `X-Request-Id`. The content type plays no part.
    pub fn of(status: u16, headers: &HeaderMap, body: &[u8]) -> Option<Self> {
        if status == 403 && is_firewall(headers, body) {
            Some(Self::Firewall)
        } else {
            Self::of_status(status)
        }
    }

    pub(crate) fn of_status(status: u16) -> Option<Self> {
        match status {
            504 | 524 => Some(Self::TimedOut),
            408 | 502 | 503 | 520..=530 => Some(Self::Unavailable),
            _ => None,
        }
    }
}

fn is_firewall(headers: &HeaderMap, body: &[u8]) -> bool {
    let body = String::from_utf8_lossy(body);
    let body = body.trim_start_matches('\u{feff}').trim();
    if body.starts_with('<') || FIREWALL_HEADERS.iter().any(|name| headers.contains_key(*name)) {
        return true;
    }
    let request_id = headers.get("x-request-id");
    let has_api_headers = headers.contains_key("x-ratelimit-limit")
        || request_id.is_some_and(|id| Uuid::try_parse_ascii(id.as_bytes()).is_ok());
    let has_api_error = text::parse(body)
        .is_some_and(|json| matches!(json["error"], Value::String(_) | Value::Object(_)));
    !(body.is_empty() || has_api_headers || has_api_error)
}

#[cfg(test)]
mod tests {
    use super::*;

    const ID: (&str, &str) = ("x-request-id", "3f1c9a52-7be4-4d0a-9c36-5d8e21b7a640");
    const MESSAGE: &str = r#"{"message":"Forbidden"}"#;
    const API_ERROR: &str = r#"{"error":{"code":"403","message":"Forbidden"}}"#;

    fn of_403(headers: &[(&str, &str)], body: &str) -> Option<Gateway> {
        let pairs = headers.iter().map(|(name, it)| (name.parse().unwrap(), it.parse().unwrap()));
        Gateway::of(403, &pairs.collect(), body.as_bytes())
    }

    #[test]
    fn a_firewall_is_known_in_any_format() {
        for (headers, body) in [
            (&[ID][..], "<html>Forbidden</html>"),
            (&[], MESSAGE),
            (&[], r#"{"title":"Error 1020: Access denied","cloudflare_error":true}"#),
            (&[], "error code: 1020"),
            (&[ID, ("x-amzn-errortype", "ForbiddenException")], MESSAGE),
            (&[("x-vercel-mitigated", "deny")], API_ERROR),
        ] {
            assert_eq!(of_403(headers, body), Some(Gateway::Firewall), "{headers:?} {body}");
        }
    }

    #[test]
    fn the_apis_own_403_is_no_firewalls_even_behind_one() {
        for (headers, body) in [
            (&[("server", "cloudflare"), ("cf-ray", "1-AMS")][..], API_ERROR),
            (&[("content-type", "text/html")], r#"{"error":"Wrong key."}"#),
            (&[ID], MESSAGE),
            (&[("x-ratelimit-limit", "60")], "Forbidden"),
            (&[], ""),
        ] {
            assert_eq!(of_403(headers, body), None, "{headers:?} {body}");
        }
    }
}
