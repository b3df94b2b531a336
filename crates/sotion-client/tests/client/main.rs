//! The client over real sockets: against the sandbox, and against scripted replies.
#![cfg(test)]

mod calls;
mod comfort;
mod connections;
mod errors;
mod example;
mod gateways;
mod import;
mod limiters;
mod operations;
mod property;
mod property_updates;
mod replies;
mod site;
mod slow;
mod updates;
mod webhooks;

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use axum::response::{IntoResponse, Response};
use proptest::strategy::Strategy;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};
use serde_json::{Value, json};
use sotion_client::{Client, ClientBuilder, NewMember, RetryPolicy, Uuid};
use sotion_sandbox::Sandbox;

const KEY: &str = "so_a_secret_key";

fn quick(key: &str, base_url: &str) -> ClientBuilder {
    let retry = RetryPolicy::default().backoff(Duration::from_millis(1), Duration::from_millis(4));
    Client::builder(key).base_url(base_url).retry(retry)
}

fn client_of(sandbox: &Sandbox) -> Client {
    quick(sandbox.key(), sandbox.base_url()).build().unwrap()
}

/// A paused clock jumps to the next timer whenever a socket is awaited, so this keeps one near.
fn keep_ticking() {
    tokio::spawn(async {
        loop {
            tokio::time::sleep(Duration::from_millis(100)).await;
        }
    });
}

fn numbered(count: usize) -> impl Iterator<Item = NewMember> + Clone {
    (0..count).map(|n| NewMember::new(format!("m{n}@example.com")))
}

/// A server that answers each request from its number, counted from 0, and its JSON body.
struct Scripted {
    base_url: String,
    requests: Arc<AtomicUsize>,
}

impl Scripted {
    async fn start<R: IntoResponse>(
        answer: impl Fn(usize, Value) -> R + Clone + Send + Sync + 'static,
    ) -> Self {
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let scripted = Self {
            base_url: format!("http://{}", listener.local_addr().unwrap()),
            requests: Arc::default(),
        };
        let requests = Arc::clone(&scripted.requests);
        let handler = move |body: String| async move {
            answer(requests.fetch_add(1, SeqCst), body.parse().unwrap_or_default()).into_response()
        };
        tokio::spawn(axum::serve(listener, axum::Router::new().fallback(handler)).into_future());
        scripted
    }

    fn client(&self) -> Client {
        quick(KEY, &self.base_url).build().unwrap()
    }

    fn requests(&self) -> usize {
        self.requests.load(SeqCst)
    }
}

fn reply(status: u16, body: impl ToString) -> Response {
    (
        axum::http::StatusCode::from_u16(status).unwrap(),
        [("x-request-id", "the-id")],
        body.to_string(),
    )
        .into_response()
}

/// A 207 that gives every item of `request` this status, from a server with only the bulk call.
fn all(status: &str, request: &Value) -> Response {
    let Some(items) = request["members"].as_array() else { return reply(404, "") };
    let result = |item: &Value| match status {
        "created" => {
            json!({ "email": item["email"], "status": status, "member": { "id": Uuid::nil(), "email": item["email"] } })
        }
        _ => json!({ "email": item["email"], "status": status, "error": {} }),
    };
    results(items.iter().map(result).collect())
}

fn results(data: Value) -> Response {
    reply(207, json!({ "data": data, "summary": { "total": 0, "created": 0, "failed": 0 } }))
}

/// Checks seeded scenarios, and gives the names of all outcomes that they met.
///
/// An import sits out a second after a lost reply, so the cases are spread over many threads.
fn outcomes_of<S: Strategy>(
    cases: u32,
    scenarios: fn() -> S,
    check: impl AsyncFn(S::Value) -> BTreeSet<&'static str> + Sync,
) -> BTreeSet<&'static str> {
    const THREADS: u8 = 32;
    let (runtime, seen) = (tokio::runtime::Runtime::new().unwrap(), Mutex::new(BTreeSet::new()));
    let run = |seed: u8| {
        let cases = cases / u32::from(THREADS);
        let config =
            Config { cases, failure_persistence: None, max_shrink_iters: 20, ..Config::default() };
        let rng = TestRng::from_seed(RngAlgorithm::ChaCha, &[seed; 32]);
        let run = TestRunner::new_with_rng(config, rng).run(&scenarios(), |scenario| {
            let names = runtime.block_on(check(scenario));
            seen.lock().unwrap().extend(names);
            Ok(())
        });
        run.unwrap();
    };
    std::thread::scope(|scope| {
        for seed in 0..THREADS {
            scope.spawn(move || run(seed));
        }
    });
    seen.into_inner().unwrap()
}
