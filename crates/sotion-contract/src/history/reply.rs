//! A reply as it came, or the lack of one.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use http::HeaderMap;
use serde_json::Value;
use sotion_client::raw::Gateway;
use tokio::time::Instant;

use super::{Site, seconds_of};
use crate::scrub::{Anonymous, without_strangers};
use crate::text::{counted, excerpt, printable};

/// The contract lets a member's times be this far from the reply's date.
const CLOCKS_APART: Duration = Duration::from_mins(5);

#[derive(Debug)]
pub struct RawReply {
    /// `None` if no whole reply came.
    pub status: Option<u16>,
    pub body: Vec<u8>,
    /// Null if the body is not JSON.
    pub json: Value,
    pub date: Option<SystemTime>,
    pub received: SystemTime,
    pub in_flight: (Instant, Instant),
    pub timed_out: bool,
    /// Whether the server may still be at work on the request.
    pub may_be_running: bool,
    /// Whether an earlier attempt at the same call was lost, and may have taken effect.
    pub follows_a_loss: bool,
    /// Whether it answers a read, and so may hold other people's data or a webhook's secret.
    pub is_private: bool,
    /// False if no connection was made.
    pub was_sent: bool,
    /// What answered in the API's place, if anything.
    pub gateway: Option<Gateway>,
    headers: HeaderMap,
    loss: String,
}

impl RawReply {
    pub fn new(status: u16, headers: &HeaderMap, body: &[u8], sent_at: Instant) -> Self {
        let date = headers.get("date").and_then(|date| date.to_str().ok());
        Self {
            status: Some(status),
            gateway: Gateway::of(status, headers, body),
            headers: headers.clone(),
            date: date.and_then(|date| httpdate::parse_http_date(date.trim()).ok()),
            json: serde_json::from_slice(body).unwrap_or_default(),
            body: body.to_vec(),
            ..Self::lost(String::new(), false, sent_at)
        }
    }

    pub fn lost(loss: String, timed_out: bool, sent_at: Instant) -> Self {
        Self {
            status: None,
            body: Vec::new(),
            json: Value::Null,
            date: None,
            received: SystemTime::now(),
            in_flight: (sent_at, Instant::now()),
            timed_out,
            may_be_running: timed_out,
            follows_a_loss: false,
            is_private: false,
            was_sent: true,
            gateway: None,
            headers: HeaderMap::new(),
            loss,
        }
    }

    #[cfg(test)]
    pub fn of_json(status: u16, json: &Value) -> Self {
        let headers = [("content-type".parse().unwrap(), "application/json".parse().unwrap())]
            .into_iter()
            .collect();
        Self::new(status, &headers, json.to_string().as_bytes(), Instant::now())
    }

    #[cfg(test)]
    pub fn set_header(&mut self, name: &'static str, value: &str) {
        match value {
            "" => self.headers.remove(name),
            _ => self.headers.insert(name, value.parse().unwrap()),
        };
    }

    pub fn header(&self, name: &str) -> Option<String> {
        Some(printable(String::from_utf8_lossy(self.headers.get(name)?.as_bytes()).trim()))
    }

    pub fn waited(&self) -> Duration {
        self.in_flight.1 - self.in_flight.0
    }

    /// Whether its media type has this word in it.
    pub fn is_labelled(&self, word: &str) -> bool {
        self.header("content-type").is_some_and(|kind| kind.to_ascii_lowercase().contains(word))
    }

    /// `data`, if it is a list.
    pub fn rows(&self) -> Option<&[Value]> {
        self.json["data"].as_array().map(Vec::as_slice)
    }

    /// `data`, if it is a list in a 2xx.
    pub fn successful_rows(&self) -> Option<&[Value]> {
        if self.is_success() { self.rows() } else { None }
    }

    pub fn is_success(&self) -> bool {
        matches!(self.status, Some(200..=299)) && self.gateway.is_none()
    }

    pub fn is_client_error(&self) -> bool {
        matches!(self.status, Some(400..=499))
    }

    /// A 5xx, or no reply at all.
    pub fn is_server_error(&self) -> bool {
        self.status.is_none_or(|status| status >= 500)
    }

    /// A 4xx with no result for any item.
    pub fn refuses_whole_request(&self) -> bool {
        self.is_client_error() && self.rows().is_none()
    }

    pub fn is_redirect(&self) -> bool {
        matches!(self.status, Some(300..=399))
    }

    /// Whether a gateway kept the request from the API on purpose.
    pub fn is_intercepted(&self) -> bool {
        self.gateway.is_some_and(Gateway::intercepts)
    }

    pub fn is_refusal(&self) -> bool {
        self.is_client_error() || self.is_redirect() || self.is_intercepted()
    }

    /// A lost reply, or a gateway's error. It is not judged unless it persists.
    pub fn is_transient(&self) -> bool {
        self.status.is_none() || self.gateway.is_some_and(|gateway| !gateway.intercepts())
    }

    pub fn is_throttled(&self) -> bool {
        self.status == Some(429) && !self.is_intercepted()
    }

    /// Whether the request may yet take effect. Any 500 may come from something that gave up
    /// waiting for the work and did not stop it, and a 202 says that the work is still to come.
    pub fn may_land_late(&self) -> bool {
        let is_unfinished = matches!(self.status, Some(202 | 500)) && !self.is_intercepted();
        (self.is_transient() || is_unfinished) && self.was_sent
    }

    /// How long before this reply a row was created, by the server's own clock.
    pub fn age_of(&self, row: &Value) -> Option<Duration> {
        let date = self.date.unwrap_or(self.received).duration_since(UNIX_EPOCH).ok()?.as_secs();
        Some(Duration::from_secs(date.saturating_sub_signed(seconds_of(&row["createdAt"])?)))
    }

