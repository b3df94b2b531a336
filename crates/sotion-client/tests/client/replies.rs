//! Replies that are odd, and cost no item its outcome.

use futures_util::StreamExt;
use serde_json::{Value, json};
use sotion_client::{Batch, ErrorKind, ImportOutcome, Imported, NewMember, Uuid};

use crate::{Scripted, numbered, reply};

/// A lawful 207 in which the last item conflicts.
fn lawful(request: &Value) -> Value {
    let items = request["members"].as_array().unwrap();
    let mut data: Vec<_> = (items.iter().map(|item| &item["email"]))
        .map(|email| {
            let member =
                json!({ "id": Uuid::max(), "email": email, "updatedAt": "2025-01-01T00:00:00Z" });
            json!({ "email": email, "status": "created", "member": member })
        })
        .collect();
    let last = data.last_mut().unwrap();
    *last = json!({ "email": last["email"], "status": "conflict", "error": { "code": "taken" } });
    let total = items.len();
    json!({ "data": data, "summary": { "total": total, "created": total - 1, "failed": 1 } })
}

/// Two batches of three.
async fn import(
    spoil: impl Fn(String) -> Vec<u8> + Clone + Send + Sync + 'static,
) -> Vec<Imported> {
    let status = axum::http::StatusCode::MULTI_STATUS;
    let server = Scripted::start(move |_, body| (status, spoil(lawful(&body).to_string()))).await;
    let outcomes = server.client().import(numbered(6)).batch_size(3).start().collect().await;
    assert_eq!(server.requests(), 2);
    outcomes
}

async fn import_with(old: &'static str, new: &'static str) -> Vec<Imported> {
    import(move |text| text.replacen(old, new, 1).into()).await
}

fn names(outcomes: &[Imported]) -> String {
    outcomes.iter().map(|imported| &imported.outcome.name()[..2]).collect::<Vec<_>>().join(" ")
}

#[tokio::test]
async fn an_odd_field_costs_no_outcome_and_stays_visible() {
    let time = r#""2025-01-01T00:00:00Z""#;
    for (old, new, item, path) in [
        ("00Z", "00", 0, "/data/0/member/updatedAt"),
        (time, "1735689600", 0, "/data/0/member/updatedAt"),
        (time, "NaN", 0, ""),
        (time, r#""\ud83d""#, 0, ""),
        (r#""summary""#, r#""other""#, 0, "/summary"),
        (r#""total":3"#, r#""total":3.0"#, 0, "/summary/total"),
        (r#""taken""#, "409", 2, "/data/2/error/code"),
        (r#"{"code":"taken"}"#, r#""taken""#, 2, "/data/2/error"),
        (r#""id":"#, r#""paid":[],"id":"#, 0, "/data/0/member/paid"),
        (r#""id":"#, r#""id":7,"was":"#, 0, "/data/0/member"),
        (r#""member":{"email""#, r#""member":{"other""#, 0, "/data/0/member/email"),
        (r#"[{"email""#, r#"[{"other""#, 0, "/data/0/email"),
        ("{", "\u{feff}{", 0, ""),
    ] {
        let outcomes = import_with(old, new).await;
        assert_eq!(names(&outcomes), "cr cr co cr cr co", "{new}");
        assert_eq!(outcomes[item].oddities[0].path, path, "{new}");
        assert_eq!(outcomes[1].oddities, []);
    }
    for (old, new) in [(r#""created""#, r#""CREATED""#), (r#""id":"#, r#""id":1,"id":"#)] {
        let outcomes = import_with(old, new).await;
        assert!(matches!(outcomes[0].outcome, ImportOutcome::Created(_)), "{new}");
    }
}

#[tokio::test]
async fn no_value_is_invented() {
    let first = &import_with("00Z", "00").await[0];
    assert!(
        matches!(&first.outcome, ImportOutcome::Created(member) if member.updated_at.is_none())
    );
    assert_eq!(first.oddities[0].value, Some(json!("2025-01-01T00:00:00")));
    let first = &import_with("ffffffff-", "").await[0];
    assert!(matches!(first.outcome, ImportOutcome::CreatedWithoutDetails), "{first:?}");
}

#[tokio::test]
async fn a_broken_character_costs_no_outcome() {
    let broken = |text: String| text.bytes().map(|b| if b == b'k' { 0xe9 } else { b }).collect();
    assert_eq!(names(&import(broken).await), "cr cr co cr cr co");
}

#[tokio::test]
async fn an_item_with_no_result_is_uncertain_alone() {
    let outcomes = import(|text| text.replace("m1@", "stranger@").into()).await;
    assert_eq!(names(&outcomes), "cr un co cr cr co");
    assert_eq!(outcomes[1].error().unwrap().kind(), ErrorKind::Unmatched);
    assert_eq!(names(&import_with(r#""status""#, r#""other""#).await), "un cr co un cr co");
}

#[tokio::test]
async fn an_echo_that_is_trimmed_as_in_javascript_matches() {
    let server = Scripted::start(|_, body| {
        reply(207, lawful(&body).to_string().replace('\u{feff}', "").replace(":2,", ":2.0,"))
    })
    .await;
    let members = ["\u{feff}a@example.com", "b@example.com"].map(NewMember::new);
    let result = server.client().bulk_create(&Batch::new(members.clone()).unwrap()).await.unwrap();
    assert_eq!(result.summary.total, 2);
    assert_eq!(server.client().import(members).run().await.to_string(), "1 created, 1 existing");
}

#[tokio::test]
async fn a_list_gives_every_row_that_can_be_read_and_then_names_the_rest() {
    let server = Scripted::start(|n, _| {
        let odd = json!({ "id": Uuid::max(), "email": "a@b.c", "createdAt": "today", "paid": 1 });
        let pagination = json!({ "hasMore": n == 0, "nextCursor": Uuid::max() });
        reply(200, json!({ "data": [{ "email": "no@id.c" }, odd], "pagination": pagination }))
    })
    .await;
    let mut list = server.client().list_members().stream();
    for _ in 0..2 {
        let member = list.next().await.unwrap().unwrap();
        assert_eq!((member.paid, member.created_at), (Some(true), None));
    }
    assert!(
        list.next().await.unwrap().unwrap_err().to_string().starts_with("2 of the list's rows")
    );
    assert!(list.next().await.is_none());
    assert_eq!(list.oddities()[0].value, Some(json!({ "email": "no@id.c" })));
}
