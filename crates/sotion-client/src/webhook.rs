//! Receiving webhook deliveries.
//!
//! ```
//! use axum::body::Bytes;
//! use axum::extract::State;
//! use axum::http::{HeaderMap, StatusCode};
//! use sotion_client::types::EventType;
//! use sotion_client::{Secret, webhook};
//!
//! async fn receive(State(secret): State<Secret>, headers: HeaderMap, body: Bytes) -> StatusCode {
//!     let Some(signature) = headers.get(webhook::SIGNATURE_HEADER) else {
//!         return StatusCode::UNAUTHORIZED;
//!     };
//!     let Ok(event) = webhook::verify(&secret, signature, &body) else {
//!         return StatusCode::UNAUTHORIZED;
//!     };
//!     if event.type_ == EventType::MEMBER_CREATED {
//!         println!("event {}: {:?}", event.id, event.data);
//!     }
//!     StatusCode::NO_CONTENT
//! }
//!
//! let secret = Secret::from("the secret that create_webhook gave".to_owned());
//! let app: axum::Router = axum::Router::new().route("/", axum::routing::post(receive)).with_state(secret);
//! ```

use aws_lc_rs::hmac;

use crate::error::{Error, ErrorKind};
use crate::lenient::{shape, text};
use crate::secret::Secret;
use crate::text::quote;
use crate::types::WebhookEvent;

/// The header that holds a delivery's signature.
pub const SIGNATURE_HEADER: &str = "x-webhook-signature";

/// Checks a delivery's signature in constant time, and gives its event.
///
/// `signature` is the value of [`SIGNATURE_HEADER`], and `body` has to be the bytes as they came. A
/// delivery that fails is sent again with the same `id`, and events can come in any order.
///
/// # Errors
/// [`ErrorKind::BadSignature`] if the delivery is not signed with `secret`, [`ErrorKind::Config`] if
/// that is blank, and [`ErrorKind::Undecodable`] if a signed body has no event's `id` and `type`.
pub fn verify(
    secret: &Secret,
    signature: impl AsRef<[u8]>,
    body: &[u8],
) -> Result<WebhookEvent, Error> {
    if secret.expose().trim().is_empty() {
        let message = "the webhook's secret is blank, so anyone could sign a delivery; use the \
                       secret that came when the webhook was created";
        return Err(Error::new(ErrorKind::Config, message));
    }
    let digits = signature.as_ref().trim_ascii().strip_prefix(b"sha256=");
    let Some(tag) = digits.and_then(|digits| hex::decode(digits).ok()) else {
        let message = "the X-Webhook-Signature header is not `sha256=` and then hex digits";
        return Err(Error::new(ErrorKind::BadSignature, message));
    };
    let key = hmac::Key::new(hmac::HMAC_SHA256, secret.expose().as_bytes());
    hmac::verify(&key, body, &tag).map_err(|_| {
        let message = "the delivery's signature does not match; check the secret, and pass the \
                       body as it came, not parsed and written again";
        Error::new(ErrorKind::BadSignature, message)
    })?;
    let mut json = text::parse(&text::decode(body)).unwrap_or_default();
    shape::fit_schema("WebhookEvent", &mut json);
    serde_json::from_value(json).map_err(|cause| {
        let message =
            format!("the delivery is signed, but is no event: {}", quote(&cause.to_string()));
        Error::new(ErrorKind::Undecodable, message)
    })
}
