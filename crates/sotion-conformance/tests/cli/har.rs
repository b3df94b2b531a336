//! `check`, on recorded traffic.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

use crate::{KEY, Output, User};

/// Nothing of these may be shown.
const PERSONAL: [&str; 5] = ["quill", "Quill", "QUILL", "5550100", "hunter2"];

fn entry(request: Value, status: u16, body: &str) -> Value {
    let header = |name, value: &str| json!({ "name": name, "value": value });
    json!({
        "startedDateTime": "2020-01-02T03:04:05.678+01:00",
        "request": {
            "method": "POST", "url": "https://api.example.com/api/v1/members/bulk?a=b",
            "headers": [header(":path", "/"), header("Authorization", &format!("Bearer {KEY}")), header("cookie", "s=hunter2")],
            "postData": { "text": request.to_string() },
        },
        "response": {
            "status": status,
            "headers": [
                header("content-type", "application/json"),
                header("x-ratelimit-reset", "1577930700"),
                header("x-request-id", &uuid::Uuid::new_v4().to_string()),
            ],
            "content": { "encoding": "base64", "text": BASE64_STANDARD.encode(body) },
        },
    })
}

fn person() -> Value {
    json!({ "members": [{ "email": "Quill@mail.example", "displayName": "Quill & Co", "phone": 5550100 }] })
}

fn plain() -> Value {
    json!({ "members": [{ "email": "quill@mail.example", "displayName": "Quill" }] })
}

/// A 207 for a new member, which `change` makes wrong.
fn created(change: impl FnOnce(&mut Value)) -> Value {
    let member = json!({
        "id": uuid::Uuid::new_v4(), "email": "quill@mail.example", "displayName": "Quill & Co",
        "paid": false, "status": "active", "phone": 5550100,
        "createdAt": "2020-01-02T02:04:05Z", "updatedAt": "2020-01-02T02:04:05Z",
    });
    let data = [json!({ "email": "Quill@mail.example", "status": "created", "member": member })];
    let mut reply = json!({ "data": data, "summary": { "total": 1, "created": 1, "failed": 0 } });
    change(&mut reply);
    entry(person(), 207, &reply.to_string())
}

async fn check(entries: &[Value], flags: &str) -> Output {
    let user = User::of("");
    user.write("a.har", format!("\u{feff}{}", json!({ "log": { "entries": entries } })));
    let output = user.shell(&format!("sotion-conformance check a.har {flags}")).await;
    assert!(!PERSONAL.iter().any(|text| output.text.contains(text)), "{}", output.text);
    output
}

#[tokio::test]
async fn the_traffic_of_a_run_passes_on_a_lawful_server_and_fails_on_a_faulty_one() {
    let user = User::of("");
    for (flags, code, saying) in [
        ("", 0, "Not applied"),
        (
            "--quick --variant item-errors,lenient-types,lenient-addresses,frequent-errors",
            0,
            "CONFORMS",
        ),
        ("--quick --fault case-repeats-created", 1, "FAIL unique.repeat"),
    ] {
        user.run(&format!("--sandbox --har a.har {flags}")).await.is(code, "");
        user.shell("sotion-conformance check --strict a.har").await.is(code, saying);
    }
}

#[tokio::test]
async fn a_failure_is_shown_with_its_place_and_with_nobodys_data() {
    let other = json!({ "request": { "method": "GET", "url": "https://api.example.com/" } });
    let escaped = || created(|it| it["data"][0]["member"]["displayName"] = "Quill &amp; Co".into());
    let output = check(&[other, created(|_| {}), escaped(), escaped()], "--only member.name").await;
    let mut settings = insta::Settings::new();
    settings.add_filter("[0-9a-f-]{36}", "[uuid]");
    settings.bind(|| insta::assert_snapshot!(output.is(1, "").text));
}

#[tokio::test]
async fn no_way_to_be_wrong_shows_a_person_or_a_key() {
    let sql = "INSERT INTO members VALUES ('Quill')";
    let mut echo = created(|it| it["data"][0]["member"]["status"] = KEY.into());
    echo["response"]["headers"][2]["value"] = "hunter2".into();
    for (entry, saying) in [
        (created(|it| it["data"][0]["member"]["email"] = "Quill@mail.example".into()), "‹ANN›"),
        (created(|it| it["data"][0]["member"]["paid"] = "Quill".into()), "shape.schema"),
        (created(|it| it["data"][0]["email"] = "Quill".into()), "results.one-each"),
        (created(|it| it["summary"] = json!({ "quill@mail.example": 1 })), "shape.schema"),
        (entry(plain(), 500, "Duplicate entry 'Quill'"), "status.207 (HTTP 500)"),
        (entry(plain(), 207, "{\"a\": Quill"), "not JSON"),
        (entry(person(), 422, &json!({ "error": sql }).to_string()), "text that is masked"),
        (echo, "[redacted]"),
    ] {
        check(&[entry], "--strict").await.is(1, saying);
    }
}

#[tokio::test]
async fn what_only_a_run_could_judge_is_counted_and_gives_no_verdict_by_itself() {
    let mut unsaved = created(|_| {});
    unsaved["response"]["content"] = json!({ "size": 400 });
    let mut entries = Vec::from([0, 401, 422, 429, 502].map(|status| entry(plain(), status, "{}")));
    entries.push(unsaved);
    let output = check(&entries, "").await;
    output.is(3, "0 of 6 bulk calls").is(3, "a gateway answered").is(3, "not recorded");
    entries.push(created(|_| {}));
    check(&entries, "")
        .await
        .is(0, "1 of 7")
        .is(0, "WARN headers.present")
        .is(0, "unique.existing");
    check(&entries, "--only unique.existing").await.is(3, "no selected rule");
    check(&[entry(plain(), 413, "")], "").await.is(1, "HTTP 413");
}

#[tokio::test]
async fn a_file_that_cannot_be_used_says_why() {
    let user = User::of("");
    user.write("cut.har", "{\"log\": {");
    user.write("other.har", "{\"log\": \"Quill\"}");
    std::fs::File::create(user.dir.path().join("huge.har")).unwrap().set_len(201 << 20).unwrap();
    for (file, saying) in
        [("cut", "cut off"), ("other", "not HAR"), ("huge", "200 MiB"), ("none", "No such file")]
    {
        let output = user.shell(&format!("sotion-conformance check {file}.har")).await;
        assert!(!output.is(2, saying).text.contains("Quill"));
    }
}
