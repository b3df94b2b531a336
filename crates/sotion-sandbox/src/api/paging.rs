use std::sync::Arc;

use axum::Json;
use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use uuid::Uuid;

use super::input::{self, Params};
use super::limits::{DEFAULT_PAGE, MAX_PAGE};
use super::{App, Refusal};
use crate::store::Window;

/// The `after` and `limit` of a list.
#[derive(Clone, Copy)]
pub struct Paging {
    after: Option<Uuid>,
    limit: u32,
}

#[derive(Deserialize)]
struct PagingParams {
    after: Option<String>,
    limit: Option<u32>,
}

impl FromRequestParts<Arc<App>> for Paging {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, app: &Arc<App>) -> Result<Self, Refusal> {
        let Params(PagingParams { after, limit }) = Params::from_request_parts(parts, app).await?;
        let limit = limit.unwrap_or(DEFAULT_PAGE);
        if !(1..=MAX_PAGE).contains(&limit) {
            return Err(Refusal::invalid(format!("limit must be from 1 to {MAX_PAGE}.")));
        }
        let Some(after) = after else { return Ok(Self { after: None, limit }) };
        let after = input::uuid(&after).ok_or_else(|| Refusal::invalid("after must be a UUID."))?;
        if !app.with_store(move |store| store.is_cursor(after)).await? {
            return Err(Refusal::not_found("after is not the nextCursor of any page."));
        }
        Ok(Self { after: Some(after), limit })
    }
}

impl Paging {
    /// One row more than the page holds, to tell whether another page follows.
    pub fn window(self) -> Window {
        Window { after: self.after, limit: self.limit + 1 }
    }

    pub fn page<T: Serialize>(self, rows: impl IntoIterator<Item = (Uuid, T)>) -> Json<Value> {
        let (ids, mut rows): (Vec<_>, Vec<_>) = rows.into_iter().unzip();
        let limit = self.limit as usize;
        let next = (rows.len() > limit).then(|| ids[limit - 1]);
        rows.truncate(limit);
        Json(
            json!({ "data": rows, "pagination": { "hasMore": next.is_some(), "nextCursor": next } }),
        )
    }
}
