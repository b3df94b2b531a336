//! A pass, and a claim that nothing is left, rest on evidence.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use axum::http::{Method, StatusCode};
use axum::response::{Html, IntoResponse, Response};
use serde_json::{Value, json};
use sotion_client::{Batch, Client, NewMember};

use crate::gateway::{self, answer};
use crate::slow::addresses;
use crate::{KEY, LivedIn, SECOND_KEY, User, paused};

#[tokio::test]
async fn what_the_site_lacks_takes_no_other_step_with_it() {
    let user = User::of("");
    for (fault, rule) in [
        ("no-key-accepted", "keys.missing"),
        ("any-key-accepted", "keys.wrong"),
        ("empty-batch-accepted", "limits.empty"),
    ] {
        let output =
            user.run(&format!("--sandbox --quick --variant no-scope-group --fault {fault}")).await;
        output.is(1, &format!("FAIL {rule}")).is(1, "the site has no scope group");
    }
}

#[tokio::test]
async fn a_firewall_that_keeps_a_core_rule_from_the_api_forbids_a_pass() {
    let user = User::of("");
    let run = "--sandbox --quick --variant size-firewall --fault limit-499";
    let output = user.run(&format!("{run} --json report.json")).await;
    output.is(3, "NO VERDICT  limits.accepted, limits.oversize could not be checked: a firewall");
    output
        .is(3, "403 to 500 items in a body of")
        .is(3, "bytes or more; the largest that got through");
    assert!(!output.text.contains("from being tested"), "no value is to blame:\n{}", output.text);
    user.run(&format!("{run} --skip limits.accepted,limits.oversize")).await.is(0, "CONFORMS");

    // Nor does a known failure of another rule stand in for the missing check.
    user.run("--sandbox --quick --fault case-kept --baseline b.json --update-baseline")
        .await
        .is(0, "");
    user.run(&format!("{run},case-kept --baseline b.json")).await.is(3, "could not be checked");
}

#[tokio::test]
async fn each_request_of_a_race_is_retried_after_an_error_and_its_retry_is_evidence() {
    let (site, seen) = (LivedIn::start(&[]).await, Arc::new(Mutex::new(HashSet::new())));
    let url = gateway::start(site.url(), move |call| {
        let emails = addresses(&call);
        let fails = emails.len() == 2 && seen.lock().unwrap().insert(call.body.clone());
        let error = json!({ "code": "busy", "message": "Try again." });
        let result = |email| json!({ "email": email, "status": "error", "error": error });
        let data = Vec::from_iter(emails.iter().map(result));
        let body = json!({ "data": data, "summary": { "total": 2, "created": 0, "failed": 2 } });
        async move { if fails { answer(207, body.to_string()) } else { call.forward().await } }
    });
    let [member, home, abroad] =
        [0, 1, 2].map(|slot| json!({ "who": { "slot": slot, "shape": "<ab@>" } }));
    let steps = json!([
        { "send": [{ "items": [member] }] },
        { "send": [{ "items": [member, home] }, { "items": [member, abroad], "caller": "second_key" }] },
    ]);
    let user = User::of(&url.await).with("SOTION_SECOND_API_KEY", SECOND_KEY);
    let output = user.run(&format!("--case '{steps}' --only unique.sites")).await;
    output.is(0, "CONFORMS  1 rule passed");
    site.assert_as_it_was();
}

#[tokio::test]
async fn a_window_of_days_is_kept_to_like_one_of_hours() {
    let sandbox = sotion_sandbox::Sandbox::builder();
    let sandbox = sandbox.rate_limit(300, Duration::from_hours(72)).start().unwrap();
    User::of(sandbox.base_url()).run("").await.is(3, "longer than --max-wait");
    assert_eq!(sandbox.stats().unwrap().members_created, 0);
}

