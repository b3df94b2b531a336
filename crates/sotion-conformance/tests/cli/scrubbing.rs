//! No file and no line of output has a real member or a header's value.

use serde_json::{Value, json};

use crate::gateway::{self, Call, answer};
use crate::{LivedIn, Output, SHORT, User};

const FILES: &str = "--json r.json --html r.html --junit r.xml --har r.har";

#[track_caller]
fn assert_nowhere(secret: &str, user: &User, output: &Output) {
    let files = ["r.json", "r.html", "r.xml", "r.har"].map(|file| user.read(file));
    for text in files.iter().chain([&output.text]) {
        let found = text.to_lowercase().find(secret);
        assert!(
            found.is_none(),
            "{}",
            String::from_iter(text.chars().skip(found.unwrap_or(0)).take(200))
        );
    }
}

/// Gives every error in a bulk reply this message.
async fn saying(site: &LivedIn, message: &'static str) -> User {
    let script = move |call: Call| async move {
        let reword = |body: String| match body.parse::<Value>() {
            Ok(mut json) if call.bulk_number > 0 => {
                for result in json["data"].as_array_mut().into_iter().flatten() {
                    if result["error"].is_object() {
                        result["error"]["message"] = json!(message);
                    }
                }
                json.to_string()
            }
            _ => body,
        };
        call.forward_and(reword).await
    };
    User::of(&gateway::start(site.url(), script).await)
}

#[tokio::test]
async fn the_har_has_none_of_the_sites_members() {
    let site = LivedIn::start(&["ignored-search"]).await;
    let user = User::of(site.url());
    let output = user.run(&format!("{SHORT} {FILES}")).await;
    assert_nowhere("resident", &user, output.is(0, "CONFORMS"));
    assert!(user.read("r.har").contains("another member's data"));
}

#[tokio::test]
async fn an_error_that_names_a_real_member_is_a_leak_and_is_masked() {
    let site = LivedIn::start(&[]).await;
    for (message, kind) in [
        ("Taken, as is that of Resident <sct.resident7@example.com>.", "another member's data"),
        ("at save (db.js:4:1) for sct.resident7@example.com", "a stack trace"),
    ] {
        let user = saying(&site, message).await;
        let output = user.run(&format!("--case one-member {FILES}")).await;
        assert_nowhere("resident", &user, output.is(0, &format!("WARN errors.no-leak ({kind}")));
    }
}

#[tokio::test]
async fn an_address_to_write_to_is_no_leak() {
    let site = LivedIn::start(&[]).await;
    let user = saying(&site, "Taken. Ask support@example.com or billing@example.com.").await;
    user.run("--case one-member --strict").await.is(0, "CONFORMS");
}

#[tokio::test]
async fn a_short_header_that_the_server_echoes_is_masked() {
    let site = LivedIn::start(&[]).await;
    let url = gateway::start(site.url(), async |call| {
        let echo = json!({ "error": format!("bad gate {:?}", call.parts.headers["x-gate"]) });
        if call.bulk_number > 0 { answer(422, echo.to_string()) } else { call.forward().await }
    });
    let user = User::of(&url.await);
    for value in ["hunter2", "zq9"] {
        let output = user.run(&format!("{SHORT} {FILES} -H 'X-Gate: {value}'")).await;
        assert_nowhere(value, &user, output.is(3, "[redacted]"));
    }
}

#[tokio::test]
async fn the_har_has_no_cursor_that_may_hold_an_address() {
    let site = LivedIn::start(&[]).await;
    let url = gateway::start(site.url(), async |call| {
        call.forward_and(|body| body.replace(r#""nextCursor":""#, r#""nextCursor":"YW5uQGIu"#))
            .await
    });
    let user = User::of(&url.await);
    user.run("--case one-member --har run.har").await.is(0, "nothing is left");
    let har = user.read("run.har");
    assert!(har.contains(r#"nextCursor\":\"[redacted]"#));
    assert_eq!(har.lines().find(|entry| entry.contains("YW5uQGIu")), None);
}
