//! The operations on access groups.

use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use axum::{Extension, Json};
use serde_json::{Value, json};

use super::input::{Id, Object};
use super::members::MemberBody;
use super::paging::Paging;
use super::{App, Refusal};
use crate::store::{Group, SiteRow};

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
) -> Result<(StatusCode, Json<Value>), Refusal> {
    let expected = "a string of 1 to 100 characters";
    let name: String = body.required("name", expected)?;
    if !(1..=100).contains(&name.chars().count()) {
        return Err(body.wrong("name", expected));
    }
    let expected = "null or a string of up to 500 characters";
    let description = body.optional::<Option<String>>("description", expected)?.flatten();
    if description.as_ref().is_some_and(|text| text.chars().count() > 500) {
        return Err(body.wrong("description", expected));
    }

    let group = app
        .with_store(move |store| store.create_group(site.seq, &name, description.as_deref()))
        .await?;
    let taken = || {
        Refusal::new(
            StatusCode::CONFLICT,
            "name_taken",
            "The site already has a group with this name.",
        )
    };
    Ok((StatusCode::CREATED, Json(json!({ "data": group_body(&group.ok_or_else(taken)?) }))))
}

pub async fn delete(
    State(app): State<Arc<App>>,
    Extension(site): Extension<SiteRow>,
    Id(id): Id,
) -> Result<StatusCode, Refusal> {
    if app
        .with_store(move |store| store.is_scope_group(site.seq, id))
        .await?
        .ok_or_else(no_such_group)?
    {
        return Err(Refusal::forbidden("A scope group cannot be deleted."));
    }
    app.with_store(move |store| store.delete_group(id)).await?;
    Ok(StatusCode::NO_CONTENT)
}

pub async fn members(
    State(app): State<Arc<App>>,
    Extension(site): Extension<SiteRow>,
    Id(id): Id,
    paging: Paging,
) -> Result<Json<Value>, Refusal> {
    let members =
        app.with_store(move |store| store.group_members(site.seq, id, paging.window())).await?;
    let members = members.ok_or_else(no_such_group)?;
    Ok(paging.page(members.iter().map(|member| (member.id, MemberBody::in_group(member)))))
}

fn group_body(group: &Group) -> Value {
    json!({
        "id": group.id,
        "name": group.name,
        "description": group.description,
        "type": if group.is_scope { "scope" } else { "custom" },
        "memberCount": group.member_count,
        "createdAt": group.created_at,
        "updatedAt": group.created_at,
    })
}

fn no_such_group() -> Refusal {
    Refusal::not_found("The site has no access group with this id.")
}
