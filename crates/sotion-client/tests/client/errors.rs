//! What each failure looks like, and which are retried.

use std::time::Duration;

use axum::body::Body;
use axum::response::IntoResponse;
use serde_json::json;
use sotion_client::{Batch, Client, Error, ErrorKind, RetryPolicy, Uuid};

use crate::{KEY, Scripted, all, keep_ticking, numbered, quick, reply, results};

async fn bulk_error(client: &Client) -> Error {
    client.bulk_create(&Batch::new(numbered(1)).unwrap()).await.unwrap_err()
}

#[tokio::test]
async fn each_kind_keeps_status_request_id_and_body_and_only_a_429_is_resent() {
    use ErrorKind::*;
    for (status, body, kind, may_have_written, requests) in [
        (401, r#"{"error":"No key."}"#, KeyRefused, false, 1),
        (403, "<html>Forbidden</html>", Gateway, false, 1),
        (422, r#"{"error":{"code":"bad","message":"No."}}"#, Refused, false, 1),
        (429, "", RateLimited, false, 6),
        (502, "<html>Bad gateway</html>", Server, true, 1),
        (301, "", Undecodable, true, 1),
        (200, "<html>Log in</html>", Gateway, true, 1),
        (207, r#"{"data":[],"summary":{"total":1,"created":1,"failed":0}}"#, Unmatched, true, 1),
    ] {
        let server =
            Scripted::start(move |_, _| ([("location", "/elsewhere")], reply(status, body))).await;
        let error = bulk_error(&server.client()).await;
        assert_eq!(
            (error.kind(), error.may_have_written(), server.requests()),
            (kind, may_have_written, requests),
            "{error}"
        );
        assert_eq!(
            (error.status().unwrap().as_u16(), error.request_id(), error.body()),
            (status, Some("the-id"), Some(body.as_bytes()))
        );
        assert_eq!(
            error.server_message(),
            [(401, "No key."), (422, "No.")]
                .iter()
                .find(|(with, _)| *with == status)
                .map(|(_, text)| *text)
        );
    }
}

#[tokio::test]
async fn a_read_is_retried_after_a_5xx_and_a_deletion_is_not() {
    let server = Scripted::start(|n, _| {
        if n == 2 { reply(200, json!({ "data": { "slug": "s" } })) } else { reply(503, "") }
    })
    .await;
    assert_eq!(server.client().get_site().await.unwrap().slug, "s");
    assert_eq!(
        server.client().delete_member(Uuid::nil()).await.unwrap_err().kind(),
        ErrorKind::Server
    );
    assert_eq!(server.requests(), 4);
}

#[tokio::test(start_paused = true)]
async fn writes_are_repeated_on_request_but_never_a_batch() {
    keep_ticking();
    let server = Scripted::start(|n, _| reply(if n == 2 { 204 } else { 502 }, "")).await;
    let retry = RetryPolicy::default().repeat_writes(true);
    let client = quick(KEY, &server.base_url).retry(retry).build().unwrap();
    assert_eq!(client.delete_member(Uuid::nil()).await.unwrap().head().status(), 204);
    assert_eq!((bulk_error(&client).await.kind(), server.requests()), (ErrorKind::Server, 4));
}

#[tokio::test]
async fn a_429_is_waited_out_unless_the_wait_is_too_long() {
    for (wait, is_ok, requests) in [("0", true, 2), ("86400", false, 1)] {
        let server = Scripted::start(move |n, body| {
            if n == 0 {
                ([("retry-after", wait)], reply(429, "")).into_response()
            } else {
                all("created", &body)
            }
        })
        .await;
        let outcome = server.client().bulk_create(&Batch::new(numbered(1)).unwrap()).await;
        assert_eq!((outcome.is_ok(), server.requests()), (is_ok, requests));
    }
}

#[tokio::test]
async fn only_a_failed_connect_is_known_to_have_written_nothing() {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let client = quick(KEY, &format!("http://{}", listener.local_addr().unwrap()))
        .timeout(Duration::from_millis(200))
        .build()
        .unwrap();
    let hung = bulk_error(&client).await;
    assert!(
        hung.kind() == ErrorKind::Transport && hung.is_timeout() && hung.may_have_written(),
        "{hung:?}"
    );
    // Another test could take the listener's port once it is free, so this is one that none can.
    let down = bulk_error(&quick(KEY, "http://127.0.0.1:1").build().unwrap()).await;
    assert!(down.kind() == ErrorKind::Transport && !down.may_have_written(), "{down:?}");
}

#[tokio::test]
async fn an_endless_reply_is_given_up() {
    let endless = || {
        Body::from_stream(futures_util::stream::repeat(Ok::<_, std::convert::Infallible>(
            vec![b' '; 65536],
        )))
    };
    let server = Scripted::start(move |_, _| endless()).await;
    assert_eq!(bulk_error(&server.client()).await.kind(), ErrorKind::ReplyTooLarge);
}

#[tokio::test]
async fn the_key_is_printed_nowhere_and_a_servers_text_stays_text() {
    let server = Scripted::start(|n, _| match n {
        0 => {
            ([("x-echo", KEY)], reply(401, json!({ "error": format!("\u{1b}[2J\nbad key {KEY}") })))
                .into_response()
        }
        _ => results(
            json!([{ "email": "m0@example.com", "status": "error", "error": { "message": KEY } }]),
        ),
    })
    .await;
    let client = server.client();
    let error = bulk_error(&client).await;
    let result = client.bulk_create(&Batch::new(numbered(1)).unwrap()).await;
    let swapped = Client::new(&server.base_url, KEY).unwrap_err();
    let shown = format!(
        "{error} {error:?} {:?} {result:?} {client:?} {:?} {swapped}",
        error.head(),
        Client::builder(KEY)
    );
    assert!(
        !shown.contains(KEY)
            && !shown.contains(['\u{1b}', '\n'])
            && shown.contains("bad key [redacted]"),
        "{shown}"
    );
}

#[test]
fn unusable_settings_are_refused_before_anything_is_sent() {
    for (key, url) in [
        ("", "http://127.0.0.1"),
        ("so_a\nb", "http://127.0.0.1"),
        (KEY, ""),
        (KEY, "localhost:80"),
        (KEY, "http://a:b@127.0.0.1"),
        (KEY, "http://127.0.0.1/?a"),
    ] {
        assert_eq!(Client::new(key, url).unwrap_err().kind(), ErrorKind::Config, "{key:?} {url}");
    }
}

#[tokio::test]
async fn an_error_names_its_operation_and_its_cause() {
    let refusing = async |status| {
        Scripted::start(move |_, _| reply(status, r#"{"error":"No."}"#)).await.client()
    };
    for (error, operation, cause) in [
        (
            refusing(404).await.get_member(Uuid::nil()).await.unwrap_err(),
            "GET /members/{memberId}",
            "nothing with this id",
        ),
        (refusing(404).await.get_site().await.unwrap_err(), "GET /site", "base URL"),
        (
            refusing(403).await.list_access_groups().stream().all().await.unwrap_err(),
            "GET /access-groups",
            "plan has no access groups",
        ),
        (
            bulk_error(&quick(KEY, "http://127.0.0.1:1").build().unwrap()).await,
            "POST /members/bulk",
            "refused",
        ),
    ] {
        let text = error.to_string();
        assert!(text.starts_with(operation) && text.contains(cause), "{text}");
        assert_eq!(error.operation(), Some(operation));
        assert_ne!(error.kind(), ErrorKind::KeyRefused);
    }
}
