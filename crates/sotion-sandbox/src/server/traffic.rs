//! The outermost layer: it counts, delays and logs every request.

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use axum::extract::{Request, State};
use axum::http::StatusCode;
use axum::middleware::Next;
use axum::response::Response;

use crate::api::App;

/// A request that was answered: see [`Builder::log`](crate::Builder::log).
///
/// It holds no header and no body, and so no key, webhook secret or login link. `Display` gives one
/// line.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LoggedRequest {
    /// Such as `GET`.
    pub method: String,
    /// The path and the query, with whatever follows `so_` blanked out.
    pub target: String,
    /// The slug of the site that its key opens.
    pub site: Option<String>,
    /// The status of the reply.
    pub status: u16,
    /// The reply's `X-Request-Id`.
    pub request_id: Option<String>,
    /// How long the reply took.
    pub duration: Duration,
}

type Sink = Box<dyn Fn(LoggedRequest) + Send + Sync>;

/// The wrapper keeps `Builder` and `Sandbox` as unwind-safe as they are without a log.
#[derive(Clone)]
pub struct Log(Arc<AssertUnwindSafe<Sink>>);

#[derive(Debug)]
pub struct Traffic {
    pub app: Arc<App>,
    pub latency: Duration,
    pub log: Option<Log>,
    pub requests: AtomicU64,
    pub throttled: AtomicU64,
}

pub async fn watch(State(traffic): State<Arc<Traffic>>, request: Request, next: Next) -> Response {
    traffic.requests.fetch_add(1, Relaxed);
    let (started, method, uri) = (Instant::now(), request.method().clone(), request.uri().clone());
    let site = traffic.app.site_for(request.headers());
    if !traffic.latency.is_zero() {
        tokio::time::sleep(traffic.latency).await;
    }
    let response = next.run(request).await;
    let status = response.status();
    traffic.throttled.fetch_add((status == StatusCode::TOO_MANY_REQUESTS).into(), Relaxed);
    if let Some(Log(log)) = &traffic.log {
        let request_id = response.headers().get("x-request-id").and_then(|id| id.to_str().ok());
        log(LoggedRequest {
            method: method.to_string(),
            target: without_keys(uri.path_and_query().map_or("", |target| target.as_str())),
            site: site.map(|site| site.slug.clone()),
            status: status.as_u16(),
            request_id: request_id.map(str::to_owned),
            duration: started.elapsed(),
        });
    }
    response
}

/// A caller under test may put a real key in the wrong place.
fn without_keys(target: &str) -> String {
    let (mut safe, mut rest) = (String::new(), target);
    while let Some((before, after)) = rest.split_once("so_") {
        safe.extend([before, "so_[redacted]"]);
        rest = after.trim_start_matches(|c| !"&/?".contains(c));
    }
    safe + rest
}

impl Log {
    pub fn new(log: impl Fn(LoggedRequest) + Send + Sync + 'static) -> Self {
        Self(Arc::new(AssertUnwindSafe(Box::new(log))))
    }
}

impl fmt::Debug for Log {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Log")
    }
}

impl fmt::Display for LoggedRequest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { method, target, site, status, request_id, duration } = self;
        let [site, id] = [site, request_id].map(|text| text.as_deref().unwrap_or("-"));
        let (target, time) = (target.escape_debug(), duration.as_millis());
        write!(f, "{status} {method} {target} site={site} time={time}ms request={id}")
    }
}
