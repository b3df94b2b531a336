//! "Nothing is left" is said only with proof, and the proof is cheap.

use std::collections::HashMap;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use axum::http::Method;
use futures_util::future::join_all;
use sotion_client::types::NewAccessGroup;
use sotion_client::{Batch, Client, NewMember};
use sotion_sandbox::Sandbox;

use crate::gateway::{self, answer};
use crate::{KEY, LivedIn, SECOND_KEY, User, paused};

const TAG: &str = "sct0123456789";
const LEDGER: &str = ".sotion-conformance/sct0123456789.jsonl";
const BY_TAG: &str = "sotion-conformance cleanup --run sct0123456789";

async fn add(site: &LivedIn, members: impl Iterator<Item = NewMember>) {
    let client = Client::new(KEY, site.url()).unwrap();
    client.bulk_create(&Batch::new(members).unwrap()).await.unwrap();
}

/// A site with members of a run whose ledger is gone.
async fn littered(quirks: &[&str], count: usize) -> LivedIn {
    let site = LivedIn::start(quirks).await;
    let member = |n| match n % 2 {
        0 => NewMember::new(format!("{TAG}{n}@example.com")).display_name("名前 NAME"),
        _ => NewMember::new(format!("me@{TAG}{n}.example.com")),
    };
    add(&site, (0..count).map(member)).await;
    site
}

fn requests(site: &LivedIn) -> u64 {
    site.sandbox.stats().unwrap().requests
}

#[tokio::test]
async fn a_run_ends_clean_at_little_cost_whatever_is_wrong_with_the_list() {
    let check = async |quirk: &str, most_reads: usize| {
        let site = LivedIn::start(quirk.split_terminator(',').collect::<Vec<_>>().as_slice()).await;
        // The clean-up begins with a search for the tag alone.
        let reads = Arc::new(AtomicUsize::new(0));
        let count = Arc::clone(&reads);
        let url = gateway::start(site.url(), move |call| {
            let mut parts = call.parts.uri.query().unwrap_or_default().split('&');
            let begins = parts.any(|part| part.starts_with("q=sct") && part.len() == 15);
            if call.is(Method::GET, "") && (begins || count.load(SeqCst) > 0) {
                count.fetch_add(1, SeqCst);
            }
            async move { call.forward().await }
        });
        let user = User::of(&url.await);
        let output = user.run("--case full-batch --shrink-budget 0 --json report.json").await;
        assert!(output.text.contains("nothing is left"), "{quirk}: {}", output.text);
        site.assert_as_it_was();
        assert!((1..=most_reads).contains(&reads.load(SeqCst)), "{quirk}: {reads:?}");
        let made = site.sandbox.stats().unwrap().members_created - site.residents.len() as u64;
        assert_eq!(user.json("report.json")["cost"]["members_created"], made, "{quirk}");
    };
    // Seven pages of members, a last search, a look at the newest, and the groups before and after.
    join_all([
        check("", 11),
        check("pages-by-created-at", 20),
        check("pages-repeat-row", 11),
        check("search-finds-nobody", 19),
        check("search-miss-cached", 11),
        check("conflict-stores-second-row", 15),
        check("ignored-search", 14),
    ])
    .await;
}

#[tokio::test]
async fn with_no_ledger_a_search_that_finds_nobody_is_no_proof() {
    let site = littered(&["search-finds-nobody"], 4).await;
    add(&site, (0..400).map(|n| NewMember::new(format!("newer{n}@example.com")))).await;
    User::of(site.url()).shell(BY_TAG).await.is(0, "deleted 4 members");
    assert_eq!(site.strangers(), 400);
}

#[tokio::test]
async fn a_list_with_only_a_first_page_is_emptied_but_proves_nothing_among_strangers() {
    for (quirks, status, code, saying) in [
        (&[][..], 400, 0, "deleted 230 members and 0 groups; nothing is left"),
        (&[], 500, 0, "deleted 230 members and 0 groups; nothing is left"),
        (&["ignored-search"], 500, 3, "not proven"),
    ] {
        let site = littered(quirks, 230).await;
        let url = gateway::start(site.url(), move |call| async move {
            if call.lists_members("after=") { answer(status, "") } else { call.forward().await }
        });
        User::of(&url.await).shell(BY_TAG).await.is(code, saying);
        site.assert_as_it_was();
    }
}

