//! What a program does around an import: stop it, spawn it, and write its results down.

use std::time::Duration;

use axum::response::IntoResponse;
use futures_util::{StreamExt, stream};
use serde_json::json;
use sotion_client::{ErrorKind, MemberStatus, NewMember};
use sotion_sandbox::Sandbox;

use crate::{Scripted, client_of, numbered, reply};

#[tokio::test]
async fn a_stopped_import_accounts_for_everything_that_it_wrote() {
    let sandbox = Sandbox::builder().latency(Duration::from_millis(30)).start().unwrap();
    let mut import = client_of(&sandbox).import(numbered(usize::MAX)).batch_size(20).start();
    assert_eq!(import.by_ref().take(50).count().await, 50);
    import.stopper().stop();
    let summary = import.finish().await;
    assert_eq!(summary.created, sandbox.members().unwrap().len() as u64);
    assert_eq!(summary.created + summary.not_sent, summary.total);
    assert_eq!(summary.error.unwrap().kind(), ErrorKind::Stopped);
}

#[tokio::test]
async fn a_stop_ends_a_wait_for_the_limiter_and_for_input() {
    let server =
        Scripted::start(|_, _| ([("retry-after", "290")], reply(429, "")).into_response()).await;
    let input = stream::iter(numbered(3)).chain(stream::pending());
    let import = server.client().import_stream(input).batch_size(2);
    let (stopper, running) = (import.stopper(), tokio::spawn(import.run()));
    while server.requests() == 0 {
        tokio::task::yield_now().await;
    }
    stopper.stop();
    assert_eq!((running.await.unwrap().not_sent, server.requests()), (3, 1));
}

#[tokio::test]
async fn borrowed_rows_are_imported_in_a_spawned_task_and_written_as_csv() {
    let sandbox = Sandbox::start().unwrap();
    let client = client_of(&sandbox);
    let rows = [("a@example.com".to_owned(), None), ("b@example.com".to_owned(), Some("B"))];
    let task = tokio::spawn(async move {
        let members =
            rows.iter().map(|(email, name)| NewMember::new(email).maybe_display_name(*name));
        assert_eq!(client.import(members).preview().await.unwrap().new, 2);
        let members =
            rows.iter().map(|(email, name)| NewMember::new(email).maybe_display_name(*name));
        assert!(client.import(members).run().await.is_complete());

        let members = rows.iter().map(|(email, _)| NewMember::new(email));
        let mut import = client.import(members.chain([NewMember::new("c")])).start();
        let mut table = csv::Writer::from_writer(Vec::new());
        while let Some(imported) = import.next().await {
            table.serialize(imported).unwrap();
        }
        String::from_utf8(table.into_inner().unwrap()).unwrap()
    });
    let table = task.await.unwrap();
    assert!(
        table.starts_with("index,email,outcome,id,changes,error\n0,a@example.com,conflict,,,\n")
    );

    let mut table = csv::Writer::from_writer(Vec::new());
    for member in client_of(&sandbox).list_members().stream().all().await.unwrap() {
        assert!(matches!(member.status, Some(MemberStatus::ACTIVE)));
        table.serialize(member).unwrap();
    }
}

#[test]
fn members_that_update_differently_are_not_equal() {
    assert_ne!(NewMember::new("a"), NewMember::new("a").paid(false));
}

#[test]
fn a_member_that_is_stored_and_read_back_gives_paid_only_if_it_did_before() {
    for given in [None, Some(false), Some(true)] {
        let member = NewMember::new("a").display_name("A").maybe_paid(given);
        let stored = json!(member);
        assert_eq!(stored.get("paid"), given.map(Into::into).as_ref());
        let read: NewMember = serde_json::from_value(stored).unwrap();
        assert_eq!((read.paid, read), (given, member));
    }
}
