//! Reading and deleting members.

use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use axum::{Extension, Json};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use uuid::Uuid;

use super::input::{Id, Params};
use super::paging::Paging;
use super::{App, Refusal};
use crate::store::{Member, MemberFilter, SiteRow};

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct MemberBody<'a> {
    id: Uuid,
    email: &'a str,
    display_name: Option<&'a str>,
    status: &'a str,
    verified: bool,
    paid: bool,
    registered_at: &'a str,
    last_login_at: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    created_at: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    updated_at: Option<&'a str>,
}

impl<'a> MemberBody<'a> {
    pub fn whole(member: &'a Member) -> Self {
        let time = Some(member.created_at.as_str());
        Self { created_at: time, updated_at: time, ..Self::in_group(member) }
    }

    pub fn in_group(member: &'a Member) -> Self {
        Self {
            id: member.id,
            email: &member.email,
            display_name: member.display_name.as_deref(),
            status: &member.status,
            verified: member.verified,
            paid: member.paid,
            registered_at: &member.created_at,
            last_login_at: None,
            created_at: None,
            updated_at: None,
        }
    }
}

#[derive(Deserialize)]
pub struct FilterParams {
    email: Option<String>,
    q: Option<String>,
    status: Option<String>,
    verified: Option<bool>,
    paid: Option<bool>,
}

pub async fn list(
    State(app): State<Arc<App>>,
    Extension(site): Extension<SiteRow>,
    Params(FilterParams { email, q, status, verified, paid }): Params<FilterParams>,
    paging: Paging,
) -> Result<Json<Value>, Refusal> {
    if !matches!(status.as_deref(), None | Some("active" | "blocked")) {
        return Err(Refusal::invalid("status must be active or blocked."));
    }
    let filter = MemberFilter { email, text: q, status, verified, paid };
    let members =
        app.with_store(move |store| store.members(site.seq, &filter, paging.window())).await?;
    Ok(paging.page(members.iter().map(|member| (member.id, MemberBody::whole(member)))))
}

pub async fn get(
    State(app): State<Arc<App>>,
    Extension(site): Extension<SiteRow>,
    Id(id): Id,
) -> Result<Json<Value>, Refusal> {
    let (member, groups) = app
        .with_store(move |store| Ok((store.member(site.seq, id)?, store.groups_of(id)?)))
        .await?;
    let mut data = json!(MemberBody::whole(&member.ok_or_else(no_such_member)?));
    data["accessGroups"] =
        groups.iter().map(|(id, name)| json!({ "id": id, "name": name })).collect();
    Ok(Json(json!({ "data": data })))
}

pub async fn delete(
    State(app): State<Arc<App>>,
    Extension(site): Extension<SiteRow>,
    Id(id): Id,
) -> Result<StatusCode, Refusal> {
    let deleted = app.with_store(move |store| store.delete_member(site.seq, id)).await?;
    deleted.then_some(StatusCode::NO_CONTENT).ok_or_else(no_such_member)
}

fn no_such_member() -> Refusal {
    Refusal::not_found("The site has no member with this id.")
}
