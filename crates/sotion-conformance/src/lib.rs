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

// docs/architecture.md shows which of these may import which.
mod case;
mod chance;
mod cleanup;
mod corpus;
mod drive;
mod error;
mod evidence;
mod features;
mod history;
mod level;
mod link;
mod progress;
pub mod report;
mod rules;
mod run;
mod scrub;
mod settings;
mod spec;
mod suite;
mod sync;
mod tag;
mod target;
mod text;
mod triage;

pub use cleanup::{CleanedRun, Cleaner};
pub use error::UsageError;
pub use level::Level;
pub use progress::Progress;
pub use report::{Baseline, Report, Verdict};
pub use rules::{Rule, rules};
pub use run::Plan;
pub use settings::{DEFAULT_LEDGER_DIR, Depth};
pub use spec::Spec;
pub use suite::Suite;
pub use tag::Tag;
pub use target::Target;
