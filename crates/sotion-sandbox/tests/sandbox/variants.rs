//! Variants stay lawful where they meet each other, or a second view.

use std::collections::HashSet;
use std::time::Duration;

use serde_json::json;
use sotion_sandbox::{Fault, Sandbox, Variant};

use crate::Api;

fn start(variants: &[&str]) -> (Sandbox, Api) {
    let variants = variants.iter().map(|name| name.parse().unwrap());
    let sandbox =
        variants.fold(Sandbox::builder(), sotion_sandbox::Builder::variant).start().unwrap();
    let api = Api::of(&sandbox);
    (sandbox, api)
}

#[test]
fn no_name_is_used_twice() {
    let mut seen = HashSet::new();
    for name in Fault::all().map(Fault::name).chain(Variant::all().map(Variant::name)) {
        assert!(seen.insert(name), "{name}");
    }
}

#[tokio::test]
async fn another_code_leaves_an_error_that_a_fault_has_made_text() {
    let builder = Sandbox::builder().variant("other-codes".parse().unwrap());
    let sandbox = builder.fault("error-as-text".parse().unwrap()).start().unwrap();
    let reply = Api::of(&sandbox).create(["a@example.com"; 2]).await;
    assert_eq!((reply.status, &reply.body["data"][1]["error"]), (207, &json!("Taken.")));
}

#[tokio::test]
async fn a_member_that_came_back_reads_as_it_was_reported() {
    let (_sandbox, api) = start(&[
        "skewed-clock",
        "read-lag",
        "unknown-verified",
        "offset-timestamps",
        "deleted-ids-reused",
    ]);
    let id = api.create(["a@example.com"]).await.body["data"][0]["member"]["id"].clone();
    let path = format!("/members/{}", id.as_str().unwrap());
    assert_eq!(api.delete(&path).await, 204);
    let members = json!([{ "email": "a@example.com", "displayName": "New" }]);
    let reply = api.post("/members/bulk", json!({ "members": members })).await;
    let mut member = reply.body["data"][0]["member"].clone();
    assert_eq!((&member["id"], &member["displayName"]), (&id, &json!("New")));

    tokio::time::sleep(Duration::from_millis(350)).await;
    assert_eq!(api.get("/members?q=new").await.body["data"], json!([member]));
    member["accessGroups"] = json!([]);
    assert_eq!(api.get(&path).await.body["data"], member);
}

#[tokio::test]
async fn sporadic_errors_do_not_add_up() {
    let (sandbox, api) = start(&["frequent-errors", "periodic-errors", "sporadic-errors"]);
    for batch in 0..10 {
        api.create((0..500).map(|n| format!("{batch}.{n}@example.com"))).await;
    }
    assert!((4750..4900).contains(&sandbox.members().unwrap().len()));
}

#[tokio::test]
async fn nothing_invisible_makes_a_second_member() {
    let (_sandbox, api) = start(&["lenient-addresses", "item-errors"]);
    let reply = api
        .create([" a@example.com\n", "a@example.com", "a @example.com", "a\0@example.com"])
        .await;
    assert_eq!(reply.column("status"), ["created", "conflict", "error", "error"]);
}

#[tokio::test]
async fn a_body_far_beyond_any_valid_one_is_not_handed_to_the_layers() {
    let sandbox = Sandbox::builder().fault("oversize-cut-short".parse().unwrap()).start().unwrap();
    for (size, status) in [(1000, 207), (30_000, 400)] {
        let emails = (0..size).map(|n| format!("{n}@example.com"));
        assert_eq!(Api::of(&sandbox).create(emails).await.status, status);
    }
}
