//! What a run says before its first write, and while it is under way.

use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use axum::response::IntoResponse;
use serde_json::Value;
use sotion_sandbox::Sandbox;

use crate::gateway::{self, answer};
use crate::guards::assert_unwritten;
use crate::{LivedIn, Output, SECOND_KEY, User};

const LENIENT: &str = "--variant lenient-addresses,item-errors,lenient-types,unknown-groups-ignored,scope-groups-ignored";

/// The numbers in the line that starts with `start`.
fn figures(output: &Output, start: &str) -> Vec<u64> {
    let line = output.text.lines().find(|line| line.starts_with(start));
    line.expect(&output.text).split(' ').filter_map(|word| word.parse().ok()).collect()
}

/// A limiter whose first window is seen near its end.
async fn limited(site: &LivedIn, limit: u64, windows: [u64; 2], counts_items: bool) -> String {
    let state = Arc::new(Mutex::new((0, 0)));
    let script = move |call: gateway::Call| {
        let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_secs();
        let body: Value = serde_json::from_slice(&call.body).unwrap_or_default();
        let items = body["members"].as_array().filter(|_| counts_items).map_or(1, Vec::len) as u64;
        let (reset, left) = &mut *state.lock().unwrap();
        if now >= *reset {
            (*reset, *left) = (now + windows[usize::from(*reset > 0)], limit);
        }
        let is_served = items <= *left;
        *left -= if is_served { items } else { 0 };
        let headers = [("limit", limit), ("remaining", *left), ("reset", *reset)]
            .map(|(name, value)| (format!("x-ratelimit-{name}"), value.to_string()));
        let refusal = ([("retry-after", (*reset - now).to_string())], answer(429, ""));
        async move {
            let reply = if is_served { call.forward().await } else { refusal.into_response() };
            (headers, reply).into_response()
        }
    };
    gateway::start(site.url(), script).await
}

#[tokio::test]
async fn the_plan_is_close_to_what_a_run_costs() {
    let user = User::of("");
    for args in ["", LENIENT, "--keep", "--quick", &format!("--quick {LENIENT}")] {
        let output = user.run(&format!("--sandbox --seed 1 {args}")).await;
        let (plan, cost) = (figures(output.is(0, ""), "Plan:"), figures(&output, "Cost")[0]);
        assert!((cost..=cost + cost / 10).contains(&plan[1]), "{args}: {}", output.text);
    }
}

#[tokio::test]
async fn cases_that_the_target_cannot_play_are_not_counted() {
    let sandbox = Sandbox::start().unwrap();
    let user = User::of(sandbox.base_url());
    user.run("--dry-run --case foreign-group").await.is(0, "play    1 case\n");
    let user = user.with("SOTION_SECOND_API_KEY", SECOND_KEY);
    user.run("--dry-run --case foreign-group").await.is(0, "play    2 cases\n");
}

#[tokio::test]
async fn a_million_cases_are_planned_without_being_made() {
    let output = User::of("").run("--sandbox --dry-run --cases 1000000").await;
    assert!((1_000_000..1_001_000).contains(&figures(output.is(0, ""), "  play")[0]));
}

#[tokio::test]
async fn a_dry_run_shows_the_allowance_and_the_duration() {
    let sandbox = Sandbox::builder().rate_limit(100, Duration::from_mins(4)).start().unwrap();
    let output = User::of(sandbox.base_url()).run("--dry-run").await;
    output.is(0, "Rate limit: 100 requests in 4 min or more, with 96 left");
    // The rest of the plan's requests need ten further windows.
    output.is(0, "the plan takes at least 48 min");
}

#[tokio::test]
async fn a_run_that_cannot_fit_the_allowance_writes_nothing_and_a_quick_one_passes() {
    let sandbox = Sandbox::builder().rate_limit(110, Duration::from_mins(15)).start().unwrap();
    let user = User::of(sandbox.base_url());
    user.run("--dry-run").await.is(3, "It would not start").is(3, "--quick");
    user.run("").await.is(3, "NO VERDICT").is(3, "raise --max-wait").is(3, "--quick");
    assert_unwritten(&sandbox);
    user.run("--quick").await.is(0, "nothing is left");
    user.run("--quick").await.is(3, "wait for the next window");
}

#[tokio::test]
async fn a_cap_that_is_too_low_is_named_before_the_first_write() {
    let sandbox = Sandbox::builder().rate_limit(100, Duration::from_mins(1)).start().unwrap();
    let user = User::of(sandbox.base_url());
    for cap in ["--max-requests 500", "--max-members 40", "--max-time 2"] {
        let output = user.run(&format!("--dry-run {cap}")).await;
        output.is(0, &format!("may not fit into {cap}")).is(0, "--quick");
    }
    let output = user.run("--sandbox --max-members 5").await;
    output.is(3, "Warning: the run may not fit").is(3, "5 members");
    let output = user.run(&format!("--sandbox --quick --max-requests 100 {LENIENT}")).await;
    assert!(!output.is(0, "CONFORMS").text.contains("Warning"), "{}", output.text);
}

#[tokio::test]
async fn a_window_that_turns_out_to_be_long_strands_nobody() {
    let site = LivedIn::start(&[]).await;
    let url = limited(&site, 250, [8, 900], false).await;
    User::of(&url).run("--case full-batch").await.is(3, "--max-wait");
    site.assert_as_it_was();
}

#[tokio::test]
async fn a_limiter_that_counts_each_member_strands_nobody() {
    let site = LivedIn::start(&[]).await;
    let url = limited(&site, 1800, [900, 900], true).await;
    User::of(&url).run("").await.is(3, "--max-wait");
    site.assert_as_it_was();
}

#[tokio::test]
async fn a_batch_that_is_larger_than_the_allowance_is_named() {
    let site = LivedIn::start(&[]).await;
    for window in [2, 900] {
        let url = limited(&site, 300, [window; 2], true).await;
        User::of(&url).run("--quick --max-wait 5").await.is(3, "counts each member");
        site.assert_as_it_was();
    }
}

#[tokio::test]
async fn a_server_that_creates_an_address_twice_strands_nobody_under_a_tight_allowance() {
    let check = async |fault| {
        let site = LivedIn::start(&[fault]).await;
        let url = limited(&site, 100, [900, 900], false).await;
        User::of(&url).run("--quick").await.is(1, "nothing is left");
        site.assert_as_it_was();
    };
    tokio::join!(check("existing-created-again"), check("conflict-stores-second-row"));
}

#[tokio::test]
async fn a_log_gets_one_line_for_short_waits_of_one_kind() {
    let sandbox = Sandbox::builder().rate_limit(5, Duration::from_secs(2)).start().unwrap();
    let output = User::of(sandbox.base_url()).run("--case three-groups").await;
    let waits = output.is(0, "Waiting").text.matches("Waiting").count();
    // A slow machine gets a line for its long silence too.
    assert!(waits <= 2 && sandbox.stats().unwrap().requests > 25, "{}", output.text);
}
