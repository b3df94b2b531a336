//! A scriptable gateway in front of a sandbox.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use axum::body::{Body, Bytes, to_bytes};
use axum::extract::Request;
use axum::http::request::Parts;
use axum::http::{Method, StatusCode};
use axum::response::{IntoResponse, Response};
use sotion_client::reqwest;

use crate::paused;

pub struct Call {
    pub parts: Parts,
    pub body: Bytes,
    /// Counts bulk calls from 1, and is 0 for any other.
    pub bulk_number: usize,
    origin: String,
    http: reqwest::Client,
}

/// Returns the base URL to use in place of `upstream`.
pub async fn start<F: Future<Output = Response> + Send>(
    upstream: &str,
    script: impl Fn(Call) -> F + Clone + Send + Sync + 'static,
) -> String {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let base_url = format!("http://{}/api/v1", listener.local_addr().unwrap());
    let (origin, bulk_calls) =
        (upstream.trim_end_matches("/api/v1").to_owned(), Arc::new(AtomicUsize::new(0)));
    let http = reqwest::Client::builder().no_proxy().tls_certs_only([]).build().unwrap();
    let handler = move |request: Request| async move {
        let (parts, body) = request.into_parts();
        let bulk_number = if parts.uri.path().ends_with("/bulk") {
            bulk_calls.fetch_add(1, SeqCst) + 1
        } else {
            0
        };
        let body = to_bytes(body, usize::MAX).await.unwrap_or_default();
        script(Call { parts, body, bulk_number, origin, http }).await
    };
    tokio::spawn(axum::serve(listener, axum::Router::new().fallback(handler)).into_future());
    base_url
}

impl Call {
    pub async fn forward(&self) -> Response {
        self.forward_and(|body| body).await
    }

    pub async fn forward_and(&self, change: impl FnOnce(String) -> String) -> Response {
        let url = format!("{}{}", self.origin, self.parts.uri.path_and_query().unwrap());
        let request =
            self.http.request(self.parts.method.clone(), url).headers(self.parts.headers.clone());
        let _clock = paused::hold_the_clock();
        let Ok(reply) = request.body(self.body.clone()).send().await else { return broken() };
        let (status, mut headers) = (reply.status(), reply.headers().clone());
        headers.remove("content-length");
        let Ok(body) = reply.text().await else { return broken() };
        (status, headers, change(body)).into_response()
    }

    /// Forwards, and changes the body as bytes.
    pub async fn forward_bytes(&self, change: impl FnOnce(Vec<u8>) -> Vec<u8>) -> Response {
        let (parts, body) = self.forward().await.into_parts();
        let body = to_bytes(body, usize::MAX).await.unwrap();
        (parts, change(body.into())).into_response()
    }

    /// Whether this reads `GET /members` with `part` in its query.
    pub fn lists_members(&self, part: &str) -> bool {
        let uri = &self.parts.uri;
        uri.path().ends_with("v1/members") && uri.query().unwrap_or_default().contains(part)
    }

    pub fn is(&self, method: Method, path_part: &str) -> bool {
        self.parts.method == method && self.parts.uri.path().contains(path_part)
    }
}

/// Breaks the connection, as the sandbox has done.
fn broken() -> Response {
    let reset = std::io::Error::from(std::io::ErrorKind::ConnectionReset);
    Body::from_stream(futures_util::stream::iter([Err::<Bytes, _>(reset)])).into_response()
}

pub fn answer(status: u16, body: impl Into<String>) -> Response {
    (StatusCode::from_u16(status).unwrap(), body.into()).into_response()
}
