use std::cell::Cell;

use futures_util::StreamExt;
use serde_json::Value;
use sotion_client::types::NewAccessGroup;
use sotion_client::{Client, ErrorKind, ImportOutcome, NewMember, Stream, Uuid};
use sotion_sandbox::Sandbox;

use crate::{Scripted, all, client_of, numbered, reply};

/// The outcomes' names, as runs: `[("created", 3), ("refused", 1)]`.
async fn runs(
    mut import: impl Stream<Item = sotion_client::Imported> + Unpin,
) -> Vec<(&'static str, usize)> {
    let mut names = Vec::new();
    while let Some(imported) = import.next().await {
        assert_eq!(imported.index, names.len() as u64);
        names.push(imported.outcome.name());
    }
    names.chunk_by(PartialEq::eq).map(|run| (run[0], run.len())).collect()
}

#[tokio::test]
async fn of_two_copies_in_different_batches_the_earlier_is_created() {
    let sandbox = Sandbox::builder().variant("reversed-results".parse().unwrap()).start().unwrap();
    let client = client_of(&sandbox);
    let import =
        client.import(numbered(1000).chain(numbered(1000).skip(500)).chain(numbered(1))).start();
    assert_eq!(tokio::spawn(runs(import)).await.unwrap(), [("created", 1000), ("conflict", 501)]);
    assert_eq!(runs(client.import([]).start()).await, []);
    assert_eq!(sandbox.stats().unwrap().requests, 5);
}

#[tokio::test]
async fn the_input_is_read_only_as_far_as_the_batches_under_way() {
    let sandbox = Sandbox::start().unwrap();
    let read = Cell::new(0);
    let input = numbered(usize::MAX).inspect(|_| read.set(read.get() + 1));
    let import = client_of(&sandbox).import(input).batch_size(10).concurrency(3).start();
    assert_eq!(import.take(25).count().await, 25);
    assert_eq!(read.get(), 60);
}

#[tokio::test]
async fn a_bad_address_does_not_sink_its_neighbours() {
    let sandbox = Sandbox::start().unwrap();
    let mut members: Vec<_> = numbered(500).collect();
    members[7].email = "no address".into();
    assert_eq!(
        runs(client_of(&sandbox).import(members).start()).await,
        [("created", 7), ("refused", 1), ("created", 492)]
    );
    // The refusal, three growing batches of the others, and the bad address alone.
    assert_eq!(sandbox.stats().unwrap().requests, 5);
}

#[tokio::test]
async fn a_plain_looking_address_is_found_when_the_refusal_gives_no_hint() {
    let server = Scripted::start(|_, body: Value| {
        let is_blocked =
            ["\"m0@", "\"m300@"].iter().any(|blocked| body.to_string().contains(blocked));
        if is_blocked { reply(422, "no") } else { all("created", &body) }
    })
    .await;
    assert_eq!(
        runs(server.client().import(numbered(500)).start()).await,
        [("refused", 1), ("created", 299), ("refused", 1), ("created", 199)]
    );
    assert!(server.requests() <= 24, "{}", server.requests());
}

#[tokio::test]
async fn only_an_address_that_the_server_has_refused_is_called_refused() {
    for (period, rest, least_created) in [(2, 0, 50), (2, 1, 50), (3, 0, 1), (20, 0, 0)] {
        let is_good = move |email: &Value| {
            let digits = email.as_str().unwrap().trim_matches(|c: char| !c.is_ascii_digit());
            digits.parse::<usize>().unwrap() % period == rest
        };
        let server = Scripted::start(move |_, body: Value| {
            match body["members"].as_array().unwrap().iter().find(|it| !is_good(&it["email"])) {
                Some(bad) => reply(422, format!("{} is suppressed", bad["email"])),
                None => all("created", &body),
            }
        })
        .await;
        let outcomes: Vec<_> = server.client().import(numbered(100)).start().collect().await;
        for imported in &outcomes {
            match &imported.outcome {
                ImportOutcome::Refused(why) => {
                    assert!(why.to_string().contains(&imported.input.email))
                }
                other => assert!(["created", "not_sent"].contains(&other.name()), "{other}"),
            }
        }
        let created = outcomes.iter().filter(|it| it.outcome.is_member()).count();
        assert!(created >= least_created, "{period}, {rest}: {created}");
    }
}

#[tokio::test]
async fn a_refusal_of_the_whole_request_sets_off_no_search() {
    let group = Uuid::from_u128(7);
    for (status, body, kind, requests) in [
        (401, String::new(), ErrorKind::KeyRefused, 1),
        (403, String::new(), ErrorKind::Refused, 1),
        (404, String::new(), ErrorKind::Refused, 1),
        (400, format!("unknown: {group}"), ErrorKind::Refused, 7),
        (422, "no such group".into(), ErrorKind::Refused, 7),
        (422, "no".into(), ErrorKind::Refused, 7),
    ] {
        let server = Scripted::start(move |_, _| reply(status, &body)).await;
        let mut import = server.client().import(numbered(1700)).groups([group]).start();
        // Only those who were in the one request, or were tried alone, have been refused.
        let refused = if requests == 1 { 20 } else { 6 };
        let runs = runs(&mut import).await;
        let count = |name| runs.iter().filter(|run| run.0 == name).map(|run| run.1).sum::<usize>();
        assert_eq!((count("refused"), count("not_sent")), (refused, 1700 - refused));
        assert_eq!((import.fatal_error().unwrap().kind(), server.requests()), (kind, requests));
    }
}

#[tokio::test]
async fn after_a_lost_reply_nothing_is_called_a_conflict_or_a_failure() {
    for (then, outcome) in
        [("conflict", "created_or_existing"), ("error", "uncertain"), ("created", "created")]
    {
        let server =
            Scripted::start(move |n, body| if n == 0 { reply(504, "") } else { all(then, &body) })
                .await;
        assert_eq!(runs(server.client().import(numbered(2)).start()).await, [(outcome, 2)]);
    }
}

#[tokio::test]
async fn a_fatal_error_tells_done_from_uncertain_and_never_sent() {
    let server =
        Scripted::start(|n, body| if n == 0 { all("created", &body) } else { reply(500, "") })
            .await;
    let import = server.client().import(numbered(40)).batch_size(10).concurrency(1).start();
    assert_eq!(runs(import).await, [("created", 10), ("uncertain", 10), ("not_sent", 20)]);
}

#[tokio::test]
async fn a_stream_is_imported_into_groups_and_a_413_halves_the_batch() {
    let sandbox = Sandbox::builder().fault("small-body-limit".parse().unwrap()).start().unwrap();
    let client: Client = client_of(&sandbox);
    let group = client
        .create_access_group(NewAccessGroup::new("Readers".parse().unwrap()))
        .await
        .unwrap()
        .id;
    let members = futures_util::stream::iter(numbered(500)).then(async |member: NewMember| {
        tokio::task::yield_now().await;
        member.display_name("n".repeat(100))
    });
    let mut import = client.import_stream(members).groups([group, group]).start();
    while let Some(imported) = import.next().await {
        assert!(
            matches!(imported.outcome, ImportOutcome::Created(member) if member.email == imported.input.email)
        );
    }
    assert_eq!(client.list_access_group_members(group).stream().all().await.unwrap().len(), 500);
}
