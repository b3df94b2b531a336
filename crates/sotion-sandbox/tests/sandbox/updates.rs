//! The operations on one member, group or webhook.

use chrono::{DateTime, Utc};
use serde_json::{Value, json};
use sotion_sandbox::{InitialMember, Sandbox};

use crate::Api;

#[tokio::test]
async fn one_member_is_created_with_all_its_groups_or_not_at_all() {
    let sandbox = Sandbox::start().unwrap();
    let api = Api::of(&sandbox);
    let groups = api.get("/access-groups").await;
    let [custom, scope] = groups.column("id")[..] else { panic!() };
    let create = |ids: Value| {
        api.post("/members", json!({ "email": " A@example.com ", "accessGroupIds": ids }))
    };
    assert_eq!(create(json!([custom, scope])).await.status, 403);
    assert!(sandbox.members().unwrap().is_empty());

    let created = create(json!([custom])).await;
    assert_eq!((created.status, &created.body["data"]["email"]), (201, &json!("a@example.com")));
    assert_eq!(created.body["data"]["accessGroups"][0]["id"], custom);
    assert_eq!(api.get(created.location()).await.body, created.body);
    assert_eq!(create(json!([])).await.status, 409);
}

#[tokio::test]
async fn an_update_changes_what_it_names_and_nothing_else() {
    let sandbox =
        Sandbox::builder().members([InitialMember::new("taken@example.com")]).start().unwrap();
    let api = Api::of(&sandbox);
    let member =
        api.post("/members", json!({ "email": "a@example.com", "displayName": "Old" })).await;
    let group = api.post("/access-groups", json!({ "name": "G", "description": "Old" })).await;
    let stranger = Api::new(sandbox.base_url(), sandbox.sites()[1].key());
    for (path, text, change, clash) in [
        (
            member.location(),
            "displayName",
            json!({ "email": "b@example.com" }),
            json!({ "email": "TAKEN@example.com", "displayName": null }),
        ),
        (
            group.location(),
            "description",
            json!({ "name": "H" }),
            json!({ "name": "Newsletter", "description": null }),
        ),
    ] {
        assert_eq!(api.patch(path, clash).await.status, 409);
        assert_eq!(api.patch(path, json!({ "unknown": 1 })).await.status, 400);
        assert_eq!(stranger.patch(path, json!({ text: null })).await.status, 404);
        assert_eq!(api.patch(path, change).await.body["data"][text], "Old");
        let cleared = api.patch(path, json!({ text: null })).await.body;
        assert_eq!(cleared["data"].get(text), Some(&Value::Null));
        assert_eq!(api.get(path).await.body, cleared);
    }
    assert_eq!(api.get("/members?email=b@example.com").await.column("email").len(), 1);
    assert!(api.get("/members?q=old").await.column("email").is_empty());
}

#[tokio::test]
async fn a_member_joins_and_leaves_only_custom_groups_of_its_own_site() {
    let members =
        [InitialMember::new("a@example.com"), InitialMember::new("b@example.com").site("beta")];
    let sandbox = Sandbox::builder().members(members).start().unwrap();
    let api = Api::of(&sandbox);
    let [own, foreign] =
        [0, 1].map(|site| sandbox.members_of(&sandbox.sites()[site]).unwrap()[0].id);
    let groups = api.get("/access-groups").await;
    let [custom, scope] = groups.column("id")[..] else { panic!() };
    for (group, member, added, removed) in [
        (custom, own, [201, 409], [204, 404]),
        (scope, own, [403; 2], [403; 2]),
        (custom, foreign, [404; 2], [404; 2]),
    ] {
        let path = format!("/access-groups/{group}/members");
        for status in added {
            assert_eq!(api.post(&path, json!({ "memberId": member })).await.status, status);
        }
        for status in removed {
            assert_eq!(api.delete(&format!("{path}/{member}")).await, status);
        }
    }
    let renamed = api.patch(&format!("/access-groups/{scope}"), json!({ "name": "X" })).await;
    assert_eq!(renamed.status, 403);
}

#[tokio::test]
async fn oldest_first_pages_the_other_way() {
    let sandbox = Sandbox::start().unwrap();
    let api = Api::of(&sandbox);
    api.create((1..=3).map(|n| format!("{n}@example.com"))).await;
    let page = api.get("/members?order=asc&sort=createdAt&limit=2").await;
    assert_eq!(page.column("email"), ["1@example.com", "2@example.com"]);
    let cursor = page.body["pagination"]["nextCursor"].as_str().unwrap();
    let page = api.get(&format!("/members?order=asc&after={cursor}")).await;
    assert_eq!(page.column("email"), ["3@example.com"]);
}