#[tokio::test]
async fn groups_that_cannot_be_listed_are_not_taken_to_be_gone() {
    let site = littered(&[], 1).await;
    let url = gateway::start(site.url(), async |call| {
        if call.is(Method::GET, "/access-groups") { answer(500, "") } else { call.forward().await }
    });
    User::of(&url.await).shell(BY_TAG).await.is(3, "not proven").is(3, "/access-groups");
}

#[tokio::test]
async fn a_ledger_that_is_empty_damaged_or_cut_short_is_no_proof() {
    let header = r#"{"format_version":1,"base_url":"URL","site":"alpha","second_site":null}"#;
    for text in ["", "\0\0\0", &header[..30], header, &format!("{header}\n{{\"eve")] {
        for command in [BY_TAG, "sotion-conformance cleanup"] {
            let site = littered(&[], 3).await;
            let user = User::of(site.url());
            user.write(LEDGER, text.replace("URL", site.url()));
            user.shell(command).await.is(0, "deleted 3 members");
            site.assert_as_it_was();
            assert_eq!(user.ledgers(), [""; 0]);
        }
    }
    let other_target = LivedIn::start(&[]).await;
    let user = User::of(other_target.url());
    user.write(LEDGER, "");
    user.shell("sotion-conformance cleanup").await.is(3, "another target");
    assert_eq!(user.ledgers().len(), 1);
}

#[tokio::test]
async fn a_list_that_is_not_valid_json_still_leads_to_the_members() {
    let half_a_pair = |body: String| body.replace("NAME", r"\ud83d").into_bytes();
    // As a `Content-Length` that counts characters, not bytes.
    let short = |body: String| body.as_bytes()[..body.chars().count()].to_vec();
    for damage in [half_a_pair as fn(String) -> Vec<u8>, short] {
        let site = littered(&[], 130).await;
        let url = gateway::start(site.url(), move |call| async move {
            call.forward_bytes(|body| damage(String::from_utf8(body).unwrap())).await
        });
        let before = requests(&site);
        User::of(&url.await).shell(BY_TAG).await.is(0, "deleted 130 members");
        site.assert_as_it_was();
        assert!(requests(&site) - before < 145);
    }
}

