//! The generated builders: updates, lists, what is repeated, and secrets.

use axum::response::IntoResponse;
use serde_json::json;
use sotion_client::types::{
    AccessGroupUpdate, KnownMemberStatus, KnownSortOrder, MemberUpdate, NewGroupMember,
    NewLoginLink, NewWebhook,
};
use sotion_client::{Error, ErrorKind, Uuid};
use sotion_sandbox::{InitialMember, Sandbox};

use crate::{Scripted, client_of, keep_ticking, quick, reply};

#[test]
fn an_update_tells_clearing_from_leaving_in_both_directions() {
    for (update, wire) in [
        (MemberUpdate::new().paid(false), json!({ "paid": false })),
        (MemberUpdate::new().clear_display_name(), json!({ "displayName": null })),
        (
            MemberUpdate::new().display_name("A").status(KnownMemberStatus::Blocked),
            json!({ "displayName": "A", "status": "blocked" }),
        ),
    ] {
        assert_eq!(json!(update), wire);
        assert_eq!(serde_json::from_value::<MemberUpdate>(wire).unwrap(), update);
    }
    assert_eq!(json!(AccessGroupUpdate::new().clear_description()), json!({ "description": null }));
}

#[tokio::test]
async fn a_list_is_one_page_or_every_row() {
    let members = (0..250).map(|n| InitialMember::new(format!("m{n}@example.com")));
    let sandbox = Sandbox::builder().members(members).start().unwrap();
    let client = client_of(&sandbox);
    let oldest_first = || client.list_members().order(KnownSortOrder::Asc);
    let page = tokio::spawn(oldest_first().limit(3)).await.unwrap().unwrap();
    assert_eq!(page.data.len(), 3);
    let cursor = page.pagination.next_cursor.unwrap();
    let rest = oldest_first().after(cursor).stream().all().await.unwrap();
    assert_eq!((rest.len(), rest[0].email.as_str()), (247, "m3@example.com"));
    assert_eq!(sandbox.stats().unwrap().requests, 1 + 3);
}

#[tokio::test(start_paused = true)]
async fn a_login_link_is_asked_for_once_and_other_writes_are_repeated_only_after_a_429() {
    keep_ticking();
    let id = Uuid::nil();
    assert!(serde_json::from_value::<NewLoginLink>(json!({})).is_err());
    for (status, attempts) in [(429, 6), (500, 1), (502, 1)] {
        let server = Scripted::start(move |_, _| reply(status, "")).await;
        let client = server.client();
        client.create_login_link(id, NewLoginLink::new(true)).await.unwrap_err();
        assert_eq!(server.requests(), 1, "{status}");
        client.update_member(id, MemberUpdate::new().paid(true)).await.unwrap_err();
        client.add_group_member(id, NewGroupMember::new(id)).await.unwrap_err();
        client.create_webhook(NewWebhook::new("https://a.example", ["e"])).await.unwrap_err();
        assert_eq!(server.requests(), 1 + 3 * attempts, "{status}");
    }
}

#[tokio::test]
async fn secrets_are_at_hand_and_never_in_debug_output() {
    let sandbox =
        Sandbox::builder().members([InitialMember::new("a@example.com")]).start().unwrap();
    let (client, id) = (client_of(&sandbox), sandbox.members().unwrap()[0].id);
    let link = client.create_login_link(id, NewLoginLink::new(false)).await.unwrap();
    let hook =
        client.create_webhook(NewWebhook::new("https://a.example", ["member.auth"])).await.unwrap();
    let shown = format!("{link:?} {hook:#?}");
    for secret in [&link.url, &hook.secret].map(|secret| secret.as_ref().unwrap().expose()) {
        assert!(secret.len() > 32 && !shown.contains(secret), "{shown}");
    }
}

#[tokio::test]
async fn a_secret_in_an_odd_reply_stays_out_of_the_error() {
    const LINK: &str = "https://site.example/login?token=hush";
    for (status, data) in [(201, json!({ "url": LINK })), (201, json!(LINK)), (303, json!(LINK))] {
        let server = Scripted::start(move |_, _| {
            ([("location", LINK)], reply(status, json!({ "data": data }))).into_response()
        })
        .await;
        let outcome =
            server.client().create_login_link(Uuid::nil(), NewLoginLink::new(false)).await;
        let shown = format!("{outcome:?} {:?}", outcome.as_ref().err().map(Error::head));
        assert!(shown.contains("the-id") && !shown.contains("hush"), "{shown}");
    }
}

#[tokio::test]
async fn a_403_is_about_the_key_unless_the_spec_explains_it() {
    let server = Scripted::start(|_, _| reply(403, "")).await;
    let (client, id) = (server.client(), Uuid::nil());
    assert_eq!(client.remove_group_member(id, id).await.unwrap_err().kind(), ErrorKind::Refused);
    assert_eq!(client.get_member(id).await.unwrap_err().kind(), ErrorKind::KeyRefused);
}

#[tokio::test]
async fn the_health_check_carries_no_key() {
    let (sender, log) = std::sync::mpsc::channel();
    let sandbox = Sandbox::builder().log(move |request| sender.send(request.site).unwrap());
    let sandbox = sandbox.start().unwrap();
    let client = quick(sandbox.key(), sandbox.base_url()).build().unwrap();
    assert_eq!(client.get_health().await.unwrap().status, "ok");
    client.get_site().await.unwrap();
    assert_eq!(log.try_iter().collect::<Vec<_>>(), [None, Some("alpha".to_owned())]);
}
