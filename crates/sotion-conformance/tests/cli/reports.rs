//! The report files, and the commands in them.

use serde_json::{Value, json};

use crate::gateway::{self, answer};
use crate::{KEY, LivedIn, SHORT, User};

pub const FILES: &str = "--json out/report.json --junit out/junit.xml --html out/report.html";

/// How many test cases have a failure, an error and a skip.
fn junit_counts(user: &User) -> [usize; 3] {
    let text = user.read("out/junit.xml");
    let document = roxmltree::Document::parse(&text).unwrap();
    ["failure", "error", "skipped"]
        .map(|name| document.descendants().filter(|node| node.has_tag_name(name)).count())
}

#[tokio::test]
async fn junit_keeps_failed_errored_and_skipped_apart() {
    let user = User::of("http://127.0.0.1:1");
    user.run(&format!(
        "--sandbox {SHORT} --fault text-content-type --only status.207,status.content-type {FILES}"
    ))
    .await
    .is(1, "");
    let rules = user.json("out/report.json")["rules"].as_array().unwrap().len();
    assert_eq!(junit_counts(&user), [1, 0, rules - 2]);

    user.run(&format!("--only summary {FILES}")).await.is(3, "");
    assert_eq!(junit_counts(&user), [0, 4, rules - 3]);
    assert!(
        user.read("out/report.html").contains("NO VERDICT")
            && user.json("out/report.json")["failures"] == json!([])
    );
}

/// A case that is written out, with one item.
const APOSTROPHE: &str = r#"'[{"send":[{"items":[{"who":{"slot":0,"shape":"<a\u0027b@>"}}]}]}]'"#;

#[tokio::test]
async fn a_servers_text_stays_text_and_secrets_stay_out() {
    let site = LivedIn::start(&[]).await;
    let url = gateway::start(site.url(), async |call| {
        let echo = format!("\u{1b}[2J\0</pre>]]><script>alert(1)</script> {KEY} gateway-secret");
        // As a server might spell the key in JSON.
        let echo = json!(echo).to_string().replace("so_", "so\\u005f");
        if call.body.contains(&b'\'') {
            answer(500, echo)
        } else {
            call.forward_and(|body| {
                body.replace("\"alpha\"", &echo)
                    .replace("\"displayName\":null", &format!("\"displayName\":{echo}"))
            })
            .await
        }
    });
    let user = User::of(&url.await);
    let output = user
        .run(&format!(
            "--case {APOSTROPHE} --header 'X-Gate: gateway-secret' --keep --verbose {FILES}"
        ))
        .await;
    output.is(1, "[redacted]").is(1, "FAIL member.name").is(1, "FAIL status.207");

    let ledger = format!(".sotion-conformance/{}", user.ledgers()[0]);
    for text in ["out/report.json", "out/junit.xml", "out/report.html", &ledger]
        .map(|file| user.read(file))
        .iter()
        .chain([&output.text])
    {
        assert!(
            !text.contains("sandbox_alpha_key")
                && !text.contains("gateway-secret")
                && !text.contains(['\0', '\u{1b}']),
            "{text}"
        );
    }
    assert_eq!(junit_counts(&user)[0], 2);
    let page = user.read("out/report.html");
    assert!(
        page.contains("&lt;script&gt;")
            && !page.contains("<script")
            && !page.contains("src=")
            && page.contains("<svg")
    );
}

#[tokio::test]
async fn colour_is_for_terminals_and_obeys_no_color() {
    let args = format!("--sandbox {SHORT}");
    assert!(User::of("").with("CLICOLOR_FORCE", "1").run(&args).await.text.contains('\u{1b}'));
    User::of("")
        .with("CLICOLOR_FORCE", "1")
        .with("NO_COLOR", "1")
        .run(&args)
        .await
        .is(0, "CONFORMS");
}

/// The failure's `curl` and `replay`, each run as a user would paste it.
async fn paste(fault: &str, case: &str, shows_it: impl Fn(&str) -> bool) {
    let site = LivedIn::start(&[fault]).await;
    let user = User::of(site.url());
    user.run(&format!("--case {case} --seed 1 --strict --json report.json")).await.is(1, "");
    let failure: Value = user.json("report.json")["failures"][0].take();
    for _ in 0..2 {
        let pasted = user.shell(failure["curl"].as_str().unwrap()).await;
        assert!(shows_it(&pasted.is(0, "").text), "{}\n{}", failure["curl"], pasted.text);
    }
    user.shell(failure["replay"].as_str().unwrap())
        .await
        .is(1, failure["rule"].as_str().unwrap())
        .is(1, "1 failure ");
}

#[tokio::test]
async fn the_curl_lines_and_the_replay_command_show_the_failure_again() {
    tokio::join!(
        paste("case-sensitive-check", "generated-0", |text| text.matches("\"created\":1").count()
            == 2),
        paste("apostrophe-refused", "quick-batches", |text| text.contains('\'')
            && text.contains("\"failed\":1")),
        paste("conflict-joins-groups", "quick-batches", |text| text
            .trim()
            .lines()
            .last()
            .unwrap()
            .contains("@example.com")),
        paste("last-position-fails", "full-and-mixed", |text| text.matches("not_created").count()
            == 1),
        paste("no-key-accepted", "no-key", |text| text.contains("HTTP/1.1 207")),
    );
}
