//! `POST /members/bulk`.

use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use axum::{Extension, Json};
use serde::Serialize;
use serde_json::Value;

use super::input::Object;
use super::limits::MAX_BATCH;
use super::members::{MemberBody, read_groups, read_new};
use super::{App, Refusal};
use crate::store::{Denied, NewMember, SiteRow};

#[derive(Serialize)]
struct BulkBody<'a> {
    data: Vec<ItemBody<'a>>,
    summary: Summary,
}

#[derive(Serialize)]
#[serde(tag = "status", rename_all = "lowercase")]
enum ItemBody<'a> {
    Created { email: &'a str, member: MemberBody<'a> },
    Conflict { email: &'a str, error: ItemError },
}

#[derive(Serialize)]
struct ItemError {
    code: &'static str,
    message: &'static str,
}

#[derive(Serialize)]
struct Summary {
    total: usize,
    created: usize,
    failed: usize,
}

pub async fn create(
    State(app): State<Arc<App>>,
    Extension(site): Extension<SiteRow>,
    mut body: Object,
) -> Result<Response, Refusal> {
    let (items, groups) = (read_items(&mut body)?, read_groups(&mut body)?);
    let (members, items) = app
        .with_store(move |store| {
            Ok::<_, Denied>((store.create_members(site.seq, &items, &groups)?, items))
        })
        .await?;

    let data = items.iter().zip(&members).map(|(NewMember { email, .. }, member)| match member {
        Some(member) => ItemBody::Created { email, member: MemberBody::whole(member) },
        None => ItemBody::Conflict {
            email,
            error: ItemError { code: "email_taken", message: "The site already has this address." },
        },
    });
    let (total, created) = (items.len(), members.iter().flatten().count());
    let body = BulkBody {
        data: data.collect(),
        summary: Summary { total, created, failed: total - created },
    };
    Ok((StatusCode::MULTI_STATUS, Json(body)).into_response())
}

fn read_items(body: &mut Object) -> Result<Vec<NewMember>, Refusal> {
    let expected = format!("an array of 1 to {MAX_BATCH} items");
    let items: Vec<Value> = body.required("members", &expected)?;
    if !(1..=MAX_BATCH).contains(&items.len()) {
        return Err(body.wrong("members", &expected));
    }
    let read = |(index, item)| {
        let mut item = Object::new(item, format!("members[{index}]."))?;
        let email = item.required("email", "a string")?;
        read_new(email, &mut item)
    };
    items.into_iter().enumerate().map(read).collect()
}
