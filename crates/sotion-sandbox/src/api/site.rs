//! The site, and the server's health.

use axum::{Extension, Json};
use serde_json::{Value, json};

use crate::store::SiteRow;

pub async fn get(Extension(site): Extension<SiteRow>) -> Json<Value> {
    let title = format!("Sandbox site {}", site.slug);
    Json(
        json!({ "data": { "id": site.id, "status": "active", "domain": null, "slug": site.slug, "title": title } }),
    )
}

pub async fn health() -> Json<Value> {
    Json(json!({ "status": "ok" }))
}
