//! A first draft of the endpoint, which can be given a bug.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};

use axum::http::StatusCode;
use axum::{Json, Router, routing};
use serde::Deserialize;
use serde_json::{Value, json};
use uuid::Uuid;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bug {
    ComparesWithCapitals,
    DropsPlusTags,
    RefusesApostrophes,
    StopsAt100,
    TakesAnySize,
    EscapesNames,
}

#[derive(Deserialize)]
struct Body {
    members: Vec<Item>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Item {
    email: String,
    display_name: Option<String>,
    #[serde(default)]
    paid: bool,
}

pub fn app(bug: Option<Bug>) -> Router {
    let taken = Arc::new(Mutex::new(HashSet::new()));
    let bulk = async move |Json(Body { mut members }): Json<Body>| {
        let total = members.len();
        if total == 0 || (total > 500 && bug != Some(Bug::TakesAnySize)) {
            return (StatusCode::BAD_REQUEST, Json(json!({ "error": "Send 1 to 500 members." })));
        } else if bug == Some(Bug::StopsAt100) {
            members.truncate(100);
        }
        let taken = &mut *taken.lock().unwrap();
        let data = Vec::from_iter(members.into_iter().map(|item| create(item, taken, bug)));
        let created = data.iter().filter(|result| result["status"] == "created").count();
        let summary = json!({ "total": total, "created": created, "failed": total - created });
        (StatusCode::MULTI_STATUS, Json(json!({ "data": data, "summary": summary })))
    };
    Router::new().route("/members/bulk", routing::post(bulk))
}

fn create(mut item: Item, taken: &mut HashSet<String>, bug: Option<Bug>) -> Value {
    let failed = |status, code| json!({ "email": item.email, "status": status, "error": { "code": code, "message": code } });
    let address = item.email.to_lowercase();
    let (local, domain) = address.split_once('@').unwrap_or_default();
    let key = match bug {
        Some(Bug::ComparesWithCapitals) => item.email.clone(),
        Some(Bug::DropsPlusTags) => format!("{}@{domain}", local.split('+').next().unwrap()),
        _ => address.clone(),
    };
    let is_refused =
        |c: char| c.is_control() || (c == '\'' && bug == Some(Bug::RefusesApostrophes));
    if local.is_empty() || domain.is_empty() || address.contains(is_refused) {
        return failed("error", "invalid_email");
    } else if !taken.insert(key) {
        return failed("conflict", "taken");
    } else if bug == Some(Bug::EscapesNames) {
        item.display_name = item.display_name.map(|name| name.replace('&', "&amp;"));
    }
    let now = "2030-01-02T03:04:05Z";
    let member = json!({
        "id": Uuid::from_u128(taken.len() as u128), "email": address,
        "displayName": item.display_name, "paid": item.paid, "status": "active", "verified": false,
        "createdAt": now, "updatedAt": now, "registeredAt": now, "lastLoginAt": null,
    });
    json!({ "email": item.email, "status": "created", "member": member })
}
