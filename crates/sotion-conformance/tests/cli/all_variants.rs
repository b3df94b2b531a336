//! A server with every lawful variant at once.
//!
//! These runs mostly wait, for times that they learn from the server's speed. Beside the sweeps of
//! the end-to-end tests, which keep every core busy, those waits would grow to minutes.

use sotion_conformance::Report;
use sotion_sandbox::{Sandbox, Variant};

use crate::{SECOND_KEY, User};

/// Under these a run cannot pass, takes minutes or cannot clean up.
const LEFT_OUT: [&str; 3] = ["size-firewall", "slow-members", "bulk-only"];
/// `flaky-gateway` loses replies too, and each lost one costs a wait. `scripts/cross` plays all three
/// together with the rest.
const LEFT_TO_THE_SCRIPT: [&str; 2] = ["dropped-replies", "gateway-timeouts"];

async fn passes(seed: u64) -> Report {
    let left_out = [&LEFT_OUT[..], &LEFT_TO_THE_SCRIPT].concat();
    let variants = Variant::all().filter(|variant| !left_out.contains(&variant.name()));
    let sandbox = variants.fold(Sandbox::builder(), |builder, it| builder.variant(it));
    let sandbox = sandbox.start().unwrap();
    let user = User::of(sandbox.base_url()).with("SOTION_SECOND_API_KEY", SECOND_KEY);
    user.run(&format!("--strict --seed {seed} --json report.json")).await.is(0, "CONFORMS");
    let report: Report = serde_json::from_str(&user.read("report.json")).unwrap();
    assert!(report.failures.is_empty(), "{report}");
    for site in sandbox.sites() {
        assert_eq!(sandbox.members_of(site).unwrap(), [], "{report}");
    }
    assert_eq!(sandbox.group_names_of(&sandbox.sites()[0]).unwrap().len(), 2, "{report}");
    assert_eq!((report.cleanup.members_left, report.cleanup.groups_left), (0, 0), "{report}");
    assert_eq!(sandbox.stats().unwrap().requests, report.cost.requests);
    report
}

#[tokio::test]
async fn all_variants_together_pass_with_one_profile_at_any_seed() {
    let (first, second) = tokio::join!(passes(1), passes(2));
    assert_eq!(first.snapshot(), second.snapshot());
    assert!(first.cost.lost_replies > 0 && first.cost.sporadic_errors > 0, "{first}");
    insta::assert_json_snapshot!(first.profile);
}
