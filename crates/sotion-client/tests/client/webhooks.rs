//! Deliveries to a webhook, and the records that a user's own tests need.

use aws_lc_rs::hmac;
use sotion_client::types::{EventType, WebhookEvent};
use sotion_client::{Error, ErrorKind, Member, Secret, Uuid, webhook};

const SECRET: &str = "whsec_é";
const BODY: &str = r#"{"id":"3f1c9a52-7be4-4d0a-9c36-5d8e21b7a640","type":"member.created","timestamp":"2026-03-02T09:15:00Z","version":"1","siteId":"9b2e6d14-0c5f-4a87-b3d1-6e7f40a9c825","data":{"email":"zoë@example.com"}}"#;
/// Made with Python's `hmac` module.
const SIGNATURE: &str = "sha256=4d6ef56732a5a5876fcdfa7667c834ca9230d5b5811d1244664538f0f6a6dcfe";

fn verify(secret: &str, signature: &str, body: &str) -> Result<WebhookEvent, Error> {
    webhook::verify(&Secret::from(secret.to_owned()), signature, body.as_bytes())
}

fn signed(secret: &str, body: &str) -> Result<WebhookEvent, Error> {
    let tag = hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, secret.as_bytes()), body.as_bytes());
    verify(secret, &format!("sha256={}", hex::encode_upper(tag)), body)
}

#[test]
fn a_signed_delivery_gives_its_event() {
    let event = verify(SECRET, SIGNATURE, BODY).unwrap();
    assert_eq!(event.type_, EventType::MEMBER_CREATED);
    assert_eq!(event.data["email"], "zoë@example.com");
    assert!(event.timestamp.is_some() && event.site_id.is_some());
}

#[test]
fn anything_else_is_refused_and_no_error_shows_the_secret() {
    for (secret, signature, body) in [
        ("whsec_other", SIGNATURE, BODY),
        (SECRET, SIGNATURE, &format!("{BODY} ")),
        (SECRET, &SIGNATURE[..SIGNATURE.len() - 2], BODY),
        (SECRET, &SIGNATURE["sha256=".len()..], BODY),
        (SECRET, "sha256=", BODY),
        (SECRET, "", BODY),
    ] {
        let error = verify(secret, signature, body).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::BadSignature, "{signature}");
        assert!(!format!("{error} {error:?}").contains("whsec"));
    }
    assert_eq!(signed("", BODY).unwrap_err().kind(), ErrorKind::Config);
    assert_eq!(signed(SECRET, "[]").unwrap_err().kind(), ErrorKind::Undecodable);
}

#[test]
fn a_new_type_or_an_odd_field_loses_no_event() {
    let body = BODY.replace("member.created", "page.read").replace("9b2e6d14-", "site-");
    let event = signed(SECRET, &body).unwrap();
    assert_eq!((event.type_.as_str(), event.site_id), ("page.read", None));
}

#[test]
fn a_member_can_be_built_without_a_server() {
    let mut member = Member::new(Uuid::nil(), "reader@example.com");
    member.paid = Some(true);
    let json =
        serde_json::json!({ "id": Uuid::nil(), "email": "reader@example.com", "paid": true });
    assert_eq!(member, serde_json::from_value(json).unwrap());
}
