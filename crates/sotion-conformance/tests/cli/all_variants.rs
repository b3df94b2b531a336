//! A server with every lawful variant at once.

use sotion_conformance::Report;
use sotion_sandbox::{Sandbox, Variant};

use crate::{SECOND_KEY, gateway, paused};

/// Under the first two a run cannot pass or cannot clean up. The other two go by the real clock,
/// and have tests of their own.
const LEFT_OUT: [&str; 4] = ["size-firewall", "bulk-only", "slow-members", "read-lag"];

async fn passes(seed: u64) -> Report {
    let variants = Variant::all().filter(|variant| !LEFT_OUT.contains(&variant.name()));
    let sandbox = variants.fold(Sandbox::builder(), |builder, it| builder.variant(it));
    let sandbox = sandbox.start().unwrap();
    let url = gateway::start(sandbox.base_url(), async |call| call.forward().await).await;
    let suite = paused::suite(paused::target(&url).second_key(SECOND_KEY));
    let (output, report) = paused::run(suite.strict(true).seed(seed)).await;
    output.is(0, "CONFORMS");
    assert!(report.failures.is_empty(), "{report}");
    for site in sandbox.sites() {
        assert_eq!(sandbox.members_of(site).unwrap(), [], "{report}");
    }
    assert_eq!(sandbox.group_names_of(&sandbox.sites()[0]).unwrap().len(), 2, "{report}");
    assert_eq!((report.cleanup.members_left, report.cleanup.groups_left), (0, 0), "{report}");
    assert_eq!(sandbox.stats().unwrap().requests, report.cost.requests);
    report
}

#[tokio::test(start_paused = true)]
async fn all_variants_together_pass_with_one_profile_at_any_seed() {
    let (first, second) = tokio::join!(passes(1), passes(2));
    assert_eq!(first.snapshot(), second.snapshot());
    assert!(first.cost.lost_replies > 0 && first.cost.sporadic_errors > 0, "{first}");
    insta::assert_json_snapshot!(first.profile);
}
