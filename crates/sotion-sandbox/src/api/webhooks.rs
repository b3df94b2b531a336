//! Webhooks. They are only kept: nothing is ever delivered.

use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use axum::response::Response;
use axum::{Extension, Json};
use serde::Deserialize;
use serde_json::{Value, json};
use uuid::Uuid;

use super::input::{Id, Object, Params};
use super::limits::MAX_ACTIVE_WEBHOOKS;
use super::paging::Paging;
use super::{App, Refusal, created};
use crate::store::{NewWebhook, SiteRow, Webhook, WebhookFilter};

const PREFIX_LENGTH: usize = "whsec_0000".len();
const EVENTS: [&str; 9] = [
    "member.created",
    "member.updated",
    "member.auth",
    "member.deleted",
    "access-group.created",
    "access-group.updated",
    "access-group.deleted",
    "access-group.member.added",
    "access-group.member.removed",
];

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct FilterParams {
    event: Option<String>,
    managed_by: Option<String>,
}

pub async fn list(
    State(app): State<Arc<App>>,
    Extension(site): Extension<SiteRow>,
    Params(FilterParams { event, managed_by }): Params<FilterParams>,
    paging: Paging,
) -> Result<Json<Value>, Refusal> {
    let filter = WebhookFilter { event, managed_by };
    let webhooks =
        app.with_store(move |store| store.webhooks(site.seq, &filter, paging.window())).await?;
    Ok(paging.page(webhooks.iter().map(|webhook| (webhook.id, webhook_body(&app, webhook)))))
}

pub async fn create(
    State(app): State<Arc<App>>,
    Extension(site): Extension<SiteRow>,
    mut body: Object,
) -> Result<Response, Refusal> {
    let expected = "a URL that starts with https://";
    let url: String = body.required("url", expected)?;
    if !url.strip_prefix("https://").is_some_and(|rest| rest.starts_with(|c| c != '/')) {
        return Err(body.wrong("url", expected));
    }
    let expected = format!("an array with one or more of {}", EVENTS.join(", "));
    let events: Vec<String> = body.required("events", &expected)?;
    if events.is_empty() || !events.iter().all(|event| EVENTS.contains(&event.as_str())) {
        return Err(body.wrong("events", &expected));
    }
    let name = body.optional("name", "a string")?.unwrap_or_else(|| "Webhook".to_owned());
    let managed_by = body.optional("managedBy", "a string")?;

    let secret = format!("whsec_{}{}", Uuid::new_v4().simple(), Uuid::new_v4().simple());
    let secret_prefix = secret[..PREFIX_LENGTH].to_owned();
    let new = NewWebhook { name, url, events, secret_prefix, managed_by };
    let is_built_in_active = app.webhook_active;
    let webhook = app
        .with_store(move |store| {
            store.create_webhook(site.seq, new, MAX_ACTIVE_WEBHOOKS, is_built_in_active)
        })
        .await?;
    let mut data = webhook_body(&app, &webhook);
    data["secret"] = json!(secret);
    Ok(created(&format!("webhooks/{}", webhook.id), data))
}

pub async fn get(
    State(app): State<Arc<App>>,
    Extension(site): Extension<SiteRow>,
    Id([id]): Id,
) -> Result<Json<Value>, Refusal> {
    let webhook = app.with_store(move |store| store.webhook(site.seq, id)).await?;
    Ok(Json(json!({ "data": webhook_body(&app, &webhook.ok_or_else(no_such_webhook)?) })))
}

pub async fn delete(
    State(app): State<Arc<App>>,
    Extension(site): Extension<SiteRow>,
    Id([id]): Id,
) -> Result<StatusCode, Refusal> {
    let deleted = app.with_store(move |store| store.delete_webhook(site.seq, id)).await?;
    deleted.then_some(StatusCode::NO_CONTENT).ok_or_else(no_such_webhook)
}

fn webhook_body(app: &App, webhook: &Webhook) -> Value {
    let NewWebhook { name, url, events, secret_prefix, managed_by } = &webhook.settings;
    json!({
        "id": webhook.id,
        "name": name,
        "url": url,
        "events": events,
        "active": !webhook.is_built_in || app.webhook_active,
        "secretPrefix": secret_prefix,
        "managedBy": managed_by,
        "createdAt": webhook.created_at,
        "updatedAt": webhook.created_at,
    })
}

fn no_such_webhook() -> Refusal {
    Refusal::not_found("The site has no webhook with this id.")
}
