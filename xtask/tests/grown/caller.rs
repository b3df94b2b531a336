//! A user's program. It is compiled only against the client that `growth.yaml` gives.

use std::sync::mpsc::{Receiver, channel};

use axum::http::{HeaderMap, StatusCode, Uri};
use serde_json::{Value, json};
use sotion_client::types::*;
use sotion_client::{Batch, Client, ErrorKind, List, Reply, Uuid};

/// A client, and what its server receives. The server gives these replies in turn.
async fn serve(replies: Vec<(u16, String)>) -> (Client, Receiver<(String, HeaderMap, Value)>) {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let client = Client::new("so_the_key", format!("http://{}", listener.local_addr().unwrap()));
    let (sender, received) = channel();
    let replies = std::sync::Arc::new(std::sync::Mutex::new(replies.into_iter()));
    let handler = move |uri: Uri, headers: HeaderMap, body: String| async move {
        sender.send((uri.to_string(), headers, body.parse().unwrap_or_default())).unwrap();
        let (status, body) = replies.lock().unwrap().next().unwrap();
        (StatusCode::from_u16(status).unwrap(), body)
    };
    tokio::spawn(axum::serve(listener, axum::Router::new().fallback(handler)).into_future());
    (client.unwrap(), received)
}

#[tokio::test]
async fn a_new_list_streams_through_the_transport() {
    let page = |code, next: Option<Uuid>| {
        let row = json!({ "code": code, "state": "lapsed", "link": "hush" });
        let pagination = json!({ "hasMore": next.is_some(), "nextCursor": next });
        (200, json!({ "data": [row], "pagination": pagination }).to_string())
    };
    let replies = vec![page("a", Some(Uuid::nil())), (502, String::new()), page("b", None)];
    let (client, received) = serve(replies).await;
    let list: List<Invitation> =
        client.list_invitations().type_(ListInvitationsType::Open).stream();
    let rows = list.all().await.unwrap();
    assert_eq!(rows[1].state, Some(InvitationState::Other("lapsed".into())));
    assert_eq!(rows[1].link.as_ref().unwrap().expose(), "hush");
    assert!(!format!("{rows:?}").contains("hush"));

    let (target, headers, _) = received.try_iter().nth(2).unwrap();
    assert_eq!(target, format!("/invitations?after={}&limit=100&type=open", Uuid::nil()));
    assert_eq!(headers["authorization"], "Bearer so_the_key");
}

#[tokio::test]
async fn new_operations_give_our_replies_and_errors() {
    let (client, received) = serve(vec![
        (200, json!({ "data": { "code": "a b" } }).to_string()),
        (409, json!({ "error": "Used." }).to_string()),
        (200, "email\n".to_owned()),
    ])
    .await;
    let update = || UpdateInvitationBody::new().clear_note().tags([""; 0]);
    let reply: Reply<Invitation> = client.update_invitation("a b", update()).await.unwrap();
    let (target, _, body) = received.recv().unwrap();
    assert_eq!((reply.code.as_str(), target.as_str()), ("a b", "/invitations/a%20b"));
    assert_eq!(body, json!({ "note": null, "tags": [] }));

    let error = client.update_invitation("a", update()).await.unwrap_err();
    assert_eq!((error.kind(), error.server_message()), (ErrorKind::Refused, Some("Used.")));
    // A URL would fold these away, and the request would reach another operation.
    for code in ["", ".", "..", "..\\members"] {
        let error = client.update_invitation(code, update()).await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidInput);
    }
    assert_eq!(client.export_members().await.unwrap().body(), b"email\n");
    assert_eq!(received.try_iter().last().unwrap().1["accept"], "text/csv");
}

#[tokio::test]
async fn new_fields_and_parameters_have_setters() {
    let (client, received) = serve(vec![(400, String::new()); 3]).await;
    let member = NewMember::new("a@example.com").locale("de").tier(KnownNewMemberTier::Gold);
    let member = member.address(NewMemberAddress::new().city("Ulm"));
    client.bulk_create_members(BulkCreateRequest::new([member]).dry_run(true)).await.unwrap_err();
    let member = json!({
        "email": "a@example.com", "locale": "de", "tier": "gold",
        "address": { "city": "Ulm" },
    });
    assert_eq!(received.recv().unwrap().2, json!({ "members": [member], "dryRun": true }));

    client.list_members().a_plan("gold").await.unwrap_err();
    assert_eq!(received.recv().unwrap().0, "/members?aPlan=gold");
    client.delete_member(Uuid::nil()).x_reason("asked").await.unwrap_err();
    assert_eq!(received.recv().unwrap().1["x-reason"], "asked");
    assert_eq!(json!(MemberUpdate::new().clear_locale()), json!({ "locale": null }));
    assert_eq!(sotion_client::MAX_BATCH_SIZE, 1234);
}

#[tokio::test]
async fn the_other_operations_are_unchanged() {
    let sandbox = sotion_sandbox::Sandbox::start().unwrap();
    let client = Client::new(sandbox.key(), sandbox.base_url()).unwrap();
    let group = client.create_access_group(NewAccessGroup::new("Readers".parse().unwrap())).await.unwrap().id;
    let batch = Batch::new([NewMember::new("a@example.com").paid(true)]).unwrap().groups([group]);
    assert_eq!(client.bulk_create(&batch).await.unwrap().summary.created, 1);
    let id = client.list_members().paid(true).stream().all().await.unwrap()[0].id;
    assert_eq!(client.get_member(id).await.unwrap().access_groups[0].id, Some(group));
    assert_eq!(client.get_site().await.unwrap().slug, "alpha");
    client.delete_member(id).await.unwrap();
}
