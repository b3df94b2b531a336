//! The correct server. It knows nothing of faults and variants.

mod address;
mod admission;
mod bulk;
mod groups;
mod input;
pub mod limits;
mod login_links;
mod members;
mod paging;
mod rate_limit;
mod refusal;
mod site;
mod webhooks;

use std::sync::Arc;

use axum::http::StatusCode;
use axum::http::header::LOCATION;
use axum::response::{IntoResponse, Response};
use axum::routing::{delete, get, post};
use axum::{Json, Router, middleware};
use serde_json::{Value, json};

pub use self::address::is_valid as is_valid_address;
pub use self::admission::{MAX_BODY_BYTES, buffer_body};
pub use self::login_links::LinkLimiter;
pub use self::rate_limit::RateLimiter;
pub use self::refusal::Refusal;
use crate::store::{Denied, SiteId, SiteRow, Store};

pub const PREFIX: &str = "/api/v1";

#[derive(Debug)]
pub struct App {
    pub store: Store,
    pub sites: Vec<SiteRow>,
    pub limiter: RateLimiter<SiteId>,
    pub links: LinkLimiter,
    pub webhook_active: bool,
}

pub fn router(app: Arc<App>) -> Router {
    let operations = Router::new()
        .route("/site", get(site::get))
        .route("/members", get(members::list).post(members::create))
        .route("/members/bulk", post(bulk::create))
        .route("/members/{id}", get(members::get).patch(members::update).delete(members::delete))
        .route("/members/{id}/login-links", post(login_links::create))
        .route("/access-groups", get(groups::list).post(groups::create))
        .route("/access-groups/{id}", get(groups::get).patch(groups::update).delete(groups::delete))
        .route("/access-groups/{id}/members", get(groups::members).post(groups::add_member))
        .route("/access-groups/{id}/members/{member}", delete(groups::remove_member))
        .route("/webhooks", get(webhooks::list).post(webhooks::create))
        .route("/webhooks/{id}", get(webhooks::get).delete(webhooks::delete))
        .method_not_allowed_fallback(wrong_method);
    Router::new()
        .nest(PREFIX, operations)
        .fallback(async || Refusal::not_found(format!("No such path. The API is under {PREFIX}.")))
        .layer(middleware::from_fn_with_state(Arc::clone(&app), admission::admit))
        // After that layer, since it takes no key and is not counted.
        .route(&format!("{PREFIX}/health"), get(site::health).fallback(wrong_method))
        .with_state(app)
}

async fn wrong_method() -> Refusal {
    let message = "This path does not take that method.";
    Refusal::new(StatusCode::METHOD_NOT_ALLOWED, "method_not_allowed", message)
}

/// A 201 whose `Location` is this path.
fn created(path: &str, data: Value) -> Response {
    let location = [(LOCATION, format!("{PREFIX}/{path}"))];
    (StatusCode::CREATED, location, Json(json!({ "data": data }))).into_response()
}

impl App {
    /// SQLite blocks, so it runs off the threads that serve connections.
    async fn with_store<T: Send + 'static, E: Into<Denied>>(
        self: &Arc<Self>,
        work: impl FnOnce(&Store) -> Result<T, E> + Send + 'static,
    ) -> Result<T, Refusal> {
        let app = Arc::clone(self);
        let outcome = tokio::task::spawn_blocking(move || work(&app.store).map_err(E::into)).await;
        Ok(outcome.map_err(Refusal::internal)??)
    }
}
