//! The settings file.

use axum::response::IntoResponse;
use serde_json::{Value, json};

use crate::gateway::{self, Call, answer};
use crate::{KEY, LivedIn, SHORT, User};

const FILE: &str = "sotion-conformance.toml";
const BLOCKED: &str = r#"
[[expect]]
name = "blocked-domain"
reason = "An address at blocked.example is refused."
members = [{ email = "reader@blocked.example" }]
results = [{ status = "error", code = "DOMAIN_BLOCKED" }]
"#;

fn with_settings(base_url: &str, settings: &str) -> User {
    let user = User::of(base_url);
    user.write(FILE, settings);
    user
}

/// A site that refuses the addresses at blocked.example with this code.
async fn blocking(site: &LivedIn, code: &'static str) -> String {
    let script = move |call: Call| async move {
        let body: Value = serde_json::from_slice(&call.body).unwrap_or_default();
        let email = &body["members"][0]["email"];
        if !email.as_str().is_some_and(|email| email.ends_with("@blocked.example")) {
            return call.forward().await;
        }
        let error = json!({ "code": code, "message": "Blocked." });
        let data = [json!({ "email": email, "status": "error", "error": error })];
        let reply = json!({ "data": data, "summary": { "total": 1, "created": 0, "failed": 1 } });
        ([("content-type", "application/json")], answer(207, reply.to_string())).into_response()
    };
    gateway::start(site.url(), script).await
}

#[tokio::test]
async fn a_setting_counts_unless_a_flag_or_the_environment_says_otherwise() {
    let site = LivedIn::start(&[]).await;
    let settings = "base-url = 'http://127.0.0.1:1'\nsite = 'other'\nquick = true\nseed = 7\n\
                    max-time = 90\nskip = ['headers', 'groups']\njson = 'out/report.json'\nkeep = false";
    let user = with_settings(site.url(), settings).with("SOTION_SITE", "alpha");
    user.run("").await.is(0, "Settings from").is(0, "(seed 7)").is(0, "nothing is left");
    assert_eq!(user.json("out/report.json")["run"]["depth"], "quick");
    user.run(&format!("--deep --seed 8 {SHORT}")).await.is(0, "(seed 8)");
    assert_eq!(user.json("out/report.json")["run"]["depth"], "deep");
    with_settings("", settings).run(&format!("--sandbox {SHORT}")).await.is(0, "(seed 7)");
    user.shell("sotion-conformance cleanup").await.is(0, "nothing of any run");
}

#[tokio::test]
async fn a_named_file_has_its_paths_beside_it_and_is_in_the_replay() {
    let user = with_settings("", "this one is not read");
    user.write("ci/a.toml", "\u{feff}sandbox = true\r\nbaseline = 'known.json'\r\n");
    user.run(&format!("--config ci/a.toml --update-baseline {SHORT}")).await.is(0, "ci/known.json");
    let output = user.run(&format!("--config ci/a.toml --fault status-200 {SHORT}")).await;
    output.is(1, "sotion-conformance run --config ci/a.toml --sandbox");
    user.run("--config b.toml").await.is(2, "\"b.toml\" cannot be used");
}

