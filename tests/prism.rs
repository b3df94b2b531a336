//! Against a Prism mock of the spec. `scripts/check-outside` starts one and runs these.

use sotion_client::{Batch, Client, ItemOutcome, NewMember, Uuid};
use sotion_conformance::{Suite, Target, Verdict};

fn mock_url() -> String {
    std::env::var("PRISM_URL").expect("PRISM_URL is set by scripts/check-outside")
}

#[tokio::test]
#[ignore = "needs a Prism mock"]
async fn the_client_decodes_every_reply() {
    let (client, id) = (Client::new("so_mock", mock_url()).unwrap(), Uuid::from_u128(1));
    // The addresses of the spec's example, which is what the mock answers with.
    let batch =
        Batch::new(["First.Reader@example.com", "second.reader@example.com"].map(NewMember::new))
            .unwrap();
    let result = client.bulk_create(&batch).await.unwrap();
    assert!(matches!(result.outcomes[..], [ItemOutcome::Created(_), ItemOutcome::Conflict(_)]));
    assert_eq!(result.rate_limit().unwrap().limit, 600);

    crate::spec::call_every_operation(&client).await.unwrap();
    // First rows only: the mock's cursor never moves on.
    client.list_members().stream().next().await.unwrap().unwrap();
    client.list_access_groups().stream().next().await.unwrap().unwrap();
    client.list_access_group_members(id).stream().next().await.unwrap().unwrap();
    client.list_webhooks().stream().next().await.unwrap().unwrap();
}

#[tokio::test]
#[ignore = "needs a Prism mock"]
async fn the_harness_does_not_take_a_stateless_mock_for_a_server() {
    let target = Target::new(mock_url(), "so_mock").allow_webhooks(true);
    let report = Suite::new(target).seed(1).ledger_dir(None).run().await.unwrap();
    assert_eq!(report.verdict, Verdict::Violation, "{report}");
    assert!(report.failures.iter().any(|failure| failure.rule == "results.one-each"), "{report}");
}
