use std::time::Duration;

use serde_json::json;
use sotion_client::types::NewAccessGroup;
use sotion_client::types::{KnownMemberStatus, MemberStatus};
use sotion_client::{Batch, Client, ErrorKind, ItemOutcome, Uuid};
use sotion_sandbox::Sandbox;

use crate::{Scripted, client_of, numbered, reply, results};

#[tokio::test]
async fn all_ten_operations_work_with_a_pasted_key_and_url() {
    let sandbox = Sandbox::start().unwrap();
    let client =
        Client::new(format!(" {}\r\n", sandbox.key()), format!("{}/", sandbox.base_url())).unwrap();
    let site = client.get_site().await.unwrap();
    assert_eq!((site.slug.as_str(), site.rate_limit().unwrap().remaining), ("alpha", 99_999));
    site.request_id().unwrap().parse::<Uuid>().unwrap();

    let group = client
        .create_access_group(NewAccessGroup::new("Readers".parse().unwrap()))
        .await
        .unwrap()
        .id;
    let created =
        client.bulk_create(&Batch::new(numbered(250)).unwrap().groups([group])).await.unwrap();
    let ItemOutcome::Created(first) = &created.outcomes[0] else { panic!("{created:?}") };
    assert_eq!(client.get_member(first.id).await.unwrap().access_groups[0].id, Some(group));
    assert_eq!(client.list_access_group_members(group).stream().all().await.unwrap().len(), 250);
    let some = client.list_members().q("M24").status(KnownMemberStatus::Active).paid(false);
    assert_eq!(some.stream().all().await.unwrap().len(), 11);
    assert_eq!(
        client.list_webhooks().event("member.created").stream().all().await.unwrap().len(),
        1
    );

    client.delete_member(first.id).await.unwrap();
    client.delete_access_group(group).await.unwrap();
    assert_eq!(client.list_members().stream().all().await.unwrap().len(), 249);
    assert_eq!(client.list_access_groups().stream().all().await.unwrap().len(), 2);
}

#[test]
fn a_batch_of_none_or_too_many_cannot_be_made() {
    assert!(Batch::new(numbered(500)).is_ok());
    for size in [0, 501, usize::MAX] {
        assert_eq!(Batch::new(numbered(size)).unwrap_err().kind(), ErrorKind::InvalidInput);
    }
}

#[tokio::test]
async fn news_in_a_reply_loses_no_result() {
    let member =
        json!({ "id": Uuid::nil(), "email": "m0@example.com", "status": "invited", "avatar": 1 });
    let data = json!([
        { "email": "m2@example.com", "status": "created" },
        { "email": "M1@example.com", "status": "queued" },
        { "email": "m0@example.com", "status": "created", "member": member, "error": null },
    ]);
    let server = Scripted::start(move |_, _| results(data.clone())).await;
    let result = server.client().bulk_create(&Batch::new(numbered(3)).unwrap()).await.unwrap();
    let [ItemOutcome::Created(member), ItemOutcome::Unrecognized(_), ItemOutcome::Unrecognized(_)] =
        &result.outcomes[..]
    else {
        panic!("{result:?}")
    };
    assert_eq!(member.status, Some(MemberStatus::Other("invited".into())));
}

#[tokio::test]
async fn a_list_that_never_ends_is_an_error() {
    let looping = |n: usize| {
        (json!([{ "id": Uuid::nil(), "email": "a@b.c" }]), Some(Uuid::from_u128(n as u128 % 2)))
    };
    let no_cursor = |_| (json!([]), None);
    let ever_empty = |n| (json!([]), Some(Uuid::from_u128(n as u128)));
    for (page, cause) in
        [(looping as fn(_) -> _, "loops"), (no_cursor, "no cursor"), (ever_empty, "stay empty")]
    {
        let server = Scripted::start(move |n, _| {
            let pagination = json!({ "hasMore": true, "nextCursor": page(n).1 });
            reply(200, json!({ "data": page(n).0, "pagination": pagination }))
        })
        .await;
        let error = server.client().list_members().stream().all().await.unwrap_err();
        assert!(
            error.kind() == ErrorKind::Undecodable && error.to_string().contains(cause),
            "{error}"
        );
    }
}

#[tokio::test]
async fn clones_share_the_rate_limit_and_are_never_throttled() {
    let sandbox = Sandbox::builder()
        .rate_limit(5, Duration::from_secs(1))
        .variant("skewed-clock".parse().unwrap())
        .start()
        .unwrap();
    let client = client_of(&sandbox);
    let calls = (0..14)
        .map(|_| client.clone())
        .map(|client| tokio::spawn(async move { client.get_site().await.is_ok() }));
    assert!(
        futures_util::future::try_join_all(calls).await.unwrap().into_iter().all(|is_ok| is_ok)
    );
    assert_eq!(sandbox.stats().unwrap().throttled, 0);
}