#[tokio::test]
async fn a_limit_with_no_reset_is_watched_and_strands_nobody() {
    let run = async |window, args: &str| {
        let sandbox = sotion_sandbox::Sandbox::builder().rate_limit(150, window).start().unwrap();
        let url = gateway::start(sandbox.base_url(), async |call| {
            let mut reply = call.forward().await;
            reply.headers_mut().remove("x-ratelimit-reset");
            reply
        });
        let output = User::of(&url.await).run(&format!("--case full-batch {args}")).await;
        assert_eq!(sandbox.members().unwrap(), [], "{}", output.text);
        output
    };
    let (daily, short) = tokio::join!(
        run(Duration::from_hours(24), "--max-wait 2s"),
        run(Duration::from_secs(2), "")
    );
    daily.is(3, "150 requests in an unknown time").is(3, "not every case fits in --max-wait");
    short.is(0, "nothing is left");
}

#[tokio::test]
async fn keys_are_not_called_apart_while_one_of_them_has_written_nothing() {
    let site = LivedIn::start(&[]).await;
    let url = gateway::start(site.url(), async |call| {
        let key = call.parts.headers.get("authorization");
        if call.bulk_number > 0 && key.is_some_and(|it| it.to_str().unwrap().ends_with(SECOND_KEY))
        {
            return (StatusCode::FORBIDDEN, Html("<html>Request blocked</html>")).into_response();
        }
        call.forward().await
    });
    let user = User::of(&url.await).with("SOTION_SECOND_API_KEY", SECOND_KEY);
    let output = user.run("--quick").await;
    output.is(0, "unique.sites, keys.site: a firewall answered").is(0, ", with the second key");
}

/// Forwards a call, but takes the rows for which `is_hidden` holds out of every list of members.
pub async fn without_rows(call: gateway::Call, is_hidden: impl Fn(&Value) -> bool) -> Response {
    let hide = |body: String| match body.parse::<Value>() {
        Ok(mut json) if call.lists_members("") => {
            json["data"].as_array_mut().unwrap().retain(|row| !is_hidden(row));
            json.to_string()
        }
        _ => body,
    };
    call.forward_and(hide).await
}

#[tokio::test]
async fn a_list_that_lacks_members_does_not_show_that_a_refusal_stored_nothing() {
    let site = LivedIn::start(&["refusal-stores-prefix"]).await;
    let is_the_runs = |row: &Value| row["displayName"] != "Resident";
    let url = gateway::start(site.url(), move |call| without_rows(call, is_the_runs));
    let output = User::of(&url.await).run("--quick --keep --shrink-budget 0").await;
    output.is(0, "stored.refused, stored.unreported: the member list is behind or lacks");
}

#[tokio::test]
async fn a_conflict_is_not_blamed_for_a_list_that_leaves_out_blocked_members() {
    let site = LivedIn::start(&[]).await;
    let is_blocked = |row: &Value| row["status"] == "blocked";
    let url = gateway::start(site.url(), move |call| without_rows(call, is_blocked));
    let output = User::of(&url.await).run("--quick --strict").await;
    output.is(0, "not proven, since GET /members leaves out members");
    site.assert_as_it_was();
}

#[tokio::test]
async fn a_quick_run_tries_a_scope_group_where_a_bad_address_fails_only_its_item() {
    let run = "--sandbox --quick --variant item-errors --fault scope-group-joined";
    User::of("").run(run).await.is(1, "FAIL groups.scope");
}

/// A gateway that stores each batch of three item by item, with this pause before each, and goes on
/// after its client has left.
async fn slow_site(site: &LivedIn, pause: Duration) -> String {
    let client = Client::new(KEY, site.url()).unwrap();
    gateway::start(site.url(), move |call| {
        let client = client.clone();
        async move {
            let body: Value = serde_json::from_slice(&call.body).unwrap_or_default();
            let Some(items) = body["members"].as_array().filter(|items| items.len() == 3).cloned()
            else {
                return call.forward().await;
            };
            let storing = tokio::spawn(async move {
                for item in items {
                    tokio::time::sleep(pause).await;
                    let batch = Batch::new([NewMember::new(item["email"].as_str().unwrap())]);
                    let _clock = paused::hold_the_clock();
                    client.bulk_create(&batch.unwrap()).await.ok();
                }
            });
            storing.await.ok();
            answer(504, "")
        }
    })
    .await
}

