//! `cleanup` needs no ledger: it finds runs by their tags.

use axum::http::Method;
use sotion_client::{Batch, Client, NewMember};

use crate::gateway::{self, answer};
use crate::{KEY, LivedIn, SHORT, User};

const CLEANUP: &str = "sotion-conformance cleanup";

/// Leaves a run's members on the site, and returns its user and its tag.
async fn kept_run(site: &LivedIn) -> (User, String) {
    let user = User::of(site.url());
    user.run(&format!("{SHORT} --keep --json report.json")).await.is(0, "kept 4 members");
    let tag = user.json("report.json")["run"]["tag"].as_str().unwrap().to_owned();
    (user, tag)
}

#[tokio::test]
async fn a_run_that_may_be_going_is_named_and_an_old_one_is_deleted() {
    let site = LivedIn::start(&[]).await;
    let (_user, tag) = kept_run(&site).await;
    let student = Batch::new([NewMember::new("sct2021001234@example.com")]).unwrap();
    Client::new(KEY, site.url()).unwrap().bulk_create(&student).await.unwrap();

    User::of(site.url()).shell(CLEANUP).await.is(3, &format!("cleanup --run {tag}"));
    assert_eq!(site.strangers(), 5);

    let years_later = gateway::start(site.url(), async |call| {
        let mut reply = call.forward().await;
        reply.headers_mut().insert("date", "Fri, 01 Jan 2100 00:00:00 GMT".parse().unwrap());
        reply
    });
    let elsewhere = User::of(&years_later.await);
    elsewhere.shell(CLEANUP).await.is(0, "deleted 4 members and 3 groups; nothing is left");
    assert_eq!(site.strangers(), 1);
    let written = site.sandbox.stats().unwrap().members_created;
    elsewhere.shell(CLEANUP).await.is(0, "The site lists nothing of any run");
    assert_eq!(site.sandbox.stats().unwrap().members_created, written);
}

#[tokio::test]
async fn a_ledger_counts_under_another_name_for_the_server() {
    let site = LivedIn::start(&[]).await;
    let (user, _) = kept_run(&site).await;
    let url = site.url().replace("127.0.0.1", "localhost");
    user.shell(&format!("{CLEANUP} --base-url {url}")).await.is(0, "nothing is left");
    site.assert_as_it_was();
    assert_eq!(user.ledgers(), [""; 0]);
}

#[tokio::test]
async fn a_search_that_fails_is_no_success() {
    let site = LivedIn::start(&[]).await;
    let url = gateway::start(site.url(), async |call| {
        if call.is(Method::GET, "/members") { answer(500, "") } else { call.forward().await }
    });
    User::of(&url.await).shell(CLEANUP).await.is(3, "not proven, since GET /members got HTTP 500");
}
