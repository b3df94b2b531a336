//! The correct server. It knows nothing of faults and variants.

mod address;
mod admission;
mod bulk;
mod groups;
mod input;
mod members;
mod paging;
mod rate_limit;
mod refusal;
mod site;

use std::sync::Arc;

use axum::http::StatusCode;
use axum::routing::{delete, get, post};
use axum::{Router, middleware};

pub use self::address::is_valid as is_valid_address;
pub use self::admission::{MAX_BODY_BYTES, buffer_body};
pub use self::rate_limit::RateLimiter;
pub use self::refusal::Refusal;
use crate::store::{self, SiteRow, Store};

pub const PREFIX: &str = "/api/v1";

#[derive(Debug)]
pub struct App {
    pub store: Store,
    pub sites: Vec<SiteRow>,
    pub limiter: RateLimiter,
    pub webhook_active: bool,
}

pub fn router(app: Arc<App>) -> Router {
    let operations = Router::new()
        .route("/site", get(site::get))
        .route("/webhooks", get(site::webhooks))
        .route("/members", get(members::list))
        .route("/members/bulk", post(bulk::create))
        .route("/members/{id}", get(members::get).delete(members::delete))
        .route("/access-groups", get(groups::list).post(groups::create))
        .route("/access-groups/{id}", delete(groups::delete))
        .route("/access-groups/{id}/members", get(groups::members))
        .method_not_allowed_fallback(async || {
            Refusal::new(
                StatusCode::METHOD_NOT_ALLOWED,
                "method_not_allowed",
                "This path does not take that method.",
            )
        });
    Router::new()
        .nest(PREFIX, operations)
        .fallback(async || Refusal::not_found(format!("No such path. The API is under {PREFIX}.")))
        .layer(middleware::from_fn_with_state(Arc::clone(&app), admission::admit))
        .with_state(app)
}

impl App {
    /// SQLite blocks, so it runs off the threads that serve connections.
    async fn with_store<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&Store) -> store::Result<T> + Send + 'static,
    ) -> Result<T, Refusal> {
        let app = Arc::clone(self);
        let outcome = tokio::task::spawn_blocking(move || work(&app.store)).await;
        outcome.map_err(Refusal::internal)?.map_err(Refusal::internal)
    }
}
