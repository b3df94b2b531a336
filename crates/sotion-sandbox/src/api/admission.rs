//! What every request passes before its handler: the body limit, the key and the rate limit.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use axum::Json;
use axum::body::{Body, Bytes};
use axum::extract::{Request, State};
use axum::http::header::{AUTHORIZATION, RETRY_AFTER, WWW_AUTHENTICATE};
use axum::http::{HeaderMap, StatusCode};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, stream};
use serde_json::json;
use uuid::Uuid;

use super::{App, Refusal};
use crate::store::SiteRow;

/// The largest request body: 2 MiB. A larger one gets 413.
pub const MAX_BODY_BYTES: usize = 2 << 20;
/// Closing on unread bytes resets the connection, and the sender would never see the 413.
const MAX_DISCARDED_BYTES: usize = 64 << 20;
const BODY_TIMEOUT: Duration = Duration::from_secs(30);

pub async fn buffer_body(request: Request, next: Next) -> Response {
    let (parts, body) = request.into_parts();
    match tokio::time::timeout(BODY_TIMEOUT, read(body)).await {
        Ok(Ok(pieces)) => {
            let body = Body::from_stream(stream::iter(pieces).map(Ok::<_, Infallible>));
            next.run(Request::from_parts(parts, body)).await
        }
        Ok(Err(refusal)) => refusal.into_response(),
        Err(_) => {
            Refusal::new(StatusCode::REQUEST_TIMEOUT, "timeout", "The body took more than 30 s.")
                .into_response()
        }
    }
}

/// In the pieces in which it came.
async fn read(body: Body) -> Result<Vec<Bytes>, Refusal> {
    let (mut chunks, mut kept, mut size) = (body.into_data_stream(), Vec::new(), 0);
    while size <= MAX_DISCARDED_BYTES
        && let Some(chunk) = chunks.next().await
    {
        let chunk = chunk.map_err(|_| Refusal::invalid("The body broke off."))?;
        size += chunk.len();
        if size <= MAX_BODY_BYTES {
            kept.push(chunk);
        }
    }
    if size > MAX_BODY_BYTES {
        let message =
            format!("The body is larger than {MAX_BODY_BYTES} bytes. Send smaller batches.");
        return Err(Refusal::new(StatusCode::PAYLOAD_TOO_LARGE, "too_large", message));
    }
    Ok(kept)
}

pub async fn admit(State(app): State<Arc<App>>, mut request: Request, next: Next) -> Response {
    let request_id = [("x-request-id", Uuid::new_v4().to_string())];
    let Some(site) = app.site_for(request.headers()) else {
        let body = json!({ "error": "Send a site's key as `Authorization: Bearer so_…`." });
        return (StatusCode::UNAUTHORIZED, request_id, [(WWW_AUTHENTICATE, "Bearer")], Json(body))
            .into_response();
    };

    let allowance = app.limiter.spend(site.seq, SystemTime::now());
    let response = match allowance.retry_after {
        Some(seconds) => {
            let refusal = Refusal::new(
                StatusCode::TOO_MANY_REQUESTS,
                "rate_limited",
                "The rate limit is spent.",
            );
            ([(RETRY_AFTER, seconds)], refusal).into_response()
        }
        None => {
            request.extensions_mut().insert(site.clone());
            next.run(request).await
        }
    };
    let rate_limit = [
        ("x-ratelimit-limit", allowance.limit),
        ("x-ratelimit-remaining", allowance.remaining),
        ("x-ratelimit-reset", allowance.reset),
    ];
    (request_id, rate_limit, response).into_response()
}

impl App {
    pub fn site_for(&self, headers: &HeaderMap) -> Option<&SiteRow> {
        let (scheme, key) = headers.get(AUTHORIZATION)?.to_str().ok()?.split_once(' ')?;
        self.sites
            .iter()
            .find(|site| scheme.eq_ignore_ascii_case("bearer") && site.key == key.trim())
    }
}
