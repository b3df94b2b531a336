//! `--spec`: a team's own copy of the spec, with another field or limit.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use serde_json::{Value, json};

use crate::gateway::{self, Call, answer};
use crate::{LivedIn, User};

#[derive(Clone, Copy, PartialEq)]
enum Locale {
    Kept,
    Dropped,
    OnlyEchoed,
    Refused,
}

/// Sotion's spec with `locale` and a limit of 100, and with the request's schema written inline.
fn own_spec() -> Value {
    let mut spec: Value = sotion_client::raw::SPEC.parse().unwrap();
    let schemas = &mut spec["components"]["schemas"];
    let locale = json!({ "type": "string", "pattern": "^[a-z]{2}$", "nullable": true });
    schemas["Member"]["properties"]["locale"] = locale.clone();
    let (mut request, mut item) =
        (schemas["BulkCreateRequest"].take(), schemas["NewMember"].take());
    item["properties"]["locale"] = locale;
    request["properties"]["members"] = json!({ "type": "array", "maxItems": 100, "items": item });
    let mut operation = spec["paths"]["/members/bulk"].take();
    operation["post"]["requestBody"]["content"]["application/json"]["schema"] = request;
    spec["paths"] = json!({ "/api/v1/members/bulk": operation });
    spec
}

/// A user of a server that has that limit, and treats `locale` in this way.
async fn user(site: &LivedIn, locale: Locale) -> User {
    let locales = Arc::new(Mutex::new(HashMap::new()));
    let script = move |call: Call| {
        let locales = Arc::clone(&locales);
        async move {
            let body = serde_json::from_slice::<Value>(&call.body).unwrap_or_default();
            let items = body["members"].as_array().cloned().unwrap_or_default();
            let is_taken = |value: &Value| match value.as_str() {
                Some(text) => text.len() == 2 && locale != Locale::Refused,
                None => value.is_null(),
            };
            if items.len() > 100 || !items.iter().all(|item| is_taken(&item["locale"])) {
                return answer(400, r#"{"error":{"code":"invalid","message":"Not valid."}}"#);
            }
            for item in items.iter().filter(|_| locale != Locale::Dropped) {
                let address = item["email"].as_str().unwrap_or_default().to_lowercase();
                locales.lock().unwrap().entry(address).or_insert(item["locale"].clone());
            }
            let is_lost = locale == Locale::OnlyEchoed && call.bulk_number == 0;
            let reply = call.forward_and(|text| {
                let Ok(mut json) = text.parse::<Value>() else { return text };
                with_locales(&mut json, &|address| {
                    locales.lock().unwrap().get(address).filter(|_| !is_lost).cloned()
                });
                json.to_string()
            });
            reply.await
        }
    };
    let user = User::of(&gateway::start(site.url(), script).await);
    user.write("own.json", own_spec().to_string());
    user
}

fn with_locales(json: &mut Value, of: &dyn Fn(&str) -> Option<Value>) {
    match json {
        Value::Object(member) if member.contains_key("id") && member.contains_key("email") => {
            let locale = member["email"].as_str().and_then(of);
            member.insert("locale".into(), locale.unwrap_or_default());
        }
        Value::Object(fields) => fields.values_mut().for_each(|it| with_locales(it, of)),
        Value::Array(values) => values.iter_mut().for_each(|it| with_locales(it, of)),
        _ => {}
    }
}

#[tokio::test]
async fn a_server_with_its_own_field_and_limit_passes_only_against_its_own_spec() {
    let site = LivedIn::start(&[]).await;
    let user = user(&site, Locale::Kept).await;
    user.run("--spec own.json --strict --seed 1 --json report.json").await.is(0, "CONFORMS");
    let report = user.json("report.json");
    for name in ["member.further-fields", "limits.accepted", "limits.oversize"] {
        let rule = report["rules"].as_array().unwrap().iter().find(|rule| rule["name"] == name);
        assert_eq!(rule.unwrap()["status"], "passed", "{name}");
    }
    user.run("--spec own.json --strict --quick").await.is(0, "CONFORMS");
    user.run("--quick --shrink-budget 0").await.is(1, "FAIL limits.accepted");
    site.assert_as_it_was();
}

#[tokio::test]
async fn a_limit_that_the_server_does_not_keep_to_is_a_failure() {
    let site = LivedIn::start(&[]).await;
    let user = User::of(site.url());
    user.write("own.json", own_spec().to_string());
    user.run("--spec own.json --quick --only limits").await.is(1, "FAIL limits.oversize");
    site.assert_as_it_was();
}

#[tokio::test]
async fn a_field_that_is_dropped_or_only_echoed_is_a_failure_whose_replay_fails() {
    for (locale, depth) in [(Locale::Dropped, "--quick"), (Locale::OnlyEchoed, "")] {
        let site = LivedIn::start(&[]).await;
        let user = user(&site, locale).await;
        let args = format!("--spec own.json {depth} --only member.further --json report.json");
        user.run(&args).await.is(1, "FAIL member.further-fields (locale, further field)");
        let failures = user.json("report.json")["failures"].take();
        assert_eq!(failures.as_array().unwrap().len(), 1);
        user.shell(failures[0]["replay"].as_str().unwrap()).await.is(1, "member.further-fields");
        site.assert_as_it_was();
    }
}

#[tokio::test]
async fn a_field_whose_values_are_all_refused_is_reported_as_not_checked() {
    let site = LivedIn::start(&[]).await;
    let output = user(&site, Locale::Refused).await.run("--spec own.json --quick --strict").await;
    output.is(
        0,
        "not checked, since no member was created with them: locale; give each an `example`",
    );
}

#[tokio::test]
async fn a_spec_that_cannot_be_used_is_a_usage_error_that_says_why() {
    let user = User::of("http://127.0.0.1:9/api/v1");
    let bulk =
        "openapi: 3.0.3\npaths:\n  /members/bulk:\n    post:\n      responses:\n        207: {}";
    for (text, why) in [
        ("openapi: 3.1.0", "it declares version 3.1.0; convert it to OpenAPI 3.0"),
        ("swagger: 2.0", "it declares version 2.0"),
        ("\u{feff}openapi: 3.0.3\r\npaths: {}", "it has no POST /members/bulk"),
        (bulk, "no JSON schema for its request body"),
        ("{ unclosed", "neither YAML nor JSON"),
        ("", "no OpenAPI document"),
    ] {
        user.write("own.yaml", text);
        user.run("--spec own.yaml").await.is(2, why);
    }
    user.run("--spec missing.yaml").await.is(2, "the spec \"missing.yaml\" cannot be used");
}
