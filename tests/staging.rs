//! The suite against a real target, from `cargo test`:
//!
//! ```text
//! SOTION_BASE_URL=… SOTION_API_KEY=… SOTION_SITE=… cargo test -p sotion-tests -- --ignored staging
//! ```

use sotion_conformance::{Suite, Target, Verdict};

/// The committed snapshot is the sandbox's. Review your target's once, with `cargo insta review`.
#[tokio::test]
#[ignore = "needs SOTION_BASE_URL and SOTION_API_KEY, and writes to that site"]
async fn staging() {
    let report = Suite::new(Target::from_env().unwrap()).run().await.unwrap();
    println!("{report}");
    assert_ne!(report.verdict, Verdict::NoVerdict);
    insta::assert_json_snapshot!(report.snapshot());
}
