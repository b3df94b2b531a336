//! The harness, as a library, against the sandbox over real sockets.
#![cfg(test)]

mod conformance;
mod crossing;
mod custom;
mod docs;
mod faults;
mod floors;
mod formats;
mod known;
mod prism;
mod quick;
mod scoreboard;
mod shrinking;
mod spec;
mod staging;
mod sweep;
mod triage;
mod variants;

use futures_util::{StreamExt, stream};
use sotion_conformance::{Report, Suite, Target};
use sotion_sandbox::Sandbox;

/// A sandbox with these faults and variants.
fn sandbox(quirks: &[&str]) -> Sandbox {
    let builder = quirks.iter().fold(Sandbox::builder(), |builder, name| match name.parse() {
        Ok(fault) => builder.fault(fault),
        Err(_) => builder.variant(name.parse().unwrap()),
    });
    builder.start().unwrap()
}

fn suite(sandbox: &Sandbox) -> Suite {
    let target =
        Target::new(sandbox.base_url(), sandbox.key()).second_key(sandbox.sites()[1].key());
    Suite::new(target).seed(1).ledger_dir(None)
}

/// Runs against a new sandbox, and checks that the report tells the truth about what is left.
async fn run(quirks: &[&str], configure: impl FnOnce(Suite) -> Suite) -> Report {
    let sandbox = sandbox(quirks);
    let report = configure(suite(&sandbox)).run().await.unwrap();
    let left: usize =
        sandbox.sites().iter().map(|site| sandbox.members_of(site).unwrap().len()).sum();
    // Where no read ever shows a member, the run has to go by the replies that reported them.
    let has_only_replies = left == 0 && report.cleanup.members_deleted == 0;
    assert!(has_only_replies || left as u64 == report.cleanup.members_left, "{quirks:?}\n{report}");
    assert!(
        left == 0 || quirks.contains(&"bulk-only") || report.cleanup.kept,
        "{quirks:?}\n{report}"
    );
    assert_eq!(
        sandbox.group_names_of(&sandbox.sites()[0]).unwrap().len() as u64,
        2 + report.cleanup.groups_left
    );
    assert_eq!(sandbox.stats().unwrap().requests, report.cost.requests, "{quirks:?}");
    report
}

/// Several at once, since many runs spend most of their time waiting out a lag.
async fn for_each<T, F: Future>(
    items: impl IntoIterator<Item = T>,
    test: impl FnMut(T) -> F,
) -> Vec<F::Output> {
    stream::iter(items).map(test).buffer_unordered(8).collect().await
}
