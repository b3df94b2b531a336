//! What a sandbox starts with, and its log.

use std::sync::mpsc;

use serde_json::json;
use sotion_sandbox::{InitialMember, Sandbox};

use crate::Api;

#[tokio::test]
async fn a_data_file_fills_the_sites_and_a_restart_keeps_later_changes() {
    let dir = tempfile::tempdir().unwrap();
    let (file, database) = (dir.path().join("data.json"), dir.path().join("sandbox.db"));
    let data = json!({
        "groups": [{ "name": "Wiki", "scope": true }],
        "members": [
            { "email": "A@example.com", "displayName": "Zoë", "paid": true, "verified": true, "blocked": true, "groups": ["Wiki", "Newsletter"] },
            { "email": "b@example.com", "site": "beta" },
        ],
    });
    std::fs::write(&file, format!("\u{feff}{data}")).unwrap();
    let start = || Sandbox::builder().database(&database).data_file(&file).start().unwrap();

    let sandbox = start();
    let api = Api::of(&sandbox);
    let found = api.get("/members?paid=true&verified=true&status=blocked&q=ZOË").await;
    assert_eq!(found.column("email"), ["a@example.com"]);
    assert_eq!(api.get("/access-groups").await.column("type"), ["scope", "custom", "scope"]);
    assert_eq!(sandbox.members_of(&sandbox.sites()[1]).unwrap().len(), 1);
    let changed =
        api.patch(&format!("/members/{}", found.column("id")[0]), json!({ "paid": false })).await;
    assert_eq!(changed.body["data"]["accessGroups"].as_array().unwrap().len(), 2);
    drop(sandbox);

    let sandbox = start();
    assert!(matches!(&sandbox.members().unwrap()[..], [member] if !member.paid));
    assert_eq!(sandbox.stats().unwrap().members_created, 2);
}

#[test]
fn bad_data_names_its_cause_and_stores_nothing() {
    let dir = tempfile::tempdir().unwrap();
    let (file, database) = (dir.path().join("data.json"), dir.path().join("sandbox.db"));
    let builder = || Sandbox::builder().database(&database);
    let error = || {
        let good = [InitialMember::new("good@example.com")];
        builder().members(good).data_file(&file).start().unwrap_err().to_string()
    };
    assert!(error().contains("data.json"));
    for (text, cause) in [
        (r#"[{"email": "a@example.com"}]"#, "must be a JSON object"),
        (r#"{"members": [{"email": "a@example.com", "pa\u001bid": true}]}"#, "line 1"),
        (r#"{"members": [{"email": "nobody\n"}]}"#, r#""nobody\n" is not an address"#),
        (r#"{"members": [{"email": "a@example.com", "groups": ["Nope"]}]}"#, "\"Nope\""),
        (r#"{"groups": [{"name": ""}]}"#, "needs a name"),
        (r#"{"groups": [{"name": "G", "site": "delta"}]}"#, "alpha, beta, gamma"),
    ] {
        std::fs::write(&file, text).unwrap();
        let error = error();
        assert!(error.contains(cause) && !error.contains(char::is_control), "{error}");
    }
    std::fs::File::create(&file).unwrap().set_len(65 << 20).unwrap();
    assert!(error().contains("64 MiB"));
    assert!(builder().start().unwrap().members().unwrap().is_empty());
}

#[tokio::test]
async fn the_log_has_every_request_and_no_secret() {
    let (sender, log) = mpsc::channel();
    let sandbox =
        Sandbox::builder().log(move |request| sender.send(request).unwrap()).start().unwrap();
    let hook = json!({ "url": "https://hooks.example.com", "events": ["member.auth"] });
    let created = Api::of(&sandbox).post("/webhooks", hook).await;
    Api::new(sandbox.base_url(), "so_real").get("/site?key=so_real&a=1").await;

    let lines: Vec<_> = log.try_iter().map(|request| request.to_string()).collect();
    let [first, second] = &lines[..] else { panic!("{lines:?}") };
    assert!(first.starts_with("201 POST /api/v1/webhooks site=alpha "), "{first}");
    assert!(first.ends_with(created.headers["x-request-id"].to_str().unwrap()), "{first}");
    assert!(second.starts_with("401 GET /api/v1/site?key=so_[redacted]&a=1 site=- "), "{second}");
    assert!(!lines.concat().contains("whsec_") && !lines.concat().contains(sandbox.key()));
}
