//! Login links. No mail is sent, and the links lead nowhere.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use axum::Extension;
use axum::extract::State;
use axum::http::StatusCode;
use axum::http::header::RETRY_AFTER;
use axum::response::{IntoResponse, Response};
use chrono::{SecondsFormat, TimeDelta, Utc};
use serde_json::json;
use uuid::Uuid;

use super::input::{Id, Object};
use super::limits::{LINKS_FOR_A_MEMBER, LINKS_FOR_A_SITE};
use super::{App, RateLimiter, Refusal, created};
use crate::store::{Denied, SiteId, SiteRow};

const LIFETIME: TimeDelta = TimeDelta::hours(24);

#[derive(Debug)]
pub struct LinkLimiter {
    members: RateLimiter<Uuid>,
    sites: RateLimiter<SiteId>,
}

impl Default for LinkLimiter {
    fn default() -> Self {
        let minute = Duration::from_mins(1);
        Self {
            members: RateLimiter::new(LINKS_FOR_A_MEMBER, minute),
            sites: RateLimiter::new(LINKS_FOR_A_SITE, minute),
        }
    }
}

pub async fn create(
    State(app): State<Arc<App>>,
    Extension(site): Extension<SiteRow>,
    Id([id]): Id,
    mut body: Object,
) -> Result<Response, Refusal> {
    let is_mailed = body.optional("sendEmail", "true or false")?.unwrap_or(true);
    body.optional::<String>("redirectPath", "a string")?;
    app.with_store(move |store| store.member(site.seq, id)?.ok_or(Denied::UnknownMember)).await?;

    // The member first, so that asking again and again for one does not lock out the others.
    let (LinkLimiter { members, sites }, now) = (&app.links, SystemTime::now());
    let wait =
        members.spend(id, now).retry_after.or_else(|| sites.spend(site.seq, now).retry_after);
    if let Some(seconds) = wait {
        let message = format!(
            "A member may get {LINKS_FOR_A_MEMBER} login links a minute, and a site \
             {LINKS_FOR_A_SITE}."
        );
        let refusal = Refusal::new(StatusCode::TOO_MANY_REQUESTS, "rate_limited", message);
        return Ok(([(RETRY_AFTER, seconds)], refusal).into_response());
    }

    let data = if is_mailed {
        json!({ "memberId": id, "status": "sent" })
    } else {
        let url = format!("https://{}.invalid/login?token={}", site.slug, Uuid::new_v4().simple());
        let expires_at = (Utc::now() + LIFETIME).to_rfc3339_opts(SecondsFormat::Millis, true);
        json!({ "memberId": id, "status": "created", "url": url, "expiresAt": expires_at })
    };
    Ok(created(&format!("members/{id}/login-links"), data))
}
