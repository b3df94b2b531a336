//! Writes every exchange to a HAR 1.2 file as it ends, so that none is kept in memory.

use std::fs::File;
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use chrono::{SecondsFormat, Utc};
use serde_json::{Value, json};
use sotion_client::raw::{self, Watcher};
use sotion_client::reqwest::Request;
use sotion_client::reqwest::header::HeaderMap;
use sotion_client::{Client, Error, Head, Reply};
use tokio::time::Instant;

use crate::error::UsageError;
use crate::scrub::{MASK, Scrubber, without_strangers};
use crate::sync::lock;
use crate::target::Target;

/// The closing brackets are written after each entry, and the next entry overwrites them. So the
/// file is valid JSON even if the run is killed.
const END: &str = "\n]}}\n";
/// `Link` may have a member as its cursor.
const SECRET_HEADERS: [&str; 5] =
    ["authorization", "cookie", "link", "proxy-authorization", "set-cookie"];

pub struct Har {
    path: PathBuf,
    target: Target,
    scrubber: Scrubber,
    /// The file, and the separator to write before the next entry.
    file: Mutex<io::Result<(File, &'static str)>>,
}

/// A request that is under way. It is written when it is dropped, so one that times out is recorded
/// too.
struct Pending {
    har: Arc<Har>,
    date: String,
    started: Instant,
    request: Value,
    response: Value,
}

/// The target's clients, which record to `har` if there is one.
pub fn clients(target: &Target, har: Option<&Arc<Har>>) -> Result<Vec<Client>, UsageError> {
    target.clients(|builder| match har.cloned() {
        Some(har) => raw::watched(builder, move |request| har.watch(request)),
        None => builder,
    })
}

impl Har {
    pub fn create(path: &Path, target: &Target) -> Result<Self, UsageError> {
        let creator = json!({ "name": "sotion-conformance", "version": env!("CARGO_PKG_VERSION") });
        let start = || {
            path.parent().map_or(Ok(()), std::fs::create_dir_all)?;
            let mut file = File::create(path)?;
            append(
                &mut file,
                &format!(r#"{{"log":{{"version":"1.2","creator":{creator},"entries":["#),
            )?;
            Ok((file, "\n"))
        };
        let file = start().map_err(|error: io::Error| {
            UsageError::new(format!("cannot write {path:?}: {error}; give --har an ordinary file"))
        })?;
        Ok(Self {
            path: path.into(),
            target: target.clone(),
            scrubber: target.scrubber(),
            file: Mutex::new(Ok(file)),
        })
    }

    /// A write that fails ends the recording, and not the run.
    pub fn problem(&self) -> Option<String> {
        let error = lock(&self.file).as_ref().err()?.to_string();
        Some(format!("{:?} is incomplete, since a write failed: {error}", self.path))
    }

    fn watch(self: &Arc<Self>, request: &Request) -> Watcher {
        let mut entry = Pending {
            har: Arc::clone(self),
            date: Utc::now().to_rfc3339_opts(SecondsFormat::Millis, true),
            started: Instant::now(),
            request: self.request(request),
            response: self.response(None, &[], Some("no reply came in time".into())),
        };
        Box::new(move |outcome| entry.note(outcome))
    }

    fn request(&self, request: &Request) -> Value {
        let body = request.body().and_then(|body| body.as_bytes());
        let query = request.url().query_pairs().map(|(name, value)| self.pair(&name, &value));
        // The HTTP client adds the user's headers later.
        let extra = self.target.headers.iter().map(|(name, _)| self.pair(name, MASK));
        let mut json = json!({
            "method": request.method().as_str(),
            "url": self.scrubber.text(request.url().as_str()),
            "httpVersion": "",
            "cookies": [],
            "headers": Vec::from_iter(self.headers(request.headers()).chain(extra)),
            "queryString": Vec::from_iter(query),
            "headersSize": -1,
            "bodySize": body.map_or(0, <[u8]>::len),
        });
        if let Some(body) = body {
            let kind = self.header(request.headers(), "content-type");
            json["postData"] = json!({ "mimeType": kind, "text": self.scrubber.body(body) });
        }
        json
    }

    /// Status 0 is how browsers record a request that got no reply.
    fn response(&self, head: Option<&Head>, body: &[u8], error: Option<String>) -> Value {
        let none = HeaderMap::new();
        let headers = head.map_or(&none, Head::headers);
        json!({
            "status": head.map_or(0, |head| head.status().as_u16()),
            "statusText": head.and_then(|head| head.status().canonical_reason()).unwrap_or_default(),
            "httpVersion": "",
            "cookies": [],
            "headers": Vec::from_iter(self.headers(headers)),
            "content": {
                "size": body.len(),
                "mimeType": self.header(headers, "content-type"),
                "text": self.scrubber.body(body),
            },
            "redirectURL": self.header(headers, "location"),
            "headersSize": -1,
            "bodySize": -1,
            "comment": self.scrubber.text(&error.unwrap_or_default()),
        })
    }

    fn headers(&self, headers: &HeaderMap) -> impl Iterator<Item = Value> {
        headers.iter().map(|(name, value)| {
            let name = name.as_str();
            let is_users =
                self.target.headers.iter().any(|(own, _)| own.eq_ignore_ascii_case(name));
            match is_users || SECRET_HEADERS.contains(&name) {
                true => self.pair(name, MASK),
                false => self.pair(name, &String::from_utf8_lossy(value.as_bytes())),
            }
        })
    }

    fn header(&self, headers: &HeaderMap, name: &str) -> String {
        headers.get(name).map(|value| self.scrubber.body(value.as_bytes())).unwrap_or_default()
    }

    fn pair(&self, name: &str, value: &str) -> Value {
        json!({ "name": self.scrubber.text(name), "value": self.scrubber.text(value) })
    }
}

impl Pending {
    fn note(&mut self, outcome: Result<&Reply<()>, &Error>) {
        self.response = match outcome {
            Ok(reply) => self.har.response(Some(reply.head()), reply.body(), None),
            Err(error) => {
                let body = error.body().unwrap_or_default();
                self.har.response(
                    error.head(),
                    body,
                    Some(without_strangers(&error.to_string()).into()),
                )
            }
        };
    }
}

impl Drop for Pending {
    fn drop(&mut self) {
        let time = self.started.elapsed().as_micros() as f64 / 1000.0;
        let entry = json!({
            "startedDateTime": self.date,
            "time": time,
            "request": self.request,
            "response": self.response,
            "cache": {},
            "timings": { "send": 0, "wait": time, "receive": 0 },
        });
        let mut state = lock(&self.har.file);
        if let Ok((file, separator)) = &mut *state
            && let Err(error) =
                append(file, &format!("{}{entry}", std::mem::replace(separator, ",\n")))
        {
            *state = Err(error);
        }
    }
}

fn append(file: &mut File, text: &str) -> io::Result<()> {
    file.write_all([text, END].concat().as_bytes())?;
    file.seek_relative(-(END.len() as i64))
}