#[tokio::test(start_paused = true)]
async fn a_write_that_lands_after_its_gateway_error_is_waited_for() {
    let check = async |status, body: &'static str, path: &'static str| {
        let site = LivedIn::start(&[]).await;
        let (posts, (landed, mut has_landed)) =
            (Arc::new(AtomicUsize::new(0)), tokio::sync::mpsc::channel(1));
        let url = gateway::start(site.url(), move |call| {
            let is_late = call.is(Method::POST, path) && posts.fetch_add(1, SeqCst) == 0;
            let landed = landed.clone();
            async move {
                if !is_late {
                    return call.forward().await;
                }
                tokio::spawn(async move {
                    tokio::time::sleep(Duration::from_secs(6)).await;
                    landed.send(call.forward().await.status()).await
                });
                answer(status, body)
            }
        });
        let code = i32::from(status == 500 && path == "/bulk");
        let suite = paused::suite(paused::target(&url.await)).case("three-groups");
        paused::run(suite).await.0.is(code, "nothing is left");
        assert!(has_landed.recv().await.unwrap().is_success());
        site.assert_as_it_was();
    };
    join_all([
        check(502, "", "/bulk"),
        check(503, "", "/bulk"),
        check(500, r#"{"error":"Deadline exceeded."}"#, "/bulk"),
        check(500, "", "/access-groups"),
        check(524, "", "/access-groups"),
    ])
    .await;
}

#[tokio::test]
async fn the_second_site_is_swept_too() {
    let site = LivedIn::start(&[]).await;
    let client = Client::new(SECOND_KEY, site.url()).unwrap();
    client
        .create_access_group(NewAccessGroup::new(format!("{TAG}g").parse().unwrap()))
        .await
        .unwrap();
    let user = User::of(site.url()).with("SOTION_SECOND_API_KEY", SECOND_KEY);
    user.shell(BY_TAG).await.is(0, "deleted 0 members and 1 group; nothing is left");
}

#[tokio::test]
async fn the_last_of_an_allowance_goes_into_deletions_which_are_all_counted() {
    let sandbox = Sandbox::builder().rate_limit(50, Duration::from_mins(15)).start().unwrap();
    let members = (0..450).map(|n| NewMember::new(format!("{TAG}{n}@example.com")));
    let client = Client::new(KEY, sandbox.base_url()).unwrap();
    client.bulk_create(&Batch::new(members).unwrap()).await.unwrap();
    // One request has made them, one checks the key, two find the run, and one lists a page.
    let output = User::of(sandbox.base_url()).shell(BY_TAG).await;
    output.is(3, "the deletion of 45 members").is(3, "not proven").is(3, "--max-wait");
    assert_eq!(sandbox.members().unwrap().len(), 450 - 45);
}

#[tokio::test]
async fn with_no_ledger_what_could_not_be_searched_is_named() {
    let site = littered(&[], 1).await;
    let url = gateway::start(site.url(), async |call| {
        if call.is(Method::GET, "/access-groups") { answer(404, "") } else { call.forward().await }
    });
    let output = User::of(&url.await).shell(BY_TAG).await;
    output.is(0, "nothing is left where it could look. Not searched: groups");
    output.is(0, "a second site");
    let user = User::of(site.url()).with("SOTION_SECOND_API_KEY", SECOND_KEY);
    user.shell(BY_TAG).await.is(0, "the site lists nothing with this tag\n");
}

#[tokio::test]
async fn a_list_of_nobody_is_no_proof_where_groups_have_members() {
    let site = LivedIn::start(&[]).await;
    let client = Client::new(KEY, site.url()).unwrap();
    let group = client
        .create_access_group(NewAccessGroup::new(format!("{TAG}g").parse().unwrap()))
        .await
        .unwrap();
    let batch = Batch::new([NewMember::new(format!("{TAG}@example.com"))]).unwrap();
    client.bulk_create(&batch.groups([group.id])).await.unwrap();
    let url = gateway::start(site.url(), async |call| match call.lists_members("") {
        true => answer(200, r#"{"data":[],"pagination":{"hasMore":false,"nextCursor":null}}"#),
        false => call.forward().await,
    });
    User::of(&url.await).shell(BY_TAG).await.is(3, "not proven, since GET /members did not show");
}

#[tokio::test]
async fn members_that_a_cached_list_still_shows_are_neither_deleted_nor_left() {
    let (site, cache) = (littered(&[], 5).await, Arc::new(Mutex::new(HashMap::new())));
    let url = gateway::start(site.url(), move |call| {
        let cache = Arc::clone(&cache);
        async move {
            let cached = |body| {
                let mut cache = cache.lock().unwrap();
                String::clone(cache.entry(call.parts.uri.clone()).or_insert(body))
            };
            if call.lists_members("") {
                call.forward_and(cached).await
            } else {
                call.forward().await
            }
        }
    });
    let output = User::of(&url.await).shell(BY_TAG).await;
    output.is(3, "0 groups; no read confirms the deletion of 5 members").is(3, "from a cache");
    site.assert_as_it_was();
}

#[tokio::test]
async fn a_named_run_that_a_stale_list_lacks_is_not_taken_to_be_gone() {
    let site = littered(&[], 3).await;
    let url = gateway::start(site.url(), async |call| match call.lists_members("") {
        true => answer(200, r#"{"data":[],"pagination":{"hasMore":false,"nextCursor":null}}"#),
        false => call.forward().await,
    });
    User::of(&url.await).shell(BY_TAG).await.is(3, "not proven");
}

#[tokio::test]
async fn a_group_that_a_killed_clean_up_has_deleted_is_not_waited_for() {
    let site = LivedIn::start(&[]).await;
    let user = User::of(site.url());
    let header = format!(r#"{{"format_version":1,"base_url":"{}","site":"alpha"}}"#, site.url());
    let id = "00000000-0000-4000-8000-000000000001";
    let group = format!(r#"{{"event":"group_made","site":"first","name":"{TAG}g","id":"{id}"}}"#);
    user.write(LEDGER, format!("{header}\n{group}\n"));
    user.shell("sotion-conformance cleanup").await.is(0, "");
    assert_eq!(user.ledgers(), [""; 0]);
}
