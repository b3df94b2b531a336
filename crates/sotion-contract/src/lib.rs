//! The contract of Sotion's `POST /members/bulk`, with no socket, key or runtime.
//!
//! [`strategies`] generates batches, and [`check`] gives the rules that a reply breaks.
//! `sotion-conformance` re-exports both, and adds the run against a live server.
//!
//! ```
//! let request = r#"{"members":[{"email":"reader@example.com"}]}"#;
//! let reply = http::Response::builder().status(500).body("Oops")?;
//!
//! let violations = sotion_contract::check(request, &reply);
//! assert_eq!(violations[0].title(), "status.207 (HTTP 500)");
//! # Ok::<(), http::Error>(())
//! ```
#![allow(missing_debug_implementations, reason = "most types serve only sotion-conformance")]

mod checker;
pub mod custom;
mod error;
pub mod strategies;
mod violation;

// The hidden modules serve only sotion-conformance, and may change in any release.
#[doc(hidden)]
pub mod case;
#[doc(hidden)]
pub mod corpus;
#[doc(hidden)]
pub mod excerpt;
#[doc(hidden)]
pub mod file;
#[doc(hidden)]
pub mod history;
#[doc(hidden)]
pub mod level;
#[doc(hidden)]
pub mod rules;
#[doc(hidden)]
pub mod scrub;
#[doc(hidden)]
pub mod spec;
#[doc(hidden)]
pub mod tag;
#[doc(hidden)]
pub mod text;

// `check` takes its `Response`, and users should not have to match the version.
pub use http;

pub use self::checker::{Checker, check};
pub use self::error::UsageError;
pub use self::violation::{Violation, Violations};
#[doc(inline)]
pub use self::{level::Level, rules::Rule, rules::rules, spec::Spec, tag::Tag};