    /// Whether this page has the newest rows first, and ends with one that is clearly older than
    /// `age`. No later page can then have a younger one.
    pub fn reaches_back_beyond(&self, age: Duration) -> bool {
        let ages = self.successful_rows().unwrap_or_default().iter().map(|row| self.age_of(row));
        let ages: Option<Vec<_>> = ages.collect();
        ages.is_some_and(|ages| {
            ages.is_sorted()
                && ages.first() < ages.last()
                && ages.last() > Some(&(age + CLOCKS_APART))
        })
    }

    /// Whether the connection broke in the middle of the body. If the reply has no length and is
    /// not chunked, the only sign of that is JSON that ends too early.
    pub fn is_cut_off(&self) -> bool {
        let has = |name| self.headers.contains_key(name);
        self.json.is_null()
            && matches!(self.status, Some(200 | 201 | 207))
            && self.header("connection").is_some_and(|value| value.eq_ignore_ascii_case("close"))
            && !(has("content-length") || has("transfer-encoding"))
            && serde_json::from_slice::<Value>(&self.body).is_err_and(|error| error.is_eof())
    }

    /// Whether it has a firewall's own header.
    pub fn is_challenge(&self) -> bool {
        matches!(self.gateway, Some(Gateway::Firewall(_)))
    }

    pub fn is_from_firewall(&self) -> bool {
        matches!(self.gateway, Some(Gateway::Firewall(_) | Gateway::Refusal))
    }

    /// For a DELETE. After a lost reply, a 404 means that the first attempt worked.
    pub fn confirms_deletion(&self) -> bool {
        self.is_success() || (self.follows_a_loss && self.status == Some(404))
    }

    /// Whether the target seems not to have the operation.
    pub fn is_not_offered(&self) -> bool {
        matches!(self.status, Some(404 | 405 | 501)) && !self.is_intercepted()
    }

    /// Whether the API has the operation, and has itself answered with a 5xx.
    pub fn is_a_crash(&self) -> bool {
        self.is_server_error()
            && !self.is_transient()
            && !self.is_not_offered()
            && !self.is_from_firewall()
    }

    /// Whether the call is sure to have changed nothing.
    pub fn changed_nothing(&self) -> bool {
        (self.is_client_error() || self.is_not_offered() || self.is_from_firewall())
            && !self.follows_a_loss
    }

    pub fn status_text(&self) -> String {
        self.status.map_or("no reply".to_owned(), |status| format!("HTTP {status}"))
    }

    /// For a refusal of a request that is known to be valid: the likely cause, and what to do about
    /// it.
    pub fn explain_refusal(&self, site: Site) -> String {
        let key = if site == Site::First { "SOTION_API_KEY" } else { "SOTION_SECOND_API_KEY" };
        if let Some(gateway) = self.gateway.filter(|gateway| gateway.intercepts()) {
            return format!(
                "{gateway} ({}); check the base URL and {key}, and pass what the gateway needs with \
                 --header",
                self.status_text()
            );
        }
        let (what, way_out) = match self.status {
            _ if self.is_redirect() => (
                "redirects, and no redirect is followed",
                "give the final URL; a gateway may need --header".into(),
            ),
            Some(401) => ("refused the key", format!("check {key}")),
            Some(403) => (
                "refused the key or the plainest new address",
                format!("check {key}, the site's quota and --email-domain"),
            ),
            Some(404 | 405) => (
                "has no POST /members/bulk",
                "check the base URL, which usually ends in /api/v1".into(),
            ),
            _ => (
                "refuses even the plainest new address",
                "check the site's quota, or try --email-domain".into(),
            ),
        };
        format!("the target {what} ({}); {way_out}", self.summary())
    }

    /// The status, and the start of what came with it. A read's rows are never quoted.
    pub fn summary(&self) -> String {
        let detail = match self.header("location").filter(|_| self.is_redirect()) {
            Some(location) => format!("a redirect to {}", excerpt(&location)),
            None if self.status.is_none() => printable(&self.loss),
            None if let Some(gateway @ (Gateway::Firewall(_) | Gateway::Login)) = self.gateway => {
                gateway.to_string()
            }
            None if self.is_private && matches!(self.status, Some(200..=299)) => {
                let kind = self.header("content-type").unwrap_or("no stated type".into());
                format!("{} of {}", counted(self.body.len(), "byte"), excerpt(&kind))
            }
            // The JSON is serialised again, so that no escape can hide an echoed secret from
            // masking.
            None if !self.json.is_null() => excerpt(&Anonymous::of(&self.json).json.to_string()),
            None => excerpt(without_strangers(&String::from_utf8_lossy(&self.body))),
        };
        if detail.is_empty() {
            self.status_text()
        } else {
            format!("{}: {detail}", self.status_text())
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unfinished_json_is_a_break_only_where_nothing_else_ends_the_body() {
        let is_cut_off = |body: &str, headers: &[(&'static str, &str)]| {
            let mut reply = RawReply::of_json(207, &Value::Null);
            reply.body = body.into();
            for (name, value) in headers {
                reply.headers.insert(*name, value.parse().unwrap());
            }
            reply.is_cut_off()
        };
        let close = ("connection", "close");
        assert!(is_cut_off("[1,", &[close]));
        assert!(!is_cut_off("[1,]", &[close]));
        assert!(!is_cut_off("[1,", &[]));
        assert!(!is_cut_off("[1,", &[close, ("content-length", "3")]));
    }
}
