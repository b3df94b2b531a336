use reqwest::Method;
use sotion_sandbox::{MAX_BODY_BYTES, Sandbox};

use crate::Api;

#[tokio::test]
async fn bad_input_gets_a_4xx_with_a_json_error_and_stores_nothing() {
    let sandbox = Sandbox::start().unwrap();
    let api = Api::of(&sandbox);
    let bulk = |body: &[u8], status| (Method::POST, "/members/bulk", body.to_vec(), status);
    let get = |path, status| (Method::GET, path, Vec::new(), status);
    for (method, path, body, status) in [
        bulk(b"", 400),
        bulk(b"\xff\xfe", 400),
        bulk(&[b'['; 100_000], 400),
        bulk(br#"[[["a@example.com"]]]"#, 400),
        bulk(br#"{"members":[["a@example.com"]]}"#, 400),
        bulk(br#"{"members":[{"email":"a@example.com","displayName":"\ud800"}]}"#, 400),
        bulk(br#"{"members":[{"email":"a@example.com","paid":null}]}"#, 400),
        bulk(br#"{"members":[{"email":"a@example.com"},{"email":"a@b@example.com"}]}"#, 400),
        bulk(&vec![b' '; MAX_BODY_BYTES + 1], 413),
        bulk(&vec![b' '; 10 * MAX_BODY_BYTES], 413),
        (Method::POST, "/access-groups", br#"{"name":""}"#.to_vec(), 400),
        (Method::PUT, "/site", Vec::new(), 405),
        get("/members?limit=0", 400),
        get("/members?limit=99999999999999999999", 400),
        get("/members?paid=maybe", 400),
        get("/members?status=gone", 400),
        get("/members?after=7", 400),
        get("/members?after=3f1c9a52-7be4-4d0a-9c36-5d8e21b7a640", 404),
        get("/members/%ff", 400),
        get("/nothing", 404),
    ] {
        let reply = api.send(method, path, body).await;
        assert_eq!(
            (reply.status, reply.body["error"]["message"].is_string()),
            (status, true),
            "{path}: {}",
            reply.body
        );
    }
    let no_key = Api::new(sandbox.base_url(), "so_wrong").create(["a@example.com"]).await;
    assert!(no_key.status == 401 && no_key.body["error"].is_string());
    assert!(sandbox.members().unwrap().is_empty());
}
