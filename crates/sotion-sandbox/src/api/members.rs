//! The operations on single members, and their list.

use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use axum::response::Response;
use axum::{Extension, Json};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use uuid::Uuid;

use super::input::{self, Id, Object, Params};
use super::paging::Paging;
use super::{App, Refusal, address, created};
use crate::store::{
    Denied, Member, MemberChange, MemberFilter, NewMember, SiteRow, Store, Written,
};

const STATUSES: [&str; 2] = ["active", "blocked"];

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
        let created_at = Some(member.created_at.as_str());
        Self {
            created_at,
            updated_at: member.updated_at.as_deref().or(created_at),
            ..Self::in_group(member)
        }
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
    order: Option<String>,
}

/// It passes over `sort`, whose only known value is its default.
pub async fn list(
    State(app): State<Arc<App>>,
    Extension(site): Extension<SiteRow>,
    Params(FilterParams { email, q, status, verified, paid, order }): Params<FilterParams>,
    paging: Paging,
) -> Result<Json<Value>, Refusal> {
    let oldest_first = match order.as_deref() {
        None | Some("desc") => false,
        Some("asc") => true,
        Some(_) => return Err(Refusal::invalid("order must be asc or desc.")),
    };
    let status = checked_status(status)?;
    let is_malformed = email.as_deref().is_some_and(|email| !address::is_valid(email));
    let filter = MemberFilter { email, text: q, status, verified, paid, oldest_first };
    let members =
        app.with_store(move |store| store.members(site.seq, &filter, paging.window())).await?;
    // A quirk may have let such an address in, and what is stored has to be found.
    if is_malformed && members.is_empty() {
        return Err(Refusal::invalid("email must be an address such as name@example.com."));
    }
    Ok(paging.page(members.iter().map(|member| (member.id, MemberBody::whole(member)))))
}

pub async fn create(
    State(app): State<Arc<App>>,
    Extension(site): Extension<SiteRow>,
    mut body: Object,
) -> Result<Response, Refusal> {
    let email = body.required::<String>("email", "a string")?.trim().to_owned();
    let (new, groups) = (read_new(email, &mut body)?, read_groups(&mut body)?);
    let (id, data) = app
        .with_store(move |store| {
            let member = store.create_members(site.seq, &[new], &groups)?.pop().flatten();
            let member = member.ok_or(Denied::AddressTaken)?;
            detail(store, &member).map(|data| (member.id, data))
        })
        .await?;
    Ok(created(&format!("members/{id}"), data))
}

pub async fn get(
    State(app): State<Arc<App>>,
    Extension(site): Extension<SiteRow>,
    Id([id]): Id,
) -> Result<Json<Value>, Refusal> {
    let read = move |store: &Store| {
        detail(store, &store.member(site.seq, id)?.ok_or(Denied::UnknownMember)?)
    };
    Ok(Json(json!({ "data": app.with_store(read).await? })))
}

pub async fn update(
    State(app): State<Arc<App>>,
    Extension(site): Extension<SiteRow>,
    Id([id]): Id,
    mut body: Object,
) -> Result<Json<Value>, Refusal> {
    body.needs_one_of(&["email", "displayName", "paid", "status"])?;
    let email = body.optional::<String>("email", "a string")?;
    let change = MemberChange {
        email: email.map(|email| checked_address(email.trim().to_owned(), &body)).transpose()?,
        display_name: body.optional("displayName", "a string or null")?,
        paid: body.optional("paid", "true or false")?,
        status: checked_status(body.optional("status", "a string")?)?,
    };
    let write = move |store: &Store| detail(store, &store.update_member(site.seq, id, change)?);
    Ok(Json(json!({ "data": app.with_store(write).await? })))
}

pub async fn delete(
    State(app): State<Arc<App>>,
    Extension(site): Extension<SiteRow>,
    Id([id]): Id,
) -> Result<StatusCode, Refusal> {
    let deleted = app.with_store(move |store| store.delete_member(site.seq, id)).await?;
    Ok(deleted.then_some(StatusCode::NO_CONTENT).ok_or(Denied::UnknownMember)?)
}

/// A member with its groups.
pub fn detail(store: &Store, member: &Member) -> Written<Value> {
    let mut data = json!(MemberBody::whole(member));
    let groups = store.groups_of(member.id)?;
    data["accessGroups"] =
        groups.iter().map(|(id, name)| json!({ "id": id, "name": name })).collect();
    Ok(data)
}

/// A member to create, from its address and the rest of its `fields`.
pub fn read_new(email: String, fields: &mut Object) -> Result<NewMember, Refusal> {
    Ok(NewMember {
        email: checked_address(email, fields)?,
        display_name: fields
            .optional::<Option<String>>("displayName", "a string or null")?
            .flatten(),
        paid: fields.optional("paid", "true or false")?.unwrap_or(false),
    })
}

pub fn read_groups(body: &mut Object) -> Result<Vec<Uuid>, Refusal> {
    let (name, expected) = ("accessGroupIds", "an array of UUIDs");
    let texts: Vec<String> = body.optional(name, expected)?.unwrap_or_default();
    let ids: Option<Vec<_>> = texts.iter().map(|text| input::uuid(text)).collect();
    let mut ids = ids.ok_or_else(|| body.wrong(name, expected))?;
    ids.sort_unstable();
    ids.dedup();
    Ok(ids)
}

fn checked_address(email: String, fields: &Object) -> Result<String, Refusal> {
    if !address::is_valid(&email) {
        return Err(fields.wrong("email", "an address such as name@example.com"));
    }
    Ok(email)
}

fn checked_status(status: Option<String>) -> Result<Option<String>, Refusal> {
    if status.as_deref().is_some_and(|status| !STATUSES.contains(&status)) {
        return Err(Refusal::invalid(format!("status must be {}.", STATUSES.join(" or "))));
    }
    Ok(status)
}
