//! An unofficial client for Sotion's member API, built from its public reference.
//!
//! [`Client::import`] takes any number of members, and yields exactly one outcome for each, in
//! input order. [`Client::bulk_create`] is the single call beneath it. Every operation of the API
//! is a method of [`Client`]: see [`operations`].
//!
//! ```
//! use sotion_client::{Client, ImportOutcome, NewMember};
//!
//! # #[tokio::main]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! // A local server, so that this runs with no account. For a real site: `Client::from_env()`.
//! let sandbox = sotion_sandbox::Sandbox::start()?;
//! let client = Client::new(sandbox.key(), sandbox.base_url())?;
//!
//! let members = [
//!     NewMember::new("reader@example.com").display_name("A Reader").paid(true),
//!     NewMember::new("READER@example.com"),
//!     NewMember::new("not an address"),
//! ];
//! let mut import = client.import(members).start();
//! let mut outcomes = Vec::new();
//! while let Some(imported) = import.next().await {
//!     if let ImportOutcome::Created(member) = &imported.outcome {
//!         println!("{} is member {}", member.email, member.id);
//!     }
//!     outcomes.push(imported.outcome.name());
//! }
//! assert_eq!(outcomes, ["created", "conflict", "refused"]);
//! # Ok(())
//! # }
//! ```
//!
//! Members who exist already stay as they are, unless the import is told to
//! [update them](ImportBuilder::update_existing). Code that is not async runs it on a runtime of
//! its own:
//!
//! ```
//! use sotion_client::{Client, NewMember};
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let sandbox = sotion_sandbox::Sandbox::start()?;
//! # let client = Client::new(sandbox.key(), sandbox.base_url())?;
//! let import = client
//!     .import([NewMember::new("reader@example.com").paid(true)])
//!     .group_names(["Payers"])
//!     .create_missing_groups(true)
//!     .update_existing(true);
//! let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
//! let summary = runtime.block_on(import.run());
//! assert!(summary.is_complete(), "{summary}");
//! # Ok(())
//! # }
//! ```
//!
//! The API has no idempotency key, so a request is repeated only where nothing can have been
//! written: see [`RetryPolicy`]. Calls need a tokio runtime, and are traced with `tracing` at
//! debug level, without keys or addresses. The `schemars` feature derives
//! `JsonSchema` for the [`types`].

#![cfg_attr(not(feature = "transport"), allow(dead_code, reason = "the transport uses the rest"))]

#[cfg(feature = "transport")]
mod address;
#[cfg(feature = "transport")]
mod backoff;
#[cfg(feature = "transport")]
mod base_url;
#[cfg(feature = "transport")]
mod batch;
#[cfg(feature = "transport")]
mod builder;
#[cfg(feature = "transport")]
mod bulk;
#[cfg(feature = "transport")]
mod call;
#[cfg(feature = "transport")]
mod client;
#[cfg(feature = "transport")]
mod driver;
mod envelope;
#[cfg(feature = "transport")]
mod error;
#[rustfmt::skip]
#[allow(dead_code, reason = "progenitor also writes constructors that go unused")]
#[cfg(feature = "transport")]
mod generated;
mod gateway;
#[cfg(feature = "transport")]
mod hooks;
#[cfg(feature = "transport")]
mod import;
mod lenient;
#[cfg(feature = "transport")]
mod list;
#[cfg(feature = "transport")]
mod matching;
mod nullable;
/// One builder for each operation of the API, generated from its OpenAPI description.
///
/// A method of [`Client`] takes what the operation requires, and returns its builder. The builder
/// has a setter for each optional parameter, and is a future: awaiting it sends the request. Bodies
/// are in [`types`], each with a `new` for its required fields and a setter for every other.
///
/// ```
/// use sotion_client::types::{CreateMemberRequest, MemberUpdate};
///
/// # #[tokio::main]
/// # async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let sandbox = sotion_sandbox::Sandbox::start()?;
/// # let client = sotion_client::Client::new(sandbox.key(), sandbox.base_url())?;
/// let reader = CreateMemberRequest::new("reader@example.com").display_name("A Reader");
/// let id = client.create_member(reader).await?.id;
/// client.update_member(id, MemberUpdate::new().paid(true).clear_display_name()).await?;
///
/// let payers = client.list_members().paid(true).stream().all().await?;
/// assert_eq!((payers[0].id, &payers[0].display_name), (id, &None));
/// # Ok(())
/// # }
/// ```
#[rustfmt::skip]
#[allow(clippy::all, reason = "generated")]
#[cfg(feature = "transport")]
pub mod operations;
#[cfg(feature = "transport")]
mod pace;
#[cfg(feature = "transport")]
mod pending;
#[doc(hidden)]
pub mod raw;
#[cfg(feature = "transport")]
mod reply;
#[cfg(feature = "transport")]
mod retry;
mod secret;
mod spec;
mod text;
#[cfg(feature = "transport")]
mod transport;
/// The wire types, generated from the OpenAPI description.
#[rustfmt::skip]
#[allow(clippy::all, reason = "generated")]
pub mod types;
#[cfg(feature = "transport")]
pub mod webhook;

#[cfg(feature = "transport")]
pub use batch::{Batch, BatchResult, ItemOutcome};
#[cfg(feature = "transport")]
pub use builder::{ClientBuilder, DEFAULT_BASE_URL};
#[cfg(feature = "transport")]
pub use client::Client;
#[cfg(feature = "transport")]
pub use driver::Wait;
#[cfg(feature = "transport")]
pub use error::{Error, ErrorKind};
#[doc(hidden)]
#[cfg(feature = "transport")]
pub use import::Intent;
#[cfg(feature = "transport")]
pub use import::{
    Changes, Import, ImportBuilder, ImportOutcome, ImportSummary, Imported, Monitor, Plan, Preview,
    Progress, Stopper,
};
pub use lenient::Oddity;
#[cfg(feature = "transport")]
pub use list::List;
#[cfg(feature = "transport")]
pub use reply::{Head, RateLimit, Reply};
#[cfg(feature = "transport")]
pub use retry::RetryPolicy;
pub use secret::Secret;
pub use types::MAX_BATCH_SIZE;
#[doc(no_inline)]
pub use types::{Member, MemberStatus, NewMember};

// These appear in signatures, and users should not have to match their versions.
pub use chrono;
#[cfg(feature = "transport")]
pub use futures_util::Stream;
#[cfg(feature = "transport")]
pub use reqwest;
pub use uuid::Uuid;
