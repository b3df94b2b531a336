//! Reads the bulk calls out of a HAR file.

use std::path::Path;
use std::time::SystemTime;

use base64::prelude::{BASE64_STANDARD, Engine};
use chrono::DateTime;
use http::{HeaderName, HeaderValue, Response, StatusCode};
use serde::Deserialize;
use sotion_client::raw::Gateway;
use sotion_conformance::{Checker, Violations};
use sotion_contract::scrub::{Scrubber, is_named_like_a_secret};

const MOST_MIB: u64 = 200;

/// A request with the API's own reply.
#[derive(Clone)]
pub struct Call {
    pub started: Option<SystemTime>,
    pub request: Vec<u8>,
    pub reply: Response<Vec<u8>>,
}

#[derive(Deserialize)]
struct Har {
    log: Log,
}

#[derive(Deserialize)]
struct Log {
    entries: Vec<Entry>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Entry {
    started_date_time: Option<String>,
    request: Message,
    response: Option<Message>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Message {
    method: String,
    url: String,
    status: i64,
    headers: Vec<Header>,
    #[serde(alias = "postData")]
    content: Option<Body>,
}

#[derive(Deserialize)]
struct Header {
    name: String,
    value: String,
}

#[derive(Deserialize)]
struct Body {
    text: Option<String>,
    encoding: Option<String>,
}

/// Each bulk call, with its number among all entries.
pub fn bulk_calls(path: &Path) -> Result<Vec<(usize, Entry)>, String> {
    // serde's own message could quote a member's data.
    let har = serde_json::from_str::<Har>(&sotion_contract::file::read(path, MOST_MIB)?).map_err(
        |error| {
            let what = if error.is_eof() { "it is cut off" } else { "it is not HAR" };
            format!("{what} at line {}, column {}", error.line(), error.column())
        },
    )?;
    let is_bulk = |Message { method, url, .. }: &Message| {
        let path = url.split(['?', '#']).next().unwrap_or_default();
        method.eq_ignore_ascii_case("POST") && path.trim_end_matches('/').ends_with("/members/bulk")
    };
    Ok((1..).zip(har.log.entries).filter(|(_, entry)| is_bulk(&entry.request)).collect())
}

impl Call {
    pub fn judged_by(&self, checker: &mut Checker) -> Violations {
        checker.check_at(self.started.unwrap_or_else(SystemTime::now), &self.request, &self.reply)
    }
}

impl Entry {
    /// The error says why the rules have nothing to judge in it.
    pub fn call(&self) -> Result<Call, &'static str> {
        const NO_REPLY: &str = "no reply came";
        let response = self.response.as_ref().ok_or(NO_REPLY)?;
        let status =
            u16::try_from(response.status).ok().and_then(|it| StatusCode::from_u16(it).ok());
        let status = status.ok_or(NO_REPLY)?;
        // An error may have no body, but the lack of any other means that it was not saved.
        let body = response.body().or((!status.is_success()).then(Vec::new));
        let (request, body) = self.request.body().zip(body).ok_or("a body was not recorded")?;
        let mut reply = Response::new(body);
        *reply.status_mut() = status;
        for Header { name, value } in &response.headers {
            if let (Ok(name), Ok(value)) =
                (HeaderName::try_from(name), HeaderValue::try_from(value))
            {
                reply.headers_mut().append(name, value);
            }
        }
        if Gateway::of(status.as_u16(), reply.headers(), reply.body()).is_some() {
            return Err("a gateway answered");
        } else if matches!(status.as_u16(), 300..=399 | 401..=403 | 429) {
            return Err("the request was redirected, or turned away for its key or a limit");
        }
        let started = self.started_date_time.as_deref().map(DateTime::parse_from_rfc3339);
        Ok(Call { started: started.and_then(Result::ok).map(Into::into), request, reply })
    }

    /// It knows the keys and cookies that the request had.
    pub fn scrubber(&self) -> Scrubber {
        let is_secret = |header: &&Header| {
            let name = header.name.to_ascii_lowercase();
            name.contains("auth") || name.contains("cookie") || is_named_like_a_secret(&name)
        };
        let values =
            Vec::from_iter(self.request.headers.iter().filter(is_secret).map(|it| &*it.value));
        let keys = Vec::from_iter(values.iter().filter_map(|value| value.rsplit(' ').next()));
        Scrubber::new(&keys, &values, &[])
    }
}

impl Message {
    fn body(&self) -> Option<Vec<u8>> {
        let Body { text, encoding } = self.content.as_ref()?;
        let text = text.as_ref().filter(|text| !text.is_empty())?;
        match encoding.as_deref() {
            Some("base64") => BASE64_STANDARD.decode(text).ok(),
            _ => Some(text.clone().into_bytes()),
        }
    }
}
