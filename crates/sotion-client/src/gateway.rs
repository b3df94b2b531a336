//! The one place that decides whether a reply came from the API, or from something in front of it.

use std::fmt;

use http::HeaderMap;
use serde_json::Value;
use uuid::Uuid;

use crate::lenient::text;

/// Headers that a firewall sets only on replies of its own, and the firewall's name. `Server` or
/// `CF-Ray` would prove nothing, since they are also added to what the API says.
const FIREWALLS: [(&str, &str); 4] = [
    ("cf-mitigated", "Cloudflare"),
    ("x-amzn-waf-action", "AWS WAF"),
    ("x-sucuri-block", "Sucuri"),
    ("x-vercel-mitigated", "Vercel"),
];

/// What something in front of the API has answered in its place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Gateway {
    /// A challenge, a CAPTCHA or a refusal of any status, with the header of this firewall.
    Firewall(&'static str),
    /// A 403 or 406 that is not in the API's form. The request's size or text may be the reason.
    Refusal,
    /// A web page in place of a success or of the API's 401, or a proxy's 407 or 511.
    Login,
    /// A 504 or 524: the gateway gave up waiting, and the server may still be at work.
    TimedOut,
    /// A 408, 502, 503, or another status from 520 to 530. The request may have taken effect.
    Unavailable,
}

impl Gateway {
    /// What a gateway means by this reply, or `None` if the reply is the API's own. The content
    /// type plays no part, since servers mislabel their JSON.
    pub fn of(status: u16, headers: &HeaderMap, body: &[u8]) -> Option<Self> {
        if let Some((_, name)) = FIREWALLS.iter().find(|(header, _)| headers.contains_key(*header))
        {
            return Some(Self::Firewall(name));
        }
        let body = body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(body).trim_ascii();
        let is_page = body.starts_with(b"<");
        match status {
            403 | 406 if is_page || !has_the_apis_form(headers, body) => Some(Self::Refusal),
            // Only the API sends a 207.
            200..=206 | 208..=299 | 401 if is_page => Some(Self::Login),
            407 | 511 => Some(Self::Login),
            _ => Self::of_status(status),
        }
    }

    /// Whether it kept the request from the API on purpose, so that waiting will not help.
    pub fn intercepts(self) -> bool {
        !matches!(self, Self::TimedOut | Self::Unavailable)
    }

    pub(crate) fn of_status(status: u16) -> Option<Self> {
        match status {
            504 | 524 => Some(Self::TimedOut),
            408 | 502 | 503 | 520..=530 => Some(Self::Unavailable),
            _ => None,
        }
    }
}

impl fmt::Display for Gateway {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Firewall(name) => {
                write!(f, "a gateway ({name}) challenged or blocked the request")
            }
            Self::Refusal => f.write_str("a gateway or firewall refused the request"),
            Self::Login => f.write_str("a gateway answered with a login page or another web page"),
            Self::TimedOut => f.write_str("a gateway gave up waiting for the server"),
            Self::Unavailable => f.write_str("the server or a gateway is unavailable"),
        }
    }
}

fn has_the_apis_form(headers: &HeaderMap, body: &[u8]) -> bool {
    // Amazon's API Gateway also puts this on its 429s and 504s, so it is not among the firewalls.
    if headers.contains_key("x-amzn-errortype") {
        return false;
    }
    let request_id = headers.get("x-request-id");
    let has_api_headers = headers.contains_key("x-ratelimit-limit")
        || request_id.is_some_and(|id| Uuid::try_parse_ascii(id.as_bytes()).is_ok());
    let has_api_error = text::parse(&text::decode(body))
        .is_some_and(|json| matches!(json["error"], Value::String(_) | Value::Object(_)));
    body.is_empty() || has_api_headers || has_api_error
}

#[cfg(test)]
mod tests {
    use super::*;

    const ID: (&str, &str) = ("x-request-id", "3f1c9a52-7be4-4d0a-9c36-5d8e21b7a640");
    const MESSAGE: &str = r#"{"message":"Forbidden"}"#;
    const API_ERROR: &str = r#"{"error":{"code":"403","message":"Forbidden"}}"#;

    fn of(status: u16, headers: &[(&str, &str)], body: &str) -> Option<Gateway> {
        let pairs = headers.iter().map(|(name, it)| (name.parse().unwrap(), it.parse().unwrap()));
        Gateway::of(status, &pairs.collect(), body.as_bytes())
    }

    #[test]
    fn a_refusal_is_known_in_any_format() {
        for (headers, body) in [
            (&[ID][..], "<html>Forbidden</html>"),
            (&[], MESSAGE),
            (&[], r#"{"title":"Error 1020: Access denied","cloudflare_error":true}"#),
            (&[], "error code: 1020"),
            (&[ID, ("x-amzn-errortype", "ForbiddenException")], MESSAGE),
        ] {
            for status in [403, 406] {
                assert_eq!(of(status, headers, body), Some(Gateway::Refusal), "{headers:?} {body}");
            }
        }
    }

    #[test]
    fn a_firewalls_header_counts_with_any_status_and_body() {
        for (header, name) in FIREWALLS {
            for status in [200, 202, 204, 207, 302, 403, 405, 429, 503] {
                let gateway = of(status, &[ID, (header, "challenge")], API_ERROR);
                assert_eq!(gateway, Some(Gateway::Firewall(name)));
            }
        }
    }

    #[test]
    fn the_apis_own_replies_are_no_gateways_even_behind_one() {
        for (status, headers, body) in [
            (403, &[("server", "cloudflare"), ("cf-ray", "1-AMS")][..], API_ERROR),
            (403, &[("content-type", "text/html")], r#"{"error":"Wrong key."}"#),
            (403, &[ID], MESSAGE),
            (403, &[("x-ratelimit-limit", "60")], "Forbidden"),
            (403, &[], ""),
            (406, &[], API_ERROR),
            (200, &[], "OK"),
            (202, &[], ""),
            (207, &[], "<b>Warning</b>"),
            (429, &[("x-amzn-errortype", "TooManyRequestsException")], MESSAGE),
            (500, &[], "<html>Traceback</html>"),
        ] {
            assert_eq!(of(status, headers, body), None, "{status} {headers:?} {body}");
        }
    }
}
