use axum::Json;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde_json::{Value, json};

use super::limits::MAX_ACTIVE_WEBHOOKS;
use crate::store::Denied;

/// An error reply: `{"error": {"code", "message"}}`.
#[derive(Debug)]
pub struct Refusal {
    pub status: StatusCode,
    code: &'static str,
    message: String,
}

impl Refusal {
    pub fn new(status: StatusCode, code: &'static str, message: impl Into<String>) -> Self {
        Self { status, code, message: message.into() }
    }

    pub fn invalid(message: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, "invalid_input", message)
    }

    pub fn not_found(message: impl Into<String>) -> Self {
        Self::new(StatusCode::NOT_FOUND, "not_found", message)
    }

    pub fn forbidden(message: impl Into<String>) -> Self {
        Self::new(StatusCode::FORBIDDEN, "forbidden", message)
    }

    /// For a failing disk, never for bad input.
    pub fn internal(cause: impl ToString) -> Self {
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, "internal", cause.to_string())
    }

    pub fn body(&self) -> Value {
        json!({ "error": { "code": self.code, "message": self.message } })
    }
}

impl From<Denied> for Refusal {
    fn from(denied: Denied) -> Self {
        let conflict = |code, message: &str| Self::new(StatusCode::CONFLICT, code, message);
        match denied {
            Denied::UnknownMember => Self::not_found("The site has no member with this id."),
            Denied::UnknownGroup(id) => {
                Self::not_found(format!("The site has no access group {id}."))
            }
            Denied::NotInGroup => Self::not_found("The member is not in this group."),
            Denied::ScopeGroup(id) => {
                Self::forbidden(format!("{id} is a scope group, which the API cannot change."))
            }
            Denied::AddressTaken => conflict("email_taken", "The site already has this address."),
            Denied::NameTaken => {
                conflict("name_taken", "The site already has a group with this name.")
            }
            Denied::InGroupAlready => conflict("in_group", "The member is in this group already."),
            Denied::TooManyWebhooks => conflict(
                "too_many_webhooks",
                &format!(
                    "A site may have {MAX_ACTIVE_WEBHOOKS} active webhooks. Delete one first."
                ),
            ),
            Denied::Database(error) => Self::internal(error),
        }
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        (self.status, Json(self.body())).into_response()
    }
}
