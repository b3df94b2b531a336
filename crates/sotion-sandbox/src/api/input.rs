//! Reads bodies, paths and queries, and says what is wrong with them.

use axum::body::Bytes;
use axum::extract::{FromRequest, FromRequestParts, Path, Query, Request};
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::http::request::Parts;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};
use uuid::Uuid;

use super::Refusal;

/// A JSON object, read field by field: serde's derive would take an array in its place.
pub struct Object {
    fields: Map<String, Value>,
    /// Put before a field's name in messages, such as `members[3].`.
    path: String,
}

impl Object {
    pub fn new(value: Value, path: String) -> Result<Self, Refusal> {
        match value {
            Value::Object(fields) => Ok(Self { fields, path }),
            _ if path.is_empty() => Err(Refusal::invalid("The body must be a JSON object.")),
            _ => {
                Err(Refusal::invalid(format!("{} must be an object.", path.trim_end_matches('.'))))
            }
        }
    }

    pub fn optional<T: DeserializeOwned>(
        &mut self,
        name: &str,
        expected: &str,
    ) -> Result<Option<T>, Refusal> {
        let value = self.fields.remove(name).map(serde_json::from_value);
        value.transpose().map_err(|_| self.wrong(name, expected))
    }

    pub fn required<T: DeserializeOwned>(
        &mut self,
        name: &str,
        expected: &str,
    ) -> Result<T, Refusal> {
        self.optional(name, expected)?.ok_or_else(|| self.wrong(name, expected))
    }

    pub fn needs_one_of(&self, names: &[&str]) -> Result<(), Refusal> {
        if names.iter().any(|name| self.fields.contains_key(*name)) {
            return Ok(());
        }
        Err(Refusal::invalid(format!("Send at least one of {}.", names.join(", "))))
    }

    pub fn wrong(&self, name: &str, expected: &str) -> Refusal {
        Refusal::invalid(format!("{}{name} must be {expected}.", self.path))
    }
}

impl<S: Send + Sync> FromRequest<S> for Object {
    type Rejection = Refusal;

    async fn from_request(request: Request, state: &S) -> Result<Self, Refusal> {
        let content_type =
            request.headers().get(CONTENT_TYPE).and_then(|value| value.to_str().ok());
        let media_type = content_type.and_then(|value| value.split(';').next()).unwrap_or_default();
        if !media_type.trim().eq_ignore_ascii_case("application/json") {
            let message = "Send the body with `Content-Type: application/json`.";
            return Err(Refusal::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, "not_json", message));
        }
        let body = Bytes::from_request(request, state)
            .await
            .map_err(|error| Refusal::invalid(error.body_text()))?;
        let value = serde_json::from_slice(&body)
            .map_err(|error| Refusal::invalid(format!("The body is not JSON: {error}.")))?;
        Self::new(value, String::new())
    }
}

/// Only the hyphenated form is `format: uuid`.
pub fn uuid(text: &str) -> Option<Uuid> {
    text.parse::<uuid::fmt::Hyphenated>().ok().map(Uuid::from)
}

/// The ids in a path.
pub struct Id<const N: usize = 1>(pub [Uuid; N]);

impl<S: Send + Sync, const N: usize> FromRequestParts<S> for Id<N> {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, Refusal> {
        let texts = Path::<Vec<String>>::from_request_parts(parts, state).await.ok();
        let ids =
            texts.and_then(|texts| texts.iter().map(|text| uuid(text)).collect::<Option<Vec<_>>>());
        ids.and_then(|ids| ids.try_into().ok())
            .map(Self)
            .ok_or_else(|| Refusal::invalid("The id in the path must be a UUID."))
    }
}

/// A query string.
pub struct Params<T>(pub T);

impl<S: Send + Sync, T: DeserializeOwned> FromRequestParts<S> for Params<T> {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Refusal> {
        let query =
            Query::try_from_uri(&parts.uri).map_err(|error| Refusal::invalid(error.body_text()))?;
        Ok(Self(query.0))
    }
}
