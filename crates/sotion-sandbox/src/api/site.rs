//! The site and its webhooks, which no operation can change.

use std::sync::Arc;

use axum::extract::State;
use axum::{Extension, Json};
use serde::Deserialize;
use serde_json::{Value, json};

use super::App;
use super::input::Params;
use super::paging::Paging;
use crate::store::SiteRow;

const EVENTS: [&str; 2] = ["member.created", "member.deleted"];

pub async fn get(Extension(site): Extension<SiteRow>) -> Json<Value> {
    let title = format!("Sandbox site {}", site.slug);
    Json(
        json!({ "data": { "id": site.id, "status": "active", "domain": null, "slug": site.slug, "title": title } }),
    )
}

#[derive(Deserialize)]
pub struct WebhookParams {
    event: Option<String>,
}

/// Each site has one webhook. It is only listed: nothing is ever delivered.
pub async fn webhooks(
    State(app): State<Arc<App>>,
    Extension(site): Extension<SiteRow>,
    Params(WebhookParams { event }): Params<WebhookParams>,
    paging: Paging,
) -> Json<Value> {
    let webhook = json!({
        "id": site.id,
        "name": "Welcome mail",
        "url": "https://hooks.example.com/members",
        "events": EVENTS,
        "active": app.webhook_active,
        "secretPrefix": "whsec_0000",
        "managedBy": null,
        "createdAt": null,
        "updatedAt": null,
    });
    let listed =
        paging.after.is_none() && event.is_none_or(|event| EVENTS.contains(&event.as_str()));
    paging.page(listed.then_some((site.id, webhook)))
}
