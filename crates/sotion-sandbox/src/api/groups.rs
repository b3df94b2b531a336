//! The operations on access groups.

use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use axum::response::Response;
use axum::{Extension, Json};
use serde_json::{Value, json};

use super::input::{self, Id, Object};
use super::limits::{MAX_GROUP_DESCRIPTION, MAX_GROUP_NAME};
use super::members::{self, MemberBody};
use super::paging::Paging;
use super::{App, Refusal, created};
use crate::store::{Denied, Group, SiteRow};

pub async fn list(
    State(app): State<Arc<App>>,
    Extension(site): Extension<SiteRow>,
    paging: Paging,
) -> Result<Json<Value>, Refusal> {
    let groups = app.with_store(move |store| store.groups(site.seq, paging.window())).await?;
    Ok(paging.page(groups.iter().map(|group| (group.id, group_body(group)))))
}

pub async fn create(
    State(app): State<Arc<App>>,
    Extension(site): Extension<SiteRow>,
    mut body: Object,
) -> Result<Response, Refusal> {
    let name = read_name(&mut body)?.ok_or_else(|| wrong_name(&body))?;
    let description = read_description(&mut body)?.flatten();
    let group = app
        .with_store(move |store| store.create_group(site.seq, &name, description.as_deref()))
        .await?;
    Ok(created(&format!("access-groups/{}", group.id), group_body(&group)))
}

pub async fn get(
    State(app): State<Arc<App>>,
    Extension(site): Extension<SiteRow>,
    Id([id]): Id,
) -> Result<Json<Value>, Refusal> {
    let group = app.with_store(move |store| store.group(site.seq, id)).await?;
    Ok(Json(json!({ "data": group_body(&group) })))
}

pub async fn update(
    State(app): State<Arc<App>>,
    Extension(site): Extension<SiteRow>,
    Id([id]): Id,
    mut body: Object,
) -> Result<Json<Value>, Refusal> {
    body.needs_one_of(&["name", "description"])?;
    let (name, description) = (read_name(&mut body)?, read_description(&mut body)?);
    let group =
        app.with_store(move |store| store.update_group(site.seq, id, name, description)).await?;
    Ok(Json(json!({ "data": group_body(&group) })))
}

pub async fn delete(
    State(app): State<Arc<App>>,
    Extension(site): Extension<SiteRow>,
    Id([id]): Id,
) -> Result<StatusCode, Refusal> {
    app.with_store(move |store| store.delete_group(site.seq, id)).await?;
    Ok(StatusCode::NO_CONTENT)
}

pub async fn members(
    State(app): State<Arc<App>>,
    Extension(site): Extension<SiteRow>,
    Id([id]): Id,
    paging: Paging,
) -> Result<Json<Value>, Refusal> {
    let members =
        app.with_store(move |store| store.group_members(site.seq, id, paging.window())).await?;
    let members = members.ok_or(Denied::UnknownGroup(id))?;
    Ok(paging.page(members.iter().map(|member| (member.id, MemberBody::in_group(member)))))
}

pub async fn add_member(
    State(app): State<Arc<App>>,
    Extension(site): Extension<SiteRow>,
    Id([group]): Id,
    mut body: Object,
) -> Result<Response, Refusal> {
    let id = input::uuid(&body.required::<String>("memberId", "a UUID")?);
    let id = id.ok_or_else(|| body.wrong("memberId", "a UUID"))?;
    let data = app
        .with_store(move |store| members::detail(store, &store.add_to_group(site.seq, group, id)?))
        .await?;
    Ok(created(&format!("access-groups/{group}/members/{id}"), data))
}

pub async fn remove_member(
    State(app): State<Arc<App>>,
    Extension(site): Extension<SiteRow>,
    Id([group, member]): Id<2>,
) -> Result<StatusCode, Refusal> {
    app.with_store(move |store| store.remove_from_group(site.seq, group, member)).await?;
    Ok(StatusCode::NO_CONTENT)
}

fn read_name(body: &mut Object) -> Result<Option<String>, Refusal> {
    let name = body.optional::<String>("name", "a string")?;
    if name.as_ref().is_some_and(|name| !(1..=MAX_GROUP_NAME).contains(&name.chars().count())) {
        return Err(wrong_name(body));
    }
    Ok(name)
}

fn wrong_name(body: &Object) -> Refusal {
    body.wrong("name", &format!("a string of 1 to {MAX_GROUP_NAME} characters"))
}

fn read_description(body: &mut Object) -> Result<Option<Option<String>>, Refusal> {
    let expected = format!("null or a string of up to {MAX_GROUP_DESCRIPTION} characters");
    match body.optional::<Option<String>>("description", &expected)? {
        Some(Some(text)) if text.chars().count() > MAX_GROUP_DESCRIPTION => {
            Err(body.wrong("description", &expected))
        }
        description => Ok(description),
    }
}

fn group_body(group: &Group) -> Value {
    json!({
        "id": group.id,
        "name": group.name,
        "description": group.description,
        "type": if group.is_scope { "scope" } else { "custom" },
        "memberCount": group.member_count,
        "createdAt": group.created_at,
        "updatedAt": group.updated_at.as_ref().unwrap_or(&group.created_at),
    })
}
