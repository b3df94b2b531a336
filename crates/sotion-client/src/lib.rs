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
//! written: see [`RetryPolicy`]. Calls need a tokio runtime. The `schemars` feature derives
//! `JsonSchema` for the [`types`].

mod address;
mod backoff;
mod base_url;
mod batch;
mod builder;
mod bulk;
mod call;
mod client;
mod driver;
mod error;
#[rustfmt::skip]
#[allow(dead_code, reason = "progenitor also writes constructors that go unused")]
mod generated;
mod gateway;
mod hooks;
mod import;
mod lenient;
mod list;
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
pub mod operations;
mod pace;
mod pending;
#[doc(hidden)]
pub mod raw;
mod reply;
mod retry;
mod secret;
mod spec;
mod text;
mod transport;
/// The wire types, generated from the OpenAPI description.
#[rustfmt::skip]
#[allow(clippy::all, reason = "generated")]
pub mod types;
pub mod webhook;

pub use batch::{Batch, BatchResult, ItemOutcome};
pub use builder::{ClientBuilder, DEFAULT_BASE_URL};
pub use client::Client;
pub use driver::Wait;
pub use error::{Error, ErrorKind};
#[doc(hidden)]
pub use import::Intent;
pub use import::{
    Changes, Import, ImportBuilder, ImportOutcome, ImportSummary, Imported, Monitor, Plan, Preview,
    Progress, Stopper,
};
pub use lenient::Oddity;
pub use list::List;
pub use reply::{Head, RateLimit, Reply};
pub use retry::RetryPolicy;
pub use secret::Secret;
pub use types::MAX_BATCH_SIZE;
#[doc(no_inline)]
pub use types::{Member, MemberStatus, NewMember};

// These appear in signatures, and users should not have to match their versions.
pub use chrono;
pub use futures_util::Stream;
pub use reqwest;
pub use uuid::Uuid;
