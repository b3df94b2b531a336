//! A reply on its way out through the quirks.

use axum::body::{Body, to_bytes};
use axum::http::header::CONTENT_LENGTH;
use axum::http::{HeaderMap, HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use chrono::{NaiveDateTime, TimeDelta};
use serde_json::{Value, json};
use uuid::Uuid;

/// The database never holds an address twice. A fault's duplicate is stored with this mark and a
/// UUID, and both are cut off on the way out.
const DUPLICATE_MARK: char = '\u{f8f0}';

pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    /// Null for no body, and a string for a body that is not JSON.
    pub body: Value,
    /// The connection breaks in place of this reply.
    pub dropped: bool,
}

impl Reply {
    pub async fn read(response: Response) -> Self {
        let (mut parts, body) = response.into_parts();
        parts.headers.remove(CONTENT_LENGTH);
        let body = serde_json::from_slice(&to_bytes(body, usize::MAX).await.unwrap_or_default());
        Self {
            status: parts.status.as_u16(),
            headers: parts.headers,
            body: body.unwrap_or_default(),
            dropped: false,
        }
    }

    /// A reply from something in front of the server, with none of its headers.
    pub fn from_gateway(status: u16) -> Self {
        let body = json!(format!("<html><body><h1>{status}</h1></body></html>"));
        Self { status, headers: HeaderMap::new(), body, dropped: false }
            .with_header("content-type", "text/html")
    }

    pub fn refusing(self, status: u16, message: &str) -> Self {
        Self { status, body: json!({ "error": { "code": "refused", "message": message } }), ..self }
    }

    /// Changes the status `from` into `to`, and leaves any other.
    pub fn with_status(self, from: u16, to: u16) -> Self {
        Self { status: if self.status == from { to } else { self.status }, ..self }
    }

    pub fn with_header(mut self, name: &'static str, value: impl ToString) -> Self {
        if let Ok(value) = HeaderValue::try_from(value.to_string()) {
            self.headers.insert(name, value);
        }
        self
    }

    /// Changes a header that holds a number.
    pub fn with_number<T: ToString>(
        self,
        name: &'static str,
        change: impl FnOnce(i64) -> T,
    ) -> Self {
        match self.headers.get(name).and_then(|value| value.to_str().ok()?.parse().ok()) {
            Some(number) => self.with_header(name, change(number)),
            None => self,
        }
    }

    /// The rows of `data`, if it is a list.
    pub fn results(&mut self) -> &mut [Value] {
        self.body.get_mut("data").and_then(Value::as_array_mut).map_or(&mut [], Vec::as_mut_slice)
    }

    pub fn count(&self, status: &str) -> usize {
        self.body["data"]
            .as_array()
            .into_iter()
            .flatten()
            .filter(|result| result["status"] == status)
            .count()
    }

    /// Changes the body of a 207.
    pub fn with_body(mut self, change: impl FnOnce(&mut Value)) -> Self {
        if self.status == 207 && self.body.is_object() {
            change(&mut self.body);
        }
        self
    }

    pub fn with_list(mut self, change: impl FnOnce(&mut Vec<Value>)) -> Self {
        if let Some(Value::Array(rows)) = self.body.get_mut("data") {
            change(rows);
        }
        self
    }

    pub fn with_results(mut self, mut change: impl FnMut(usize, &mut Value)) -> Self {
        self.results().iter_mut().enumerate().for_each(|(index, result)| change(index, result));
        self
    }

    /// Changes each result that has this status.
    pub fn with_each(self, status: &str, mut change: impl FnMut(&mut Value)) -> Self {
        self.with_results(|_, result| {
            if result["status"] == status {
                change(result);
            }
        })
    }

    /// Changes the error of each conflict, unless another quirk has removed it or made it text.
    pub fn with_conflict_errors(self, mut change: impl FnMut(&Value, &mut Value)) -> Self {
        self.with_each("conflict", |result| {
            let email = result["email"].clone();
            if let Some(error) = result.get_mut("error").filter(|error| error.is_object()) {
                change(&email, error);
            }
        })
    }

