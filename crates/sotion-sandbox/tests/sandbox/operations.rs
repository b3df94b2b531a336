use std::time::Duration;

use serde_json::json;
use sotion_sandbox::Sandbox;

use crate::Api;

#[tokio::test]
async fn an_address_is_unique_in_its_site_and_nowhere_else() {
    let sandbox = Sandbox::start().unwrap();
    let (first, second) =
        (Api::of(&sandbox), Api::new(sandbox.base_url(), sandbox.sites()[1].key()));
    let reply = first.create(["A@example.com", "a@EXAMPLE.com"]).await;
    assert_eq!((reply.status, reply.column("status")), (207, vec!["created", "conflict"]));
    assert_eq!(reply.body["summary"], json!({ "total": 2, "created": 1, "failed": 1 }));
    assert_eq!(second.create(["a@example.com"]).await.column("status"), ["created"]);

    let path = format!("/members/{}", reply.body["data"][0]["member"]["id"].as_str().unwrap());
    assert_eq!((second.get(&path).await.status, second.delete(&path).await), (404, 404));
    assert_eq!(first.get(&path).await.body["data"]["email"], "a@example.com");
    assert_eq!((first.delete(&path).await, first.delete(&path).await), (204, 404));
}

#[tokio::test]
async fn pages_run_newest_first_and_a_cursor_outlives_its_row() {
    let sandbox = Sandbox::start().unwrap();
    let api = Api::of(&sandbox);
    api.create((1..=5).map(|n| format!("{n}@example.com"))).await;
    let page = api.get("/members?limit=3").await;
    assert_eq!(page.column("email"), ["5@example.com", "4@example.com", "3@example.com"]);
    let cursor = page.body["pagination"]["nextCursor"].as_str().unwrap();
    assert_eq!(api.delete(&format!("/members/{cursor}")).await, 204);
    let page = api.get(&format!("/members?limit=2&after={cursor}")).await;
    assert_eq!(page.column("email"), ["2@example.com", "1@example.com"]);
    assert_eq!(page.body["pagination"], json!({ "hasMore": false, "nextCursor": null }));
}

#[tokio::test]
async fn filters_take_their_text_as_text() {
    let sandbox = Sandbox::start().unwrap();
    let api = Api::of(&sandbox);
    let members = json!([{ "email": "a_b@example.com", "displayName": "ÉMILE", "paid": true }, { "email": "axb@example.com" }]);
    api.post("/members/bulk", json!({ "members": members })).await;
    for (query, count) in [
        ("q=A_B", 1),
        ("q=%25", 0),
        ("q=émile", 1),
        ("q='", 0),
        ("email=AXB@example.com", 1),
        ("email=xb@example.com", 0),
        ("paid=true", 1),
        ("verified=false", 2),
        ("status=blocked", 0),
    ] {
        assert_eq!(
            api.get(&format!("/members?{query}")).await.column("email").len(),
            count,
            "{query}"
        );
    }
    for query in ["email=", "email=axb"] {
        assert_eq!(api.get(&format!("/members?{query}")).await.status, 400, "{query}");
    }
}

#[tokio::test]
async fn custom_groups_take_members_and_scope_groups_are_read_only() {
    let sandbox = Sandbox::start().unwrap();
    let api = Api::of(&sandbox);
    let groups = api.get("/access-groups").await;
    assert_eq!(groups.column("type"), ["custom", "scope"]);
    let [custom, scope] = groups.column("id")[..] else { panic!() };
    let into = |group| {
        api.post(
            "/members/bulk",
            json!({ "members": [{ "email": "a@example.com" }], "accessGroupIds": [group] }),
        )
    };

    assert_eq!((into(scope).await.status, into(custom).await.status), (403, 207));
    let listed = api.get(&format!("/access-groups/{custom}/members")).await;
    assert_eq!(
        (listed.column("email"), listed.body["data"][0].get("createdAt")),
        (vec!["a@example.com"], None)
    );
    assert_eq!(api.get("/access-groups").await.body["data"][0]["memberCount"], 1);
    assert_eq!(api.post("/access-groups", json!({ "name": "Newsletter" })).await.status, 409);
    assert_eq!(api.delete(&format!("/access-groups/{scope}")).await, 403);
    assert_eq!(api.delete(&format!("/access-groups/{custom}")).await, 204);
    assert_eq!(sandbox.members().unwrap().len(), 1);
}

#[tokio::test]
async fn the_rate_limit_is_for_each_site_and_stops_writes() {
    let sandbox = Sandbox::builder().rate_limit(2, Duration::from_hours(1)).start().unwrap();
    let api = Api::of(&sandbox);
    assert_eq!(api.get("/site").await.headers["x-ratelimit-remaining"], "1");
    assert_eq!(api.get("/site").await.headers["x-ratelimit-remaining"], "0");
    let refused = api.create(["a@example.com"]).await;
    assert!(
        refused.status == 429
            && refused.headers.contains_key("retry-after")
            && sandbox.members().unwrap().is_empty()
    );
    assert_eq!(
        Api::new(sandbox.base_url(), sandbox.sites()[1].key()).get("/site").await.body["data"]["slug"],
        "beta"
    );
}