#[tokio::test]
async fn a_mistake_is_named_with_the_way_out() {
    for (settings, saying) in [
        ("quik = true", "did you mean `quick`?"),
        ("max_requests = 5", "did you mean `max-requests`?"),
        ("format-version = 2", "install a newer one"),
        ("zzz = 5", "run --help"),
        ("quick = 'yes'", "true or false"),
        ("seed = -1", "`seed` is wrong"),
        ("quick = true\ndeep = true", "cannot be used with"),
        ("api-key = 'short'", "keys are never in this file"),
        (&format!("\nheader = 'Authorization: Bearer {KEY}"), "line 2 has an API key"),
        ("\n\nheader = \"X-Gate: hunter2", "line 3 is not valid TOML"),
        ("[leave-out]\nheaders = ''", "needs a reason"),
        ("[leave-out]\nheaders = 'None.'\nquick = true", "above the first line"),
        ("[leave-out]\nhedders = 'None.'", "no rule's name starts with"),
        ("[expect]\nname = 'a'", "double brackets"),
        (&format!("{BLOCKED}seed = 1"), "above the first line"),
        (&BLOCKED.replace("\"error\"", "\"refused\""), "`conflict`"),
        (&BLOCKED.replace("results", "# results"), "for each of `members`"),
        (&BLOCKED.repeat(2), "two rules are named"),
        (&"#".repeat(2 << 20), "limit of 1 MiB"),
    ] {
        let output = with_settings("", settings).run("--sandbox").await;
        assert!(!output.is(2, saying).text.contains("hunter2"));
    }
}

#[tokio::test]
async fn a_rule_that_is_left_out_is_reported_with_its_reason() {
    let user = with_settings("", "[leave-out]\nheaders.present = 'The gateway adds them.'");
    let flags = format!("--sandbox --strict --fault no-request-id {SHORT}");
    user.run(&flags).await.is(0, "headers.present: left out: The gateway adds them.");
    user.run(&format!("{flags} --only headers.present")).await.is(1, "FAIL headers.present");
}

#[tokio::test]
async fn an_own_case_passes_where_the_server_does_as_expected() {
    let site = LivedIn::start(&[]).await;
    let user = with_settings(&blocking(&site, "DOMAIN_BLOCKED").await, BLOCKED);
    user.run("--quick --only team,address,status").await.is(0, "CONFORMS");
    user.run("--only team --verbose").await.is(0, "team.blocked-domain         passed");
    for list in ["rules", "cases"] {
        user.shell(&format!("sotion-conformance {list}")).await.is(0, "team.blocked-domain");
    }
    let user = with_settings(&blocking(&site, "OTHER").await, BLOCKED);
    user.run("--only team").await.is(1, "FAIL team.blocked-domain").is(1, "OTHER");
    site.assert_as_it_was();
}

#[tokio::test]
async fn an_own_case_that_fails_is_replayed_kept_in_a_baseline_and_cleaned_up_after() {
    let site = LivedIn::start(&[]).await;
    let user = with_settings(site.url(), BLOCKED);
    let output = user.run("--quick --json r.json").await;
    output.is(1, "FAIL team.blocked-domain (other domain)").is(1, "‹ann›reader@blocked.example");
    let replay = user.json("r.json")["failures"][0]["replay"].as_str().unwrap().to_owned();
    user.shell(&replay).await.is(1, "FAIL team.blocked-domain");
    user.run("--quick --baseline b.json --update-baseline").await.is(0, "KNOWN");
    user.run("--quick --baseline b.json").await.is(0, "KNOWN team.blocked-domain");
    let mended = blocking(&site, "DOMAIN_BLOCKED").await;
    user.run(&format!("--quick --baseline b.json --base-url {mended}")).await.is(0, "FIXED");
    site.assert_as_it_was();
}

#[tokio::test]
async fn a_file_of_version_1_has_own_cases_with_copies_fields_and_refusals() {
    let user = with_settings("", include_str!("../fixtures/settings-v1.toml"));
    user.run("").await.is(0, "6 rules passed, 1 rule not checked (seed 7)");
    user.run("--variant item-errors").await.is(1, "FAIL team.no-address");
}

#[tokio::test]
async fn a_sporadic_error_fails_no_own_case() {
    let many = (0..40).map(|n| {
        format!(
            "[[expect]]\nname = 'n{n}'\nreason = ''\nmembers = [{{ email = '{n}@{{domain}}' }}]\n\
                 results = [{{ status = 'created' }}]\n"
        )
    });
    let output = with_settings("", &String::from_iter(many))
        .run("--sandbox --only team --variant frequent-errors")
        .await;
    output.is(0, "40 rules passed").is(0, "sporadic item error");
}