#[tokio::test]
async fn login_links_are_limited_for_the_member_and_for_the_site() {
    let members = (0..11).map(|n| InitialMember::new(format!("{n}@example.com")));
    let sandbox = Sandbox::builder().members(members).start().unwrap();
    let api = Api::of(&sandbox);
    for (index, member) in sandbox.members().unwrap().iter().enumerate() {
        let path = format!("/members/{}/login-links", member.id);
        for asked in 0..6 {
            let is_mailed = asked == 0;
            let body = if is_mailed { json!({}) } else { json!({ "sendEmail": false }) };
            let reply = api.post(&path, body).await;
            if index < 10 && asked < 5 {
                assert_eq!(
                    reply.body["data"]["status"],
                    if is_mailed { "sent" } else { "created" }
                );
                assert_eq!(reply.body["data"].get("url").is_none(), is_mailed);
                assert_eq!(reply.location(), path);
                if let Some(time) = reply.body["data"]["expiresAt"].as_str() {
                    let left = time.parse::<DateTime<Utc>>().unwrap() - Utc::now();
                    assert!((23..=24).contains(&left.num_hours()), "{left}");
                }
            } else {
                assert!(reply.status == 429 && reply.headers.contains_key("retry-after"));
            }
        }
    }
}

#[tokio::test]
async fn a_webhook_shows_its_secret_once_and_ten_may_be_active() {
    let sandbox = Sandbox::builder().active_webhook(true).start().unwrap();
    let api = Api::of(&sandbox);
    let hook = |url| json!({ "url": url, "events": ["member.auth"], "managedBy": "tests" });
    let create = || api.post("/webhooks", hook("https://hooks.example.com"));
    assert_eq!(api.post("/webhooks", hook("http://hooks.example.com")).await.status, 400);
    let unknown =
        json!({ "url": "https://hooks.example.com", "events": ["member.auth", "member"] });
    assert_eq!(api.post("/webhooks", unknown).await.status, 400);
    let first = create().await;
    let mut shown = first.body["data"].clone();
    let secret = shown.as_object_mut().unwrap().remove("secret").unwrap();
    assert!(secret.as_str().unwrap().starts_with(shown["secretPrefix"].as_str().unwrap()));
    assert_eq!(api.get(first.location()).await.body["data"], shown);

    for count in 3..=11 {
        assert_eq!(create().await.status, if count <= 10 { 201 } else { 409 });
    }
    for (query, count) in
        [("", 10), ("managedBy=tests", 9), ("event=member.created", 1), ("event=member", 0)]
    {
        assert_eq!(
            api.get(&format!("/webhooks?{query}")).await.column("id").len(),
            count,
            "{query}"
        );
    }
    let stranger = Api::new(sandbox.base_url(), sandbox.sites()[1].key());
    assert_eq!(stranger.delete(first.location()).await, 404);
    let built_in = format!("/webhooks/{}", api.get("/webhooks").await.column("id")[9]);
    for path in [first.location(), &built_in] {
        assert_eq!((api.delete(path).await, api.delete(path).await), (204, 404));
    }
}

#[tokio::test]
async fn health_takes_no_key_and_has_no_rate_limit() {
    let sandbox = Sandbox::start().unwrap();
    let reply = Api::new(sandbox.base_url(), "so_wrong").get("/health").await;
    assert_eq!((reply.status, &reply.body), (200, &json!({ "status": "ok" })));
    assert!(!reply.headers.contains_key("x-ratelimit-limit"));
}

#[tokio::test]
async fn a_reused_id_works_in_every_operation() {
    let sandbox =
        Sandbox::builder().variant("deleted-ids-reused".parse().unwrap()).start().unwrap();
    let api = Api::of(&sandbox);
    let create = || api.post("/members", json!({ "email": "a@example.com" }));
    let id = create().await.body["data"]["id"].as_str().unwrap().to_owned();
    let member = format!("/members/{id}");
    api.delete(&member).await;
    assert_eq!(create().await.body["data"]["id"], id);

    assert_eq!(
        api.patch(&member, json!({ "email": "b@example.com" })).await.body["data"]["id"],
        id
    );
    let link = api.post(&format!("{member}/login-links"), json!({})).await;
    assert_eq!(link.body["data"]["memberId"], id);
    let group =
        format!("/access-groups/{}/members", api.get("/access-groups").await.column("id")[0]);
    assert_eq!(api.post(&group, json!({ "memberId": id })).await.body["data"]["id"], id);
    assert_eq!(api.delete(&format!("{group}/{id}")).await, 204);
    assert_ne!(create().await.body["data"]["id"], id);
}
