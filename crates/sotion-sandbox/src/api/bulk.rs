//! `POST /members/bulk`.

use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use axum::{Extension, Json};
use serde::Serialize;
use serde_json::Value;
use uuid::Uuid;

use super::input::{self, Object};
use super::members::MemberBody;
use super::{App, Refusal, address};
use crate::store::{BulkRefusal, NewMember, SiteRow};

const MAX_ITEMS: usize = 500;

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
    let (outcome, items) = app
        .with_store(move |store| Ok((store.create_members(site.seq, &items, &groups)?, items)))
        .await?;
    let members = outcome.map_err(|refusal| match refusal {
        BulkRefusal::UnknownGroup(id) => {
            Refusal::not_found(format!("The site has no access group {id}."))
        }
        BulkRefusal::ScopeGroup(id) => {
            Refusal::forbidden(format!("{id} is a scope group, which takes no members."))
        }
    })?;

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
    let expected = format!("an array of 1 to {MAX_ITEMS} items");
    let items: Vec<Value> = body.required("members", &expected)?;
    if !(1..=MAX_ITEMS).contains(&items.len()) {
        return Err(body.wrong("members", &expected));
    }
    let read = |(index, item)| {
        let mut item = Object::new(item, format!("members[{index}]."))?;
        let email: String = item.required("email", "a string")?;
        if !address::is_valid(&email) {
            return Err(item.wrong("email", "an address such as name@example.com"));
        }
        Ok(NewMember {
            email,
            display_name: item
                .optional::<Option<String>>("displayName", "a string or null")?
                .flatten(),
            paid: item.optional("paid", "true or false")?.unwrap_or(false),
        })
    };
    items.into_iter().enumerate().map(read).collect()
}

fn read_groups(body: &mut Object) -> Result<Vec<Uuid>, Refusal> {
    let (name, expected) = ("accessGroupIds", "an array of UUIDs");
    let texts: Vec<String> = body.optional(name, expected)?.unwrap_or_default();
    let ids: Option<Vec<_>> = texts.iter().map(|text| input::uuid(text)).collect();
    let mut ids = ids.ok_or_else(|| body.wrong(name, expected))?;
    ids.sort_unstable();
    ids.dedup();
    Ok(ids)
}