    pub fn with_members(self, mut change: impl FnMut(&mut Value)) -> Self {
        self.with_results(|_, result| {
            result.get_mut("member").filter(|m| m.is_object()).into_iter().for_each(&mut change)
        })
    }

    /// Changes each member that the reply shows: in a result, in a list, or by itself.
    pub fn with_members_anywhere(mut self, mut change: impl FnMut(&mut Value)) -> Self {
        visit_objects(&mut self.body, &mut |object| {
            if object.get("id").is_some() && object.get("email").is_some() {
                change(object);
            }
        });
        self
    }

    /// Changes each timestamp that is not null, of members and of groups.
    pub fn with_timestamps(mut self, change: impl Fn(&str) -> String) -> Self {
        visit_objects(&mut self.body, &mut |object| {
            for field in ["registeredAt", "lastLoginAt", "createdAt", "updatedAt"] {
                if let Some(Value::String(time)) = object.get_mut(field) {
                    *time = change(time);
                }
            }
        });
        self
    }

    /// Moves each timestamp, and keeps its spelling.
    pub fn with_times_shifted(self, by: TimeDelta) -> Self {
        const FORMAT: &str = "%Y-%m-%dT%H:%M:%S";
        self.with_timestamps(|text| match NaiveDateTime::parse_and_remainder(text, FORMAT) {
            Ok((time, rest)) => format!("{}{rest}", (time + by).format(FORMAT)),
            Err(_) => text.into(),
        })
    }

    /// Turns a page into the empty and last one.
    pub fn emptied(self) -> Self {
        if self.status != 200 {
            return self;
        }
        Self {
            body: json!({ "data": [], "pagination": { "hasMore": false, "nextCursor": null } }),
            ..self
        }
    }

    /// Makes the summary agree with the results again.
    pub fn recounted(mut self) -> Self {
        let (total, created) = (self.results().len(), self.count("created"));
        self.with_body(|body| {
            body["summary"] =
                json!({ "total": total, "created": created, "failed": total - created })
        })
    }
}

/// A result that is not `created`.
pub fn failure(email: &str, status: &str) -> Value {
    let code = if status == "conflict" { "email_taken" } else { "not_created" };
    let error = json!({ "code": code, "message": "The member was not created." });
    json!({ "email": email, "status": status, "error": error })
}

pub fn remove(object: &mut Value, field: &str) {
    object.as_object_mut().map(|fields| fields.remove(field));
}

/// The `id` of a member or a group.
pub fn id_of(row: &Value) -> Option<Uuid> {
    row["id"].as_str()?.parse().ok()
}

/// What to store for a second member with this address.
pub fn marked_as_duplicate(email: &str) -> String {
    format!("{}{DUPLICATE_MARK}{}", email.to_lowercase(), Uuid::new_v4())
}

/// The address that a stored one stands for.
pub fn unmarked(stored: &str) -> &str {
    let marked = stored.split_once(DUPLICATE_MARK).filter(|(_, id)| id.parse::<Uuid>().is_ok());
    marked.map_or(stored, |(email, _)| email)
}

fn visit_objects(value: &mut Value, visit: &mut impl FnMut(&mut Value)) {
    if value.is_object() {
        visit(value);
    }
    match value {
        Value::Array(items) => items.iter_mut().for_each(|item| visit_objects(item, visit)),
        Value::Object(fields) => fields.values_mut().for_each(|field| visit_objects(field, visit)),
        _ => {}
    }
}

impl IntoResponse for Reply {
    fn into_response(mut self) -> Response {
        visit_objects(&mut self.body, &mut |object| {
            if let Some(Value::String(email)) = object.get_mut("email") {
                email.truncate(unmarked(email).len());
            }
        });
        let body = match self.body {
            _ if self.dropped => {
                let reset = std::io::Error::from(std::io::ErrorKind::ConnectionReset);
                Body::from_stream(futures_util::stream::iter([Err::<Vec<u8>, _>(reset)]))
            }
            Value::Null => Body::empty(),
            Value::String(text) => text.into(),
            json => json.to_string().into(),
        };
        (StatusCode::from_u16(self.status).unwrap_or_default(), self.headers, body).into_response()
    }
}
