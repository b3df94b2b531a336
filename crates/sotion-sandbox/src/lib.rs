//! A local, stateful stand-in for Sotion's member API, built from its public reference.
//!
//! ```
//! let sandbox = sotion_sandbox::Sandbox::start()?;
//! // Point the code under test at these two.
//! println!("{} {}", sandbox.base_url(), sandbox.key());
//! assert!(sandbox.members()?.is_empty());
//! # Ok::<(), sotion_sandbox::Error>(())
//! ```
//!
//! It can break the contract in a named way ([`Fault`]), or take another lawful reading of it
//! ([`Variant`]).

mod api;
mod error;
mod quirks;
mod server;
mod store;

pub use api::MAX_BODY_BYTES;
pub use error::Error;
pub use quirks::{Fault, Variant, catalogue};
pub use server::{Builder, LoggedRequest, Sandbox, Site, Stats};
pub use store::{InitialGroup, InitialMember, Member};
