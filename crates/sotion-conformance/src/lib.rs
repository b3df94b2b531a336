//! A contract tester for Sotion's `POST /members/bulk`.
//!
//! It generates batches, judges each reply against its request and the state of the site, cuts
//! failures down to small cases, and deletes what it made. The `sotion-conformance` binary is a
//! thin layer over this library.
//!
//! ```
//! use sotion_conformance::{Suite, Target, Verdict};
//!
//! # #[tokio::main]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! // For a staging site: `Target::from_env()?`.
//! let sandbox = sotion_sandbox::Sandbox::start()?;
//! let target = Target::new(sandbox.base_url(), sandbox.key());
//!
//! let report = Suite::new(target).seed(1).run().await?;
//! assert_eq!(report.verdict, Verdict::Conforms, "{report}");
//! // `report.snapshot()` is made for `insta::assert_json_snapshot!`.
//! # Ok(())
//! # }
//! ```

mod chance;
mod cleanup;
mod drive;
mod error;
mod evidence;
mod features;
mod link;
mod progress;
pub mod report;
mod run;
mod settings;
mod suite;
mod sync;
mod target;
mod triage;

pub use cleanup::{CleanedRun, Cleaner};
pub use error::UsageError;
pub use progress::Progress;
pub use report::{Baseline, Report, Verdict};
pub use run::Plan;
pub use settings::{DEFAULT_LEDGER_DIR, Depth};
pub use sotion_contract::{
    Checker, Level, Rule, Spec, Tag, Violation, Violations, check, custom, rules, strategies,
};
use sotion_contract::{case, corpus, excerpt, history, level, scrub, spec, tag, text};
pub use suite::Suite;
pub use target::Target;