#[tokio::test(start_paused = true)]
async fn a_batch_that_goes_on_after_its_time_out_is_outlasted() {
    let site = LivedIn::start(&[]).await;
    let url = slow_site(&site, Duration::from_secs(7)).await;
    let suite = paused::suite(paused::target(&url).timeout(Duration::from_millis(900)));
    let (output, _) = paused::run(suite.case("three-groups")).await;
    output.is(3, "may only be slow with a batch of 3 items").is(3, "nothing is left");
    assert_eq!(site.sandbox.stats().unwrap().members_created, 150 + 5, "all three have landed");
    site.assert_as_it_was();
}

#[tokio::test(start_paused = true)]
async fn a_write_that_may_be_under_way_for_long_keeps_the_ledger() {
    let site = LivedIn::start(&[]).await;
    let url = gateway::start(site.url(), async |call| {
        if call.body.len() > 20_000 {
            std::future::pending::<()>().await;
        }
        call.forward().await
    });
    let url = url.await;
    let user = User::of(&url);
    let ledgers = user.dir.path().join("my ledgers");
    let suite = paused::suite(paused::target(&url).timeout(Duration::from_millis(1200)));
    let suite = suite.case("full-of-one-address").ledger_dir(Some(ledgers.clone()));
    let (output, _) = paused::run(suite).await;
    output.is(3, "may yet take effect; run `cleanup` in 10 min");
    assert!(!output.text.contains("nothing is left"), "{}", output.text);

    let command = output.text.lines().find_map(|line| line.split_once("to finish it: ")).unwrap().1;
    let flags = format!("--timeout 1.2 --ledger-dir '{}' --run sct", ledgers.display());
    assert!(command.contains(&flags), "{command}");
    tokio::time::resume();
    user.shell(command).await.is(3, "may yet take effect");
}

#[tokio::test]
async fn a_member_with_no_address_is_deleted_by_its_name_or_owned_up_to() {
    let steps =
        r#"[{"send":[{"items":[{"who":{"slot":0,"shape":""},"name":{"stem":"Reader"}}]}]}]"#;
    let run = &format!("--case '{steps}' --only address.invalid --shrink-budget 0");
    // Its search looks at addresses only.
    let site = LivedIn::start(&["non-address-created"]).await;
    let url = gateway::start(site.url(), async |call| {
        let hide = |body: String| match body.parse::<Value>() {
            Ok(mut json) if call.lists_members("q=") => {
                json["data"].as_array_mut().unwrap().retain(|row| row["email"] != "");
                json.to_string()
            }
            _ => body,
        };
        call.forward_and(hide).await
    });
    User::of(&url.await).run(run).await.is(1, "nothing is left");
    site.assert_as_it_was();

    // It drops the name, and with that the tag, and says that it has refused the batch.
    let site = LivedIn::start(&["non-address-created"]).await;
    let url = gateway::start(site.url(), async |mut call| {
        let body = String::from_utf8_lossy(&call.body).into_owned();
        if !call.is(Method::POST, "/bulk") || !body.contains(r#""email":"""#) {
            return call.forward().await;
        }
        call.body = json!({ "members": [{ "email": "" }] }).to_string().into();
        call.parts.headers.remove("content-length");
        call.forward().await;
        answer(400, r#"{"error":"Bad address."}"#)
    });
    let user = User::of(&url.await);
    user.run(run).await.is(
        0,
        "up to 1 more may have been stored; not proven, since the site has new members without",
    );
    assert_eq!((site.strangers(), user.ledgers().len()), (1, 1));
}
