//! Behind a gateway that limits, garbles and loses, an import with updates finishes, and leaves
//! each member as its first input asks.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use axum::body::Bytes;
use axum::http::{HeaderMap, Method, Uri};
use futures_util::StreamExt;
use proptest::prelude::*;
use serde_json::Value;
use sotion_client::{Client, Imported, NewMember, RetryPolicy, reqwest};
use sotion_sandbox::{InitialGroup, InitialMember, Sandbox};

use crate::{client_of, outcomes_of, quick, reply};

const READINGS: [&str; 3] = ["reversed-results", "normalised-echo", "last-copy-wins"];
const GARBLES: [(&str, &str); 5] = [
    ("Z\"", "\""),
    ("\"summary\"", "\"other\""),
    ("\"email_taken\"", "409"),
    ("\"verified\":false", "\"verified\":NaN"),
    ("{\"data\"", "\u{feff}{\"data\""),
];

#[derive(Clone, Debug)]
struct Gateway {
    /// The most members in a request.
    allowance: usize,
    /// For every seventh request in turn: a status, and whether it is passed on first.
    mishaps: Vec<(u16, bool)>,
    garbles: Vec<(&'static str, &'static str)>,
}

impl Gateway {
    async fn before(self, sandbox: &Sandbox) -> Client {
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let base_url = format!("http://{}", listener.local_addr().unwrap());
        let http = reqwest::Client::builder().no_proxy().tls_certs_only([]).build().unwrap();
        let (target, count) = (sandbox.base_url().to_owned(), Arc::new(AtomicUsize::new(1)));
        let handler = move |method: Method, uri: Uri, headers: HeaderMap, body: Bytes| async move {
            let json: Value = serde_json::from_slice(&body).unwrap_or_default();
            if json["members"].as_array().is_some_and(|items| items.len() > self.allowance) {
                return reply(429, "");
            }
            let n = count.fetch_add(1, SeqCst);
            let mishap = self.mishaps.get(n / 7).filter(|_| n % 7 == 2);
            if let Some((status, false)) = mishap {
                return reply(*status, "");
            }
            let request =
                http.request(method, format!("{target}{uri}")).headers(headers).body(body);
            let answer = request.send().await.unwrap();
            let (status, text) = (answer.status().as_u16(), answer.text().await.unwrap());
            let text = self.garbles.iter().fold(text, |text, (old, new)| text.replace(old, new));
            mishap.map_or_else(|| reply(status, text), |(status, _)| reply(*status, ""))
        };
        tokio::spawn(axum::serve(listener, axum::Router::new().fallback(handler)).into_future());
        let retry = RetryPolicy::default().backoff(Duration::ZERO, Duration::ZERO);
        quick(sandbox.key(), &base_url).retry(retry).pacing(false).build().unwrap()
    }
}

#[derive(Debug)]
struct Scenario {
    gateway: Gateway,
    readings: Vec<&'static str>,
    /// For `m0` and up: whether it pays, and whether it is in the group.
    before: Vec<(bool, bool)>,
    input: Vec<NewMember>,
    batch_size: usize,
}

fn member() -> impl Strategy<Value = NewMember> {
    let name = prop::option::of(prop::sample::select(&["Old", "New"][..]));
    (0..30u8, any::<bool>(), name, any::<Option<bool>>()).prop_map(|(n, upper, name, paid)| {
        let email = format!("{}{n}@example.com", if upper { "M" } else { "m" });
        NewMember::new(email).maybe_display_name(name).maybe_paid(paid)
    })
}

prop_compose! {
    fn scenario()(
        allowance in 3..30usize,
        mishaps in prop::collection::vec(
            prop::sample::select(&[(429, false), (408, false), (503, false), (503, true), (504, true)][..]),
            0..8,
        ),
        garbles in prop::sample::subsequence(&GARBLES[..], 0..=GARBLES.len()),
        readings in prop::sample::subsequence(&READINGS[..], 0..=READINGS.len()),
        before in prop::collection::vec(any::<(bool, bool)>(), 0..20),
        input in prop::collection::vec(member(), 0..40),
        batch_size in 1..20usize,
    ) -> Scenario {
        Scenario { gateway: Gateway { allowance, mishaps, garbles }, readings, before, input, batch_size }
    }
}

/// Each member's name and flag, and whether it is in the group.
async fn site(client: &Client) -> HashMap<String, (Option<String>, bool, bool)> {
    let groups = client.list_access_groups().stream().all().await.unwrap();
    let group = groups.iter().find(|group| group.name == "Payers").unwrap().id;
    let inside = client.list_access_group_members(group).stream().all().await.unwrap();
    let members = client.list_members().stream().all().await.unwrap().into_iter();
    let is_inside = |id| inside.iter().any(|member| member.id == id);
    members.map(|m| (m.email, (m.display_name, m.paid.unwrap(), is_inside(m.id)))).collect()
}

async fn check(scenario: Scenario) -> BTreeSet<&'static str> {
    let residents = scenario.before.iter().enumerate().map(|(n, (paid, is_inside))| {
        let member =
            InitialMember::new(format!("m{n}@example.com")).display_name("Old").paid(*paid);
        if *is_inside { member.group("Payers") } else { member }
    });
    let builder = Sandbox::builder().groups([InitialGroup::new("Payers")]).members(residents);
    let variants = scenario.readings.iter().map(|name| name.parse().unwrap());
    let sandbox = variants.fold(builder, sotion_sandbox::Builder::variant).start().unwrap();
    let (direct, client) = (client_of(&sandbox), scenario.gateway.before(&sandbox).await);
    let import = || {
        let import = client.import(scenario.input.clone()).batch_size(scenario.batch_size);
        import.group_names(["Payers"]).update_existing(true)
    };

    let before = site(&direct).await;
    let outcomes: Vec<Imported> = import().start().collect().await;
    assert!(outcomes.iter().map(|imported| &imported.input).eq(&scenario.input));
    let (after, mut seen) = (site(&direct).await, HashSet::new());
    for Imported { input, outcome, .. } in &outcomes {
        assert!(outcome.error().is_none(), "{input:?}: {outcome}");
        let email = input.email.to_lowercase();
        if !seen.insert(email.clone()) {
            continue;
        }
        let (name, paid, is_inside) = &after[&email];
        assert!(is_inside, "{input:?}: {outcome}");
        assert!(
            input.display_name.is_none() || input.display_name == *name,
            "{input:?}: {outcome}"
        );
        assert!(input.paid.is_none_or(|given| given == *paid), "{input:?}: {outcome}");
        if let Some(old) = before.get(&email) {
            assert!(input.display_name.is_some() || old.0 == *name, "{input:?}");
            assert!(input.paid.is_some() || old.1 == *paid, "{input:?}");
            assert_eq!(outcome.changes().is_some(), *old != after[&email], "{input:?}: {outcome}");
        }
    }
    assert!(before.iter().all(|(email, old)| seen.contains(email) || after[email] == *old));
    let preview = import().preview().await.unwrap();
    assert_eq!((preview.new, preview.differing), (0, 0));
    outcomes.iter().map(|imported| imported.outcome.name()).collect()
}

#[test]
fn each_member_ends_as_it_was_asked_for() {
    let seen = outcomes_of(32, scenario, check);
    assert_eq!(seen, ["created", "repeated", "unchanged", "updated"].into());
}
